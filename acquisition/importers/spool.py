"""Samples kept in a temporary file, so that a recording of any length is read in little memory."""

import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.stream import to_smallest_type
from processing.arrays import Samples

IN_MEMORY_BYTES = 16 << 20
CHUNK_SAMPLES = 1 << 20  # samples that are worked on at a time


class Spool:
    """A growing series of samples; slicing gives an array. Each chunk is stored in its smallest exact type."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115 - open as long as the spool lives
        weakref.finalize(self, self._file.close)
        self._lock = threading.Lock()
        self._starts = [0]
        self._chunks: list[tuple[int, np.dtype[Any]]] = []  # where each lies in the file, and its type
        self._dtype: np.dtype[Any] = np.dtype(np.int16)

    def append(self, values: NDArray[Any]) -> None:
        """Add a chunk of samples at the end."""
        _, values = to_smallest_type(values)
        with self._lock:
            self._chunks.append((self._file.seek(0, 2), values.dtype))
            self._file.write(values.tobytes())
        self._starts.append(len(self) + values.size)
        self._dtype = np.result_type(self._dtype, values.dtype)

    def cut(self, count: int) -> None:
        """Keep only the first `count` samples."""
        self._starts = [min(start, count) for start in self._starts]

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        start, stop, _ = part.indices(len(self))
        values = np.empty(max(stop - start, 0), self._dtype)
        at, chunk = start, bisect_right(self._starts, start) - 1
        while at < stop:
            offset, dtype = self._chunks[chunk]
            count = min(stop, self._starts[chunk + 1]) - at
            with self._lock:
                self._file.seek(offset + (at - self._starts[chunk]) * dtype.itemsize)
                values[at - start :][:count] = np.frombuffer(self._file.read(count * dtype.itemsize), dtype)
            at, chunk = at + count, chunk + 1
        return values


def iter_chunks(samples: Samples, start: int = 0, stop: int | None = None) -> Iterator[NDArray[Any]]:
    """The samples `start:stop` as arrays of at most CHUNK_SAMPLES."""
    stop = len(samples) if stop is None else stop
    return (samples[first : min(first + CHUNK_SAMPLES, stop)] for first in range(start, stop, CHUNK_SAMPLES))
