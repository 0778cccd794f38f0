"""Subjects from a sheet: a row each, under a header that has a column of codes."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path

from acquisition.file_errors import errors_about, os_errors_about
from acquisition.importers.cells import MISSING, number
from acquisition.importers.sheets import SheetTable, check_distinct, header_keys, read_sheet
from app.common.names import CODE, subject_key
from app.study.subjects import SEX, SUBJECT_FIELDS, Subject, normalise_details
from processing.messages import UserError

HEADINGS = {
    CODE: "code subjectcode subject subjectid participant participantid participantcode id "
    "编号 被试 被试编号 受试者 受试者编号",
    SEX: "sex gender 性别",
    "age": "age ageyears agey 年龄 年龄岁",
    "height_cm": "height heightcm heightm 身高 身高cm 身高m",
    "weight_kg": "weight weightkg 体重 体重kg",
}
UNITS = {"age": "y|years|岁", "height_cm": "cm|m|厘米|米", "weight_kg": "kg|公斤|千克"}
MAX_HEIGHT_M = 2.6


def subject_from(cells: Mapping[str, str]) -> Subject:
    """A subject from a row's cells: without missing values or units, and with a height in metres turned into cm."""
    values = {key: cell for key, cell in cells.items() if key == CODE or not _is_missing(key, cell)}
    for key, units in UNITS.items():
        if key in values:
            values[key] = re.sub(rf"(?<=\d) ?({units})$", "", unicodedata.normalize("NFKC", values[key]), flags=re.I)
    height = number(values.get("height_cm", "")) or 0
    if 0 < height < MAX_HEIGHT_M:
        values["height_cm"] = f"{100 * height:g}"
    return normalise_details(values, SUBJECT_FIELDS)


def values_from(cells: Mapping[str, str]) -> dict[str, str]:
    """As `subject_from`, with every number written in the way that statistics programs read."""
    return {key: _plain_number(text) for key, text in subject_from(cells).items()}


def _plain_number(text: str) -> str:
    """A number with a decimal point and no grouping. Other text stays, and so does 1,200, which may be either."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-")
    if grouped := re.fullmatch(r"(-?\d{1,3}([., ])\d{3}(?:\2\d{3})*)(?!\2)[.,](\d+)", plain):
        return f"{grouped[1].replace(grouped[2], '')}.{grouped[3]}"
    return plain.replace(",", ".") if re.fullmatch(r"-?\d+(\.\d+|,\d\d?|,\d{4,})?", plain) else text


def read_subjects(path: Path) -> list[Subject]:
    """The subjects of a sheet. A column that is not one of ours becomes a field of the study."""
    with os_errors_about(path, writing=False), errors_about(path):
        sheet = read_sheet(path, lambda cells: CODE in header_keys(cells, HEADINGS))
        if sheet is None:
            raise UserError("it needs a header with a column called code or subject.")
        return _subjects_in(sheet)


def _subjects_in(sheet: SheetTable) -> list[Subject]:
    keys, subjects = header_keys(sheet.header, HEADINGS), dict[str, Subject]()
    check_distinct(keys)
    for row in sheet.rows:
        values = {key: cell for key, cell in zip(keys, row.cells, strict=False) if key and cell}
        try:
            subject = subject_from(values)
            if CODE not in subject:
                raise UserError("it has no code.")
            if subjects.setdefault(subject_key(subject), subject) != subject:
                raise UserError("{code} stands above already, with other details.", code=subject[CODE])
        except UserError as error:
            raise UserError("line {line}: {problem}", line=row.line, problem=error.message) from error
    if not subjects:
        raise UserError("it lists no subjects.")
    return list(subjects.values())


def _is_missing(key: str, cell: str) -> bool:
    """Whether a cell means "missing". In a field that the study has added, "none" may be an answer."""
    return key in SUBJECT_FIELDS and cell.casefold() in MISSING
