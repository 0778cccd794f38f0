"""The annotations of a recording: its beats, phases, notes, ratings and details."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from processing.arrays import Flags, Floats, is_near, is_within, nearest
from processing.beats.classes import UNDECIDED, BeatClass, Classes
from processing.beats.detection import NO_BEATS, Detection, Quality
from processing.messages import UserError
from processing.time_range import TimeRange, as_rows

SAME_BEAT_S = 0.1  # two marks this close mean one beat, whichever detector placed them
REST = "rest"
FATIGUE = "fatigue"
_GIVEN_UP = " (given up)"  # it is stored as the end of the label


@dataclass(frozen=True)
class _Labelled:
    label: str


@dataclass(frozen=True)
class Phase(TimeRange, _Labelled):
    """A named time range of a session: Phase(label, start_s, end_s)."""

    def __post_init__(self) -> None:
        if not self.label.strip():
            raise UserError("A phase needs a name.")
        if not 0 <= self.start_s < self.end_s < math.inf:
            raise UserError("The phase {label} must start at 0 s or later, and end after that.", label=self.label)

    @property
    def is_given_up(self) -> bool:
        """Whether this is a step of a protocol that was abandoned, to be done again."""
        return self.planned_label != self.label.rstrip()

    @property
    def planned_label(self) -> str:
        """The label, without the sign that the phase was given up."""
        return self.label.rstrip().removesuffix(_GIVEN_UP)


def given_up_label(label: str) -> str:
    """The label that a phase gets when its step is done again."""
    return label + _GIVEN_UP


def merge_adjacent_phases(phases: Iterable[Phase]) -> list[Phase]:
    """Join phases in a row that have one label, so that a window may lie across their borders."""
    merged: list[Phase] = []
    for phase in sorted(phases, key=lambda phase: phase.start_s):
        if merged and (merged[-1].label, merged[-1].end_s) == (phase.label, phase.start_s):
            phase = replace(merged.pop(), end_s=phase.end_s)
        merged.append(phase)
    return merged


@dataclass(frozen=True, slots=True)
class Note:
    """A free text at a time of the recording."""

    time_s: float
    text: str


@dataclass(frozen=True, slots=True)
class Rating:
    """The answers to a rating scale at one time, and their scores."""

    scale: str
    time_s: float
    answers: tuple[float | None, ...]
    scores: dict[str, float | None]  # the first is the main one
    from_paper: bool = False

    @property
    def score(self) -> float | None:
        """The main score; None if an answer is missing."""
        return next(iter(self.scores.values()), None)


@dataclass(frozen=True, slots=True)
class ManualBeat:
    """A beat that a person has placed or confirmed."""

    time_s: float
    amplitude: float | None = None
    ectopic: bool = False


@dataclass(frozen=True)
class QualityMark(TimeRange):
    """A person's decision on whether a time range is usable, which overrules the automatic one."""

    usable: bool
    from_file: bool = False  # it came with an imported file


class ManualClass(NamedTuple):
    """A class that a person has given to beats."""

    time_s: tuple[float, ...]  # ascending
    beat_class: BeatClass


class Beats(NamedTuple):
    """The beats after all edits, as columns of equal length."""

    time_s: Floats
    amplitude: Floats
    confidence: Floats
    placed: Flags  # added, moved or kept by hand
    ectopic: Flags  # marked so by hand, with or without a class
    manual_class: Classes

    @property
    def manual(self) -> Flags:
        """Which beats a person has placed or classified."""
        return np.asarray(self.placed | (self.manual_class != UNDECIDED))


