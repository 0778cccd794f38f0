"""The samples of a damaged file, read chunk by chunk without HDF5."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import os_errors_about
from acquisition.recording import Gap
from app.storage.spare import Shape


@dataclass(frozen=True, eq=False)
class SalvagedSamples:
    """Samples that are read on demand. Those of a bad chunk are 0, or NaN if `lost_as_nan`."""

    path: Path
    shape: Shape
    places: NDArray[np.uint64]
    lost_as_nan: bool = False

    def __len__(self) -> int:
        return self.shape.size

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        start, stop, _ = part.indices(len(self))
        chunk_size = self.shape.chunk_size
        numbers = range(start // chunk_size, -(-stop // chunk_size))
        dtype, stand_in = self.shape.dtype, 0.0
        if self.lost_as_nan and self.gaps:
            dtype, stand_in = "<f8", np.nan
        values = np.full((len(numbers), chunk_size), stand_in).astype(dtype)
        with os_errors_about(self.path, writing=False), self.path.open("rb") as file:
            for row, number in enumerate(numbers):
                chunk = self._chunk(file, number)
                if chunk is not None:
                    values[row] = chunk
        return values.ravel()[start % chunk_size :][: max(stop - start, 0)]

    @cached_property
    def gaps(self) -> list[Gap]:
        """The ranges of samples that are lost."""
        with os_errors_about(self.path, writing=False), self.path.open("rb") as file:
            is_lost = [self._chunk(file, number) is None for number in range(self.shape.n_chunks)]
        edges = np.flatnonzero(np.diff(np.array([False, *is_lost, False]))) * self.shape.chunk_size
        return [Gap(start, stop) for start, stop in edges.clip(max=len(self)).reshape(-1, 2).tolist()]

    def _chunk(self, file: BinaryIO, number: int) -> NDArray[Any] | None:
        """A chunk's values, if they pass the checksum with which gzip ends."""
        address, size = self.places[number].tolist()
        dtype = np.dtype(self.shape.dtype)
        n_bytes = self.shape.chunk_size * dtype.itemsize
        inflater = zlib.decompressobj()
        try:
            file.seek(address)
            content = inflater.decompress(file.read(min(size, 2 * n_bytes + 64)), n_bytes + 1)
        except (zlib.error, OSError, ValueError, OverflowError):  # a disk's bad sector, too, costs only its chunk
            return None
        if not inflater.eof or len(content) != n_bytes:
            return None
        shuffled = np.frombuffer(content, np.uint8).reshape(dtype.itemsize, -1)
        return shuffled.T.copy().view(dtype).ravel()
