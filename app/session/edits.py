"""The edits of a review, as records that can be applied, undone, stored and audited.

Each `apply` returns new annotations, and leaves those that it was given as they are.
"""

import getpass
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, Self

import numpy as np

from app.common.names import name_key, variable_key
from app.session.annotations import SAME_BEAT_S, Annotations, ManualBeat, ManualClass, Phase, QualityMark, Rating
from processing.beats.classes import UNDECIDED, BeatClass
from processing.beats.detection import NO_BEATS, Detection, Quality
from processing.time_range import TimeRange


@dataclass(frozen=True)
class AddBeat:
    """Places a beat by hand."""

    beat: ManualBeat
    action: Literal["add_beat"] = "add_beat"

    def apply(self, annotations: Annotations) -> Annotations:
        """Add the beat, in place of any manual beat at that time."""
        if self._takes_back_ectopic_mark(annotations):
            annotations = ClassifyBeats((self.beat.time_s,), BeatClass.NORMAL).apply(annotations)
        return replace(annotations, manual_beats=(*_manual_beats_away_from(annotations, self.beat.time_s), self.beat))

    def _takes_back_ectopic_mark(self, annotations: Annotations) -> bool:
        """Whether it replaces an ectopic beat: so a log of version 1, which has no classes, marks a beat as normal."""
        replaced = (beat for beat in annotations.manual_beats if abs(beat.time_s - self.beat.time_s) <= SAME_BEAT_S)
        return not self.beat.ectopic and any(beat.ectopic for beat in replaced)


@dataclass(frozen=True)
class ClassifyBeats:
    """Gives beats a class. It holds their times, ascending, since a later version may group them into other shapes."""

    time_s: tuple[float, ...]
    beat_class: BeatClass
    action: Literal["classify_beats"] = "classify_beats"

    def apply(self, annotations: Annotations) -> Annotations:
        """Add the class, which overrules earlier ones."""
        manual_class = ManualClass(self.time_s, self.beat_class)
        return replace(annotations, manual_classes=(*annotations.manual_classes, manual_class))


@dataclass(frozen=True)
class DeleteBeat:
    """Deletes one beat."""

    time_s: float
    action: Literal["delete_beat"] = "delete_beat"

    def apply(self, annotations: Annotations) -> Annotations:
        """Remove the beat, whether it was detected or placed by hand."""
        manual_beats = _manual_beats_away_from(annotations, self.time_s)
        return replace(annotations, manual_beats=manual_beats, removed_s=(*annotations.removed_s, self.time_s))


@dataclass(frozen=True)
class MoveBeat:
    """Moves a beat to another time."""

    from_s: float
    beat: ManualBeat
    action: Literal["move_beat"] = "move_beat"

    def apply(self, annotations: Annotations) -> Annotations:
        """Delete the old beat and add the new one, which keeps a manual class."""
        moved = AddBeat(self.beat).apply(DeleteBeat(self.from_s).apply(annotations))
        for manual_class in annotations.beats(self.from_s, self.from_s).manual_class.tolist():
            if manual_class != UNDECIDED:
                moved = ClassifyBeats((self.beat.time_s,), BeatClass(manual_class)).apply(moved)
        return moved


@dataclass(frozen=True)
class AcceptBeats:
    """Accepts suspect beats: beats that stay as they are, and places that need no change."""

    beats: tuple[ManualBeat, ...]
    dismissed_s: tuple[float, ...]
    action: Literal["accept"] = "accept"

    def apply(self, annotations: Annotations) -> Annotations:
        """Keep the beats as manual ones, and dismiss the other places."""
        for beat in self.beats:
            annotations = AddBeat(beat).apply(annotations)
        return replace(annotations, dismissed_s=annotations.dismissed_s + self.dismissed_s)


@dataclass(frozen=True)
class DeleteBeats(TimeRange):
    """Deletes every beat in a time range."""

    action: Literal["delete_beats"] = "delete_beats"

    def apply(self, annotations: Annotations) -> Annotations:
        """Remove the manual beats in the range, and hide the detected ones."""
        manual_beats = tuple(beat for beat in annotations.manual_beats if not self.start_s <= beat.time_s <= self.end_s)
        cleared = (*annotations.cleared, TimeRange(self.start_s, self.end_s))
        return replace(annotations, manual_beats=manual_beats, cleared=cleared)


