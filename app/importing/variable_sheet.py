"""A sheet of variables, long or wide, as single values that each say whom and what they describe."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import NamedTuple

from acquisition.importers.sheets import SheetTable, check_distinct, folded_heading, header_keys, read_sheet
from app.common.names import CODE, name_key, variable_key
from app.importing import manifest
from app.study import subject_sheet
from app.study.stored_variables import StoredVariables
from app.study.variables import Level, has_one_value, is_blank
from app.study.visit_status import VISIT
from processing.messages import UserError

FILE, PHASE, NAME, VALUE = "file", "phase", "variable", "value"
HEADINGS = {
    **subject_sheet.HEADINGS,
    CODE: manifest.HEADINGS[CODE],
    FILE: manifest.HEADINGS[FILE],
    PHASE: "phase 阶段",
}
LONG_HEADINGS = {NAME: "variable measure 变量", VALUE: "value 值 数值"}
VISIT_HEADINGS = ("visit", "session", "访视", "访次")
MAX_SHORT_VALUE = 24  # a longer text, such as a comment, names no session in a heading


class Cell(NamedTuple):
    """One value. `session` is the name and the value of the variable, or the file, that picks its session."""

    line: int
    name: str
    text: str
    code: str
    session: tuple[str, str] | None = None
    phase: str = ""

    @property
    def level(self) -> Level:
        """The lowest level that the sheet names for it."""
        if self.phase:
            return Level.PHASE
        return Level.SESSION if self.session else Level.SUBJECT


class _Heading(NamedTuple):
    name: str
    session: tuple[str, str] | None = None
    phase: str = ""


def read_cells(path: Path, stored: StoredVariables, chosen: Collection[str]) -> tuple[list[Cell], dict[int, str]]:
    """The filled cells, and the subject of each line. A column among `chosen` is a variable, and picks nothing."""
    sheet = read_sheet(path, lambda cells: CODE in header_keys(cells, HEADINGS))
    if sheet is None:
        raise UserError("it needs a header with a column called code or subject.")
    keys = _keys(sheet)
    rows = {row.line: dict(zip(keys, row.cells, strict=False)) for row in sheet.rows}
    for line, row in rows.items():
        if not row.get(CODE):
            raise UserError("line {line} has no {column}.", line=line, column="subject")
    free = [key for key in keys if key and key != CODE and variable_key(key) not in chosen]
    phase_key = _phase_column(free, rows, stored)
    session_key = _session_column([key for key in free if key != phase_key], rows, stored)
    is_named_by_row = NAME in keys and VALUE in keys
    picking = {"", CODE, phase_key, session_key, NAME if is_named_by_row else ""}
    headings = _split_headings([key for key in keys if key not in picking], stored, chosen)
    cells = []
    for line, row in rows.items():
        session = (session_key, row[session_key]) if session_key and row.get(session_key) else None
        phase = row.get(phase_key, "") if phase_key else ""
        for key, heading in headings.items():
            name = row.get(NAME, "") if is_named_by_row and key == VALUE else heading.name
            if is_blank(row.get(key, "")):
                continue
            if not name or variable_key(name) == CODE:
                raise UserError("line {line} has no {column}.", line=line, column=NAME)
            try:
                values = subject_sheet.values_from({name: row[key]})
            except UserError as error:
                raise UserError("line {line}: {problem}", line=line, problem=error.message) from error
            for text in values.values():
                cells.append(Cell(line, name, text, row[CODE], heading.session or session, heading.phase or phase))
    if not cells:
        raise UserError("it has no values.")
    return cells, {line: row[CODE] for line, row in rows.items()}


def _keys(sheet: SheetTable) -> list[str]:
    keys = header_keys(sheet.header, HEADINGS)
    long_keys = header_keys(keys, LONG_HEADINGS)
    if NAME in long_keys and VALUE in long_keys:
        keys = long_keys
    check_distinct([variable_key(key) for key in keys])
    return [VISIT if variable_key(key) == VISIT else key for key in keys]


def _phase_names(stored: StoredVariables) -> set[str]:
    return {name_key(place.phase.label) for place in stored.places if place.phase}


def _phase_column(keys: list[str], rows: Mapping[int, Mapping[str, str]], stored: StoredVariables) -> str | None:
    """A heading such as "condition" may as well be a treatment's, so its cells must name phases."""
    if PHASE in keys:
        return PHASE
    phases = _phase_names(stored)
    for key in keys:
        names_phases = any(name_key(row.get(key, "")) in phases for row in rows.values())
        if names_phases and folded_heading(key) in manifest.HEADINGS[PHASE].split():
            return key
    return None


def _session_column(keys: list[str], rows: Mapping[int, Mapping[str, str]], stored: StoredVariables) -> str | None:
    """The file, else the visit, else the first variable of sessions in which a subject's rows differ."""
    for heading in (FILE, *VISIT_HEADINGS):
        if key := next((key for key in keys if folded_heading(key) == heading), None):
            return key
    for key in keys:
        is_of_sessions = stored.variables.levels.get(stored.variables.named(key) or "") == Level.SESSION
        if is_of_sessions and not has_one_value((name_key(r[CODE]), r[key]) for r in rows.values() if r.get(key)):
            return key
    return None


def _split_headings(keys: list[str], stored: StoredVariables, chosen: Collection[str]) -> dict[str, _Heading]:
    """Each heading as a variable, and the phase and session that it names, as in kss_visit1_rest.

    A heading is split only beside another of the same variable, or if the study has that variable: work_years is
    not about the phase "work".
    """
    phases = {phase: phase for phase in _phase_names(stored)}
    sessions = _session_words(stored)
    split = {}
    for key in keys:
        rest, phase = _without_word(key, phases)
        rest, session = _without_word(rest, sessions)
        is_whole = variable_key(key) in chosen or stored.variables.named(key)
        split[key] = _Heading(key) if is_whole else _Heading(rest, sessions.get(session), phase)
    counts = Counter(variable_key(heading.name) for heading in split.values())
    for key, heading in split.items():
        level = stored.variables.levels.get(stored.variables.named(heading.name) or "", Level.SUBJECT)
        if counts[variable_key(heading.name)] == 1 and level == Level.SUBJECT:
            split[key] = _Heading(key)
    return split


def _session_words(stored: StoredVariables) -> dict[str, tuple[str, str]]:
    """The words by which a heading can name a session. A bare number is not one: q_1 is an item of a form."""
    names = [name for name, level in stored.variables.levels.items() if level == Level.SESSION]
    words: dict[str, tuple[str, str]] = {}
    for name in sorted(names, key=lambda name: name != VISIT):
        for text in {place.values[name] for place in stored.places if name in place.values}:
            spellings = [f"{name} {text}"]
            if name == VISIT:
                spellings += [f"v {text}", f"session {text}"]
            if re.search(r"[^\W\d]", text) and len(text) <= MAX_SHORT_VALUE:
                spellings.append(text)
            for spelling in spellings:
                words.setdefault(name_key(spelling), (name, text))
    return words


def _without_word(heading: str, words: Collection[str]) -> tuple[str, str]:
    """The heading without the longest of these words that it has, and that word."""
    for word in sorted(words, key=len, reverse=True):
        letters = r"[\W_]*".join(re.findall(r"[^\W_]+", word))
        parts = re.split(rf"(?:^|[\W_]+){letters}(?:[\W_]+|$)", heading, maxsplit=1, flags=re.IGNORECASE)
        if letters and len(parts) == 2 and any(parts):
            return "_".join(filter(None, parts)), word
    return heading, ""
