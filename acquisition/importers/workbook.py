"""An Excel workbook. Its first sheet with numbers is converted to a text table, and read as one."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from acquisition.file_errors import parsing
from acquisition.importers.limits import MAX_BYTES_AT_ONCE, MAX_CHANNELS, check_size
from acquisition.importers.source_file import SourceFile, as_text_file
from acquisition.importers.text_file import SNIFFED_LINES
from acquisition.recording import ReadOptions, Recording
from processing.messages import Message, UserError

FORMAT = "Excel"
ZIP = b"PK\x03\x04"
MAX_ROWS = 1 << 20  # Excel's own limit
CHUNK_ROWS = 5000
MIN_ROWS = 20  # a sheet with fewer is read only if no other has more


def check_not_xls(head: bytes) -> None:
    """Refuse a file that begins as Excel's old binary format does."""
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise UserError("this is an old Excel file. Save it as XLSX or CSV.")


def recognises(source: SourceFile) -> bool:
    with suppress(Exception), zipfile.ZipFile(source.path) as archive:
        return source.head.startswith(b"PK") and "xl/workbook.xml" in archive.namelist()
    return source.head.startswith(b"PK") and b"xl/" in source.head  # cut short, which `read` then reports


def read(
    source: SourceFile, options: ReadOptions, read_text: Callable[[SourceFile, ReadOptions], Recording]
) -> Recording:
    """Convert the sheet to text, and pass that to `read_text`."""
    import openpyxl

    with source.path.open("rb") as file:
        with parsing(FORMAT):
            check_size(source.path, MAX_BYTES_AT_ONCE, sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            sheet = max(sheets, key=lambda sheet: min(_rows_with_digits(sheet), MIN_ROWS))
        with as_text_file(source, _rows(source, sheet)) as plain:
            if not plain.text.strip():
                raise UserError("it holds no table of numbers.")
            recording = read_text(plain, options)
    if len(sheets) == 1:
        return recording
    return replace(recording, remarks=(Message("Its sheet {name} is read.", name=sheet.title), *recording.remarks))


def _rows_with_digits(sheet: Any) -> int:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), SNIFFED_LINES)
    return sum(any(cell_text(value).lstrip("-")[:1].isdigit() for value in row) for row in rows)


def _rows(source: SourceFile, sheet: Any) -> Iterator[list[str]]:
    rows = islice(sheet.iter_rows(values_only=True), MAX_ROWS)
    for done in range(0, MAX_ROWS, CHUNK_ROWS):
        source.progress(done / MAX_ROWS / 2)
        with parsing(FORMAT):
            chunk = [list(map(cell_text, row[: MAX_CHANNELS + 1])) for row in islice(rows, CHUNK_ROWS)]
        if not chunk:
            return
        yield from chunk


def cell_text(value: object) -> str:
    """A cell's value as one line of text."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else " ".join(str(value).split())
