"""An Excel workbook, whose first sheet with numbers is read as the text table that it once was."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from acquisition.importers.foreign import parsing
from acquisition.importers.limits import MAX_BYTES_AT_ONCE, MAX_CHANNELS, check_size
from acquisition.importers.source import Source, rewritten
from acquisition.importers.text import SNIFFED_LINES
from acquisition.recording import ReadOptions, Recording
from processing.messages import Message, UserError

FORMAT = "Excel"
MAX_ROWS = 1 << 20  # Excel's own limit
ROWS_AT_A_TIME = 5000
MIN_ROWS = 20  # a sheet with fewer is read only if no other has more


def recognises(source: Source) -> bool:
    with suppress(Exception), zipfile.ZipFile(source.path) as archive:
        return source.head.startswith(b"PK") and "xl/workbook.xml" in archive.namelist()
    return source.head.startswith(b"PK") and b"xl/" in source.head  # cut short, which reading it then says


def read(source: Source, options: ReadOptions, read_text: Callable[[Source, ReadOptions], Recording]) -> Recording:
    import openpyxl

    with source.path.open("rb") as file:
        with parsing(FORMAT):
            check_size(source.path, MAX_BYTES_AT_ONCE, sum(part.file_size for part in zipfile.ZipFile(file).infolist()))
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            sheet = max(sheets, key=lambda sheet: min(_rows_with_digits(sheet), MIN_ROWS))
        with rewritten(source, _rows(source, sheet)) as plain:
            if not plain.text.strip():
                raise UserError("it holds no table of numbers.")
            recording = read_text(plain, options)
    remarks = [Message("Its sheet {name} is read.", name=sheet.title)] if len(sheets) > 1 else []
    return replace(recording, remarks=(*remarks, *recording.remarks))


def _rows_with_digits(sheet: Any) -> int:
    sheet.reset_dimensions()  # some programs state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), SNIFFED_LINES)
    return sum(any(_text(value).lstrip("-")[:1].isdigit() for value in row) for row in rows)


def _rows(source: Source, sheet: Any) -> Iterator[list[str]]:
    rows = islice(sheet.iter_rows(values_only=True), MAX_ROWS)
    for done in range(0, MAX_ROWS, ROWS_AT_A_TIME):
        source.progress(done / MAX_ROWS / 2)
        with parsing(FORMAT):
            some = [list(map(_text, row[: MAX_CHANNELS + 1])) for row in islice(rows, ROWS_AT_A_TIME)]
        if not some:
            return
        yield from some


def _text(value: object) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else " ".join(str(value).split())
