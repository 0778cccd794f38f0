"""A backup: a copy of a study that opens as one, and from which nothing is ever deleted.

A file is written under an unfinished name, read back, and only then renamed into place. What it replaces is moved to
the backup's folder `set-aside` first. So a kill at any point loses nothing, and the next run goes on from there.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from acquisition.file_errors import file_error, os_errors_about
from app.backup.backup_folder import BackupFolder
from app.backup.checks import has_checksum, is_out_of_use, problem_with
from app.backup.disk import checksum_of
from app.backup.place import check_place, disk_key, origin_of, session_id_of, stored_names
from app.backup.records import Entry, LastBackup, write_last_backup
from app.backup.study_files import check_is_study, is_journal_name, is_session_name, list_files
from app.backup.verify import with_progress
from app.common.files import FileStamp, file_stamp
from app.common.paths import SET_ASIDE
from app.storage.lock import SessionInUse, SessionLock
from app.storage.repair import has_losses
from app.storage.session_reader import read_session_file
from app.study.study import STUDY_FILE
from processing.arrays import Progress, ignore_progress, sub_progress
from processing.messages import Message, UserError, join_sentences

MAX_REREAD_BYTES = 100_000_000  # of the unchanged files, in each run: a few seconds on a slow stick
STAMP_STEP_S = 2.0  # FAT's; a file that is younger can change again and keep its stamp
MAX_PASSES = 3  # over a study that changes meanwhile


@dataclass
class BackupResult:
    """What one run did. Files are named as in the study."""

    folder: Path
    copied: list[str] = field(default_factory=list)
    repaired: list[str] = field(default_factory=list)  # these are among `copied`
    unchanged: list[str] = field(default_factory=list)
    not_read: list[str] = field(default_factory=list)  # among `unchanged`: known so by their time and size only
    failed: dict[str, Message] = field(default_factory=dict)
    damaged: dict[str, str] = field(default_factory=dict)
    set_aside: list[str] = field(default_factory=list)  # by their new names in the backup
    notes: list[Message] = field(default_factory=list)

    @property
    def problems(self) -> list[str]:
        return [*self.failed.values(), *self.damaged.values()]

    @property
    def summary(self) -> str:
        if self.failed:
            outcome = Message("The backup in {path} is incomplete.", path=str(self.folder))
        elif self.damaged:
            outcome = Message("Backed up to {path}, but the study has damaged files.", path=str(self.folder))
        else:
            outcome = Message("Backed up to {path}.", path=str(self.folder))
        counts = {"copied": len(self.copied), "unchanged": len(self.unchanged)}
        return join_sentences(
            [outcome, Message("Files copied and read back: {copied}. Unchanged: {unchanged}.", **counts)]
        )


def back_up(
    study: Path, folder: Path, *, check_all: bool = False, progress: Progress = ignore_progress
) -> BackupResult:
    """Bring the backup in that folder up to date. With `check_all`, every unchanged file is read too."""
    check_is_study(study)
    check_place(study, folder)
    with _locked(folder), BackupFolder(folder, origin_of(study)) as backup:
        result = _Run(study, backup, check_all).copy_all(progress)
    with suppress(OSError):
        if study.stat().st_dev == folder.stat().st_dev:
            result.notes.append(Message("The backup is on the same disk as the study. A stick is safer."))
    if not result.failed:
        try:
            write_last_backup(study, LastBackup(datetime.now().astimezone().replace(microsecond=0), folder.absolute()))
        except UserError as error:
            result.notes.append(Message("The time of this backup was not noted: {problem}", problem=error.message))
    return result


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with os_errors_about(folder, writing=True):
        folder.mkdir(exist_ok=True)
    try:
        lock = SessionLock(folder / "backup")
    except SessionInUse:
        raise UserError("{path}: another backup to this folder is running. Wait for it.", path=folder) from None
    with lock:
        yield


class _Run:
    def __init__(self, study: Path, backup: BackupFolder, check_all: bool) -> None:
        self._study, self._backup, self._check_all = study, backup, check_all
        self._entries = backup.index.files
        self._result = BackupResult(backup.folder.absolute(), set_aside=backup.set_aside_names)
        self._stored_as: dict[str, str] = {}

    def copy_all(self, progress: Progress) -> BackupResult:
        seen: dict[str, FileStamp | None] = {}
        for _ in range(MAX_PASSES):  # a recording that stops meanwhile turns from a journal into a file
            listing = list_files(self._study)
            self._stored_as = stored_names(listing.sizes_bytes, self._entries)
            names = [name for name in sorted(listing.sizes_bytes, key=_urgency) if self._is_due(name, seen)]
            seen |= {name: file_stamp(self._study / name) for name in names}
            self._copy({name: listing.sizes_bytes[name] for name in names}, progress)
            progress = sub_progress(progress, 1, 1, 1)
        check_is_study(self._study)  # its own disk may be gone
        self._result.failed |= listing.unreadable
        self._tidy()
        self._backup.index.complete = not self._result.failed
        self._add_notes()
        self._excuse_files_out_of_use()
        progress(1)
        return self._result

    def _is_due(self, name: str, seen: dict[str, FileStamp | None]) -> bool:
        """A journal is copied once, since a running recording would never let the backup end."""
        return name not in seen or (not is_journal_name(name) and seen[name] != file_stamp(self._study / name))

    def _copy(self, sizes_bytes: dict[str, int], progress: Progress) -> None:
        for name in sizes_bytes:
            self._forget(name)
        trusted = self._trusted(sizes_bytes)
        self._result.unchanged += trusted
        self._result.not_read += trusted
        for name, step in with_progress(
            {name: sizes_bytes[name] for name in sizes_bytes if name not in trusted}, progress
        ):
            self._backup.check_present()
            try:
                with os_errors_about(self._backup.folder / self._stored_as[name], writing=True):
                    self._copy_file(name, step)
            except UserError as error:
                self._backup.check_present()
                if (self._study / name).exists():
                    self._result.failed[name] = error.message
            self._backup.save_now_and_then()

    def _forget(self, name: str) -> None:
        """What an earlier pass found no longer holds for a file that has changed since."""
        result = self._result
        result.failed.pop(name, None)
        result.damaged.pop(name, None)
        for names in (result.copied, result.unchanged, result.not_read):
            if name in names:
                names.remove(name)

    def _trusted(self, sizes_bytes: dict[str, int]) -> list[str]:
        """The files that need not be read. Those read longest ago are left out, so that a failing stick is noticed."""
        if self._check_all:
            return []
        unchanged = sorted(filter(self._looks_unchanged, sizes_bytes), key=lambda name: self._entries[name].read_at_s)
        read_bytes = 0
        for position, name in enumerate(unchanged):
            if read_bytes >= MAX_REREAD_BYTES:
                return unchanged[position:]
            read_bytes += sizes_bytes[name]
        return []

    def _looks_unchanged(self, name: str) -> bool:
        entry = self._entries.get(name)
        if entry is None or entry.damaged or not entry.read_at_s or entry.stored_as != self._stored_as[name]:
            return False
        stamps = file_stamp(self._study / name), file_stamp(self._backup.folder / entry.stored_as)
        return stamps == (entry.study_stamp, entry.backup_stamp)

    def _copy_file(self, name: str, progress: Progress) -> None:
        source, stored_as = self._study / name, self._stored_as[name]
        self._follow_new_spelling(name)
        known, stamp = self._entries.get(name), _settled_stamp(source)
        checksum = checksum_of(source, sub_progress(progress, 0, 1, 8))
        found = self._backup.checksum_of(stored_as, sub_progress(progress, 1, 2, 8))
        if known and not known.damaged and known.sha256 == checksum:
            problem, session_id = None, known.session_id
        else:
            problem, session_id = (
                problem_with(self._study, name, sub_progress(progress, 2, 4, 8)),
                session_id_of(source),
            )
            problem = problem or _silent_change(self._study, name, known, stamp)
        copying = sub_progress(progress, 4, 8, 8)
        if found == checksum:
            self._result.unchanged.append(name)
        elif problem and found and not problem_with(self._backup.folder, stored_as):
            self._backup.keep_damaged(source, stored_as, checksum, copying)
            advice = Message("The backup keeps its whole copy, {path}.", path=str(self._backup.folder / stored_as))
            self._result.damaged[name] = join_sentences([problem, advice])
            if known:
                self._entries[name] = replace(known, read_at_s=0)  # so that every run reports it
            return
        else:
            copied = self._backup.put(source, stored_as, copying)
            self._result.copied.append(name)
            if known and found != known.sha256 and not is_journal_name(name):
                self._result.repaired.append(name)
            if copied != checksum:  # it changed after it was tested
                checksum, stamp = copied, None
                problem = problem_with(self._backup.folder, stored_as)
        if problem:
            advice = Message("The backup had no whole copy to keep, so it holds this one.")
            self._result.damaged[name] = join_sentences([problem, advice])
        backup_stamp = file_stamp(self._backup.folder / stored_as)
        self._entries[name] = Entry(stored_as, checksum, stamp, backup_stamp, time.time(), session_id, bool(problem))

    def _follow_new_spelling(self, name: str) -> None:
        """A stick takes S01.h5 and s01.h5 for one file, so the copy must follow such a renaming."""
        stored_as = self._stored_as[name]
        if name in self._entries:
            return
        for old in self._entries.keys() - self._stored_as.keys():
            if disk_key(self._entries[old].stored_as) == disk_key(stored_as):
                self._backup.respell(self._entries[old].stored_as, stored_as)
                self._entries[name] = replace(self._entries.pop(old), stored_as=stored_as)
                return

    def _tidy(self) -> None:
        """Set aside what would count twice in the backup, or count though it is in the trash.

        That is a session or a journal which the study now has under another name, whole and backed up.
        """
        unsure = self._result.failed.keys() | self._result.damaged.keys()
        whole = [name for name in self._stored_as if name in self._entries and name not in unsure]
        current = set(map(disk_key, self._stored_as.values()))
        for stored_as in list_files(self._backup.folder).sizes_bytes:
            if (
                disk_key(stored_as) in current
                or stored_as.startswith(f"{SET_ASIDE}/")
                or not is_session_name(stored_as)
            ):
                continue
            path = self._backup.folder / stored_as
            if self._is_superseded(stored_as, whole):
                with os_errors_about(path, writing=True):
                    self._backup.set_aside(stored_as)
            elif "/" not in stored_as and not unsure:
                text = Message("the study no longer has this session. The backup keeps it.")
                self._result.notes.append(file_error(path, text).message)
        for name in self._entries.keys() - self._stored_as.keys():
            if not (self._backup.folder / self._entries[name].stored_as).exists():
                del self._entries[name]

    def _is_superseded(self, stored_as: str, whole: list[str]) -> bool:
        """Whether one of these files of the study stands for this one of the backup, and has lost nothing by damage."""
        path = self._backup.folder / stored_as
        session_id = session_id_of(path)
        same = [name for name in whole if session_id and self._entries[name].session_id == session_id]
        if is_journal_name(stored_as):
            return bool(same)
        files = [self._study / name for name in same if not is_journal_name(name)]
        return any(_is_lossy(path) or not _is_lossy(file) for file in files)

    def _excuse_files_out_of_use(self) -> None:
        """A repair leaves the damaged file in the study, which must not make every later backup fail."""
        for name in list(self._result.damaged):
            if is_out_of_use(self._study, name):
                del self._result.damaged[name]

    def _add_notes(self) -> None:
        result = self._result
        for name in sorted(self._stored_as.keys() & result.repaired):
            text = Message("this copy was damaged, changed or missing, and was copied again.")
            result.notes.append(file_error(self._backup.folder / self._stored_as[name], text).message)
        for name in result.copied:
            if self._stored_as.get(name, name) != name:
                text = Message("a stick cannot hold this name, so the copy is {name}.", name=self._stored_as[name])
                result.notes.append(file_error(self._study / name, text).message)
        for name in self._stored_as:
            if is_journal_name(name) and "/" not in name and name not in result.failed:
                text = Message("this recording or these edits are not yet saved, and are copied as far as they go.")
                result.notes.append(file_error(self._study / name, text).message)
        if result.set_aside:
            text = Message("What was replaced or moved is kept in {path}.", path=str(self._backup.folder / SET_ASIDE))
            result.notes.append(text)


def _urgency(name: str) -> tuple[bool, ...]:
    """Settings make a partial backup a study. Journals go before their sessions, which take over what they hold."""
    return name != STUDY_FILE, "/" in name and is_session_name(name), not is_journal_name(name)


def _silent_change(study: Path, name: str, known: Entry | None, stamp: FileStamp | None) -> Message | None:
    """For a file whose bytes have changed. Without a checksum, its unchanged time is the only sign of damage."""
    if known is None or known.damaged or stamp is None or stamp != known.study_stamp or has_checksum(study, name):
        return None
    text = Message("its content has changed but its time has not, so it may be damaged. If it is right, save it again.")
    return file_error(study / name, text).message


def _is_lossy(session: Path) -> bool:
    """Whether it was recovered from a damaged file, and lacks something. One that cannot be read now counts as such."""
    with suppress(UserError):
        return has_losses(read_session_file(session))
    return True


def _settled_stamp(path: Path) -> FileStamp | None:
    stamp = file_stamp(path)
    if stamp and abs(time.time() - stamp[0] / 1e9) > STAMP_STEP_S:
        return stamp
    return None
