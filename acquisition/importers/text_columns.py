"""Reads the columns of a text table: with NumPy where it is regular, and cell by cell where it is not."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from acquisition.importers import cells
from acquisition.importers.columns import Column, LabelCodes, RowChunk, SkippedLines
from acquisition.importers.source_file import SourceFile
from acquisition.importers.text_file import (
    DELIMITERS,
    DelimitedFile,
    TextChunk,
    TextRow,
    first_lines,
    last_lines,
    read_chunks,
    split,
)
from processing.messages import UserError

COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]$|N/A$)|[A-Za-z]+=")  # but not a spreadsheet's #DIV/0!
# How a row under a table begins.
_SUMMARY = re.compile(r'^"?(total|sum|mean|average|median|合计|总计|平均)', re.IGNORECASE | re.MULTILINE)

_FILLERS = ("0", "0.0", "-1")  # in the cells of intervals that did not come
_MESSAGE = re.compile(r"[^\W\d_]{3}|[\u4e00-\u9fff]")


@dataclass(frozen=True)
class TextColumns:
    """The columns of numbers in a text file."""

    source: SourceFile
    delimiter: str | None
    first_line: int
    columns: Sequence[Column]
    width: int = 1  # cells in a row of numbers
    header: list[str] = field(default_factory=list)
    preamble: str = ""  # the lines above the numbers

    def read(self, wanted: Sequence[Column], skipped: SkippedLines | None = None) -> Iterator[RowChunk]:
        """The values of these columns, a chunk of rows at a time. Without `skipped`, a message is an error."""
        text_rows = _TextRows(skipped)
        for chunk in read_chunks(self.source.path):
            above = self.first_line - chunk.first_line
            if above > 0:
                parts = chunk.text.split("\n", above)
                chunk = TextChunk(self.first_line, parts[above] if len(parts) > above else "", chunk.share)
            if rows := self._read_with_numpy(chunk, wanted):
                text_rows.meet_numbers()
            yield rows or self._read_by_cell(chunk, wanted, text_rows)
            self.source.progress(chunk.share)

    def last_values(self, wanted: Sequence[Column]) -> list[float] | None:
        """The values of these columns in the last whole row that has them."""
        rows = DelimitedFile(self.source.path, self.delimiter).rows(enumerate(last_lines(self.source.path)))
        parsed = [_parse_row(row, wanted) for row in rows if row.cells]
        return next((values for values in reversed(parsed) if values and np.isfinite(values).all()), None)

    def _read_with_numpy(self, chunk: TextChunk, wanted: Sequence[Column]) -> RowChunk | None:
        text, count = chunk.text, chunk.text.count("\n")
        has_text = "#" in text or _SUMMARY.search(text[-2000:])
        has_lists = wanted[0].continued_in or wanted[0].lists_with_commas
        if has_text or has_lists or not text.endswith("\n") or not self._is_regular(text, count):
            return None
        has_labels = any(isinstance(column.parse, LabelCodes) for column in wanted)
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
        return RowChunk(chunk.first_line + np.arange(count), values) if values.shape[1] == count else None

    def _is_regular(self, text: str, count: int) -> bool:
        first = text[: text.index("\n")]
        if len(split(first, self.delimiter)) > max(self.width, len(self.header)):
            return False
        if self.delimiter == " ":
            return len(text.split()) == count * len(first.split())
        return self.delimiter is None or text.count(self.delimiter) == count * first.count(self.delimiter)

    def _read_by_cell(self, chunk: TextChunk, wanted: Sequence[Column], text_rows: "_TextRows") -> RowChunk:
        kept: list[TextRow] = []
        values: list[list[float]] = []
        comments: list[tuple[int, str]] = []
        max_cells = max(self.width, len(self.header))
        for row in DelimitedFile(self.source.path, self.delimiter).rows(chunk.lines()):
            if not row.cells:
                continue
            if row.cells == self.header:
                text_rows.header_line = text_rows.header_line or row.line
                continue
            if COMMENT.match(row.cells[0]):
                comments.append((len(kept), "\t".join(row.cells)))
                continue
            row, comment = _split_comment(row, max_cells)
            if not row.ended and not wanted[0].continued_in and self._is_cut(row, kept[-50:]):
                break
            row, more_values = _take_further_values(row, wanted[0], max_cells)
            parsed = _parse_row(row, wanted)
            if parsed is None:
                text_rows.add(row)
                continue
            if len(row.cells) > max_cells:
                raise UserError(
                    "line {line} has more cells than the others. Check its separators and decimal marks.", line=row.line
                )
            text_rows.meet_numbers()
            if comment:
                comments.append((len(kept), comment))
            kept.append(row)
            values.append(parsed)
            for value in more_values:
                kept.append(row)
                values.append([value, *parsed[1:]])
        lines = np.array([row.line for row in kept], dtype=np.int64)
        return RowChunk(lines, np.array(values, dtype=np.float64).reshape(-1, len(wanted)).T, comments)

    def _is_cut(self, last: TextRow, before: Sequence[TextRow]) -> bool:
        """Whether the file's last row is cut. A value that lost digits is shorter and far smaller than those above."""
        if len(last.cells) < self.width:
            return True
        above = [row.cells[len(last.cells) - 1] for row in before if len(row.cells) >= len(last.cells)]
        if not above or len(last.cells[-1]) >= min(map(len, above)):
            return False
        usual = np.median([abs(cells.number(cell) or 0) for cell in above])
        return bool(abs(cells.number(last.cells[-1]) or 0) < usual / 5)


