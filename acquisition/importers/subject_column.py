"""A column that says whose rows these are. With two values in it, the file holds two recordings."""

import re

import numpy as np

from acquisition.importers import cells
from acquisition.importers.channels import words_of
from acquisition.importers.columns import Column, LabelCodes
from processing.arrays import Floats, Ints
from processing.messages import UserError

_ID = r"[ _.]?(id|no\.?|nr\.?|num|number|code|name|编号)"
_PERSON = re.compile(rf"(subj(ect)?|participant|patient|person|volunteer|user|proband|被试|受试者)({_ID})?|[ps]id")
_RECORDING = re.compile(rf"(session|record|recording|file|device)({_ID})?|id|name|姓名")
MAX_EARLY_VALUES = 3  # in the first rows; with more it numbers rows or packets


def names_recordings(title: str, texts: list[str]) -> bool:
    """Whether a column with that title, and these first cells, may name the subject or the recording of each row."""
    if _PERSON.fullmatch(words_of(title)):
        return True
    distinct = {text.casefold() for text in texts}
    is_few = len(distinct) <= min(MAX_EARLY_VALUES, len(texts) / 2) and not distinct & {"true", "false"}
    return is_few and _RECORDING.fullmatch(words_of(title)) is not None


def is_watched(title: str, *, has_clock: bool) -> bool:
    """Whether a change in that column ends a recording. A clock shows that better than a session's name does."""
    name = words_of(title)
    return bool(_PERSON.fullmatch(name) or (_RECORDING.fullmatch(name) and not has_clock))


class SubjectColumn:
    """Watches such a column as it is read."""

    def __init__(self, column: Column) -> None:
        self.column = column
        self._first = ""

    def add(self, codes: Floats, lines: Ints) -> None:
        """Raise UserError at the first row that names someone else. An empty cell names no one."""
        assert isinstance(self.column.parse, LabelCodes)
        labels = list(self.column.parse)
        for row in np.flatnonzero(np.diff(codes, prepend=np.nan) != 0).tolist():
            label = labels[int(codes[row])].strip()
            if label.casefold() in cells.MISSING:
                continue
            self._first = self._first or label
            if label.casefold() != self._first.casefold():
                raise UserError(
                    "it holds several recordings: its column {name} changes from {first} to {second} at line {line}. "
                    "Save each in a file of its own.",
                    name=self.column.name,
                    first=self._first[:40],
                    second=label[:40],
                    line=lines[row],
                )
