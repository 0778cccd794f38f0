"""Writing files so that a crash never leaves half of one, and naming them so that none is overwritten."""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

JOURNAL_SUFFIX = ".journal"
# Ends the name of whatever is still being written. It is not hidden, since a kill may leave people's data in it.
UNFINISHED_SUFFIX = ".fieldbeat-unfinished"
MAX_UNFINISHED_AGE_S = 24 * 3600  # no program is still writing such a file, whichever time zone its disk keeps
MAX_NAME_BYTES = 200  # disks allow 255, which leaves room for a suffix
_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
FileStamp = tuple[int, int]  # the time of the last change in ns, and the size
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


def session_stamp(session: Path) -> list[FileStamp | None]:
    """A value that changes when a session or its journal does. Take it before reading, so that no edit is missed."""
    return [file_stamp(session), file_stamp(journal_of(session))]


def file_stamp(path: Path) -> FileStamp | None:
    """A value that changes when the file is written. None if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def json_checksum(content: object) -> str:
    """The SHA-256 that a JSON file stores of its own content."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def unused_path(wanted: Path) -> Path:
    """That path if it is free, else the first free one of name-2, name-3 and so on."""
    numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(2))
    return next(path for path in chain([wanted], numbered) if not is_taken(path))


def safe_stem(text: str) -> str:
    """Text as part of a file name that every system accepts."""
    stem = re.sub(r"[^\w=+()-]+", "_", text).strip("_-")[:48]
    return f"{stem}_" if _WINDOWS_DEVICES.fullmatch(stem) else stem or "session"


def portable_name(name: str) -> str:
    """A file's name, changed only where Windows or a stick with FAT would refuse it."""
    name = re.sub('[\0-\x1f<>:"/\\\\|?*\ud800-\udfff]|[. ]$', "_", name)
    stem, dot, endings = name.partition(".")
    if _WINDOWS_DEVICES.fullmatch(stem):
        return f"{stem}_{dot}{endings}"
    return name or "_"


def short_name(path: Path) -> str:
    """The file's name, cut if a suffix might make it too long for the disk."""
    return os.fsencode(path.name)[:MAX_NAME_BYTES].decode(errors="ignore")


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which is synced and renamed into place if the block ends well.

    What a kill leaves goes when that name is written again, or after a day when any file of its folder is.
    """
    temporary = path.with_name(short_name(path) + UNFINISHED_SUFFIX)
    _remove_abandoned(path)
    try:
        yield temporary
        with temporary.open("r+b") as file:
            sync_file(file.fileno())
        _rename(temporary, path)
        sync_folder(path.parent)
    finally:
        with suppress(OSError):
            temporary.unlink()


def _remove_abandoned(path: Path) -> None:
    with suppress(OSError):
        path.with_name(f".{path.name}.part").unlink()  # where Fieldbeat 0.1 wrote it
    with suppress(OSError):
        for unfinished in path.parent.glob(f"*{UNFINISHED_SUFFIX}"):
            if unfinished.is_file() and time.time() - unfinished.stat().st_mtime > MAX_UNFINISHED_AGE_S:
                unfinished.unlink()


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
