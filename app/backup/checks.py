"""Whether one file of a study is whole, by the test that its kind allows."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from acquisition.file_errors import os_errors_about
from app.backup.study_files import is_discarded, is_journal_name, is_session_name
from app.common.toml_file import read_toml
from app.models import model
from app.settings import protocol
from app.storage.integrity import damage_of
from app.storage.journal import CHECKED_FROM, FRAME, MARK, frame_record, read_header, read_records
from app.storage.open_file import is_session
from app.storage.recovery import recovered_as
from app.study.study import STUDY_FILE, Study
from app.study.subjects import SUBJECTS_FILE, SubjectRegister
from processing.arrays import Progress, ignore_progress
from processing.messages import Message, UserError

TAIL_BYTES = 1 << 20


def problem_with(folder: Path, name: str, progress: Progress = ignore_progress) -> Message | None:
    """What is wrong with the file of that name in a study or a backup. None if it is whole, or has no test."""
    path = folder / name
    try:
        if is_journal_name(name):
            _check_journal(path, progress)
        elif is_session_name(name):
            is_ours = "/" not in name or is_discarded(name) or is_session(path)  # other programs write HDF5 too
            return damage_of(path, progress) if is_ours else None
        elif read := _reader(folder, name):
            read()
    except UserError as error:
        return error.message
    return None


def is_out_of_use(folder: Path, name: str) -> bool:
    """Whether no result depends on the file: it is in the trash, set aside, or was damaged and has been recovered."""
    return is_discarded(name) or recovered_as(folder / name) is not None


def has_test(folder: Path, name: str) -> bool:
    """Whether `problem_with` could notice damage to such a file."""
    return is_session_name(name) or _reader(folder, name) is not None


def has_checksum(folder: Path, name: str) -> bool:
    return is_session_name(name) or _is_model(folder, name)


def _is_model(folder: Path, name: str) -> bool:
    path = folder / name
    return path.parent == folder / model.FOLDER and path.suffix == model.SUFFIX


def _reader(folder: Path, name: str) -> Callable[[], object] | None:
    path = folder / name
    if name == STUDY_FILE:
        return partial(Study, folder)
    if name == SUBJECTS_FILE:
        return SubjectRegister(folder).read
    if _is_model(folder, name):
        return partial(model.load_model, path)
    if path.suffix != ".toml":
        return None
    if path.parent == folder / protocol.FOLDER and path.stem not in protocol.BUILT_IN:
        return partial(protocol.load_protocol, folder, path.stem)
    return partial(read_toml, path)


def _check_journal(path: Path, progress: Progress) -> None:
    """Every byte must belong to a whole record, but for a last one that a crash cut or that is being written."""
    read_header(path)
    with os_errors_about(path, writing=False), path.open("rb") as file:
        size, end, n_damaged = path.stat().st_size, 0, 0
        for record in read_records(file):
            progress(min(record.offset / max(size, 1), 1))
            n_damaged += record.offset != end
            end = record.offset + FRAME.size + len(record.payload)
        file.seek(end)
        tail = file.read(min(max(size - end, 0), TAIL_BYTES))
    n_damaged += not _is_cut_record(tail)
    if n_damaged:
        raise UserError("{path}: the journal is damaged (places: {count}).", path=path, count=n_damaged)


def _is_cut_record(tail: bytes) -> bool:
    written = tail.rstrip(b"\0")  # a power cut may leave zeros
    if not MARK.startswith(written[: len(MARK)]):
        return False
    if len(written) < FRAME.size:
        return True
    _, _, kind, length = FRAME.unpack_from(tail)
    has_only_wrong_length = frame_record(kind, tail[FRAME.size :]).startswith(tail[:CHECKED_FROM])
    is_all_there = FRAME.size + length == len(tail) or FRAME.size + length <= len(written)
    return not (has_only_wrong_length or is_all_there)
