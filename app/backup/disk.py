"""Copying a file, and reading it back from the disk rather than from the system's memory."""

import errno
import hashlib
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from acquisition.file_errors import file_error, os_errors_about
from app.common.files import sync_file
from processing.arrays import Progress, ignore_progress, sub_progress
from processing.messages import Message

BLOCK_BYTES = 1 << 20
SYNC_BYTES = 16 << 20  # or the system takes a whole file into memory, and Cancel waits until a slow stick has it
MAX_FAT_BYTES = 2**32 - 1
SPARE_BYTES = 1 << 20  # stays free for the backup's index


def checksum_of(path: Path, progress: Progress = ignore_progress, *, from_disk: bool = False) -> str:
    """The file's SHA-256."""
    digest = hashlib.sha256()
    if from_disk:
        with suppress(OSError):
            _drop_from_memory(path)
    for block in _blocks(path, progress):
        digest.update(block)
    return digest.hexdigest()


def copy_and_read_back(source: Path, copy: Path, target: Path, progress: Progress) -> str:
    """Write `copy`, which is to become `target`, and return its SHA-256. Raises a UserError if it reads back wrong."""
    with os_errors_about(source, writing=False):
        status = source.stat()
    room = shutil.disk_usage(copy.parent)
    if room.total and room.free < status.st_size + SPARE_BYTES:  # some disks do not tell their size
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
    try:
        with copy.open("wb") as file:
            checksum = _write(source, file, sub_progress(progress, 0, 1, 2))
    except OSError as error:
        # There was room, but Windows calls a stick full when a file reaches the limit of FAT32.
        if status.st_size > MAX_FAT_BYTES and error.errno in (errno.EFBIG, errno.ENOSPC):
            problem = Message("a disk with FAT32 holds no file of 4 GB or more. Use one with exFAT or NTFS.")
            raise file_error(target, problem) from error
        raise
    with suppress(OSError):
        os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns))
    if checksum_of(copy, sub_progress(progress, 1, 2, 2), from_disk=True) != checksum:
        raise file_error(target, Message("the copy was different when it was read back. Use another disk."))
    return checksum


def _write(source: Path, file: BinaryIO, progress: Progress) -> str:
    digest = hashlib.sha256()
    for block in _blocks(source, progress):
        digest.update(block)
        file.write(block)
        if file.tell() % SYNC_BYTES == 0:
            sync_file(file.fileno())
    file.flush()
    sync_file(file.fileno())
    return digest.hexdigest()


def _blocks(path: Path, progress: Progress) -> Iterator[bytes]:
    with os_errors_about(path, writing=False), path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # a journal may grow meanwhile
        for start in range(0, size, BLOCK_BYTES):
            progress(start / size)
            yield file.read(min(BLOCK_BYTES, size - start))


def _drop_from_memory(path: Path) -> None:
    if sys.platform == "win32":
        import ctypes

        # Opening a file without buffering makes Windows discard what it has kept of it.
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateFileW.restype = ctypes.c_void_p
        read, share_all, existing, no_buffering = ctypes.c_uint32(0x80000000), 7, 3, 0x20000000
        handle = kernel.CreateFileW(str(path), read, share_all, None, existing, no_buffering, None)
        kernel.CloseHandle(ctypes.c_void_p(handle))
    elif sys.platform == "linux":
        with path.open("rb") as file:
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
