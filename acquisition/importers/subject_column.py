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
_RECORDING = re.compile(rf"(session|record|recording|file|device)({_ID})?|id")


def names_recordings(title: str, texts: list[str]) -> bool:
    """Whether a column with that title, and these first cells, names the subject or the recording of each row."""
    name = words_of(title)
    if _PERSON.fullmatch(name):
        return True
    # An id may also number the rows or the packets.
    distinct = set(texts)
    are_names = len(distinct) <= len(texts) / 20 and all(cells.number(text) is None for text in distinct)
    return _RECORDING.fullmatch(name) is not None and (len(distinct) == 1 < len(texts) or are_names)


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
