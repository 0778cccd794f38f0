"""Reaching the groups of a file that HDF5 refuses, because it is cut short or its top is damaged.

HDF5 is shown another superblock, which claims that the file is long enough and names any group as the root. So the
library still does all parsing, and tests the checksum of every header.
"""

import mmap
import os
import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, NamedTuple

from acquisition.importers import hdf5
from app.storage.hdf5_file import GuardedFile

ROOT_ADDRESS = 48
CLAIMED_BYTES = 1 << 40
MAX_HEADERS = 300  # a session has about 70
UNDEFINED = (1 << 64) - 1


class RerootedFile(GuardedFile):
    """A file as HDF5 is to see it."""

    _is_at_end = False

    def __init__(self, path: Path, root_address: int) -> None:
        super().__init__(path)
        # Version 0 of the superblock, which has no checksum: sizes, then four addresses, then the root's entry.
        self._superblock = hdf5.SIGNATURE + struct.pack("<5xBBxHH4x", 8, 8, 4, 16)
        self._superblock += struct.pack("<4Q", 0, UNDEFINED, CLAIMED_BYTES, UNDEFINED)
        self._superblock += struct.pack("<8xQ24x", root_address)

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        """Move to a position. The end is the claimed one."""
        self._is_at_end = whence == os.SEEK_END
        return CLAIMED_BYTES if self._is_at_end else super().seek(offset, whence)

    def tell(self) -> int:
        """The position."""
        return CLAIMED_BYTES if self._is_at_end else super().tell()

    def readinto(self, buffer: Any, /) -> int:
        """Fill the buffer, with zeros beyond the file's end."""
        address, view = self.tell(), memoryview(buffer).cast("B")
        if address + len(view) > len(self._superblock):  # the root's header overlaps it, but is read in a longer piece
            return super().readinto(view)
        view[:] = self._superblock[address : address + len(view)]
        return len(view)


class Group(NamedTuple):
    """An open group, and the file through which it is read."""

    group: Any
    raw: RerootedFile


def open_group(stack: ExitStack, path: Path, address: int = ROOT_ADDRESS) -> Group | None:
    """The group whose header is at that address, if it is whole. It stays open until the stack closes."""
    import h5py

    raw = stack.enter_context(RerootedFile(path, address))
    with suppress(Exception):  # damaged bytes can make h5py raise anything
        return Group(stack.enter_context(h5py.File(raw, "r"))["/"], raw)
    raw.close()
    return None


def groups_in(stack: ExitStack, path: Path) -> Iterator[Group]:
    """Every group whose header is whole, in the order in which they were written."""
    if path.stat().st_size == 0:
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        addresses = [match.start() for match in re.finditer(b"OHDR\x02", content)]
    for address in addresses[:MAX_HEADERS]:
        if address > ROOT_ADDRESS and (found := open_group(stack, path, address)):
            yield found