@dataclass(frozen=True)
class MarkQuality(TimeRange):
    """Marks a time range as usable or unusable."""

    usable: bool
    from_file: bool = False
    action: Literal["mark_stretch"] = "mark_stretch"

    def apply(self, annotations: Annotations) -> Annotations:
        """Add the mark, which overrules earlier ones."""
        mark = QualityMark(self.start_s, self.end_s, self.usable, self.from_file)
        return replace(annotations, marks=(*annotations.marks, mark))


@dataclass(frozen=True)
class BackToAutomatic:
    """Drops all that was done to the beats, detecting again included. Phases, details and a file's own marks stay."""

    action: Literal["back_to_automatic"] = "back_to_automatic"


@dataclass(frozen=True)
class MarkReviewed:
    """Marks the session as reviewed, or takes that back."""

    reviewed: bool
    action: Literal["mark_reviewed"] = "mark_reviewed"

    def apply(self, annotations: Annotations) -> Annotations:
        """Set the flag."""
        return replace(annotations, reviewed=self.reviewed)


@dataclass(frozen=True)
class DetectAgain:
    """Replaces the detected beats of a time range. It holds the new ones, since a later detector may find others."""

    detector: str
    start_s: float
    end_s: float
    time_s: tuple[float, ...]
    amplitude: tuple[float, ...]
    confidence: tuple[float, ...]
    cause: tuple[int, ...] = ()  # the new quality of its seconds, if it is only a part of the recording
    usable: tuple[bool, ...] = ()
    action: Literal["detect_again"] = "detect_again"

    @classmethod
    def of(cls, detection: Detection, start_s: float, end_s: float, quality: Quality = NO_BEATS.quality) -> Self:
        """The edit that takes a detection's beats in that time range."""
        inside = (detection.time_s >= start_s) & (detection.time_s <= end_s)
        beats = (detection.time_s[inside], detection.amplitude[inside], detection.confidence[inside])
        columns: list[Any] = [tuple(column.tolist()) for column in (*beats, quality.cause, quality.usable)]
        return cls(detection.detector, start_s, end_s, *columns)

    def apply(self, annotations: Annotations) -> Annotations:
        """Put the new beats, and any new quality, into the detection."""
        old = annotations.detection or NO_BEATS
        table = np.array([old.time_s, old.amplitude, old.confidence])
        # A beat on the very edge of the range may have moved across it.
        before = old.time_s < min((self.start_s, *(time_s - SAME_BEAT_S for time_s in self.time_s[:1])))
        after = old.time_s > max((self.end_s, *(time_s + SAME_BEAT_S for time_s in self.time_s[-1:])))
        new = np.array([self.time_s, self.amplitude, self.confidence])
        time_s, amplitude, confidence = np.hstack([table[:, before], new, table[:, after]])
        detection = replace(old, detector=self.detector, time_s=time_s, amplitude=amplitude, confidence=confidence)
        if not self.cause:
            return replace(annotations, detection=detection)

        detector = " + ".join(dict.fromkeys([*old.detector.split(" + "), self.detector]))
        quality = old.quality.with_part(int(self.start_s), Quality(np.array(self.cause), np.array(self.usable)))
        # Detecting again asks for beats in the range, even if all its beats were deleted before.
        redone = TimeRange(self.start_s, self.end_s)
        cleared = tuple(part for old in annotations.cleared for part in old.outside(redone) if part.duration_s > 0)
        detection = replace(detection, detector=detector, quality=quality)
        return replace(annotations, detection=detection, cleared=cleared)


@dataclass(frozen=True)
class AddPhase:
    """Adds a phase."""

    phase: Phase
    action: Literal["add_phase"] = "add_phase"

    def apply(self, annotations: Annotations) -> Annotations:
        """Add the phase, and cut its time out of any that it overlaps."""
        parts = {part: other for other in annotations.phases for part in other.outside(self.phase)}
        phases = tuple(sorted([*parts, self.phase], key=lambda phase: phase.start_s))
        known = annotations.phase_values
        values = {part: known[whole] for part, whole in parts.items() if whole in known}
        return replace(annotations, phases=phases, phase_values=values)


