"""The people of a study, under their codes, and the fields that describe them and their visits."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from acquisition.importers.cells import number
from app.common.names import CODE, name_key, subject_key, variable_key
from app.common.toml_file import read_versioned_toml, write_toml
from app.study.file_lock import lock_file
from app.study.variables import value_key
from processing.messages import Message, UserError, join_with_commas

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
    """The subjects of a study. Every change locks the file and reads it again, so that none undoes another.

    A field that was cleared is kept as an empty text, or a session's copy of it would show again.
    """

    def __init__(self, study_folder: Path) -> None:
        self._path = study_folder / SUBJECTS_FILE

    def read(self) -> dict[str, Subject]:
        """The registered subjects, by their `subject_key`."""
        return {key: _without_empty(subject) for key, subject in self.read_with_cleared().items()}

    def read_with_cleared(self) -> dict[str, Subject]:
        """As `read`, with an empty text in each field that was cleared."""
        subjects: dict[str, Subject] = {}
        for entry in self._entries():
            subjects[subject_key(entry)] = _overlaid(subjects.get(subject_key(entry), {}), entry)
        return subjects

    def known_subjects(self, in_sessions: Iterable[Mapping[str, str]]) -> dict[str, Subject]:
        """Everyone, by `subject_key`. The register overrules the sessions, field by field.

        A field on which a subject's sessions disagree has no value here; `conflicts` names it.
        """
        subjects = {}
        for key, fields in _values_given(in_sessions).items():
            subjects[key] = {name: texts[-1] for name, texts in fields.items() if len(texts) == 1 or name == CODE}
        for key, registered in self.read_with_cleared().items():
            subjects[key] = _without_empty(_overlaid(subjects.get(key, {}), registered))
        return subjects

    def conflicts(self, in_sessions: Iterable[Mapping[str, str]]) -> dict[str, dict[str, Message]]:
        """By `subject_key` and field, where a subject's sessions disagree and the register does not decide."""
        registered = self.read_with_cleared()
        found: dict[str, dict[str, Message]] = {}
        for key, fields in _values_given(in_sessions).items():
            decided = {CODE, *map(variable_key, registered.get(key, {}))}
            for name, texts in fields.items():
                if len(texts) == 1 or variable_key(name) in decided:
                    continue
                template = "The sessions of {code} differ in {name}: {values}. Each keeps its own value."
                if name == SEX:
                    template = "The sessions of {code} differ in {name}: {values}. Enter it in the list of subjects."
                message = Message(template, code=fields[CODE][-1], name=name, values=join_with_commas(texts))
                found.setdefault(key, {})[name] = message
        return found

    def put(self, subjects: Iterable[Mapping[str, str]]) -> None:
        """Register subjects. Each takes the place of the one with its code."""
        new = {subject_key(subject): normalise_details(subject, SUBJECT_FIELDS) for subject in subjects}
        with lock_file(self._path):
            known = self.read_with_cleared()
            for key, subject in new.items():
                cleared = {name: "" for name, text in known.get(key, {}).items() if not text}
                known[key] = _overlaid(cleared, subject)
            self._write(known)

    def update(self, subjects: Iterable[Mapping[str, str]]) -> None:
        """Set only these fields, of subjects who are registered if they are new. An empty text clears its field."""
        with lock_file(self._path):
            known = self.read_with_cleared()
            for subject in subjects:
                fields = dict.fromkeys(subject, "") | normalise_details(subject, SUBJECT_FIELDS)
                old = known.get(subject_key(subject), fields)
                known[subject_key(subject)] = _overlaid(old, fields) | {CODE: old.get(CODE, "")}
            self._write(known)

    def edit(self, before: Mapping[str, str], after: Mapping[str, str]) -> None:
        """Store what a person changed in a form that showed `before`."""
        changed = {name: after.get(name, "") for name in (*after, *before) if before.get(name) != after.get(name)}
        self.update([{CODE: after.get(CODE, "")} | changed])

    def correct(self, code: str, fields: Mapping[str, str]) -> None:
        """Change some fields of a subject who is registered. An empty text clears its field."""
        if fields and name_key(code) in self.read():
            self.update([{**fields, CODE: code}])

    def drop_fields(self, codes: Iterable[str], names: Iterable[str]) -> None:
        """Take these fields of these subjects out of the register, as they are no longer a subject's."""
        dropped = set(map(variable_key, names))
        with lock_file(self._path):
            known = self.read_with_cleared()
            kept = dict(known)
            for key in known.keys() & set(map(name_key, codes)):
                kept[key] = {name: text for name, text in known[key].items() if variable_key(name) not in dropped}
            if kept != known:
                self._write(kept)

    def remove(self, code: str) -> None:
        """Take a subject off the register."""
        with lock_file(self._path):
            self._write({key: subject for key, subject in self.read_with_cleared().items() if key != name_key(code)})

    def _entries(self) -> list[Subject]:
        if not self._path.exists():
            return []
        content = read_versioned_toml(self._path, FORMAT_VERSION)
        entries = content.get("subjects", [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) and entry.get(CODE) for entry in entries):
            raise UserError("{path}: each [[subjects]] must have a code.", path=self._path)
        return [{key: str(value) for key, value in entry.items()} for entry in entries]

    def _write(self, subjects: Mapping[str, Subject]) -> None:
        if "" in subjects:
            raise UserError("A subject needs a code.")
        untouched = {key for key, subject in self.read_with_cleared().items() if subjects.get(key) == subject}
        entries = [entry for entry in self._entries() if subject_key(entry) in untouched]
        entries += [subject for key, subject in subjects.items() if key not in untouched]
        entries.sort(key=lambda entry: natural_sort_key(entry[CODE]))
        write_toml(self._path, {"format_version": FORMAT_VERSION, "subjects": entries})


