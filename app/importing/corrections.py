"""What an import changes in a session. It replaces what an earlier import gave, but never what a person edited."""

from collections.abc import Sequence
from dataclasses import replace

from app.common.names import CODE, name_key, variable_key
from app.session.annotations import Annotations, Phase
from app.session.edits import (
    AddPhase,
    ChangePhase,
    EditHistory,
    ImportValues,
    LogEntry,
    MarkReviewed,
    PhaseChange,
    PhaseValues,
    Redo,
    Undo,
    Values,
)
from app.session.identity import codes_of
from app.session.session import Session
from app.study.study_variables import Texts
from app.study.variables import value_key
from processing.messages import Message, name_message


def with_import(session: Session, given: Values, own: Sequence[Phase] = ()) -> tuple[Session, list[Message]]:
    """The session with these values as one edit, and what was replaced or kept. Unchanged if nothing is new.

    `own` are the phases that the recording's file has by itself.
    """
    merge = _Merge(session, own)
    merge.take_phases(given.phases)
    merge.take_variables(given)
    edit = ImportValues(given, merge.changes, tuple(merge.removed))
    if not (merge.removed or merge.changes != Values()):
        return session, merge.remarks
    return replace(session, log=(*session.log, LogEntry.now(edit))), merge.remarks


def imported_phases(session: Session, own: Sequence[Phase]) -> list[set[Phase]]:
    """The phases that each earlier import gave, without the imports that were corrected since."""
    imports = [{phase for phase in session.original.phases if not _is_part_of(phase, own)}]
    for edit in _imports(session):
        imports = [phases for phases in imports if not _corrects(edit.given.phases, phases)]
        imports.append(set(edit.given.phases))
    return imports


def _imports(session: Session) -> list[ImportValues]:
    return [entry.edit for entry in session.log if isinstance(entry.edit, ImportValues)]


def _without_typed_values(session: Session) -> Annotations:
    """The annotations that imports and changes of phases lead to. Any other edit is only a step for Undo to take."""
    kept = ImportValues | PhaseChange | Undo | Redo
    log = (entry if isinstance(entry.edit, kept) else replace(entry, edit=MarkReviewed(False)) for entry in session.log)
    return EditHistory(session.original, log).annotations


def _is_part_of(phase: Phase, others: Sequence[Phase]) -> bool:
    return any(other.label == phase.label and not phase.outside(other) for other in others)


def _same_name(phase: Phase, other: Phase) -> bool:
    return name_key(phase.label) == name_key(other.label)


def _corrects(new: Sequence[Phase], old: set[Phase]) -> bool:
    """Whether the new phases speak of the old ones. With other names and other times they only add to them."""
    return any(_same_name(phase, other) or phase.overlap_s(other) for phase in new for other in old)


def _phase_text(phase: Phase) -> Message:
    label = name_message(phase.label)
    return Message("{label} from {start:g} s to {end:g} s", label=label, start=phase.start_s, end=phase.end_s)


