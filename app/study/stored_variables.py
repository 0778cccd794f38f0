"""A study's sessions with their variables, read from their files, and changing several of them as one."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from app.common.names import CODE, name_key, subject_key
from app.session.annotations import Phase
from app.session.session import Session
from app.storage import store
from app.storage.lock import SessionLock
from app.study.study import Study
from app.study.study_variables import SessionValues, StudyVariables
from app.study.subjects import natural_sort_key
from app.study.variables import Level, distinct_values


class VariableSummary(NamedTuple):
    """A variable, with how many subjects, sessions or phases have a value, and the different values."""

    name: str
    level: Level
    n: int
    values: list[str]


class Place(NamedTuple):
    """A phase of a session. A session may have no phases, and a subject no sessions."""

    code: str
    path: Path | None
    phase: Phase | None
    values: dict[str, str]

    def owner(self, level: Level) -> tuple[object, ...]:
        """A key that is equal for the places of one subject, of one session, or of one phase."""
        return (self.code, self.path, self.phase)[: list(Level).index(level) + 1]


class StoredVariables:
    """The variables of a study as they are now, without those of copies and of sessions that cannot be read."""

    def __init__(self, study: Study) -> None:
        paths = [each.path for each in study.counted_summaries() if each.id and each.path.exists()]
        sessions = {path: store.load(path).session for path in paths}
        self.file_names: dict[Path, set[str]] = {}  # the session's own and the imported file's, as `name_key`
        for path, session in sessions.items():
            files = path, Path(session.source.get("file", path.name))
            self.file_names[path] = {name_key(name) for file in files for name in (file.name, file.stem)}
        states = {path: session.annotations for path, session in sessions.items()}
        held = (SessionValues(a.subject, a.details, list(a.phase_values.values())) for a in states.values())
        self.variables = StudyVariables(study.register, held)
        self.places: list[Place] = []
        subjects = self.variables.subjects
        for path, annotations in states.items():
            code = subjects.get(subject_key(annotations.subject), {}).get(CODE, "")
            for phase in annotations.phases or (None,):
                of_phase = annotations.phase_values.get(phase, {}) if phase else {}
                values = self.variables.values(annotations.subject, annotations.details, of_phase)
                self.places.append(Place(code, path, phase, values))
        recorded = {place.code for place in self.places}
        for subject in (subject for subject in subjects.values() if subject[CODE] not in recorded):
            self.places.append(Place(subject[CODE], None, None, self.variables.values(subject, {}, {})))
        self.places.sort(key=lambda place: natural_sort_key(place.code))

    def summaries(self) -> list[VariableSummary]:
        """Each variable, from the highest level to the lowest."""
        rows = []
        for name, level in self.variables.levels.items():
            texts = {place.owner(level): place.values[name] for place in self.places if name in place.values}
            values = sorted(distinct_values(texts.values()), key=natural_sort_key)
            rows.append(VariableSummary(name, level, len(texts), values))
        return sorted(rows, key=lambda row: list(Level).index(row.level))


def change_sessions(changes: Mapping[Path, Callable[[Session], Session]], release: Callable[[Path], object]) -> None:
    """Apply each change to its session. If one of them is in use, none is changed.

    `release` is called with a session's path before that session is edited.
    """
    with ExitStack() as held:
        for path in changes:
            release(path)
        locks = [held.enter_context(SessionLock(path)) for path in changes]
        for lock in locks:
            store.apply_journal(lock)
            stored = store.load(lock.session).session
            changed = changes[lock.session](stored)
            if changed is not stored:
                store.save(lock, changed)
