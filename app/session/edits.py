"""The edits of a review, as records that can be applied, undone, stored and audited."""

import getpass
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal, Self

import numpy as np

from app.session.annotations import SAME_BEAT_S, Annotations, ManualBeat, ManualClass, Phase, QualityMark, Rating
from processing.beats.classes import UNDECIDED, BeatClass
from processing.beats.detection import NO_BEATS, Detection, Quality
from processing.time_range import TimeRange


@dataclass(frozen=True)
class AddBeat:
    beat: ManualBeat
    action: Literal["add_beat"] = "add_beat"

    def apply(self, state: Annotations) -> Annotations:
        if self._takes_back_ectopic_mark(state):
            state = ClassifyBeats((self.beat.time_s,), BeatClass.NORMAL).apply(state)
        return replace(state, manual_beats=(*_manual_beats_away_from(state, self.beat.time_s), self.beat))

    def _takes_back_ectopic_mark(self, state: Annotations) -> bool:
        """That is how a log of version 1, which has no classes, says that a beat is normal."""
        replaced = (beat for beat in state.manual_beats if abs(beat.time_s - self.beat.time_s) <= SAME_BEAT_S)
        return not self.beat.ectopic and any(beat.ectopic for beat in replaced)


@dataclass(frozen=True)
class ClassifyBeats:
    """It holds the beats' times, ascending, since a later version may group them into other shapes."""

    time_s: tuple[float, ...]
    beat_class: BeatClass
    action: Literal["classify_beats"] = "classify_beats"

    def apply(self, state: Annotations) -> Annotations:
        return replace(state, manual_classes=(*state.manual_classes, ManualClass(self.time_s, self.beat_class)))


@dataclass(frozen=True)
class DeleteBeat:
    time_s: float
    action: Literal["delete_beat"] = "delete_beat"

    def apply(self, state: Annotations) -> Annotations:
        manual_beats = _manual_beats_away_from(state, self.time_s)
        return replace(state, manual_beats=manual_beats, removed_s=(*state.removed_s, self.time_s))


@dataclass(frozen=True)
class MoveBeat:
    from_s: float
    beat: ManualBeat
    action: Literal["move_beat"] = "move_beat"

    def apply(self, state: Annotations) -> Annotations:
        moved = AddBeat(self.beat).apply(DeleteBeat(self.from_s).apply(state))
        for given in state.beats(self.from_s, self.from_s).manual_class.tolist():
            if given != UNDECIDED:
                moved = ClassifyBeats((self.beat.time_s,), BeatClass(given)).apply(moved)
        return moved


@dataclass(frozen=True)
class AcceptBeats:
    """Doubts that prove groundless: beats that stay as they are, and places that need no change."""

    beats: tuple[ManualBeat, ...]
    dismissed_s: tuple[float, ...]
    action: Literal["accept"] = "accept"

    def apply(self, state: Annotations) -> Annotations:
        for beat in self.beats:
            state = AddBeat(beat).apply(state)
        return replace(state, dismissed_s=state.dismissed_s + self.dismissed_s)


@dataclass(frozen=True)
class DeleteBeats(TimeRange):
    action: Literal["delete_beats"] = "delete_beats"

    def apply(self, state: Annotations) -> Annotations:
        manual_beats = tuple(beat for beat in state.manual_beats if not self.start_s <= beat.time_s <= self.end_s)
        return replace(state, manual_beats=manual_beats, cleared_s=(*state.cleared_s, (self.start_s, self.end_s)))


@dataclass(frozen=True)
class MarkQuality(TimeRange):
    usable: bool
    from_file: bool = False
    action: Literal["mark_stretch"] = "mark_stretch"

    def apply(self, state: Annotations) -> Annotations:
        return replace(state, marks=(*state.marks, QualityMark(self.start_s, self.end_s, self.usable, self.from_file)))


@dataclass(frozen=True)
class BackToAutomatic:
    """Drops all that was done to the beats, detecting again included. Phases, details and a file's own marks stay."""

    action: Literal["back_to_automatic"] = "back_to_automatic"


@dataclass(frozen=True)
class MarkReviewed:
    reviewed: bool
    action: Literal["mark_reviewed"] = "mark_reviewed"

    def apply(self, state: Annotations) -> Annotations:
        return replace(state, reviewed=self.reviewed)


@dataclass(frozen=True)
class DetectAgain:
    """Replaces the automatic beats of a stretch. It holds the new ones, since a later detector may find others."""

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
    def of(cls, found: Detection, start_s: float, end_s: float, quality: Quality = NO_BEATS.quality) -> Self:
        inside = (found.time_s >= start_s) & (found.time_s <= end_s)
        beats = (found.time_s[inside], found.amplitude[inside], found.confidence[inside])
        time_s, amplitude, confidence, cause, usable = (
            tuple(c.tolist()) for c in (*beats, quality.cause, quality.usable)
        )
        return cls(found.detector, start_s, end_s, time_s, amplitude, confidence, cause, usable)

    def apply(self, state: Annotations) -> Annotations:
        old = state.detection or NO_BEATS
        table = np.array([old.time_s, old.amplitude, old.confidence])
        # A beat on the stretch's very edge may have moved across it.
        before = old.time_s < min((self.start_s, *(time_s - SAME_BEAT_S for time_s in self.time_s[:1])))
        after = old.time_s > max((self.end_s, *(time_s + SAME_BEAT_S for time_s in self.time_s[-1:])))
        new = np.array([self.time_s, self.amplitude, self.confidence])
        time_s, amplitude, confidence = np.hstack([table[:, before], new, table[:, after]])
        detection = replace(old, detector=self.detector, time_s=time_s, amplitude=amplitude, confidence=confidence)
        if not self.cause:
            return replace(state, detection=detection)

        detector = " + ".join(dict.fromkeys([*old.detector.split(" + "), self.detector]))
        quality = old.quality.with_part(int(self.start_s), Quality(np.array(self.cause), np.array(self.usable)))
        # Asking for a stretch again is asking for beats in it, even if they were deleted as a stretch.
        rests_s = (part for a, b in state.cleared_s for part in ((a, min(b, self.start_s)), (max(a, self.end_s), b)))
        cleared_s = tuple((start_s, end_s) for start_s, end_s in rests_s if start_s < end_s)
        return replace(state, detection=replace(detection, detector=detector, quality=quality), cleared_s=cleared_s)


