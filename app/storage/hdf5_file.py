"""Opening a session's HDF5 file so that damage gives an error, and never a crash, a hang or a wrong value.

HDF5 has no checksums on its heaps of text or on its indexes of chunks, and it trusts them. With one flipped bit it
can loop for ever, or return wrong samples. So both are tested here on their way from the disk to the library.
"""

import io
import logging
import os
import struct
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import file_error, os_errors_about
from acquisition.importers import hdf5
from processing.messages import Message, UserError

HEAP_SIGNATURE = b"GCOL\x01"
HEAP_HEADER = struct.Struct("<H6xQ")  # of an object: its number and size. The heap's own has its size in that place.
MIN_HEAP_BYTES = 4096
NODE_SIGNATURE = b"TREE\x01"
NODE_BYTES = 2096  # in the index of a dataset of one dimension
NODE_HEADER = struct.Struct("<5xBH16x")  # its level, and how many entries it has
NODE_ENTRY = struct.Struct("<IIQQQ")  # size, skipped filters, first row, zero, address
MIN_CHUNK_BYTES = 5  # HDF5 takes 4 bytes of checksum off, without asking whether there are as many

_RECOVERABLE = Message(
    "{path}: {problem} Copy it again from where it was recorded, or save what is whole with fieldbeat-cli recover.",
    path="",
    problem="",
).template


class DamagedSession(UserError):
    """A session file that fails a checksum or cannot be parsed. Recovery may save some or all of it."""


def damage_error(path: Path, problem: Message | None = None) -> DamagedSession:
    """The error for a damaged session, which points to `recover`."""
    return DamagedSession(_RECOVERABLE, path=path, problem=problem or Message("the file is damaged or cut short."))


def is_about_damage(message: Message) -> bool:
    """Whether this is the message of a `damage_error`."""
    return message.template == _RECOVERABLE


class GuardedFile(io.FileIO):
    """A file for HDF5 to read, which refuses to hand over a malformed heap or index."""

    checks_chunks = True  # off only to list the places of chunks, which reads none of them

    def readinto(self, buffer: Any, /) -> int:
        """Fill the buffer, or raise ValueError."""
        address, view = self.tell(), memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        if view[: len(HEAP_SIGNATURE)] == HEAP_SIGNATURE and len(view) >= MIN_HEAP_BYTES:
            self._check_heap(address)
        elif view[: len(NODE_SIGNATURE)] == NODE_SIGNATURE and len(view) == NODE_BYTES:
            self._check_node(bytes(view))
        return len(view)

    def _bytes_at(self, address: int, size: int) -> bytes:
        position = self.tell()
        self.seek(address)
        content = self.read(size)
        self.seek(position)
        return content

    def _check_heap(self, address: int) -> None:
        """The objects of a heap must fill it exactly."""
        _, size = HEAP_HEADER.unpack(self._bytes_at(address, HEAP_HEADER.size))
        if not MIN_HEAP_BYTES <= size <= os.fstat(self.fileno()).st_size - address:
            raise ValueError("a heap has an impossible size")
        heap, position = self._bytes_at(address, size), HEAP_HEADER.size
        while position + HEAP_HEADER.size <= size:
            number, length = HEAP_HEADER.unpack_from(heap, position)
            if number == 0:  # the free space, which comes last
                if position + length != size:
                    raise ValueError("a heap's free space has the wrong size")
                return
            position += HEAP_HEADER.size + (length + 7) // 8 * 8
        if position > size:
            raise ValueError("an object runs past its heap")

    def _check_node(self, node: bytes) -> None:
        """The chunks in a node of an index must be in order, and have passed every filter."""
        level, count = NODE_HEADER.unpack_from(node)
        end = NODE_HEADER.size + count * NODE_ENTRY.size
        if end + NODE_HEADER.size > len(node):
            raise ValueError("an index has too many entries")
        entries = list(NODE_ENTRY.iter_unpack(node[NODE_HEADER.size : end]))
        if level == 0 and not self.checks_chunks:
            return
        file_size = os.fstat(self.fileno()).st_size
        if any(earlier[2] >= later[2] for earlier, later in pairwise(entries)):
            raise ValueError("an index is out of order")
        for size, skipped_filters, _, zero, address in entries:
            if level == 0 and (skipped_filters or zero or not 0 < size < file_size):
                raise ValueError("an index has a malformed entry")
            if level > 0 and not self._is_node(address, level - 1):
                raise ValueError("an index leads astray")

    def _is_node(self, address: int, level: int) -> bool:
        start = self._bytes_at(address, len(NODE_SIGNATURE) + 1)
        return start == NODE_SIGNATURE + bytes([level]) or not start  # past a cut there is nothing to be misled by


def is_hdf5(path: Path) -> bool:
    """Whether the file begins like an HDF5 file."""
    with os_errors_about(path, writing=False), path.open("rb") as file:
        return file.read(len(hdf5.SIGNATURE)) == hdf5.SIGNATURE


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    """Open an HDF5 file for reading. Any failure inside the block becomes a UserError that names the file."""
    import h5py

    if not is_hdf5(path):
        raise damage_error(path, Message("not a Fieldbeat session: it is empty, damaged or of another kind."))
    try:
        # Through a Python file HDF5 takes no lock of its own; none is needed, as a session is never written in place.
        with GuardedFile(path) as raw, h5py.File(raw, "r") as file:
            yield file
    except UserError as error:
        raise (error if "path" in error.message.values else file_error(path, error)) from None
    except Exception as error:  # damaged bytes can make h5py raise anything
        logging.getLogger(__name__).info("Reading %s failed", path, exc_info=True)
        raise damage_error(path) from error


def has_our_filters(dataset: Any) -> bool:
    """Whether a dataset is shuffled, compressed and checksummed as Fieldbeat does it."""
    return bool(dataset.compression == "gzip" and dataset.shuffle and dataset.fletcher32)


def chunk_places(dataset: Any) -> NDArray[np.uint64]:
    """The address and the size in bytes of each chunk. Both are 0 where the index has none, or several."""
    chunks: list[Any] = []
    if len(dataset) == 0:
        return np.zeros((0, 2), "<u8")
    dataset.id.chunk_iter(chunks.append)
    (chunk_rows,) = dataset.chunks
    places = np.zeros((-(-len(dataset) // chunk_rows), 2), "<u8")
    claims = Counter(chunk.chunk_offset for chunk in chunks)
    for chunk in chunks:
        (first,) = chunk.chunk_offset
        if claims[chunk.chunk_offset] == 1 and first < len(dataset):
            places[first // chunk_rows] = chunk.byte_offset, chunk.size
    return places


def read_rows(dataset: Any, part: slice = slice(None)) -> NDArray[Any]:
    """Rows of a dataset. A chunk that its index has lost raises an error, where HDF5 would give zeros."""
    start, stop, _ = part.indices(len(dataset))
    if dataset.chunks and start < stop:
        (chunk_rows,) = dataset.chunks
        for first in range(start - start % chunk_rows, stop, chunk_rows):
            _, content = dataset.id.read_direct_chunk((first,))
            if len(content) < MIN_CHUNK_BYTES and dataset.fletcher32:
                raise ValueError("a chunk is too short")
    return np.asarray(dataset[part])
