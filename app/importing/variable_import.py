"""Bringing a sheet of variables into a study: where each value belongs, and at which level."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from acquisition.file_errors import errors_about, file_error, os_errors_about
from app.common.names import CODE, name_key, variable_key
from app.importing.corrections import with_import
from app.importing.variable_sheet import FILE, Cell, read_cells
from app.session.annotations import Phase
from app.session.edits import PhaseValues, Values
from app.session.session import Session
from app.storage import store
from app.study.stored_variables import Place, StoredVariables, change_sessions
from app.study.study import Study
from app.study.subjects import SUBJECT_FIELDS
from app.study.variables import LEVEL_NAMES, Level, check_chosen, has_one_value, value_key
from app.study.visit_status import VISIT
from processing.messages import Message, UserError

LEVELS = list(Level)
Placed = list[tuple[Cell, Place]]


class SheetPlan(NamedTuple):
    """What a sheet would change. Nothing is stored yet."""

    levels: dict[str, Level]
    subjects: list[dict[str, str]]
    sessions: dict[Path, Values]
    lowered: dict[str, set[str]]  # by variable, the subjects whose registered value gives way to a lower level


def plan_sheet(study: Study, path: Path, chosen: Mapping[str, Level] | None = None) -> SheetPlan:
    """Check a whole sheet against the study. `chosen` has the levels that the user asks for, by `variable_key`."""
    chosen, stored = chosen or {}, StoredVariables(study)
    by_subject: dict[str, list[Place]] = {}
    for place in stored.places:
        by_subject.setdefault(name_key(place.code), []).append(place)
    with os_errors_about(path, writing=False), errors_about(path):
        cells, codes = read_cells(path, stored, chosen)
        for line, code in codes.items():
            if name_key(code) not in by_subject:
                raise UserError("line {line}: the study has no subject {code}.", line=line, code=code)
        check_chosen(chosen, (cell.name for cell in cells))
        columns: dict[str, Placed] = {}
        for cell in cells:
            places = _places_of(cell, by_subject[name_key(cell.code)], stored)
            columns.setdefault(variable_key(cell.name), []).extend((cell, place) for place in places)
        plan = _PlanBuilder(by_subject)
        for key, placed in columns.items():
            name = stored.variables.named(key) or placed[0][0].name
            level = chosen.get(key) or _level(name, placed, stored)
            _check(name, placed, level)
            plan.add(name, placed, level, is_moved=stored.variables.levels.get(name, level) != level and key in chosen)
    return plan.result()


def apply_plan(study: Study, plan: SheetPlan, release: Callable[[Path], object] = lambda path: None) -> list[Message]:
    """Store the values, as one edit in each session, and say what was replaced or kept."""
    remarks: list[Message] = []

    def changed(path: Path, session: Session) -> Session:
        session, said = with_import(session, plan.sessions[path])
        remarks.extend(file_error(path, remark).message for remark in said)
        return session

    def is_news(path: Path) -> bool:
        session = store.load(path).session
        return with_import(session, plan.sessions[path])[0] is not session

    news = [path for path in plan.sessions if is_news(path)]
    for path in plan.sessions.keys() - news:
        changed(path, store.load(path).session)  # for its remarks; it need not be closed or locked
    change_sessions({path: partial(changed, path) for path in news}, release)
    for name, codes in plan.lowered.items():
        study.register.drop_fields(codes, [name])
    return remarks + (study.update_subjects(plan.subjects) if plan.subjects else [])


def _places_of(cell: Cell, of_subject: Sequence[Place], stored: StoredVariables) -> list[Place]:
    places = list(of_subject)
    facts = {"line": cell.line, "code": cell.code}
    if cell.session:
        name, text = cell.session
        places = _in_session(places, name, text, stored)
        if not places:
            raise UserError(
                "line {line}: {code} has no session whose {name} is “{text}”.", name=name, text=text, **facts
            )
    if cell.phase:
        places = [place for place in places if place.phase and name_key(place.phase.label) == name_key(cell.phase)]
        if not places:
            raise UserError("line {line}: {code} has no such phase as “{phase}”.", phase=cell.phase, **facts)
        if not cell.session and len({place.path for place in places}) > 1:
            template = "line {line}: {code} has the phase {phase} in several sessions. Add a column visit or file."
            raise UserError(template, phase=cell.phase, **facts)
    return places


def _in_session(places: Sequence[Place], name: str, text: str, stored: StoredVariables) -> list[Place]:
    """The places whose session has that value, or else that file name."""
    variable = stored.variables.named(name) or VISIT
    matching = [place for place in places if value_key(place.values.get(variable, "")) == value_key(text)]
    if matching and name != FILE:
        return matching
    file = name_key(text.replace("\\", "/").rpartition("/")[2])
    return [place for place in places if place.path and file in stored.file_names[place.path]]


def _level(name: str, placed: Placed, stored: StoredVariables) -> Level:
    """The highest level at which the column is seen to have one value, but none above the one that it has."""
    named = max((cell.level for cell, _ in placed), key=LEVELS.index)
    known = stored.variables.levels.get(name, Level.SUBJECT)
    if LEVELS.index(known) > LEVELS.index(named) and name not in SUBJECT_FIELDS:
        template = "{name} is a variable of each {level}, but the sheet does not say which. Add that column."
        raise UserError(template, name=name, level=LEVEL_NAMES[known])
    for level in LEVELS[LEVELS.index(known) : LEVELS.index(named)]:
        is_constant = has_one_value((place.owner(level), cell.text) for cell, place in placed)
        if is_constant and (name in SUBJECT_FIELDS or _is_seen_to_hold(placed, level, stored)):
            return level
    return named


def _is_seen_to_hold(placed: Placed, level: Level, stored: StoredVariables) -> bool:
    """Whether a value was repeated within its owner, or there is nothing else that it would spread to.

    A rating that was given only after work says nothing about the rest before it.
    """
    below = LEVELS[LEVELS.index(level) + 1]
    owners = {place.owner(level) for _, place in placed}
    is_repeated = len({place.owner(below) for cell, place in placed}) > len(owners)
    has_several_rows = len({id(cell) for cell, _ in placed}) > len(owners)
    covered = {place.owner(Level.PHASE) for _, place in placed}
    is_complete = all(place.owner(Level.PHASE) in covered for place in stored.places if place.owner(level) in owners)
    return (is_repeated and has_several_rows) or is_complete


def _check(name: str, placed: Placed, level: Level) -> None:
    first: dict[object, Cell] = {}
    for cell, place in placed:
        if place.owner(level)[-1] is None:
            template = "line {line}: {code} has no {level} that could take {name}."
            raise UserError(template, line=cell.line, code=cell.code, level=LEVEL_NAMES[level], name=name)
        other = first.setdefault(place.owner(level), cell)
        if value_key(other.text) != value_key(cell.text):
            template = "line {line}: {name} is “{text}”, but line {other_line} says “{other}”."
            raise UserError(
                template, line=cell.line, name=name, text=cell.text, other_line=other.line, other=other.text
            )


class _PlanBuilder:
    def __init__(self, by_subject: Mapping[str, Sequence[Place]]) -> None:
        self._by_subject = by_subject
        self._levels: dict[str, Level] = {}
        self._lowered: dict[str, set[str]] = {}
        self._subjects: dict[str, dict[str, str]] = {}
        self._in_sessions: dict[Path, dict[Level | Phase, dict[str, str]]] = {}

    def add(self, name: str, placed: Placed, level: Level, *, is_moved: bool) -> None:
        """Add a column. If it `is_moved` from another level, these subjects' values there are taken away."""
        self._levels[name] = level
        codes = {place.code for _, place in placed}
        if is_moved:
            for place in (place for code in codes for place in self._by_subject[name_key(code)]):
                for other in (other for other in Level if other != level):
                    self._values_at(place, other)[name] = ""
            if level != Level.SUBJECT:
                self._lowered[name] = codes
        for cell, place in placed:
            if level == Level.SUBJECT:
                self._subjects.setdefault(place.code, {CODE: place.code})[name] = cell.text
            else:
                self._values_at(place, level)[name] = cell.text

    def _values_at(self, place: Place, level: Level) -> dict[str, str]:
        part = place.phase if level == Level.PHASE else level
        if place.path is None or part is None:
            return {}
        return self._in_sessions.setdefault(place.path, {}).setdefault(part, {})

    def result(self) -> SheetPlan:
        sessions = {}
        for path, parts in self._in_sessions.items():
            of_phases = tuple(PhaseValues(part, values) for part, values in parts.items() if isinstance(part, Phase))
            sessions[path] = Values((), parts.get(Level.SUBJECT, {}), parts.get(Level.SESSION, {}), of_phases)
        return SheetPlan(self._levels, list(self._subjects.values()), sessions, self._lowered)
