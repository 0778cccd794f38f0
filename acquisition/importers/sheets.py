"""A small table under a header, saved as text or as an Excel workbook."""

import re
import unicodedata
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from itertools import dropwhile, islice
from pathlib import Path
from typing import NamedTuple

from acquisition.importers.cells import number
from acquisition.importers.text_file import DELIMITERS, DelimitedFile, TextRow, lines, trim_end
from acquisition.importers.workbook import ZIP, cell_text, check_not_xls
from processing.messages import UserError

MAX_ROWS = 100_000
MAX_COLUMNS = 500
_COMMENT = re.compile(r"```|#(?!\d|N/A$|[A-Z/0]+[!?]$)")  # but not the code #12, nor a spreadsheet's #REF!
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"\d+([.,])\d+")


class SheetTable(NamedTuple):
    """A header, and the rows below it."""

    header: list[str]
    rows: list[TextRow]


class NumberParser:
    """Parses the numbers of a sheet. Its other cells show whether the comma in 1,200 is a decimal mark."""

    def __init__(self, rows: list[TextRow]) -> None:
        cells = (cell for row in rows for cell in row.cells if not _GROUPED.fullmatch(cell))
        self._decimal_marks = {found[1] for found in map(_DECIMAL.fullmatch, cells) if found}

    def read(self, cell: str, row: TextRow, column: str, unit: str) -> float:
        """The number in a cell, which may end with `unit`. An error names the row and the column."""
        text = unicodedata.normalize("NFKC", cell).casefold().removesuffix(unit.casefold()).strip()
        grouped = _GROUPED.fullmatch(text)
        if grouped and grouped[1] not in self._decimal_marks:
            if self._decimal_marks:
                text = text.replace(grouped[1], "")
            elif grouped[1] == ",":
                raise UserError(
                    "line {line}: {column} is “{text}”, which may be {whole} or {fraction}. Write one of those.",
                    line=row.line,
                    column=column,
                    text=cell,
                    whole=text.replace(",", ""),
                    fraction=text.replace(",", "."),
                )
        if (value := number(text)) is None:
            raise UserError("line {line}: {column} is “{text}”, not a number.", line=row.line, column=column, text=cell)
        return value


def read_sheet(path: Path, is_header: Callable[[list[str]], bool]) -> SheetTable | None:
    """The table under the first header row, without comments, empty rows and repeats of the header."""
    found = []
    for table in _candidate_tables(path):
        rows = list(islice(table, MAX_ROWS + 1))
        if len(rows) > MAX_ROWS:
            raise UserError("it has more than {count} rows.", count=MAX_ROWS)
        if from_header := list(dropwhile(lambda row: not is_header(row.cells), rows)):
            header = from_header[0].cells
            body = [row for row in from_header if row.cells and row.cells != header]
            found.append(SheetTable(header, [row for row in body if not _COMMENT.match(row.cells[0])]))
    if not found:
        return None
    # A header of one word is a header under every separator, but spaces also split the words of a longer one.
    sheet = next((sheet for sheet in found if len(sheet.header) > 1), found[0])
    for row in sheet.rows:
        if len(row.cells) > len(sheet.header):
            raise UserError("line {line} has more cells than the header. Check its separators.", line=row.line)
        if any("\ufffd" in cell for cell in row.cells):
            raise UserError("line {line} has a damaged character. Type it again, and save as UTF-8.", line=row.line)
    if _is_cut(path, sheet):
        raise UserError(
            "line {line} is cut short. Complete it or, if it is whole, end it with a line break.",
            line=sheet.rows[-1].line,
        )
    return sheet


def header_keys(header: list[str], headings: Mapping[str, str]) -> list[str]:
    """The header with a key in place of each heading that is among the key's words, however it is spelled.

    Where several headings could name one key, the first of its words does, and the others keep their own names.
    """
    keys, folded = list(header), [folded_heading(cell) for cell in header]
    for key, names in headings.items():
        if name := next((name for name in names.split() if name in folded), None):
            keys = [key if other == name else old for old, other in zip(keys, folded, strict=True)]
    return keys


def folded_heading(cell: str) -> str:
    """A heading reduced to its letters and digits, in lower case, for comparing."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).casefold())


def check_distinct(keys: list[str]) -> None:
    """Refuse a header in which two columns have the same name."""
    for key in keys:
        if key and keys.count(key) > 1:
            raise UserError("it has two columns called {name}. Rename one.", name=key)


def _is_cut(path: Path, sheet: SheetTable) -> bool:
    """Whether the last line is cut: it has no line break, and fewer cells and separators than every other."""
    if len(sheet.rows) < 2 or sheet.rows[-1].ended:
        return False
    min_cells = min(len(row.cells) for row in sheet.rows[:-1])
    (_, last), *_ = deque(lines(path), maxlen=1)
    return len(sheet.rows[-1].cells) < min_cells and max(map(last.count, DELIMITERS)) < min_cells - 1


def _candidate_tables(path: Path) -> Iterator[Iterator[TextRow]]:
    with path.open("rb") as file:
        signature = file.read(len(ZIP))
    check_not_xls(signature)
    if signature == ZIP:
        yield from map(iter, _worksheets(path))
    else:
        yield from (DelimitedFile(path, delimiter).rows() for delimiter in DELIMITERS)


def _worksheets(path: Path) -> list[list[TextRow]]:
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            tables = (sheet.iter_rows(max_col=MAX_COLUMNS, values_only=True) for sheet in sheets)
            return [list(map(_row, range(1, MAX_ROWS + 2), rows)) for rows in tables]
    except Exception as error:  # damaged bytes can make openpyxl raise anything
        raise UserError("it is damaged, or not an Excel workbook. Save it again as XLSX or CSV.") from error


def _row(line: int, values: tuple[object, ...]) -> TextRow:
    cells = [str(v).removesuffix(" 00:00:00") if isinstance(v, datetime) else cell_text(v) for v in values]
    return TextRow(line, trim_end(cells), True)
