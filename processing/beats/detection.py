"""The result of beat detection: beats, and the quality of each second."""

from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Flags, Floats
from processing.messages import Unavailable
from processing.time_range import TimeRange

MIN_ECG_RATE_HZ = 80.0  # below this a QRS complex is a handful of samples
REFRACTORY_S = 0.2  # no heart beats twice within this


class Cause(IntEnum):
    """What is wrong with a second of signal. The numbers are stored in sessions."""

    NONE = 0
    MISSING = 1
    FLAT = 2
    CLIPPED = 3
    HUM = 4
    MOTION = 5
    MUSCLE = 6
    NO_HEARTBEAT = 7


@dataclass(frozen=True)
class FaultySeconds(TimeRange):
    """Whole seconds in a row that have the same fault."""

    cause: Cause
    usable: bool


@dataclass(frozen=True, eq=False)
class Quality:
    """The signal quality, with one entry for each second. A second with a fault may still be usable."""

    cause: NDArray[np.uint8] = field(default_factory=lambda: np.empty(0, np.uint8))
    usable: Flags = field(default_factory=lambda: np.empty(0, bool))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """The parts one after another."""
        parts = [cls(), *parts]
        return cls(np.concatenate([part.cause for part in parts]), np.concatenate([part.usable for part in parts]))

    def between(self, start_s: int, stop_s: int) -> Self:
        """The seconds from `start_s` up to `stop_s`."""
        return type(self)(self.cause[start_s:stop_s], self.usable[start_s:stop_s])

    def with_part(self, start_s: int, part: Self) -> Self:
        """A copy in which `part` replaces the seconds from `start_s` on, as far as they exist."""
        cause, usable = self.cause.copy(), self.usable.copy()
        for whole, piece in ((cause, part.cause), (usable, part.usable)):
            whole[start_s : start_s + piece.size] = piece[: whole[start_s:].size]
        return type(self)(cause, usable)

    def faults(self) -> list[FaultySeconds]:
        """The time ranges that have a fault."""
        edges = np.flatnonzero(np.diff(2 * self.cause.astype(int) + self.usable, prepend=-1, append=-1)).tolist()
        return [
            FaultySeconds(float(start), float(stop), Cause(self.cause[start]), bool(self.usable[start]))
            for start, stop in pairwise(edges)
            if self.cause[start]
        ]


@dataclass(frozen=True, eq=False)
class Detection:
    """The beats that a detector found, and the quality of their signal."""

    detector: str
    time_s: Floats
    amplitude: Floats  # of the R peak over its surroundings, in the signal's unit
    confidence: Floats  # from 0 to 1
    quality: Quality = field(default_factory=Quality)
    suggested_s: Floats = field(default_factory=lambda: np.empty(0))  # candidates that were nearly beats
    suggested_score: Floats = field(default_factory=lambda: np.empty(0))  # from 0 to 1
    ectopic_s: Floats = field(default_factory=lambda: np.empty(0))  # those that their file labels so


NO_BEATS = Detection("", np.empty(0), np.empty(0), np.empty(0))


def check_ecg_rate(fs_hz: float) -> None:
    """Raise Unavailable if the sampling rate is too low for an ECG."""
    if not (np.isfinite(fs_hz) and fs_hz >= MIN_ECG_RATE_HZ):
        raise Unavailable(
            "the sampling rate is too low: an ECG needs {amount:g} Hz or more, and a series of heart rates is no ECG",
            amount=MIN_ECG_RATE_HZ,
        )
