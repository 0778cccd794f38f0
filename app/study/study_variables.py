"""The variables that a study has, and the value of each in a phase of a session."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from app.common.names import CODE, subject_key, variable_key
from app.study.subjects import SEX, VISIT_FIELDS, SubjectRegister
from app.study.variables import Level
from app.study.visit_status import MODEL, PROTOCOL
from processing.messages import Message

Texts = Mapping[str, str]


class SessionValues(NamedTuple):
    """What one session holds at the three levels."""

    subject: Texts
    details: Texts
    of_phases: Sequence[Texts]


class StudyVariables:
    """A variable's level is the lowest at which it is stored. Of two stored values, that of the lower level counts."""

    def __init__(self, register: SubjectRegister, sessions: Iterable[SessionValues]) -> None:
        sessions = list(sessions)
        self.subjects = register.known_subjects(session.subject for session in sessions)
        self._conflicts = register.conflicts(session.subject for session in sessions)
        self._registered = register.read_with_cleared()
        self._spellings: dict[str, str] = {}
        self.levels: dict[str, Level] = {}
        self._note(Level.SUBJECT, (name for subject in self.subjects.values() for name in subject if name != CODE))
        # A subject's comment and a visit's comment are two things.
        self._twice = {name for name in (*VISIT_FIELDS, PROTOCOL, MODEL) if name in self._spellings}
        self.differing = [name for conflicts in self._conflicts.values() for name in conflicts]
        self._note(Level.SUBJECT, self.differing)
        self._note(Level.SESSION, (name for name in self.differing if name != SEX))
        self._note(Level.SESSION, (name for session in sessions for name in self._details(session.details)))
        self._note(Level.PHASE, (name for session in sessions for values in session.of_phases for name in values))

    def _note(self, level: Level, names: Iterable[str]) -> None:
        for name in names:
            self.levels[self._spellings.setdefault(variable_key(name), name)] = level

    def _details(self, details: Texts) -> dict[str, str]:
        return {f"visit_{name}" if name in self._twice else name: text for name, text in details.items()}

    def detail_name(self, name: str) -> str:
        """The name under which a session stores a variable."""
        stored = name.removeprefix("visit_")
        return stored if stored in self._twice else name

    def named(self, name: str) -> str | None:
        """A variable as the study spells it, if it has it."""
        return self._spellings.get(variable_key(name))

    def conflicts_of(self, subject: Texts) -> list[Message]:
        """Where the sessions of this subject disagree."""
        return list(self._conflicts.get(subject_key(subject), {}).values())

    def values(self, subject: Texts, details: Texts, of_phase: Texts) -> dict[str, str]:
        """Every variable that has a value in a phase of a session, given what those two hold."""
        key = subject_key(subject)
        values = {}
        for name, text in self._spelled(self.subjects.get(key, {})).items():
            if self.levels[name] == Level.SUBJECT:
                values[name] = text
        own = self._spelled(subject) | self._spelled(self._registered.get(key, {}))
        values |= {name: text for name, text in own.items() if self.levels[name] != Level.SUBJECT}
        values |= self._spelled(self._details(details)) | self._spelled(of_phase)
        return {name: text for name, text in values.items() if text}

    def _spelled(self, values: Texts) -> dict[str, str]:
        return {spelled: text for name, text in values.items() if (spelled := self.named(name))}
