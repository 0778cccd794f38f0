"""Reads the HDF5 files of other programs."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import parsing
from acquisition.importers.limits import check_samples
from acquisition.importers.source_file import SourceFile

SIGNATURE = b"\x89HDF\r\n\x1a\n"
MAX_COMPRESSION = 2000  # samples for each byte of the file; gzip reaches half of that on a flat line


@contextmanager
def open_file(source: SourceFile, format_name: str) -> Iterator[Any]:
    """The file as an h5py.File, open for reading."""
    import h5py

    with ExitStack() as stack:
        with parsing(format_name):  # through a Python file HDF5 takes no lock, and follows no link to another file
            file = stack.enter_context(h5py.File(stack.enter_context(source.path.open("rb")), "r"))
        yield file


def attributes(item: Any) -> dict[str, Any]:
    """The attributes of a group or dataset, with bytes decoded."""
    items = item.attrs.items()
    return {key: value.decode(errors="replace") if isinstance(value, bytes) else value for key, value in items}


@dataclass(frozen=True)
class DatasetVector:
    """A dataset of one row or column, or one row or column of a matrix, read on demand."""

    dataset: Any
    format_name: str
    across: int = 0

    def __post_init__(self) -> None:
        check_samples(len(self))
        if self.dataset.external or self.dataset.size > MAX_COMPRESSION * max(self.dataset.id.get_storage_size(), 1):
            raise ValueError("it claims more samples than it holds")

    def __len__(self) -> int:
        return int(max(self.dataset.shape))

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        place = tuple(part if size == len(self) else self.across for size in self.dataset.shape)
        with parsing(self.format_name):
            return np.asarray(self.dataset[place], dtype=np.float64)
