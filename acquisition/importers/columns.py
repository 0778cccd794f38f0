"""Where the numbers of a text table begin, what its columns are called, and what they hold."""

import math
import re
from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from acquisition.importers import cells
from acquisition.importers.channels import kind_of
from acquisition.importers.text import SNIFFED_LINES, Row, TextTable, open_table, split
from acquisition.messages import UserError

_COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]$|N/A$)")  # but not a spreadsheet's #DIV/0!
_HALVES = re.compile(r"-?\d+(,\d+)?")
_SURELY_DECIMAL = re.compile(r"-0,\d+|-?\d+,0\d+")


@dataclass(frozen=True, eq=False)
class Column:
    position: int
    name: str
    named: bool
    parse: Callable[[str], float | None]
    sample: NDArray[np.float64]
    first_cell: str


@dataclass(frozen=True)
class Columns:
    """The columns that hold numbers or times."""

    table: TextTable
    first_line: int
    width: int
    header: list[str]
    found: list[Column]

    def read(self, *wanted: Column) -> tuple[NDArray[np.int64], list[NDArray[np.float64]]]:
        """The line of every row, and the values of each wanted column with NaN for the missing."""
        lines, values = array("q"), [array("d") for _ in wanted]
        stray: Row | None = None
        for row in self.table.rows():
            if row.line < self.first_line or row.cells == self.header or _COMMENT.match(row.cells[0]):
                continue
            if not row.ended and len(row.cells) < self.width:
                break
            texts = [row.cells[column.position] if column.position < len(row.cells) else "" for column in wanted]
            parsed = [column.parse(text) for column, text in zip(wanted, texts, strict=True)]
            if None in parsed:
                if not any(map(_is_value_or_missing, row.cells)) or any(
                    v is None and t.casefold() not in cells.MISSING for v, t in zip(parsed, texts, strict=True)
                ):
                    stray = stray or row  # harmless if it proves to be a footer
                    continue
                parsed = [math.nan if value is None else value for value in parsed]
            if len(row.cells) > max(self.width, len(self.header)):
                raise UserError(
                    "line {line} has more cells than the others. Check its separators and decimal marks.", line=row.line
                )
            if stray:
                text = " ".join(stray.cells)[:40]
                raise UserError(
                    "line {line} holds “{text}” in place of a number. Correct it.", line=stray.line, text=text
                )
            lines.append(row.line)
            for column_values, value in zip(values, parsed, strict=True):
                column_values.append(value)  # type: ignore[arg-type]
        return np.array(lines, dtype=np.int64), [np.array(column_values) for column_values in values]


def find_columns(path: Path) -> Columns:
    table = open_table(path)
    rows = [row for row in islice(table.rows(), SNIFFED_LINES) if row.cells]
    if table.delimiter == "," and _commas_are_decimal(rows):
        table = TextTable(path, None)
        rows = list(islice(table.rows(), SNIFFED_LINES))
    shapes = [_shape(row) for row in rows]
    usual = Counter(shape for shape in shapes if any(shape)).most_common(1)
    if not usual:
        raise UserError("it holds no table of numbers.")
    shape = usual[0][0]
    first = shapes.index(shape)
    while first and _is_flawed_data(rows[:first], len(shape)):
        first -= 1
    header = _header(rows[:first], len(shape), table)
    body = [row for row, own in zip(rows, shapes, strict=True) if own == shape]
    found = [_column(position, header, body) for position, is_value in enumerate(shape) if is_value]
    for position, name in enumerate(header):
        if (
            len(header) > 1
            and kind_of(name)
            and not any(shape[position : position + 1])
            and not any(kind_of(c.name) for c in found)
        ):
            raise UserError("its column {name} does not hold plain numbers.", name=name)
    width = max(len(row.cells) for row in body)
    return Columns(table, rows[first].line, width, header, found)


def _is_value(cell: str) -> bool:
    return cells.number(cell) is not None or cells.clock_s(cell) is not None


def _is_value_or_missing(cell: str) -> bool:
    return _is_value(cell) or cell.casefold() in cells.MISSING


def _is_flawed_data(above: list[Row], width: int) -> bool:
    """Whether the last of these rows, which is unlike those below it, is data all the same and not their header."""
    *earlier, row = above
    if all(map(_is_value_or_missing, row.cells)):
        return any(_shape(row)) or width == 1
    under_header = bool(earlier) and len(earlier[-1].cells) == width and not any(_shape(earlier[-1]))
    return any(_shape(row)) and len(row.cells) == width and under_header


def _shape(row: Row) -> tuple[bool, ...]:
    return tuple(map(_is_value, row.cells))


def _header(above: list[Row], width: int, table: TextTable) -> list[str]:
    """The nearest row above the numbers that is wide enough, unless it only gives units for the row above it."""
    wide = [row.cells for row in above[-2:] if len(row.cells) >= width]
    if len(wide) == 2 and len(wide[0]) == len(wide[1]) and (width > 1 or len(wide[1][0]) <= 4):
        units = [cell.strip("'([]) ") for cell in wide[1]]
        if any(re.fullmatch(r"[mµun]?[Vs]|sec|seconds", unit) for unit in units):
            return [f"{name} [{unit}]" if unit else name for name, unit in zip(wide[0], units, strict=True)]
    if table.delimiter == " " and wide:  # "time [s]" is one name
        return split(re.sub(r" (?=[\[(])", "\u2009", " ".join(wide[-1]).lstrip("#% ")).replace(" ", "\t"), "\t")
    return wide[-1] if wide else []


def _column(position: int, header: list[str], body: list[Row]) -> Column:
    texts = [row.cells[position] for row in body]
    parse = cells.number if cells.number(texts[0]) is not None else cells.clock_s
    name = header[position].strip("#%' ") if position < len(header) else ""
    sample = np.array([parse(text) for text in texts], dtype=np.float64)
    return Column(position, name or f"column {position + 1}", bool(name), parse, sample, texts[0])


def _commas_are_decimal(rows: list[Row]) -> bool:
    """Whether "0,812" is one number rather than two columns."""
    numeric = [_HALVES.fullmatch(",".join(row.cells)) is not None for row in rows]
    if sum(numeric) < len(rows) / 2:
        return False
    first = numeric.index(True)
    if first:
        return len(rows[first - 1].cells) == 1 and not _counts_up(rows[first:])
    texts = [",".join(row.cells) for row in rows]
    return any(map(_SURELY_DECIMAL.fullmatch, texts)) or all(text[:2] in ("0,", "1,", "1") for text in texts)


def _counts_up(rows: list[Row]) -> bool:
    values = [cells.number(row.cells[0]) for row in rows]
    return len(values) > 5 and bool((np.diff(np.array(values, dtype=np.float64)) > 0).all())
