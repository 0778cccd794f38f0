"""Testing every file of a study, and saying what to do about each finding. Nothing is written."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from acquisition.file_errors import file_error
from app.backup.checks import has_test, is_out_of_use, problem_with
from app.backup.disk import checksum_of
from app.backup.records import Entry, read_index
from app.backup.study_files import (
    INDEX_FILE,
    check_is_study,
    is_discarded,
    is_journal_name,
    is_session_name,
    list_files,
)
from app.common.files import file_stamp, session_of
from app.settings import protocol
from app.storage import store
from app.study.study import STUDY_FILE, Study
from processing.arrays import Progress, ignore_progress, sub_progress
from processing.messages import Message, UserError, join_sentences

FILE_COST_BYTES = 50_000  # opening a file takes about as long as reading this much


class FileFinding(NamedTuple):
    """Something about one file that the user should know. Only a problem can change a result or lose data."""

    file: str
    what: Message
    advice: Message
    is_problem: bool = True

    @property
    def text(self) -> str:
        return join_sentences([self.what, self.advice])


class Verification(NamedTuple):
    n_files: int
    n_untested: int  # they were read, but have neither a checksum nor a known format
    findings: list[FileFinding]

    @property
    def problems(self) -> list[FileFinding]:
        return [finding for finding in self.findings if finding.is_problem]

    @property
    def notes(self) -> list[FileFinding]:
        return [finding for finding in self.findings if not finding.is_problem]

    @property
    def summary(self) -> str:
        counts = {"tested": self.n_files - self.n_untested, "problems": len(self.problems)}
        if self.problems:
            text = Message("Problems found: {problems}. Files tested: {tested}.", **counts)
        else:
            text = Message("The study is whole. Files tested: {tested}.", **counts)
        if not self.n_untested:
            return text
        return join_sentences([text, Message("Other files, which have no checksum: {count}.", count=self.n_untested)])


def verify(folder: Path, progress: Progress = ignore_progress) -> Verification:
    """Test a study, or a backup of one."""
    check_is_study(folder)
    listing = list_files(folder)
    index = read_index(folder)
    copies = {entry.stored_as: entry for entry in index.files.values()}
    advice = Message("It could not be tested.")
    findings = [FileFinding(name, problem, advice) for name, problem in listing.unreadable.items()]
    for name, step in with_progress(listing.sizes_bytes, progress):
        if finding := _finding(folder, name, copies.get(name), step):
            findings.append(finding)
    findings += _missing_files(folder, copies)
    if index.origin and not index.complete:
        what = file_error(folder, Message("the last backup to this folder is incomplete.")).message
        findings.append(FileFinding(INDEX_FILE, what, _backup_advice()))
    for name in listing.unfinished:
        what = file_error(folder / name, Message("it is being written, or its writing was interrupted.")).message
        advice = Message("It may hold people's data. If no program is writing it, delete it.")
        findings.append(FileFinding(name, what, advice, is_problem=False))
    n_untested = sum(not has_test(folder, name) and name not in copies for name in listing.sizes_bytes)
    progress(1)
    return Verification(len(listing.sizes_bytes), n_untested, findings)


def with_progress(sizes_bytes: Mapping[str, int], progress: Progress) -> Iterator[tuple[str, Progress]]:
    """Each file's name, with a callback for its share of the work."""
    done, total = 0, sum(sizes_bytes.values()) + FILE_COST_BYTES * len(sizes_bytes)
    for name, size in sizes_bytes.items():
        progress(done / total)
        yield name, sub_progress(progress, done, done + size + FILE_COST_BYTES, total)
        done += size + FILE_COST_BYTES


def _finding(folder: Path, name: str, copy: Entry | None, progress: Progress) -> FileFinding | None:
    path = folder / name
    problem = problem_with(folder, name, progress) or _unexpected_bytes(folder, name, copy)
    if not path.exists():  # it was saved or moved meanwhile
        return None
    if problem and is_out_of_use(folder, name):
        what = file_error(path, Message("this file is damaged, but is no longer in use.")).message
        return FileFinding(name, what, Message("No result depends on this file."), is_problem=False)
    if problem:
        return FileFinding(name, problem, _advice(name, is_backup=copy is not None and not copy.damaged))
    if is_journal_name(name) and "/" not in name:
        return _journal_finding(path)
    return None


def _unexpected_bytes(folder: Path, name: str, copy: Entry | None) -> Message | None:
    """A file without a test must at least be readable. In a backup, the index has a checksum for every file."""
    path = folder / name
    expected = copy.sha256 if copy and copy.backup_stamp == file_stamp(path) else None
    if expected is None and has_test(folder, name):
        return None
    try:
        checksum = checksum_of(path, from_disk=True)
    except UserError as error:
        return error.message
    if expected in (None, checksum):
        return None
    return file_error(path, Message("it is no longer what the backup wrote.")).message


def _advice(name: str, *, is_backup: bool) -> Message:
    if is_backup:
        return _backup_advice()
    if is_journal_name(name):
        return Message("Keep a copy of it, then open the study or run recover: that saves every whole record.")
    if is_session_name(name):
        return Message("If a backup has a whole copy, merging that backup repairs it.")
    return Message("If you have a backup, you can copy the file from there.")


def _backup_advice() -> Message:
    return Message(
        "Back up the study to this folder again, and check every copy. "
        "If this is no longer a backup but the study that you work in, delete {file} and verify again.",
        file=INDEX_FILE,
    )


def _journal_finding(journal: Path) -> FileFinding:
    what = Message("a recording or edits are not yet saved in the session's file.")
    advice = Message("If they were interrupted, open the study or run recover. Backups include the journal.")
    is_problem = False
    with suppress(UserError):  # the session's file has its own finding
        if session_of(journal).exists() and store.load(session_of(journal)).stray_journal:
            what = Message("the journal does not fit its session, so some edits may be missing.")
            advice = Message("Open the session and check its edits. The journal is then kept under another name.")
            is_problem = True
    return FileFinding(journal.name, file_error(journal, what).message, advice, is_problem)


def _missing_files(folder: Path, copies: Mapping[str, Entry]) -> Iterator[FileFinding]:
    advice_by_name = dict.fromkeys(copies, _backup_advice())
    with suppress(UserError):  # the settings have their own finding
        chosen = Study(folder).protocol
        if chosen not in protocol.BUILT_IN:
            advice = Message("Copy it from a backup, or choose another protocol in {file}.", file=STUDY_FILE)
            advice_by_name[f"{protocol.FOLDER}/{chosen}.toml"] = advice
    for name, advice in advice_by_name.items():
        path = folder / name
        # A backup that is opened as a study saves its journals, as any study does.
        if file_stamp(path) is None and not is_journal_name(name):
            what = file_error(path, Message("the file is missing.")).message
            yield FileFinding(name, what, advice, is_problem=not is_discarded(name))