def replacements(known: Mapping[str, Subject], subjects: Iterable[Mapping[str, str]]) -> list[Message]:
    """A sentence for each known value that these subjects have otherwise."""
    template = "{name} of {code} was “{old}”, and is now “{new}”."
    return [
        Message(template, name=name, code=subject[CODE], old=old, new=subject[name])
        for subject in subjects
        for name, old in differing_fields(known.get(subject_key(subject), {}), subject).items()
    ]


def differing_fields(known: Mapping[str, str], subject: Mapping[str, str]) -> dict[str, str]:
    """The known value of each field in which the subject has another, under the subject's name for the field."""
    old = {variable_key(name): text for name, text in known.items() if text}
    both = {name: old[variable_key(name)] for name, text in subject.items() if text and variable_key(name) in old}
    return {name: text for name, text in both.items() if value_key(text) != value_key(subject[name])}


def _without_empty(subject: Subject) -> Subject:
    return {name: text for name, text in subject.items() if text}


def _overlaid(subject: Mapping[str, str], fields: Mapping[str, str]) -> Subject:
    """The subject with these fields, each under the spelling that it has already."""
    spellings = {variable_key(name): name for name in subject}
    return {**subject, **{spellings.get(variable_key(name), name): text for name, text in fields.items()}}


def _values_given(descriptions: Iterable[Mapping[str, str]]) -> dict[str, dict[str, list[str]]]:
    """By `subject_key` and field, the different values that these descriptions have."""
    subjects: dict[str, dict[str, list[str]]] = {}
    spellings: dict[str, str] = {CODE: CODE}
    for description in filter(subject_key, descriptions):
        fields = subjects.setdefault(subject_key(description), {})
        for name, text in _without_empty(dict(description)).items():
            texts = fields.setdefault(spellings.setdefault(variable_key(name), name), [])
            texts[:] = [*(other for other in texts if value_key(other) != value_key(text)), text]
    return subjects
