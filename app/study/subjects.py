"""The people of a study, under their codes, and the fields that describe them and their visits."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from acquisition.importers.cells import number
from app.common.names import CODE, name_key, subject_key
from app.common.toml_file import read_versioned_toml, write_toml
from processing.messages import Message, UserError

FORMAT_VERSION = 1
SUBJECTS_FILE = "subjects.toml"
SEX = "sex"
COMMENT = "comment"
SEXES = {
    "F": ("f", "female", "w", "woman", "weiblich", "女", "女性"),
    "M": ("m", "male", "man", "männlich", "男", "男性"),
}
Subject = dict[str, str]


class DetailField(NamedTuple):
    """A field of a subject or a visit, with its limits if it holds a number."""

    label: Message
    low: float | None = None  # of a number
    high: float = 0


SUBJECT_FIELDS = {
    CODE: DetailField(Message("Code")),
    SEX: DetailField(Message("Sex")),
    "age": DetailField(Message("Age (years)"), 0, 120),
    "height_cm": DetailField(Message("Height (cm)"), 40, 260),
    "weight_kg": DetailField(Message("Weight (kg)"), 2, 400),
}
VISIT_FIELDS = {
    "operator": DetailField(Message("Operator")),
    "place": DetailField(Message("Place")),
    "temperature_c": DetailField(Message("Temperature (°C)"), -60, 60),
    "humidity_pct": DetailField(Message("Humidity (%)"), 0, 100),
    "pressure_hpa": DetailField(Message("Air pressure (hPa)"), 300, 1100),
    "altitude_m": DetailField(Message("Altitude (m)"), -500, 9000),
    COMMENT: DetailField(Message("Comment")),
}


def normalise_details(values: Mapping[str, str], fields: Mapping[str, DetailField]) -> dict[str, str]:
    """The values without empty ones, with numbers and sex written one way, and the rest as it was typed."""
    texts = {key: value.strip() for key, value in values.items() if value.strip()}
    for key, field in fields.items():
        if key in texts and field.low is not None:
            value = number(texts[key])
            if value is None or not field.low <= value <= field.high:
                template = "{label} is “{text}”, but must be a number from {low:g} to {high:g}."
                raise UserError(template, label=field.label, text=texts[key], low=field.low, high=field.high)
            texts[key] = f"{value:g}"
    if SEX in texts:
        texts[SEX] = next((sex for sex, names in SEXES.items() if texts[SEX].casefold() in names), texts[SEX])
    return texts


def natural_sort_key(text: str) -> str:
    """A key by which S2 comes before S10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), text.casefold())


class SubjectRegister:
    """The subjects of a study. The file is read again for every change, so that two windows do not undo each other."""

    def __init__(self, study_folder: Path) -> None:
        self._path = study_folder / SUBJECTS_FILE

    def read(self) -> dict[str, Subject]:
        """The registered subjects, by their `subject_key`."""
        return _merged(self._entries())

    def known_subjects(self, in_sessions: Iterable[Mapping[str, str]]) -> dict[str, Subject]:
        """Everyone, by `subject_key`. The register overrules the sessions, and a later session an earlier one."""
        return _merged(in_sessions) | self.read()

    def put(self, subjects: Iterable[Mapping[str, str]]) -> None:
        """Register subjects. Each takes the place of the one with its code."""
        new = {subject_key(subject): normalise_details(subject, SUBJECT_FIELDS) for subject in subjects}
        if "" in new:
            raise UserError("A subject needs a code.")
        self._write([*(entry for entry in self._entries() if subject_key(entry) not in new), *new.values()])

    def correct(self, code: str, fields: Mapping[str, str]) -> None:
        """Change some fields of a subject who is registered. An empty text clears its field."""
        known = self.read().get(name_key(code)) if fields else None
        if known:
            self.put([{**known, **fields}])

    def remove(self, code: str) -> None:
        """Take a subject off the register."""
        self._write([entry for entry in self._entries() if subject_key(entry) != name_key(code)])

    def _entries(self) -> list[Subject]:
        if not self._path.exists():
            return []
        content = read_versioned_toml(self._path, FORMAT_VERSION)
        entries = content.get("subjects", [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) and entry.get(CODE) for entry in entries):
            raise UserError("{path}: each [[subjects]] must have a code.", path=self._path)
        return [{key: str(value) for key, value in entry.items()} for entry in entries]

    def _write(self, entries: list[Subject]) -> None:
        entries.sort(key=lambda entry: natural_sort_key(entry[CODE]))
        write_toml(self._path, {"format_version": FORMAT_VERSION, "subjects": entries})


def _merged(descriptions: Iterable[Mapping[str, str]]) -> dict[str, Subject]:
    subjects: dict[str, Subject] = {}
    for description in filter(subject_key, descriptions):
        subjects.setdefault(subject_key(description), {}).update(description)
    return subjects
