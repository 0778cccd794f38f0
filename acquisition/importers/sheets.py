"""A small table under a header, saved as text or as an Excel workbook."""

import re
import unicodedata
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from acquisition.importers.cells import number
from acquisition.importers.text import DELIMITERS, Row, TextTable, lines
from processing.messages import UserError

MAX_ROWS = 100_000
MAX_COLUMNS = 500
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REMARK = re.compile(r"```|#(?!\d|N/A$|[A-Z/0]+[!?]$)")  # but not the code #12, nor a spreadsheet's #REF!
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"\d+([.,])\d+")


class Sheet(NamedTuple):
    header: list[str]
    rows: list[Row]


class Numbers:
    """Reads a sheet's figures. Its other cells tell whether 1,200 has a decimal comma."""

    def __init__(self, rows: list[Row]) -> None:
        cells = (cell for row in rows for cell in row.cells if not _GROUPED.fullmatch(cell))
        self._decimal_marks = {found[1] for cell in cells if (found := _DECIMAL.fullmatch(cell))}

    def read(self, cell: str, row: Row, column: str, unit: str) -> float:
        text = unicodedata.normalize("NFKC", cell).casefold().removesuffix(unit.casefold()).strip()
        if (grouped := _GROUPED.fullmatch(text)) and grouped[1] not in self._decimal_marks:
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


def read_sheet(path: Path, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """What follows the first row that is a header. Remarks, empty rows and repeats of the header are left out."""
    found = []
    for table in _readings(path):
        rows = list(islice(table, MAX_ROWS + 1))
        if len(rows) > MAX_ROWS:
            raise UserError("it has more than {count} rows.", count=MAX_ROWS)
        for position, head in ((position, row) for position, row in enumerate(rows) if is_header(row.cells)):
            body = [row for row in rows[position + 1 :] if row.cells and row.cells != head.cells]
            found.append(Sheet(head.cells, [row for row in body if not _REMARK.match(row.cells[0])]))
            break
    # A header of one word is one under every separator, but spaces also part the words of a longer one.
    sheet = next((sheet for sheet in found if len(sheet.header) > 1), next(iter(found), None))
    for row in sheet.rows if sheet else ():
        if sheet and len(row.cells) > len(sheet.header):
            raise UserError("line {line} has more cells than the header. Check its separators.", line=row.line)
        if any("\ufffd" in cell for cell in row.cells):
            raise UserError("line {line} has a damaged character. Type it again, and save as UTF-8.", line=row.line)
    if sheet and _is_cut(path, sheet):
        raise UserError(
            "line {line} is cut short. Complete it or, if it is whole, end it with a line break.",
            line=sheet.rows[-1].line,
        )
    return sheet


def keyed(header: list[str], headings: Mapping[str, str]) -> list[str]:
    """The header with a key in place of each heading that is among the key's words, however it is spelled.

    Where several headings could name one key, the first of its words does, and the others keep their own names.
    """
    keys, folded = list(header), [folded_heading(cell) for cell in header]
    for key, names in headings.items():
        if name := next((name for name in names.split() if name in folded), None):
            keys = [key if other == name else old for old, other in zip(keys, folded, strict=True)]
    return keys


def folded_heading(cell: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).casefold())


def check_distinct(keys: list[str]) -> None:
    if twice := next((key for key in keys if key and keys.count(key) > 1), None):
        raise UserError("it has two columns called {name}. Rename one.", name=twice)


def _is_cut(path: Path, sheet: Sheet) -> bool:
    """The last line has no end and stops before every other does, not even with the separators of empty cells."""
    if len(sheet.rows) < 2 or sheet.rows[-1].ended:
        return False
    least = min(len(row.cells) for row in sheet.rows[:-1])
    (_, last), *_ = deque(lines(path), maxlen=1)
    return len(sheet.rows[-1].cells) < least and max(map(last.count, DELIMITERS)) < least - 1


def _readings(path: Path) -> Iterator[Iterator[Row]]:
    with path.open("rb") as file:
        signature = file.read(len(ZIP))
    if signature == OLD_EXCEL:
        raise UserError("this is an old Excel file. Save it as XLSX or CSV.")
    if signature == ZIP:
        yield from map(iter, _worksheets(path))
    else:
        yield from (TextTable(path, delimiter).rows() for delimiter in DELIMITERS)


def _worksheets(path: Path) -> list[list[Row]]:
    import openpyxl

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            return [
                [_row(line, values) for line, values in enumerate(islice(rows, MAX_ROWS + 1), 1)]
                for rows in (sheet.iter_rows(max_col=MAX_COLUMNS, values_only=True) for sheet in sheets)
            ]
    except Exception as error:  # damaged bytes can make openpyxl raise anything
        raise UserError("it is damaged, or not an Excel workbook. Save it again as XLSX or CSV.") from error


def _row(line: int, values: tuple[object, ...]) -> Row:
    cells = [" ".join(_text(value).split()) for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return Row(line, cells, True)


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
