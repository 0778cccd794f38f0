"""Subjects from a sheet: a row each, under a header that has a column of codes."""

import re
from pathlib import Path

from acquisition.importers.cells import MISSING, number
from acquisition.importers.sheets import read_sheet
from acquisition.messages import UserError, about, explained
from app.subjects import CODE, SEX, SUBJECT_FIELDS, Subject, checked

HEADINGS = {
    CODE: "code subjectcode subject subjectid participant participantid participantcode id 编号 被试 被试编号 受试者",
    SEX: "sex gender 性别",
    "age": "age ageyears agey 年龄 年龄岁",
    "height_cm": "height heightcm heightm 身高 身高cm 身高m",
    "weight_kg": "weight weightkg 体重 体重kg",
}
TALLEST_M = 2.6


def read_subjects(path: Path) -> list[Subject]:
    """Every other column becomes a field of the study's own."""
    with explained(path, writing=False):
        try:
            return _subjects(path)
        except UserError as error:
            raise about(path, error) from error


def _subjects(path: Path) -> list[Subject]:
    if (sheet := read_sheet(path, lambda cells: CODE in _keys(cells))) is None:
        raise UserError("it needs a header with a column called code or subject.")
    keys, subjects = _keys(sheet.header), dict[str, Subject]()
    if twice := next((key for key in keys if key and keys.count(key) > 1), None):
        raise UserError("it has two columns called {name}. Rename one.", name=twice)
    for row in sheet.rows:
        values = {key: cell for key, cell in zip(keys, row.cells, strict=False) if key and cell}
        values = {key: cell for key, cell in values.items() if key == CODE or not _is_missing(key, cell)}
        if 0 < (height := number(values.get("height_cm", "")) or 0) < TALLEST_M:
            values["height_cm"] = f"{100 * height:g}"
        try:
            subject = checked(values, SUBJECT_FIELDS)
            if CODE not in subject:
                raise UserError("it has no code.")
            if subjects.setdefault(subject[CODE].casefold(), subject) != subject:
                raise UserError("{code} stands above already, with other details.", code=subject[CODE])
        except UserError as error:
            raise UserError("line {line}: {problem}", line=row.line, problem=error.message) from error
    if not subjects:
        raise UserError("it lists no subjects.")
    return list(subjects.values())


def _is_missing(key: str, cell: str) -> bool:
    """In a field of the study's own, "none" may be an answer."""
    return key in SUBJECT_FIELDS and cell.casefold() in MISSING


def _keys(header: list[str]) -> list[str]:
    """Where several headings could name one field, the plainest does, and the others keep their own names."""
    keys, folded = list(header), [re.sub(r"[\W_]", "", cell.casefold()) for cell in header]
    for key, names in HEADINGS.items():
        if name := next((name for name in names.split() if name in folded), None):
            keys = [key if other == name else old for old, other in zip(keys, folded, strict=True)]
    return keys
