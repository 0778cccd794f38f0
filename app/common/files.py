"""Writing files so that a crash never leaves half of one, and naming them so that none is overwritten."""

import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

JOURNAL_SUFFIX = ".journal"
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def journal_of(session: Path) -> Path:
    """The path of a session's journal."""
    return session.with_name(session.name + JOURNAL_SUFFIX)


def session_of(path: Path) -> Path:
    """The path of the session, given its own path or its journal's."""
    return path.with_suffix("") if path.suffix == JOURNAL_SUFFIX else path


def is_taken(session: Path) -> bool:
    """Whether a file or a journal has this name already."""
    return os.path.lexists(session) or os.path.lexists(journal_of(session))


def session_stamp(session: Path) -> list[tuple[int, int] | None]:
    """A value that changes when a session or its journal does. Take it before reading, so that no edit is missed."""
    return [_file_stamp(session), _file_stamp(journal_of(session))]


def _file_stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def unused_path(wanted: Path) -> Path:
    """That path if it is free, else the first free one of name-2, name-3 and so on."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
    return next(path for path in chain([wanted], numbered) if not is_taken(path))


def safe_stem(text: str) -> str:
    """Text as part of a file name that every system accepts."""
    stem = re.sub(r"[^\w=+()-]+", "_", text).strip("_-")[:48]
    return f"{stem}_" if _WINDOWS_DEVICES.fullmatch(stem) else stem or "session"


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which is synced and renamed into place if the block ends well."""
    temporary = path.with_name(f".{path.name}.part")
    try:
        yield temporary
        with temporary.open("r+b") as file:
            sync_file(file.fileno())
        _rename(temporary, path)
        sync_folder(path.parent)
    finally:
        with suppress(OSError):
            temporary.unlink()


def sync_file(descriptor: int) -> None:
    """Make sure that what was written to an open file is on the disk."""
    if sys.platform == "darwin":  # where fsync stops at the drive's own cache
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Make a new name survive a power cut. Windows can neither open a folder nor needs to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _rename(source: Path, target: Path) -> None:
    for _ in range(10):  # Windows refuses while anyone reads the target, a virus scanner for one
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.1)
    source.replace(target)


def storable_text(text: str) -> str:
    """The text with the characters replaced that cannot be stored.

    HDF5 refuses NUL and UTF-8 refuses half a surrogate pair; neither may keep a recording from being saved.
    """
    return _UNSTORABLE.sub("\ufffd", text)
