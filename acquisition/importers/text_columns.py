"""Reading the columns of a text table: at NumPy's speed where it is tidy, and cell by cell where it is not."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from acquisition.importers import cells
from acquisition.importers.columns import Column, Labels, Rows
from acquisition.importers.source import Source
from acquisition.importers.text import DELIMITERS, Piece, Row, TextTable, first_lines, pieces_of, split
from processing.messages import UserError

COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]$|N/A$)|[A-Za-z]+=")  # but not a spreadsheet's #DIV/0!
# How a row under a table begins.
_SUMMARY = re.compile(r'^"?(total|sum|mean|average|median|合计|总计|平均)', re.IGNORECASE | re.MULTILINE)


@dataclass
class _Reading:
    wanted: Sequence[Column]
    stray: Row | None = None  # text among the numbers, which is harmless if it proves to be a footer

    def meet_numbers(self) -> None:
        if self.stray:
            text = " ".join(self.stray.cells)[:40]
            raise UserError(
                "line {line} holds “{text}” in place of a number. Correct it.", line=self.stray.line, text=text
            )


@dataclass(frozen=True)
class TextColumns:
    source: Source
    delimiter: str | None
    first_line: int
    columns: Sequence[Column]
    width: int = 1  # cells in a row of numbers
    header: list[str] = field(default_factory=list)
    preamble: str = ""  # the lines above the numbers

    def read(self, wanted: Sequence[Column]) -> Iterator[Rows]:
        reading = _Reading(wanted)
        for piece in pieces_of(self.source.path):
            if (above := self.first_line - piece.first_line) > 0:
                parts = piece.text.split("\n", above)
                piece = Piece(self.first_line, parts[above] if len(parts) > above else "", piece.share)
            if rows := self._at_once(piece, wanted):
                reading.meet_numbers()
            yield rows or self._cell_by_cell(piece, reading)
            self.source.progress(piece.share)

    def _at_once(self, piece: Piece, wanted: Sequence[Column]) -> Rows | None:
        text, count = piece.text, piece.text.count("\n")
        if not text.endswith("\n") or "#" in text or _SUMMARY.search(text[-2000:]) or not self._is_even(text, count):
            return None
        has_labels = any(isinstance(column.parse, Labels) for column in wanted)
        if self.delimiter != "," and not has_labels:
            text = text.replace(",", ".")
        try:
            with warnings.catch_warnings(action="ignore"):
                values = np.loadtxt(
                    io.StringIO(text),
                    delimiter=None if self.delimiter == " " else self.delimiter or "\x1f",
                    usecols=[column.position for column in wanted],
                    converters={c.position: c.parse for c in wanted if c.parse is not cells.number},
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                ).T
        except (ValueError, TypeError):
            return None
        values[~np.isfinite(values)] = np.nan
        return Rows(piece.first_line + np.arange(count), values) if values.shape[1] == count else None

    def _is_even(self, text: str, count: int) -> bool:
        first = text[: text.index("\n")]
        if len(split(first, self.delimiter)) > max(self.width, len(self.header)):
            return False
        if self.delimiter == " ":
            return len(text.split()) == count * len(first.split())
        return self.delimiter is None or text.count(self.delimiter) == count * first.count(self.delimiter)

    def _cell_by_cell(self, piece: Piece, reading: _Reading) -> Rows:
        kept: list[Row] = []
        values: list[list[float]] = []
        comments: list[tuple[int, str]] = []
        for row in TextTable(self.source.path, self.delimiter).rows(piece.lines()):
            if not row.cells or row.cells == self.header:
                continue
            if COMMENT.match(row.cells[0]):
                comments.append((len(kept), "\t".join(row.cells)))
                continue
            row, comment = without_comment(row, max(self.width, len(self.header)))
            if not row.ended and self._is_cut(row, kept[-50:]):
                break
            if (parsed := _parsed(row, reading.wanted)) is None:
                reading.stray = reading.stray or row
                continue
            if len(row.cells) > max(self.width, len(self.header)):
                raise UserError(
                    "line {line} has more cells than the others. Check its separators and decimal marks.", line=row.line
                )
            reading.meet_numbers()
            comments += [(len(kept), comment)] if comment else []
            kept.append(row)
            values.append(parsed)
        lines = np.array([row.line for row in kept], dtype=np.int64)
        return Rows(lines, np.array(values, dtype=np.float64).reshape(-1, len(reading.wanted)).T, comments)

    def _is_cut(self, last: Row, before: Sequence[Row]) -> bool:
        """A last value that lost digits is both shorter and far smaller than those above it."""
        if len(last.cells) < self.width:
            return True
        above = [row.cells[len(last.cells) - 1] for row in before if len(row.cells) >= len(last.cells)]
        if not above or len(last.cells[-1]) >= min(map(len, above)):
            return False
        usual = np.median([abs(cells.number(cell) or 0) for cell in above])
        return bool(abs(cells.number(last.cells[-1]) or 0) < usual / 5)


def one_column(source: Source, first_line: int, name: str) -> TextColumns:
    """For a format that has a number on each line from there on."""
    body = (line for number, line in first_lines(source.path) if number >= first_line)
    ending = next(body, "").rstrip("\n")[-1:]  # a spreadsheet pads each line to the width of the header
    return TextColumns(source, ending if ending in DELIMITERS else None, first_line, [Column(0, name)])


def is_value(cell: str) -> bool:
    return cells.number(cell) is not None or cells.clock_s(cell) is not None


def is_value_or_missing(cell: str) -> bool:
    return is_value(cell) or cell.casefold() in cells.MISSING


def without_comment(row: Row, width: int) -> tuple[Row, str]:
    """A comment may follow the cells of a row."""
    if len(row.cells) > width and row.cells[width].startswith("#"):
        return row._replace(cells=row.cells[:width]), " ".join(row.cells[width:])
    return row, ""


def _parsed(row: Row, wanted: Sequence[Column]) -> list[float] | None:
    """None for a row of text."""
    if _SUMMARY.match(row.cells[0]):
        return None
    texts = [row.cells[column.position] if column.position < len(row.cells) else "" for column in wanted]
    values = [column.parse(text) for column, text in zip(wanted, texts, strict=True)]
    unread = [text.casefold() for value, text in zip(values, texts, strict=True) if value is None]
    if unread and not (cells.MISSING.issuperset(unread) and any(map(is_value_or_missing, row.cells))):
        return None
    return [math.nan if value is None else value for value in values]
