"""Rows as CSV or as a workbook, in which text stays text."""

import csv
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from acquisition.file_errors import os_errors_about
from acquisition.importers.cells import number
from app.common.files import atomic_write, storable_text
from app.reports.workbook_file import keep_in_memory, save_workbook
from app.storage.open_file import is_session
from app.study.subjects import SUBJECT_FIELDS, VISIT_FIELDS
from processing.messages import UserError

RowDict = dict[str, Any]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
NUMERIC_COLUMNS = {key for key, field in (SUBJECT_FIELDS | VISIT_FIELDS).items() if field.low is not None}
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,11})(\.[0-9]+)?")  # not 007, nor so long that a spreadsheet rounds it
_TEXT_COLUMNS = {"subject", "session", "file", "phase", "label", "preset", "value"}
_ILLEGAL = re.compile("[\0-\b\v\f\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def spreadsheet_cell(value: object) -> str:
    """A value as the text of a cell. A leading apostrophe keeps text from being run as a formula."""
    if value is None:
        return ""
    if isinstance(value, list):
        value = " ".join(value)
    if isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False) if value else ""
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS) and not _PLAIN_NUMBER.fullmatch(value):
        return "'" + value
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def write_table(path: Path, rows: list[RowDict]) -> None:
    """Write the rows as a workbook if the path's suffix says so, else as CSV."""
    if path.exists() and is_session(path):
        raise UserError("{path}: this is a session, and is never overwritten. Choose another name.", path=path)
    if path.suffix.lower() == ".xlsx":
        write_workbook(path, {"table": rows})
        return
    columns = list({column: None for row in rows for column in row})
    # The byte-order mark is what makes Excel read UTF-8.
    with (
        os_errors_about(path, writing=True),
        atomic_write(path) as temporary,
        temporary.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow([storable_text(spreadsheet_cell(column)) for column in columns])
        writer.writerows([storable_text(spreadsheet_cell(row.get(column))) for column in columns] for row in rows)


def _holds_numbers(rows: list[RowDict], column: str) -> bool:
    """Whether a variable, which is stored as text, has only plain numbers."""
    values = (row[column] for row in rows if row.get(column) is not None)
    return column not in _TEXT_COLUMNS and all(isinstance(v, str) and _PLAIN_NUMBER.fullmatch(v) for v in values)


def write_workbook(path: Path, sheets: dict[str, list[RowDict]]) -> None:
    """Write a workbook with a sheet for each list of rows."""
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    def cell(value: object, is_numeric: bool = False) -> Any:
        if isinstance(value, dict):
            value = "; ".join(f"{key}: {text}" for key, text in value.items())
        if isinstance(value, list):
            value = " ".join(value)
        if value is None or isinstance(value, int | float):
            return value
        if is_numeric and (parsed := number(str(value))) is not None:
            return parsed
        text_cell = WriteOnlyCell(sheet, _ILLEGAL.sub("\ufffd", str(value)))
        text_cell.data_type = "s"  # or text that begins with = would be a formula
        return text_cell

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet, columns = book.create_sheet(title), list({column: None for row in rows for column in row})
        sheet.freeze_panes = "B2"
        keep_in_memory(sheet)
        sheet.append(list(map(cell, columns)))
        numeric = {column for column in columns if column in NUMERIC_COLUMNS or _holds_numbers(rows, column)}
        for row in rows:
            sheet.append([cell(row.get(column), column in numeric) for column in columns])
    with os_errors_about(path, writing=True), atomic_write(path) as temporary, temporary.open("wb") as file:
        save_workbook(book, file)
