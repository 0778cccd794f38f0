"""A study's variables as a grid to type and paste into: a row for each phase, a column for each variable."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from app.common.names import CODE, variable_key
from app.session.edits import LogEntry, PhaseValues, SetVariables, Values
from app.session.session import Session
from app.study.stored_variables import Place, StoredVariables, change_sessions
from app.study.study import Study
from app.study.subjects import SUBJECT_FIELDS, VISIT_FIELDS, normalise_details
from app.study.variables import Level, value_key
from processing.messages import UserError

Cell = tuple[str, tuple[object, ...]]  # a variable, and the subject, session or phase that has it


class VariableGrid:
    """Changes are held here until `save`. The rows of one subject or session share its cells."""

    def __init__(self, study: Study) -> None:
        self._study, self._stored = study, StoredVariables(study)
        self.places = [place for place in self._stored.places if place.code]
        self.levels = {row.name: row.level for row in self._stored.summaries()}
        self._typed: dict[Cell, tuple[Place, str]] = {}

    @property
    def names(self) -> list[str]:
        return list(self.levels)

    @property
    def has_changes(self) -> bool:
        return bool(self._typed)

    def add_variable(self, name: str, level: Level) -> None:
        """Add an empty column. It is stored with its first value."""
        name = name.strip()
        if variable_key(name) in ("", CODE, *map(variable_key, self.levels)):
            raise UserError("A variable needs a name that the study does not have yet.")
        self.levels[name] = level

    def can_hold(self, row: int, column: int) -> bool:
        """Whether the row has what the variable describes: a session may have no phase."""
        return self._cell(row, column)[1][-1] is not None

    def is_changed(self, row: int, column: int) -> bool:
        """Whether the cell has a value that is not yet saved."""
        return self._cell(row, column) in self._typed

    def text(self, row: int, column: int) -> str:
        """The cell's value, saved or not."""
        name, _ = cell = self._cell(row, column)
        return self._typed[cell][1] if cell in self._typed else self.places[row].values.get(name, "")

    def set_block(self, row: int, column: int, block: Sequence[Sequence[str]]) -> None:
        """Put rows of texts into the grid from this cell on: all of them, or none. An empty text clears its cell."""
        if row + len(block) > len(self.places) or column + max(map(len, block), default=0) > len(self.levels):
            raise UserError("What was pasted does not fit into the grid from this cell on.")
        new: dict[Cell, tuple[Place, str]] = {}
        for at_row, texts in enumerate(block, row):
            for at_column, typed in enumerate(texts, column):
                name, _ = cell = self._cell(at_row, at_column)
                text = normalise_details({name: typed}, SUBJECT_FIELDS | VISIT_FIELDS).get(name, "")
                other = new[cell][1] if cell in new else ""
                if text and not self.can_hold(at_row, at_column):
                    raise UserError(
                        "Row {row} has no session or phase that could take {name}.", row=at_row + 1, name=name
                    )
                if text and other and value_key(text) != value_key(other):
                    template = "Row {row} gives {name} a second value for the same subject or session."
                    raise UserError(template, row=at_row + 1, name=name)
                new[cell] = self.places[at_row], other or text
        for cell, (place, text) in new.items():
            self._typed.pop(cell, None)
            if text != place.values.get(cell[0], ""):
                self._typed[cell] = place, text

    def save(self, release: Callable[[Path], object] = lambda path: None) -> None:
        """Store the changes: those of subjects in the register, the others as one edit in each session."""
        subjects: dict[str, dict[str, str]] = {}
        by_session: dict[Path, list[tuple[str, Place, str]]] = {}
        for (name, _), (place, text) in self._typed.items():
            if self.levels[name] == Level.SUBJECT:
                subjects.setdefault(place.code, {CODE: place.code})[name] = text
            elif place.path:
                by_session.setdefault(place.path, []).append((name, place, text))
        change_sessions({path: partial(self._edited, typed) for path, typed in by_session.items()}, release)
        if subjects:
            self._study.update_subjects(subjects.values())
        self._typed.clear()

    def _edited(self, typed: Sequence[tuple[str, Place, str]], session: Session) -> Session:
        details, of_phases = {}, []
        for name, place, text in typed:
            if self.levels[name] == Level.SESSION:
                details[self._stored.variables.detail_name(name)] = text
            elif place.phase in session.annotations.phases and place.phase:
                of_phases.append(PhaseValues(place.phase, {name: text}))
            else:
                raise UserError("{path}: its phases were changed meanwhile. Open the grid again.", path=place.path)
        # The session's copy of its subject may hold the value that was cleared.
        subject = {name: "" for name, text in details.items() if not text and name not in VISIT_FIELDS}
        edit = SetVariables(Values((), subject, details, tuple(of_phases)))
        return replace(session, log=(*session.log, LogEntry.now(edit)))

    def _cell(self, row: int, column: int) -> Cell:
        name = self.names[column]
        return name, self.places[row].owner(self.levels[name])