@dataclass(frozen=True)
class AddPhase:
    """The phase takes its time from any that were there."""

    phase: Phase
    action: Literal["add_phase"] = "add_phase"

    def apply(self, state: Annotations) -> Annotations:
        others = [part for other in state.phases for part in other.outside(self.phase)]
        return replace(state, phases=tuple(sorted([*others, self.phase], key=lambda phase: phase.start_s)))


@dataclass(frozen=True)
class DeletePhase:
    phase: Phase
    action: Literal["delete_phase"] = "delete_phase"

    def apply(self, state: Annotations) -> Annotations:
        return replace(state, phases=tuple(phase for phase in state.phases if phase != self.phase))


@dataclass(frozen=True)
class ChangePhase:
    old: Phase
    new: Phase
    action: Literal["change_phase"] = "change_phase"

    def apply(self, state: Annotations) -> Annotations:
        return AddPhase(self.new).apply(DeletePhase(self.old).apply(state))


@dataclass(frozen=True)
class AddRating:
    rating: Rating
    action: Literal["add_rating"] = "add_rating"

    def apply(self, state: Annotations) -> Annotations:
        return replace(state, ratings=tuple(sorted([*state.ratings, self.rating], key=lambda rating: rating.time_s)))


@dataclass(frozen=True)
class DeleteRating:
    rating: Rating
    action: Literal["delete_rating"] = "delete_rating"

    def apply(self, state: Annotations) -> Annotations:
        at = state.ratings.index(self.rating)  # one only, if a form was typed in twice
        return replace(state, ratings=state.ratings[:at] + state.ratings[at + 1 :])


@dataclass(frozen=True)
class MoveBend:
    time_s: float | None  # None leaves it to the fit
    action: Literal["move_bend"] = "move_bend"

    def apply(self, state: Annotations) -> Annotations:
        return replace(state, bend_s=self.time_s)


@dataclass(frozen=True)
class SetDetails:
    subject: dict[str, str]
    details: dict[str, str]
    action: Literal["describe"] = "describe"

    def apply(self, state: Annotations) -> Annotations:
        return replace(state, subject=self.subject, details=self.details)


@dataclass(frozen=True)
class Undo:
    action: Literal["undo"] = "undo"


@dataclass(frozen=True)
class Redo:
    action: Literal["redo"] = "redo"


BeatChange = AddBeat | ClassifyBeats | DeleteBeat | MoveBeat | AcceptBeats | DeleteBeats | MarkQuality | DetectAgain
Change = (
    BeatChange | AddPhase | DeletePhase | ChangePhase | AddRating | DeleteRating | MoveBend | SetDetails | MarkReviewed
)
Edit = Change | BackToAutomatic | Undo | Redo


@dataclass(frozen=True)
class LogEntry:
    """One line of the edit log, which only ever grows: an undo is a line too."""

    edit: Edit
    who: str
    when: datetime

    @classmethod
    def now(cls, edit: Edit) -> Self:
        try:
            who = getpass.getuser()
        except (OSError, KeyError, ImportError):
            who = ""
        return cls(edit, who, datetime.now().astimezone().replace(microsecond=0))


class EditHistory:
    """The state that a log leads to, and the way back and forth."""

    def __init__(self, original: Annotations, log: Iterable[LogEntry] = ()) -> None:
        self._done = [original]
        self._undone: list[Annotations] = []
        self.log: list[LogEntry] = []
        for entry in log:
            self.add(entry)

    @property
    def state(self) -> Annotations:
        return self._done[-1]

    @property
    def can_undo(self) -> bool:
        return len(self._done) > 1

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def add(self, entry: LogEntry) -> None:
        match entry.edit:
            case Undo():
                if self.can_undo:
                    self._undone.append(self._done.pop())
            case Redo():
                if self.can_redo:
                    self._done.append(self._undone.pop())
            case BackToAutomatic():
                now = self.state
                kept = {name: getattr(now, name) for name in ("phases", "ratings", "bend_s", "subject", "details")}
                marks = tuple(mark for mark in now.marks if mark.from_file)
                self._do(replace(self._done[0], **kept, marks=marks))
            case change:
                self._do(change.apply(self.state))
        self.log.append(entry)

    def _do(self, state: Annotations) -> None:
        self._done.append(state)
        self._undone.clear()


def _manual_beats_away_from(state: Annotations, time_s: float) -> tuple[ManualBeat, ...]:
    return tuple(beat for beat in state.manual_beats if abs(beat.time_s - time_s) > SAME_BEAT_S)
