"""Saving a workbook without the files in the system's temporary folder in which openpyxl would keep its sheets.

A kill would leave people's data there. openpyxl has no setting for this, so its own writers are given other outputs.
"""

import io
from typing import Any, BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile


def keep_in_memory(sheet: Any) -> None:
    """Call this on each sheet of a write-only workbook, after its view is set and before its first row."""
    from openpyxl.worksheet._writer import WorksheetWriter

    sheet._writer = WorksheetWriter(sheet, io.BytesIO())
    sheet._writer.write_top()


def save_workbook(book: Any, file: BinaryIO) -> None:
    """Write a workbook whose sheets were kept in memory."""
    from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
    from openpyxl.writer.excel import ExcelWriter

    def write_sheet(sheet: Any) -> None:
        sheet.close()
        sheet._drawing, sheet._rels = SpreadsheetDrawing(), sheet._writer._rels
        archive.writestr(sheet.path.lstrip("/"), sheet._writer.read())
        writer.manifest.append(sheet)

    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        writer = ExcelWriter(book, archive)
        writer.write_worksheet = write_sheet
        writer.write_data()
