"""Reads the columns of a text table: with NumPy where it is regular, and cell by cell where it is not."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from acquisition.importers import cells
from acquisition.importers.columns import Column, LabelCodes, RowChunk
from acquisition.importers.source_file import SourceFile
from acquisition.importers.text_file import (
    DELIMITERS,
    DelimitedFile,
    TextChunk,
    TextRow,
    first_lines,
    read_chunks,
    split,
)
from processing.messages import UserError

COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]$|N/A$)|[A-Za-z]+=")  # but not a spreadsheet's #DIV/0!
# How a row under a table begins.
_SUMMARY = re.compile(r'^"?(total|sum|mean|average|median|合计|总计|平均)', re.IGNORECASE | re.MULTILINE)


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

    def read(self, wanted: Sequence[Column]) -> Iterator[RowChunk]:
        """The values of these columns, a chunk of rows at a time."""
        text_rows: list[TextRow] = []  # harmless if they prove to be a footer
        for chunk in read_chunks(self.source.path):
            above = self.first_line - chunk.first_line
            if above > 0:
                parts = chunk.text.split("\n", above)
                chunk = TextChunk(self.first_line, parts[above] if len(parts) > above else "", chunk.share)
            if rows := self._read_with_numpy(chunk, wanted):
                _check_no_text(text_rows)
            yield rows or self._read_by_cell(chunk, wanted, text_rows)
            self.source.progress(chunk.share)

    def _read_with_numpy(self, chunk: TextChunk, wanted: Sequence[Column]) -> RowChunk | None:
        text, count = chunk.text, chunk.text.count("\n")
        has_text = "#" in text or _SUMMARY.search(text[-2000:])
        if has_text or not text.endswith("\n") or not self._is_regular(text, count):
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

    def _read_by_cell(self, chunk: TextChunk, wanted: Sequence[Column], text_rows: list[TextRow]) -> RowChunk:
        kept: list[TextRow] = []
        values: list[list[float]] = []
        comments: list[tuple[int, str]] = []
        max_cells = max(self.width, len(self.header))
        for row in DelimitedFile(self.source.path, self.delimiter).rows(chunk.lines()):
            if not row.cells or row.cells == self.header:
                continue
            if COMMENT.match(row.cells[0]):
                comments.append((len(kept), "\t".join(row.cells)))
                continue
            row, comment = _split_comment(row, max_cells)
            if not row.ended and self._is_cut(row, kept[-50:]):
                break
            parsed = _parse_row(row, wanted)
            if parsed is None:
                if not text_rows:  # only the first is reported
                    text_rows.append(row)
                continue
            if len(row.cells) > max_cells:
                raise UserError(
                    "line {line} has more cells than the others. Check its separators and decimal marks.", line=row.line
                )
            _check_no_text(text_rows)
            if comment:
                comments.append((len(kept), comment))
            kept.append(row)
            values.append(parsed)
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


def one_column(source: SourceFile, first_line: int, name: str) -> TextColumns:
    """The table of a format that has one number on each line from `first_line` on."""
    body = (line for number, line in first_lines(source.path) if number >= first_line)
    ending = next(body, "").rstrip("\n")[-1:]  # a spreadsheet pads each line to the width of the header
    return TextColumns(source, ending if ending in DELIMITERS else None, first_line, [Column(0, name)])


def is_value(cell: str) -> bool:
    return cells.number(cell) is not None or cells.clock_s(cell) is not None


def is_value_or_missing(cell: str) -> bool:
    return is_value(cell) or cell.casefold() in cells.MISSING


def _check_no_text(text_rows: list[TextRow]) -> None:
    """Called on meeting numbers: a row of text above them was no footer."""
    if text_rows:
        line, text = text_rows[0].line, " ".join(text_rows[0].cells)[:40]
        raise UserError("line {line} holds “{text}” in place of a number. Correct it.", line=line, text=text)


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
