"""Columns of numbers, whether a text file or a MATLAB file holds them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from acquisition.importers import cells
from acquisition.importers.limits import MAX_INTERVALS, check_samples
from acquisition.importers.source import Source
from acquisition.spool import PIECE
from processing.messages import UserError

SAMPLED_ROWS = 300


class Labels(dict[str, float]):
    """Gives each text of a column of marks a number, so that it can be read along with the samples."""

    def __missing__(self, text: str) -> float:
        self[text] = len(self)
        return self[text]

    __call__ = dict.__getitem__


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    name: str
    named: bool = True
    sample: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))  # its first values
    parse: Callable[[str], float | None] = cells.number
    first_cell: str = ""
    unit: str = ""  # where it stands in a row of its own

    @property
    def is_written_clock(self) -> bool:
        return self.parse is cells.clock_s


class Rows(NamedTuple):
    lines: NDArray[np.int64]
    values: NDArray[np.float64]  # a row for each column that was asked for, with NaN for the missing
    comments: Sequence[tuple[int, str]] = ()  # each with the number of rows before it


class Table(Protocol):
    @property
    def columns(self) -> Sequence[Column]: ...

    def read(self, wanted: Sequence[Column]) -> Iterator[Rows]: ...


class Vector(Protocol):
    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> NDArray[Any]: ...


class ArrayTable:
    def __init__(
        self, source: Source, names: Sequence[str], vectors: Sequence[Vector], unnamed: Sequence[str] = ()
    ) -> None:
        self._source, self._vectors = source, vectors
        self.columns = [
            Column(position, name, name not in unnamed, _finite(vector[:SAMPLED_ROWS]))
            for position, (name, vector) in enumerate(zip(names, vectors, strict=True))
        ]

    def read(self, wanted: Sequence[Column]) -> Iterator[Rows]:
        """A vector of another length than the first says nothing about its rows."""
        vectors = [self._vectors[column.position] for column in wanted]
        for start in range(0, count := len(vectors[0]), PIECE):
            self._source.progress(start / count)
            values = np.full((len(wanted), min(PIECE, count - start)), np.nan)
            for row, vector in zip(values, vectors, strict=True):
                if len(vector) == count:
                    row[:] = _finite(vector[start : start + PIECE])
            yield Rows(np.arange(values.shape[1]) + start + 1, values)


def whole(rows: Iterable[Rows]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The lines and values of a list of intervals or beats, which is short enough to hold."""
    parts, count = [], 0
    for part in rows:
        check_samples(count := count + part.lines.size, MAX_INTERVALS)
        parts.append(part)
    if count == 0:
        raise UserError("it holds no samples.")
    return np.concatenate([part.lines for part in parts]), np.hstack([part.values for part in parts])


def _finite(values: NDArray[Any]) -> NDArray[np.float64]:
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(values), values, np.nan).astype(np.float64)
