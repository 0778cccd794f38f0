"""All that is said about a recording: its beats, phases, notes and details."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from acquisition.messages import UserError
from processing.arrays import Flags, Floats, nearest
from processing.beats.detection import Detection

SAME_BEAT_S = 0.1  # two marks this close mean one beat, whichever detector placed them
REST = "rest"
FATIGUE = "fatigue"


@dataclass(frozen=True, slots=True)
class Phase:
    label: str
    start_s: float
    end_s: float

    def __post_init__(self) -> None:
        if not self.label.strip():
            raise UserError("A phase needs a name.")
        if not 0 <= self.start_s < self.end_s < math.inf:
            raise UserError("The phase {label} must start at 0 s or later, and end after that.", label=self.label)

    def outside(self, other: Self) -> list[Self]:
        """What is left of this phase when the other takes its place."""
        before = [replace(self, end_s=min(self.end_s, other.start_s))] if self.start_s < other.start_s else []
        after = [replace(self, start_s=max(self.start_s, other.end_s))] if self.end_s > other.end_s else []
        return before + after


@dataclass(frozen=True, slots=True)
class Note:
    time_s: float
    text: str


@dataclass(frozen=True, slots=True)
class ManualBeat:
    time_s: float
    amplitude: float | None = None


class Beats(NamedTuple):
    time_s: Floats
    amplitude: Floats
    manual: Flags


@dataclass(frozen=True)
class Annotations:
    """Manual work is kept apart from the detector's, so that it survives detecting again."""

    detection: Detection | None = None
    manual_beats: tuple[ManualBeat, ...] = ()
    removed_s: tuple[float, ...] = ()
    phases: tuple[Phase, ...] = ()
    notes: tuple[Note, ...] = ()
    subject: Mapping[str, str] = field(default_factory=dict)
    details: Mapping[str, str] = field(default_factory=dict)

    def beats(self) -> Beats:
        found_s = self.detection.time_s if self.detection else np.empty(0)
        found_amplitude = self.detection.amplitude if self.detection else np.empty(0)
        manual_s = np.array([beat.time_s for beat in self.manual_beats])
        manual_amplitude = np.array([beat.amplitude for beat in self.manual_beats], dtype=np.float64)
        kept = np.ones(found_s.size, dtype=bool)
        if found_s.size:
            overruled_s = np.concatenate([manual_s, self.removed_s])
            closest = nearest(found_s, overruled_s)
            kept[closest[np.abs(found_s[closest] - overruled_s) <= SAME_BEAT_S]] = False
        time_s = np.concatenate([found_s[kept], manual_s])
        order = np.argsort(time_s, kind="stable")
        amplitude = np.concatenate([found_amplitude[kept], manual_amplitude])
        return Beats(time_s[order], amplitude[order], order >= kept.sum())
