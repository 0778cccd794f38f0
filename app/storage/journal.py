"""An append-only file of checksummed records."""

import json
import os
import shutil
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from acquisition.file_errors import os_errors_about
from app.common.files import sync_file, sync_folder
from app.common.format_version import check_version
from processing.messages import UserError

FORMAT = "fieldbeat-journal"
FORMAT_VERSION = 2
MARK = b"\xfbFBJ"
FRAME = struct.Struct("<4sIcI")  # mark, CRC-32 of all that follows it, kind, length of the payload
CHECKED_FROM = 8
JSON, SAMPLES = b"J", b"S"
SEARCH_BYTES = 1 << 16


class DamagedJournal(UserError):
    def __init__(self, path: Path) -> None:
        super().__init__("{path}: it is damaged, or it is not a Fieldbeat journal. It was left as it is.", path=path)


class Record(NamedTuple):
    offset: int
    kind: bytes
    payload: bytes


def frame_record(kind: bytes, payload: bytes) -> bytes:
    """A record as it is stored: the frame with its checksum, then the payload."""
    checked = FRAME.pack(MARK, 0, kind, len(payload))[CHECKED_FROM:] + payload
    return MARK + struct.pack("<I", zlib.crc32(checked)) + checked


class JournalWriter:
    """Appends records. What the disk refuses stays in memory, and is tried again with each later record and sync."""

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self.path = path
        self.error: OSError | None = None
        self.synced_at_s = time.monotonic()
        self.unwritten = bytearray()
        self.header = {"format": FORMAT, "format_version": FORMAT_VERSION, **header}
        with os_errors_about(path, writing=True):
            self._file = path.open("x+b", buffering=0)
            self.append_json(self.header)
            self.sync()
            if self.error:
                self.close()
                path.unlink()
                raise self.error
        sync_folder(path.parent)

    def append_json(self, content: dict[str, Any]) -> None:
        self.append(JSON, json.dumps(content).encode())

    def append(self, kind: bytes, payload: bytes) -> None:
        """Write one record. A failure is kept in `error`, not raised."""
        self.unwritten += frame_record(kind, payload)
        self._write()

    def sync(self) -> None:
        """Force the records onto the disk. A failure is kept in `error`, which a success clears."""
        if self._file.closed:
            return
        self._write()
        try:
            sync_file(self._file.fileno())
            self.path.stat()  # on POSIX, writing still succeeds after the file was deleted or its folder moved
        except OSError as error:
            self.error = error
            return
        if not self.unwritten:
            self.error, self.synced_at_s = None, time.monotonic()

    def copy_to(self, target: BinaryIO) -> None:
        """Copy what has reached the disk, even if the file was deleted or moved."""
        if self._file.closed:
            with self.path.open("rb") as file:
                shutil.copyfileobj(file, target)
            return
        try:
            self._file.seek(0)
            shutil.copyfileobj(self._file, target)
        finally:
            self._file.seek(0, os.SEEK_END)

    def close(self) -> None:
        """Close the file without syncing it."""
        with suppress(OSError):
            self._file.close()

    def _write(self) -> None:
        try:
            while self.unwritten:
                del self.unwritten[: self._file.write(self.unwritten[:SEARCH_BYTES])]
        except OSError as error:
            self.error = error


def read_records(file: BinaryIO, offset: int = 0) -> Iterator[Record]:
    """Every whole record from `offset` on. Damage costs the records that it touches and no others."""
    size = file.seek(0, os.SEEK_END)
    file.seek(offset)
    while offset + FRAME.size <= size:
        frame = file.read(FRAME.size)
        mark, checksum, kind, length = FRAME.unpack(frame)
        if mark == MARK and offset + FRAME.size + length <= size:
            payload = file.read(length)
            if zlib.crc32(payload, zlib.crc32(frame[CHECKED_FROM:])) == checksum:
                yield Record(offset, kind, payload)
                offset += FRAME.size + length
                continue
        offset = file.seek(_next_mark(file, offset + 1, size))


def _next_mark(file: BinaryIO, offset: int, size: int) -> int:
    for start in range(offset, size, SEARCH_BYTES):
        file.seek(start)
        found = file.read(SEARCH_BYTES + len(MARK)).find(MARK)
        if found >= 0:
            return start + found
    return size


def read_header(path: Path) -> dict[str, Any] | None:
    """A journal's header. None if there is no journal, or if it was cut before its first record ended."""
    if not path.exists():
        return None
    with os_errors_about(path, writing=False), path.open("rb") as file:
        start = file.read(len(MARK))
        contents = (json.loads(record.payload) for record in read_records(file) if record.kind == JSON)
        header: dict[str, Any] | None = next((content for content in contents if content.get("format") == FORMAT), None)
        if header is None:
            if MARK.startswith(start) and next(read_records(file), None) is None:
                return None
            raise DamagedJournal(path)
    check_version(path, header["format_version"], FORMAT_VERSION)
    return header