@dataclass(frozen=True)
class Annotations:
    """All annotations of a session.

    Manual edits are kept apart from the detection, so that they survive detecting again.
    """

    detection: Detection | None = None
    manual_beats: tuple[ManualBeat, ...] = ()
    manual_classes: tuple[ManualClass, ...] = ()  # a later one overrules an earlier
    removed_s: tuple[float, ...] = ()
    dismissed_s: tuple[float, ...] = ()  # suspect beats that were accepted with no change, such as a suggested beat
    cleared: tuple[TimeRange, ...] = ()  # where the automatic beats were all deleted
    marks: tuple[QualityMark, ...] = ()  # a later one overrules an earlier
    reviewed: bool = False
    bend_s: float | None = None  # of the arousal curve, where a person has placed it
    phases: tuple[Phase, ...] = ()
    notes: tuple[Note, ...] = ()
    ratings: tuple[Rating, ...] = ()
    subject: Mapping[str, str] = field(default_factory=dict)
    details: Mapping[str, str] = field(default_factory=dict)  # the variables of the session
    phase_values: Mapping[Phase, Mapping[str, str]] = field(default_factory=dict)  # those of its phases; only by edits

    @property
    def quality(self) -> Quality:
        return (self.detection or NO_BEATS).quality

    @cached_property
    def edited_s(self) -> Floats:
        """Where a beat was added, kept, moved, classified or deleted by hand; ascending."""
        edited_s = np.sort([beat.time_s for beat in self.manual_beats])
        for more_s in (self.classified_s, np.unique(self.removed_s)):
            edited_s = np.sort(np.concatenate([edited_s, more_s[~is_near(more_s, edited_s, SAME_BEAT_S)]]))
        return edited_s

    @cached_property
    def classified_s(self) -> Floats:
        return np.unique([time_s for manual in self.manual_classes for time_s in manual.time_s]).astype(np.float64)

    def with_description_of(self, other: "Annotations") -> Self:
        """A copy with all of the other's annotations that are not about beats or signal quality."""
        names = ("phases", "notes", "ratings", "bend_s", "subject", "details", "phase_values")
        return replace(self, **{name: getattr(other, name) for name in names})

    def first_differing_edit_s(self, other: Self) -> float | None:
        """The time of a beat whose manual edits differ between the two."""
        times_s = [beat.time_s for beat in {*self.manual_beats} ^ {*other.manual_beats}]
        times_s += {*self.removed_s, *self.dismissed_s} ^ {*other.removed_s, *other.dismissed_s}
        shared = min(len(self.manual_classes), len(other.manual_classes))
        times_s += (manual.time_s[0] for manual in (*self.manual_classes[shared:], *other.manual_classes[shared:]))
        return min(times_s, default=None)

    def beats(self, start_s: float = -math.inf, end_s: float = math.inf) -> Beats:
        """The detected beats with the manual edits applied.

        A time range costs no more in a long recording than in a short one.
        """
        detection = self.detection or NO_BEATS
        # With one more on each side, so that an edit near the edge still meets the beat that it meant.
        first, stop = np.searchsorted(detection.time_s, (start_s - 2 * SAME_BEAT_S, end_s + 2 * SAME_BEAT_S))
        columns = (detection.time_s, detection.amplitude, detection.confidence)
        automatic = np.array([column[first:stop] for column in columns])
        rows = [(beat.time_s, beat.amplitude, 1, 1, beat.ectopic) for beat in self.manual_beats]
        manual = np.array(rows, dtype=np.float64).reshape(-1, 5).T
        kept = ~is_within(automatic[0], as_rows(self.cleared))
        if kept.size:
            overruled_s = np.concatenate([manual[0], self.removed_s])
            closest = nearest(automatic[0], overruled_s)
            kept[closest[np.abs(automatic[0, closest] - overruled_s) <= SAME_BEAT_S]] = False
        table = np.hstack([np.pad(automatic[:, kept], ((0, 2), (0, 0))), manual])
        table = table[:, (table[0] >= start_s) & (table[0] <= end_s)]
        time_s, amplitude, confidence, is_placed, is_ectopic = table[:, np.argsort(table[0], kind="stable")]
        manual_class = self._manual_class_of(time_s)
        ectopic = np.where(manual_class == UNDECIDED, is_ectopic > 0, manual_class != BeatClass.NORMAL)
        return Beats(time_s, amplitude, confidence, is_placed > 0, ectopic, manual_class)

    def _manual_class_of(self, beats_s: Floats) -> Classes:
        classes = np.full(beats_s.size, UNDECIDED, np.int8)
        if beats_s.size == 0:
            return classes
        for time_s, beat_class in self.manual_classes:
            first = bisect_left(time_s, beats_s[0] - SAME_BEAT_S)
            classified_s = time_s[first : bisect_left(time_s, beats_s[-1] + SAME_BEAT_S)]
            if classified_s:
                closest = nearest(beats_s, np.array(classified_s))
                classes[closest[np.abs(beats_s[closest] - classified_s) <= SAME_BEAT_S]] = beat_class
        return classes