@dataclass(frozen=True)
class DeletePhase:
    """Deletes a phase."""

    phase: Phase
    action: Literal["delete_phase"] = "delete_phase"

    def apply(self, annotations: Annotations) -> Annotations:
        """Remove the phase."""
        phases = tuple(phase for phase in annotations.phases if phase != self.phase)
        values = {phase: values for phase, values in annotations.phase_values.items() if phase != self.phase}
        return replace(annotations, phases=phases, phase_values=values)


@dataclass(frozen=True)
class ChangePhase:
    """Renames, moves or resizes a phase."""

    old: Phase
    new: Phase
    action: Literal["change_phase"] = "change_phase"

    def apply(self, annotations: Annotations) -> Annotations:
        """Delete the old phase and add the new one, which keeps its variables."""
        changed = AddPhase(self.new).apply(DeletePhase(self.old).apply(annotations))
        return _with_phase_values(changed, self.new, annotations.phase_values.get(self.old, {}))


@dataclass(frozen=True)
class AddRating:
    """Adds a rating."""

    rating: Rating
    action: Literal["add_rating"] = "add_rating"

    def apply(self, annotations: Annotations) -> Annotations:
        """Insert the rating in the order of time."""
        ratings = sorted([*annotations.ratings, self.rating], key=lambda rating: rating.time_s)
        return replace(annotations, ratings=tuple(ratings))


@dataclass(frozen=True)
class DeleteRating:
    """Deletes a rating."""

    rating: Rating
    action: Literal["delete_rating"] = "delete_rating"

    def apply(self, annotations: Annotations) -> Annotations:
        """Remove the rating."""
        index = annotations.ratings.index(self.rating)  # one only, if a form was typed in twice
        return replace(annotations, ratings=annotations.ratings[:index] + annotations.ratings[index + 1 :])


@dataclass(frozen=True)
class MoveBend:
    """Places the bend of the arousal curve by hand."""

    time_s: float | None  # None leaves it to the fit
    action: Literal["move_bend"] = "move_bend"

    def apply(self, annotations: Annotations) -> Annotations:
        """Set the bend."""
        return replace(annotations, bend_s=self.time_s)


@dataclass(frozen=True)
class SetDetails:
    """Sets the subject's fields and the session's details."""

    subject: dict[str, str]
    details: dict[str, str]
    action: Literal["describe"] = "describe"

    def apply(self, annotations: Annotations) -> Annotations:
        """Replace both as a whole."""
        return replace(annotations, subject=self.subject, details=self.details)


@dataclass(frozen=True)
class PhaseValues:
    """The variables of one phase."""

    phase: Phase
    values: dict[str, str]