class _Merge:
    """Compares three states: what imports gave before, what the session has now, and what is given."""

    def __init__(self, session: Session, own: Sequence[Phase]) -> None:
        self._session, self._own = session, own
        self.changes = Values()
        self.removed: list[Phase] = []
        self.remarks: list[Message] = []

    def take_phases(self, phases: Sequence[Phase]) -> None:
        imports = imported_phases(self._session, self._own)
        earlier = {phase for given in imports for phase in given}
        corrected = {phase for given in imports if _corrects(phases, given) for phase in given}
        current = self._session.annotations.phases
        by_hand = [phase for phase in current if phase not in earlier and not self._is_from_file(phase)]
        edited = corrected - {*current, *phases}
        # The first release logged an import's phases like those of a person.
        once_added = {entry.edit.phase for entry in self._session.log if isinstance(entry.edit, AddPhase)}
        outdated = [phase for phase in current if phase in corrected and phase not in phases]
        added = []
        for phase in phases:
            if phase in earlier or phase in current or phase in once_added:
                continue
            if any(map(phase.overlap_s, by_hand)) or any(_same_name(phase, other) for other in edited):
                template = "Not imported, because of an edit made in Review: {phase}."
                self.remarks.append(Message(template, phase=_phase_text(phase)))
                outdated = [other for other in outdated if not _same_name(phase, other)]
            else:
                added.append(phase)
        for old in outdated:
            successors = [new for new in added if _same_name(old, new)] or [new for new in added if old.overlap_s(new)]
            if successors:
                self._say_replaced(_phase_text(old), _phase_text(max(successors, key=old.overlap_s)))
            else:
                template = "Removed {phase}, which an earlier import gave. Undo in Review brings it back."
                self.remarks.append(Message(template, phase=_phase_text(old)))
        self.removed = outdated
        self.changes = Values(phases=tuple(added))

    def _is_from_file(self, phase: Phase) -> bool:
        edits = (entry.edit for entry in self._session.log)
        return _is_part_of(phase, self._own) and not any(isinstance(e, ChangePhase) and e.new == phase for e in edits)

    def take_variables(self, given: Values) -> None:
        session, imports = self._session, _imports(self._session)
        with_phases = ImportValues(given, self.changes, tuple(self.removed))
        now, unedited = with_phases.apply(session.annotations), with_phases.apply(_without_typed_values(session))
        last_subject = {name: text for edit in imports for name, text in edit.given.subject.items()}
        last_details = {name: text for edit in imports for name, text in edit.given.details.items()}
        fields = {name: text for name, text in given.subject.items() if name != CODE}
        subject = self._new_values(fields, now.subject, unedited.subject, last_subject)
        code = given.subject.get(CODE)
        if code and name_key(code) not in codes_of(session):
            subject[CODE] = code
        details = self._new_values(given.details, now.details, unedited.details, last_details)
        of_phases = []
        for each in given.phase_values:
            phase, values = each.phase, each.values
            places = self._places_of(phase, now)
            if not places and any(values.values()):
                template = "The values of {phase} were not imported, as the session no longer has that phase."
                self.remarks.append(Message(template, phase=_phase_text(phase)))
            for place in places:
                earlier = (old for edit in imports for old in edit.given.phase_values if old.phase == phase)
                last = {name: text for old in earlier for name, text in old.values.items()}
                if place in self.changes.phases:
                    last = {}
                current, imported = now.phase_values.get(place, {}), unedited.phase_values.get(place, {})
                if new := self._new_values(values, current, imported, last, place.label):
                    of_phases.append(PhaseValues(place, new))
        self.changes = replace(self.changes, subject=subject, details=details, phase_values=tuple(of_phases))

    def _places_of(self, phase: Phase, now: Annotations) -> list[Phase]:
        """The phase as it is now: a person may have renamed, moved or split it."""
        versions = [phase]
        for entry in self._session.log:
            if isinstance(entry.edit, ChangePhase) and entry.edit.old in versions:
                versions.append(entry.edit.new)
        same = [version for version in versions if version in now.phases]
        return same[:1] or [other for other in now.phases if _same_name(phase, other) and phase.overlap_s(other)]

    def _new_values(
        self, given: Texts, current: Texts, imported: Texts, last: Texts, phase: str = ""
    ) -> dict[str, str]:
        """Those of the given values that are to be set. An empty one takes a variable away from this level.

        `imported` is what there would be if nobody had typed a value, and `last` what imports said last.
        """
        spellings = {variable_key(name): name for name in (*imported, *current)}
        last_texts = {variable_key(name): text for name, text in last.items()}
        new = {}
        for name, text in given.items():
            stored_name = spellings.get(variable_key(name), name)
            old = current.get(stored_name, "")
            if value_key(text) == value_key(old):
                continue
            title = Message("{name} of {phase}", name=name, phase=name_message(phase)) if phase else name
            was_undone = last_texts.get(variable_key(name)) == text
            if old == imported.get(stored_name, "") and not was_undone:
                new[stored_name] = text
                if old and text:
                    self._say_replaced(Message("{name} = {value}", name=title, value=old), text)
            elif text:
                template = "{name} stays “{old}”, as it was edited by hand. The import says “{new}”."
                self.remarks.append(Message(template, name=title, old=old, new=text))
        return new

    def _say_replaced(self, old: str, new: str) -> None:
        self.remarks.append(Message("Replaced {old} by {new}. Undo in Review brings it back.", old=old, new=new))
