"""A small table under a header, saved as text or as an Excel workbook."""

import warnings
from collections.abc import Callable, Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from acquisition.importers.text import DELIMITERS, Row, TextTable
from acquisition.messages import UserError

MOST_ROWS = 100_000
MOST_COLUMNS = 500
ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Sheet(NamedTuple):
    header: list[str]
    rows: list[Row]


def read_sheet(path: Path, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """What follows the first row that is a header. Remarks, empty rows and repeats of the header are left out."""
    found = []
    for table in _readings(path):
        rows = list(islice(table, MOST_ROWS + 1))
        if len(rows) > MOST_ROWS:
            raise UserError("it has more than {count} rows.", count=MOST_ROWS)
        for position, head in ((position, row) for position, row in enumerate(rows) if is_header(row.cells)):
            body = [row for row in rows[position + 1 :] if row.cells and row.cells != head.cells]
            found.append(Sheet(head.cells, [row for row in body if not row.cells[0].startswith("#")]))
            break
    # A header of one word is one under every separator, but spaces also part the words of a longer one.
    sheet = next((sheet for sheet in found if len(sheet.header) > 1), next(iter(found), None))
    for row in sheet.rows if sheet else ():
        if sheet and len(row.cells) > len(sheet.header):
            raise UserError("line {line} has more cells than the header. Check its separators.", line=row.line)
    return sheet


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
                [_row(line, values) for line, values in enumerate(islice(rows, MOST_ROWS + 1), 1)]
                for rows in (sheet.iter_rows(max_col=MOST_COLUMNS, values_only=True) for sheet in sheets)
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