@dataclass(frozen=True)
class Values:
    """Phases, and variables at the three levels. An empty text takes a variable away."""

    phases: tuple[Phase, ...] = ()
    subject: dict[str, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    phase_values: tuple[PhaseValues, ...] = ()


@dataclass(frozen=True)
class SetVariables:
    """Sets variables by hand."""

    changes: Values
    action: Literal["set_variables"] = "set_variables"

    def apply(self, annotations: Annotations) -> Annotations:
        """Change only the variables that are named."""
        for each in self.changes.phase_values:
            annotations = _with_phase_values(annotations, each.phase, each.values)
        subject = _updated(annotations.subject, self.changes.subject)
        return replace(annotations, subject=subject, details=_updated(annotations.details, self.changes.details))


@dataclass(frozen=True)
class ImportValues:
    """Takes in what a manifest or a sheet says, as one step to undo."""

    given: Values  # all that it said, by which the next import tells a correction from an edit made in Review
    changes: Values
    removed: tuple[Phase, ...] = ()
    action: Literal["import_values"] = "import_values"

    def apply(self, annotations: Annotations) -> Annotations:
        """Make the changes. A corrected phase keeps the variables of the one that it replaces."""
        known = annotations.phase_values
        for phase in self.removed:
            annotations = DeletePhase(phase).apply(annotations)
        for phase in self.changes.phases:
            annotations = AddPhase(phase).apply(annotations)
            if old := self._predecessor(phase):
                annotations = _with_phase_values(annotations, phase, known.get(old, {}))
        return SetVariables(self.changes).apply(annotations)

    def _predecessor(self, phase: Phase) -> Phase | None:
        """The nearest removed phase with the same name, else the one with the same times."""
        same_times = [old for old in self.removed if (old.start_s, old.end_s) == (phase.start_s, phase.end_s)]
        same_name = [old for old in self.removed if name_key(old.label) == name_key(phase.label)]
        return min(same_name or same_times, key=lambda old: abs(old.start_s - phase.start_s), default=None)


@dataclass(frozen=True)
class Undo:
    """Takes back the last edit."""

    action: Literal["undo"] = "undo"


@dataclass(frozen=True)
class Redo:
    """Does the last undone edit again."""

    action: Literal["redo"] = "redo"


BeatChange = AddBeat | ClassifyBeats | DeleteBeat | MoveBeat | AcceptBeats | DeleteBeats | MarkQuality | DetectAgain
VariableChange = SetDetails | SetVariables | ImportValues
PhaseChange = AddPhase | DeletePhase | ChangePhase
Change = BeatChange | PhaseChange | AddRating | DeleteRating | MoveBend | VariableChange | MarkReviewed
Edit = Change | BackToAutomatic | Undo | Redo


@dataclass(frozen=True)
class LogEntry:
    """One line of the edit log, which only ever grows: an undo is a line too."""

    edit: Edit
    who: str
    when: datetime

    @classmethod
    def now(cls, edit: Edit) -> Self:
        """An entry by the current user at the current time."""
        try:
            who = getpass.getuser()
        except (OSError, KeyError, ImportError):
            who = ""
        return cls(edit, who, datetime.now().astimezone().replace(microsecond=0))


class EditHistory:
    """The annotations that a log of edits leads to, with undo and redo."""

    def __init__(self, original: Annotations, log: Iterable[LogEntry] = ()) -> None:
        self._done = [original]
        self._undone: list[Annotations] = []
        self.log: list[LogEntry] = []
        for entry in log:
            self.add(entry)

    @property
    def annotations(self) -> Annotations:
        return self._done[-1]

    @property
    def can_undo(self) -> bool:
        return len(self._done) > 1

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def add(self, entry: LogEntry) -> None:
        """Apply an entry, and append it to the log."""
        match entry.edit:
            case Undo():
                if self.can_undo:
                    self._undone.append(self._done.pop())
            case Redo():
                if self.can_redo:
                    self._done.append(self._undone.pop())
            case BackToAutomatic():
                marks = tuple(mark for mark in self.annotations.marks if mark.from_file)
                self._do(replace(self._done[0].with_description_of(self.annotations), marks=marks))
            case change:
                self._do(change.apply(self.annotations))
        self.log.append(entry)

    def _do(self, annotations: Annotations) -> None:
        self._done.append(annotations)
        self._undone.clear()


def phase_values_as_log(phase_values: Mapping[Phase, Mapping[str, str]]) -> tuple[LogEntry, ...]:
    """The log with which a session that is made from another starts, as only a log stores the variables of phases."""
    values = Values(phase_values=tuple(PhaseValues(phase, dict(texts)) for phase, texts in phase_values.items()))
    return (LogEntry.now(ImportValues(values, values)),) if phase_values else ()


def _updated(values: Mapping[str, str], changes: Mapping[str, str]) -> dict[str, str]:
    """The values with the changes, each in place of any other spelling of its name."""
    new = {variable_key(name): (name, text) for name, text in changes.items()}
    pairs = [new.pop(variable_key(name), (name, text)) for name, text in values.items()]
    return {name: text for name, text in (*pairs, *new.values()) if text}


def _with_phase_values(annotations: Annotations, phase: Phase, changes: Mapping[str, str]) -> Annotations:
    known = {**annotations.phase_values, phase: _updated(annotations.phase_values.get(phase, {}), changes)}
    return replace(annotations, phase_values={phase: values for phase, values in known.items() if values})


def _manual_beats_away_from(annotations: Annotations, time_s: float) -> tuple[ManualBeat, ...]:
    return tuple(beat for beat in annotations.manual_beats if abs(beat.time_s - time_s) > SAME_BEAT_S)