class _TextRows:
    """The rows of text since the last numbers. They are harmless if they prove to be a footer."""

    def __init__(self, skipped: SkippedLines | None) -> None:
        self.header_line = 0
        self._skipped = skipped
        self._rows: list[TextRow] = []
        self._count = 0

    def add(self, row: TextRow) -> None:
        self._count += 1
        if not self._rows or (len(self._rows) == 1 and not _is_message(row)):
            self._rows.append(row)

    def meet_numbers(self) -> None:
        """Numbers follow, so those rows were no footer."""
        if self._skipped:
            self._skipped.header_line = self.header_line
        for row in self._rows:
            if self._skipped is None or not _is_message(row):
                SkippedLines(1, row.line, " ".join(row.cells)).refuse()
            elif not self._skipped.count:
                self._skipped.first_line, self._skipped.first_text = row.line, " ".join(row.cells)
        if self._rows and self._skipped:
            self._skipped.count += self._count
            self._rows, self._count = [], 0


def _is_message(row: TextRow) -> bool:
    """Whether the row is words, and not a damaged number or a spreadsheet's error such as #VALUE!."""
    has_words = any(map(_MESSAGE.search, row.cells)) and not any(cell.startswith("#") for cell in row.cells)
    return has_words and not (is_value(row.cells[0]) and len(row.cells) > 1)


def one_column(source: SourceFile, first_line: int, name: str) -> TextColumns:
    """The table of a format that has one number on each line from `first_line` on."""
    body = (line for number, line in first_lines(source.path) if number >= first_line)
    ending = next(body, "").rstrip("\n")[-1:]  # a spreadsheet pads each line to the width of the header
    return TextColumns(source, ending if ending in DELIMITERS else None, first_line, [Column(0, name)])


def is_value(cell: str) -> bool:
    return cells.number(cell) is not None or cells.clock_s(cell) is not None


def is_value_or_missing(cell: str) -> bool:
    return is_value(cell) or cell.casefold() in cells.MISSING


def _take_further_values(row: TextRow, column: Column, width: int) -> tuple[TextRow, list[float]]:
    """The row with only its first value, and those that follow it in that cell, in others, or past the last."""
    if column.continued_in is None or column.position >= len(row.cells):
        return row, []
    positions = [column.position, *column.continued_in]
    surplus = range(width, len(row.cells)) if max(positions) == width - 1 else range(0)
    further = (row.cells[position] for position in (*positions[1:], *surplus) if position < len(row.cells))
    texts = [row.cells[column.position], *(text for text in further if text not in _FILLERS)]
    lists = [cells.values_in(t, at_commas=column.lists_with_commas) for t in texts if t.casefold() not in cells.MISSING]
    values = [value for listed in lists for value in listed or ()]
    if None in lists or (surplus and len(values) > 1 and not cells.are_alike(values)):
        return row, []
    first_cells = row.cells[: width if surplus else None]
    first_cells[column.position] = repr(values[0]) if values else ""
    return row._replace(cells=first_cells), values[1:]


def _split_comment(row: TextRow, width: int) -> tuple[TextRow, str]:
    """The row without the comment that may follow its cells, and that comment."""
    if len(row.cells) > width and row.cells[width].startswith("#"):
        return row._replace(cells=row.cells[:width]), " ".join(row.cells[width:])
    return row, ""


def _parse_row(row: TextRow, wanted: Sequence[Column]) -> list[float] | None:
    """The values of the wanted columns; None for a row of text."""
    if _SUMMARY.match(row.cells[0]):
        return None
    texts = [row.cells[column.position] if column.position < len(row.cells) else "" for column in wanted]
    values = [column.parse(text) for column, text in zip(wanted, texts, strict=True)]
    unread = [text.casefold() for value, text in zip(values, texts, strict=True) if value is None]
    if unread and not (cells.MISSING.issuperset(unread) and any(map(is_value_or_missing, row.cells))):
        return None
    return [math.nan if value is None else value for value in values]
