"""Columns of numbers, whether a text file or a MATLAB file holds them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.importers import cells
from acquisition.importers.limits import MAX_INTERVALS, check_samples
from acquisition.importers.source_file import SourceFile
from acquisition.importers.spool import CHUNK_SAMPLES
from processing.arrays import Floats, Samples
from processing.messages import UserError

SAMPLED_ROWS = 300


class LabelCodes(dict[str, float]):
    """Numbers each text of a marker column, so that the column can be read along with the samples."""

    def __missing__(self, text: str) -> float:
        self[text] = len(self)
        return self[text]

    __call__ = dict.__getitem__


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    name: str
    named: bool = True
    sample: Floats = field(default_factory=lambda: np.empty(0))  # its first values
    parse: Callable[[str], float | None] = cells.number
    first_cell: str = ""
    unit: str = ""  # where the header has a row of units
    continued_in: tuple[int, ...] | None = None  # if a row may hold several values: the further cells that do
    lists_with_commas: bool = False

    @property
    def is_written_clock(self) -> bool:
        return self.parse is cells.clock_s


class RowChunk(NamedTuple):
    """Consecutive rows of a table, with their line numbers."""

    lines: NDArray[np.int64]
    values: Floats  # a row for each column that was asked for, with NaN for the missing
    comments: Sequence[tuple[int, str]] = ()  # each with the number of rows before it


@dataclass
class SkippedLines:
    """The lines among a table's numbers that hold none: a sketch's messages, and repeats of the header."""

    count: int = 0
    first_line: int = 0
    first_text: str = ""
    header_line: int = 0  # of the first repeat

    def refuse(self) -> None:
        """Raise UserError if there is a message."""
        if self.count:
            template = "line {line} holds “{text}” in place of a number. Correct it."
            raise UserError(template, line=self.first_line, text=self.first_text[:40])


class ArrayTable:
    """A table whose columns are arrays or HDF5 datasets."""

    def __init__(
        self, source: SourceFile, names: Sequence[str], vectors: Sequence[Samples], unnamed: Sequence[str] = ()
    ) -> None:
        self._source, self._vectors = source, vectors
        self.columns = [
            Column(position, name, name not in unnamed, _nan_unless_finite(vector[:SAMPLED_ROWS]))
            for position, (name, vector) in enumerate(zip(names, vectors, strict=True))
        ]

    def read(self, wanted: Sequence[Column], skipped: SkippedLines | None = None) -> Iterator[RowChunk]:
        """The values of these columns. A column whose length differs from the first's is all NaN."""
        vectors = [self._vectors[column.position] for column in wanted]
        count = len(vectors[0])
        for start in range(0, count, CHUNK_SAMPLES):
            self._source.progress(start / count)
            values = np.full((len(wanted), min(CHUNK_SAMPLES, count - start)), np.nan)
            for row, vector in zip(values, vectors, strict=True):
                if len(vector) == count:
                    row[:] = _nan_unless_finite(vector[start : start + CHUNK_SAMPLES])
            yield RowChunk(np.arange(values.shape[1]) + start + 1, values)


def read_all(rows: Iterable[RowChunk]) -> tuple[NDArray[np.int64], Floats]:
    """All the line numbers and values of a list of intervals or beats, which is short enough to hold in memory."""
    chunks, count = [], 0
    for chunk in rows:
        count += chunk.lines.size
        check_samples(count, MAX_INTERVALS)
        chunks.append(chunk)
    if count == 0:
        raise UserError("it holds no samples.")
    return np.concatenate([chunk.lines for chunk in chunks]), np.hstack([chunk.values for chunk in chunks])


def _nan_unless_finite(values: NDArray[Any]) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(values), values, np.nan).astype(np.float64)
