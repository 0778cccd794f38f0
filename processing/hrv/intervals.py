"""A series of beat-to-beat intervals with its breaks."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Flags, Floats, Ints, interpolate_nans, overlaps_any, rows_around, runs
from processing.messages import Unavailable

MIN_INTERVAL_MS = 200.0  # 300 bpm
MAX_INTERVAL_MS = 3000.0  # 20 bpm; a longer interval is lost signal or a pause
POSSIBLE_MS = (0.01, 86_400_000.0)
DECIMALS_MS = 6  # subtracting beat times leaves rounding errors that would tip a step of exactly 50 ms over the limit
NEARBY_INTERVALS = 3  # on each side of a gap
EARLY_GAP_RATIO = 0.9  # of the nearby intervals; a gap whose first interval is shorter starts with a premature beat
COUNT_TOLERANCE = 0.75  # intervals; within it the recorded beats of a gap are trusted, as breathing moves the rate


class ExcludedRuns(NamedTuple):
    """The runs of excluded intervals, one element for each."""

    start: Ints
    stop: Ints
    length_s: Floats
    interval_count: Ints  # how many sinus intervals would have filled it; 0 for a sliver
    starts_early: Flags  # its first beat is premature
    is_timed: Flags  # its length is known


@dataclass(frozen=True, eq=False)
class Intervals:
    """Beats and the intervals between them. Interval i runs from beat i to beat i + 1.

    One that is excluded is NaN and keeps its place, so that any difference across it is NaN too.
    """

    beat_s: Floats
    rr_ms: Floats
    amplitude: Floats  # of each beat; NaN where unknown
    guessed_s: Floats = field(default_factory=lambda: np.empty(0))  # the ends of gaps whose length is only a guess

    @classmethod
    def from_beats(cls, beat_s: Floats, amplitude: Floats) -> Self:
        """The intervals between these beats."""
        return cls(beat_s, np.round(np.diff(beat_s) * 1000, DECIMALS_MS), amplitude)

    @classmethod
    def from_rr(cls, rr_ms: ArrayLike) -> Self:
        """Intervals whose first beat is at 0 s. A value that no interval can have is a gap of the usual length."""
        raw_ms = as_vector(rr_ms)
        known = _is_length(raw_ms)
        usual_ms = np.median(raw_ms[known]) if known.any() else 1000.0
        beat_s = np.concatenate([[0.0], np.cumsum(np.where(known, raw_ms, usual_ms)) / 1000])
        known_ms = np.where(known, np.round(raw_ms, DECIMALS_MS), np.nan)
        return cls(beat_s, known_ms, np.full(beat_s.size, np.nan), guessed_s=beat_s[1:][~known])

    @classmethod
    def from_unchecked_rr(cls, raw_ms: Floats) -> Self:
        """As `from_rr`, for values that nothing has checked or corrected.

        An interval that no heart makes is a gap of its own length, and a NaN is a gap as long as the intervals beside
        it. Raises Unavailable if most values are not intervals in milliseconds.
        """
        is_plausible = np.isfinite(raw_ms) & ~is_impossible(raw_ms)
        positive_ms = raw_ms[np.isfinite(raw_ms) & (raw_ms > 0)]
        if is_plausible.sum() < positive_ms.size / 2:
            median = float(np.median(positive_ms))
            raise Unavailable(
                "most values are not intervals in milliseconds (their median is {amount:g})", amount=median
            )
        has_length = _is_length(raw_ms)
        nearby_ms = interpolate_nans(np.where(is_plausible, raw_ms, np.nan))
        intervals = cls.from_rr(np.where(has_length, raw_ms, nearby_ms)).without(~is_plausible)
        return replace(intervals, guessed_s=intervals.end_s[~has_length])

    @property
    def gaps(self) -> ExcludedRuns:
        """The runs of excluded intervals.

        A gap's length over the nearby intervals gives its count, since one NaN may stand for several beats.
        """
        is_known = np.isfinite(self.rr_ms)
        start, stop = runs(~is_known).T
        length_s = self.beat_s[stop] - self.beat_s[start]
        guesses = np.searchsorted(self.guessed_s, self.beat_s[[start, stop]], "right")
        is_timed = guesses[0] == guesses[1]
        if not is_known.any():
            return ExcludedRuns(start, stop, length_s, stop - start, np.zeros(start.size, dtype=bool), is_timed)
        following = np.cumsum(is_known)[start]
        nearby_ms = rows_around(self.rr_ms[is_known], following, np.arange(-NEARBY_INTERVALS, NEARBY_INTERVALS))
        usual_s = np.median(nearby_ms, axis=1) / 1000
        fitting = length_s / usual_s
        is_count_right = (np.abs(fitting - (stop - start)) < COUNT_TOLERANCE) & (fitting > 0.5)
        is_count_right |= guesses[1] - guesses[0] == stop - start
        count = np.where(is_count_right, stop - start, np.rint(fitting))
        starts_early = self.end_s[start] - self.beat_s[start] < EARLY_GAP_RATIO * usual_s
        return ExcludedRuns(start, stop, length_s, count.astype(np.intp), starts_early, is_timed)

    @property
    def end_s(self) -> Floats:
        """The time of the beat that ends each interval."""
        return self.beat_s[1:]

    @property
    def rmssd_ms(self) -> float:
        """RMSSD without detrending, however few intervals adjoin; NaN if none do."""
        steps_ms = np.diff(self.rr_ms)
        steps_ms = steps_ms[np.isfinite(steps_ms)]
        return float(np.sqrt(np.mean(steps_ms**2))) if steps_ms.size else np.nan

    def touching(self, ranges_s: Floats) -> Flags:
        """Which intervals overlap any of the (start, end) rows."""
        return overlaps_any(self.beat_s[:-1], self.end_s, ranges_s)

    def without(self, excluded: Flags) -> Self:
        """A copy in which these intervals are excluded too."""
        return replace(self, rr_ms=np.where(excluded, np.nan, self.rr_ms))

    def between(self, start_s: float, end_s: float) -> Self:
        """The intervals with both beats inside."""
        first = int(np.searchsorted(self.beat_s, start_s, side="left"))
        stop = max(first, int(np.searchsorted(self.beat_s, end_s, side="right")))
        beats, intervals = slice(first, stop), slice(first, max(first, stop - 1))
        return replace(self, beat_s=self.beat_s[beats], rr_ms=self.rr_ms[intervals], amplitude=self.amplitude[beats])


def as_vector(rr_ms: ArrayLike) -> Floats:
    """The values as an array of one dimension."""
    raw_ms = np.asarray(rr_ms, dtype=np.float64)
    if raw_ms.ndim != 1:
        raise Unavailable("the intervals must be one row of numbers")
    return raw_ms


def is_impossible(rr_ms: Floats) -> Flags:
    """Which intervals are too short or too long for one beat of a heart. A NaN is neither."""
    return (rr_ms < MIN_INTERVAL_MS) | (rr_ms > MAX_INTERVAL_MS)


def _is_length(raw_ms: Floats) -> Flags:
    return (raw_ms >= POSSIBLE_MS[0]) & (raw_ms <= POSSIBLE_MS[1])
