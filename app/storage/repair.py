"""Repairing a session from a whole copy of its recording. What is replaced is kept in the folder `set-aside`."""

import filecmp
import shutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.file_errors import os_errors_about
from app.common.files import atomic_write, journal_of, session_of, unused_path
from app.common.paths import SET_ASIDE
from app.session.identity import samples_key
from app.session.session import Session
from app.storage import store
from app.storage.integrity import check_whole, is_damaged
from app.storage.lock import SessionLock
from app.storage.open_file import is_session
from app.storage.parts import DETECTION, ROOT
from app.storage.recovery import LOST_PARTS, LOST_SAMPLES, RECOVERED, REMARK
from app.storage.salvage import salvage
from processing.arrays import Floats, Samples
from processing.messages import Message, UserError

PROBE_SAMPLES = 1 << 14  # as many equal samples show two files to be of one recording


def has_losses(session: Session) -> bool:
    """Whether the session was recovered from a damaged file, and lacks something that a whole copy has."""
    return bool(session.source.get(RECOVERED))


def remains_of(path: Path, copies: Iterable[Session]) -> Session | None:
    """What is left of a damaged session, to recognise and repair it by. None if no samples are left.

    If its id is lost, it gets that of the copy which has its samples.
    """
    found = salvage(path)
    if found is None:
        return None
    session = found.session
    if ROOT in found.lost_parts:
        probe = _first_whole_samples(session)
        if probe is None:
            return None
        session = replace(session, id=next((copy.id for copy in copies if _has(copy, session, *probe)), session.id))
    losses = LOST_PARTS if found.lost_parts - {ROOT, *DETECTION} else session.source.get(RECOVERED, "")
    return replace(session, source={**session.source, RECOVERED: losses})


def _values(session: Session) -> Samples:
    return np.asarray(session.rr_ms) if session.signal is None else session.signal


def _first_whole_samples(session: Session) -> tuple[int, Floats] | None:
    """The first block that is neither lost nor flat, and where it starts."""
    values = _values(session)
    for start in range(0, len(values), PROBE_SAMPLES):
        block = values[start : start + PROBE_SAMPLES]
        if np.unique(block[~np.isnan(block)]).size > 1:
            return start, block
    return None


def _has(copy: Session, session: Session, start: int, block: Floats) -> bool:
    if len(_values(copy)) != len(_values(session)):
        return False
    is_known = ~np.isnan(block)
    return np.array_equal(_values(copy)[start : start + block.size][is_known], block[is_known])


def has_lost_parts(session: Session) -> bool:
    """Whether damage has cost it more than samples and detected beats: perhaps edits, too."""
    return LOST_PARTS in session.source.get(RECOVERED, "")


def can_repair(session: Session, whole: Session) -> bool:
    """Whether `whole` has all the samples of the session's recording."""
    is_same = session.id == whole.id or samples_key(session) == samples_key(whole) != ""
    has_all = session.streams.keys() <= whole.streams.keys() and whole.n_samples >= session.n_samples
    return is_same and has_all and not has_losses(whole)


def repaired(session: Session, whole: Session) -> Session:
    """The whole copy's samples, with the edits of the damaged or recovered session."""
    original, source = session.original, dict(session.source)
    if session.id == whole.id:
        original, source = whole.original, dict(whole.source)
    elif has_lost_parts(session):
        original = replace(original, subject=original.subject or whole.original.subject)
    detection = original.detection or session.original.detection or whole.original.detection
    if LOST_SAMPLES in session.source.get(RECOVERED, ""):  # its own beats lack those of the gaps
        detection = whole.original.detection
    source.pop(RECOVERED, None)
    remarks = dict(whole.remarks_by_stream)
    for name, own in session.remarks_by_stream.items():
        known = remarks.get(name, ())
        remarks[name] = (*known, *(remark for remark in own if remark not in known and remark.template != REMARK))
    return replace(
        whole,
        id=session.id,
        source=source,
        original=replace(original, detection=detection),
        log=session.log,
        remarks_by_stream=remarks,
    )


def repair_from(path: Path, whole: Session) -> None:
    """Give a damaged or recovered session the samples of a whole copy, which the caller has verified.

    Its own edits stay, and so do those of the copy if they continue them.
    """
    with SessionLock(path) as lock:
        session = remains_of(path, [whole]) if is_damaged(path) else store.load(path).session
        if session is None:
            session = whole
        elif not can_repair(session, whole):
            raise UserError("{path}: it has changed meanwhile. Try again.", path=path)
        session = repaired(session, whole)
        if session.id == whole.id and whole.log[: len(session.log)] == session.log:
            session = replace(session, log=whole.log)
        keep_copy(path)
        store.save(lock, store.with_beats_if_possible(session))
        store.apply_journal(lock)


def repair_on_import(
    source: Path, whole: Session, identities: Mapping[Path, tuple[str, str]], release: Callable[[Path], object]
) -> dict[Path, Message]:
    """Verify a file that is being imported, repair the study's sessions of its recording, and say so for each.

    `identities` has the id and the `samples_key` of each session, both empty if it cannot be opened.
    `release` is called with a session's path before its file is replaced.
    """
    if is_session(source) and not store.has_recording_journal(session_of(source)):
        check_whole(session_of(source))
    reports = {}
    for path, (session_id, key) in identities.items():
        if session_id not in ("", whole.id) and not (key and key == samples_key(whole)):
            continue
        session = _if_in_need(path, whole)
        if session and can_repair(session, whole):
            release(path)
            repair_from(path, whole)
            template = "{name} was damaged, and is repaired from this file. The old one is in the folder {folder}."
            reports[path] = Message(template, name=path.name, folder=SET_ASIDE)
    return reports


def _if_in_need(path: Path, whole: Session) -> Session | None:
    if is_damaged(path):
        return remains_of(path, [whole])
    try:
        session = store.load(path).session
    except UserError:
        return None
    return session if has_losses(session) else None


def keep_copy(path: Path) -> None:
    """Copy a session and its journal, byte for byte, to the folder `set-aside` beside it, unless it is there."""
    folder, journal = path.parent / SET_ASIDE, journal_of(path)
    with os_errors_about(folder, writing=True):
        folder.mkdir(exist_ok=True)
        if not journal.exists() and any(filecmp.cmp(path, kept, shallow=False) for kept in folder.glob("*.h5")):
            return
        target = unused_path(folder / path.name)
        for source, copy in ((path, target), (journal, journal_of(target))):
            if source.exists():
                with atomic_write(copy) as temporary:
                    shutil.copyfile(source, temporary)


def copy_verified(source: Path, lock: SessionLock) -> None:
    """Copy a session file. The copy is tested before it takes its name, since a stick may read otherwise each time."""
    with (
        os_errors_about(source, writing=False),
        source.open("rb") as content,
        os_errors_about(lock.session, writing=True),
        atomic_write(lock.session) as temporary,
    ):
        with temporary.open("wb") as copy:
            shutil.copyfileobj(content, copy)
        if is_damaged(temporary):
            check_whole(source)
            raise UserError("{path}: its copy came out damaged. Check both disks, and try again.", path=source)
