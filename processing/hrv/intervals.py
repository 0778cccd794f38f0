"""A series of beat-to-beat intervals with its breaks."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats
from processing.reasons import Unavailable

POSSIBLE_MS = (0.01, 86_400_000.0)
DECIMALS_MS = 6  # subtracting beat times leaves dust that would tip a difference of exactly 50 ms over the limit


@dataclass(frozen=True, eq=False)
class Intervals:
    """Interval i runs from beat i to beat i + 1.

    One that is left out is NaN and keeps its place, so that any difference across it is NaN too.
    """

    beat_s: Floats
    rr_ms: Floats
    amplitude: Floats  # of each beat; NaN where unknown

    @classmethod
    def from_beats(cls, beat_s: Floats, amplitude: Floats) -> Self:
        return cls(beat_s, np.round(np.diff(beat_s) * 1000, DECIMALS_MS), amplitude)

    @classmethod
    def from_rr(cls, rr_ms: ArrayLike) -> Self:
        """The first beat is at 0 s. A value that no interval can have is a break of the usual length."""
        given_ms = np.asarray(rr_ms, dtype=np.float64)
        if given_ms.ndim != 1:
            raise Unavailable("the intervals must be one row of numbers")
        known = (given_ms >= POSSIBLE_MS[0]) & (given_ms <= POSSIBLE_MS[1])
        usual_ms = np.median(given_ms[known]) if known.any() else 1000.0
        beat_s = np.concatenate([[0.0], np.cumsum(np.where(known, given_ms, usual_ms)) / 1000])
        return cls(beat_s, np.where(known, np.round(given_ms, DECIMALS_MS), np.nan), np.full(beat_s.size, np.nan))

    @property
    def end_s(self) -> Floats:
        return self.beat_s[1:]

    def touching(self, spans_s: Floats) -> Flags:
        """Which intervals overlap any of the (start, end) rows."""
        opened = np.searchsorted(np.sort(spans_s[:, 0]), self.end_s, side="left")
        closed = np.searchsorted(np.sort(spans_s[:, 1]), self.beat_s[:-1], side="right")
        return np.asarray(opened > closed)

    def without(self, left_out: Flags) -> Self:
        return replace(self, rr_ms=np.where(left_out, np.nan, self.rr_ms))

    def between(self, start_s: float, end_s: float) -> Self:
        """The intervals with both beats inside."""
        first = int(np.searchsorted(self.beat_s, start_s, side="left"))
        stop = max(first, int(np.searchsorted(self.beat_s, end_s, side="right")))
        beats, intervals = slice(first, stop), slice(first, max(first, stop - 1))
        return type(self)(self.beat_s[beats], self.rr_ms[intervals], self.amplitude[beats])
