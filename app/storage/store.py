"""A session on disk: its file together with its journal."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from acquisition.file_errors import os_errors_about
from app.common.files import is_taken, journal_of, unused_path
from app.common.time_format import clock_text
from app.session.session import Session
from app.storage import edit_log, recording_journal
from app.storage.journal import DamagedJournal, read_header
from app.storage.journal_recovery import NothingRecorded, replay
from app.storage.lock import SessionLock
from app.storage.session_reader import read_session_file
from app.storage.session_writer import write_session_file
from processing.messages import Message, UserError


class LoadedSession(NamedTuple):
    """A session, with what was found out while reading it."""

    session: Session
    recovered: Message | None = None  # what came from the journal and is not yet in the file
    stray_journal: bool = False  # the journal holds something that does not fit this file
    channels: tuple[str, ...] = ()  # of a file of another format: all that could have been chosen


class SavedSession(NamedTuple):
    path: Path
    recovered: Message | None


def load(path: Path) -> LoadedSession:
    """The session with its journal replayed. Nothing is written."""
    journal = journal_of(path)
    try:
        header = read_header(journal)
    except DamagedJournal:
        if not path.exists():
            raise
        return LoadedSession(read_session_file(path), stray_journal=True)
    if header is None:
        if journal.exists() and not path.exists():
            raise NothingRecorded(path)
        return LoadedSession(read_session_file(path))
    if header["purpose"] == recording_journal.PURPOSE:
        session = replay(journal, header)
        with suppress(UserError):  # a crash after saving leaves a journal that adds nothing
            saved = read_session_file(path)
            if saved.id == session.id and saved.n_samples >= session.n_samples:
                return LoadedSession(saved)
        return LoadedSession(session, _recovery_message(session))
    session = read_session_file(path)
    if session.id != header["id"]:
        return LoadedSession(session, stray_journal=True)
    entries, complete = edit_log.replay(journal, saved=len(session.log))
    recovered = Message("Recovered the edits that were not yet saved: {count}.", count=len(entries))
    return LoadedSession(replace(session, log=(*session.log, *entries)), recovered if entries else None, not complete)


def apply_journal(lock: SessionLock) -> SavedSession:
    """Move what the journal holds into the session file, then remove the journal."""
    path, journal = lock.session, journal_of(lock.session)
    if not journal.exists():
        return SavedSession(path, None)
    try:
        session, recovered, stray_journal, *_ = load(path)
    except NothingRecorded:
        _remove(journal)
        raise
    if recovered:
        if not session.log and path.exists():  # a recording, whose name another file has taken meanwhile
            path = unused_path(path)
        write_session_file(path, with_beats_if_possible(session))
    if stray_journal:
        with os_errors_about(journal, writing=True):
            journal.rename(unused_path(journal.with_name(journal.name + ".unused")))
    else:
        _remove(journal)
    return SavedSession(path, recovered)


def recover(path: Path) -> SavedSession:
    """Move what a crash left in the journal into the session file, if there is a journal."""
    if not journal_of(path).exists():
        return SavedSession(path, None)
    with SessionLock(path) as lock:
        return apply_journal(lock)


def has_recording_journal(path: Path) -> bool:
    """Whether the session is being recorded, or its recording was interrupted."""
    with suppress(DamagedJournal):
        header = read_header(journal_of(path))
        return header is not None and header["purpose"] == recording_journal.PURPOSE
    return False


def lock_new_session(path: Path) -> SessionLock:
    """The lock on a name that no session has yet."""
    lock = SessionLock(path)
    if not is_taken(path):
        return lock
    lock.release()
    if path.exists():
        raise UserError("{path}: the file exists already, and is never overwritten. Choose another name.", path=path)
    raise UserError(
        "{path}: an interrupted recording has this name. Recover it first, or choose another name.", path=path
    )


def create(path: Path, session: Session) -> None:
    """Write a new session. An existing one is never overwritten."""
    with lock_new_session(path):
        write_session_file(path, session)


def save(lock: SessionLock, session: Session) -> None:
    """Replace the file with a later state of the same session. Its journal stays until `apply_journal`."""
    write_session_file(lock.session, session)


def _remove(journal: Path) -> None:
    with os_errors_about(journal, writing=True):
        journal.unlink(missing_ok=True)


def with_beats_if_possible(session: Session) -> Session:
    """The session with its beats, or as it is if detection fails, which must never keep it from being saved.

    Detection is tried again, and its failure reported, when the session is opened.
    """
    with suppress(Exception):
        return session.with_beats()
    return session


def _recovery_message(session: Session) -> Message:
    return Message(
        "Recovered {length} of an interrupted recording (phases: {phases}, notes: {notes}, gaps: {gaps}).",
        length=clock_text(session.duration_s),
        phases=len(session.original.phases),
        notes=len(session.original.notes),
        gaps=len(session.gaps),
    )
