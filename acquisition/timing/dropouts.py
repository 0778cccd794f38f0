"""Finds where a series of intervals lacks beats, by the time stamps beside it.

Most stamps are those of a report: a strap sends, about once a second, the intervals that have ended since its last
report. So a stamp is up to a beat later than its interval, and at times some seconds more.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from acquisition.timing.delays import (
    FLOOR_QUANTILE,
    drift,
    floor_shifts,
    lasting_rises,
    levels,
    mean_shifts,
)
from processing.arrays import Flags, Floats, Ints, rows_around, runs, shifted, whole_blocks

SAME_REPORT_S = 0.15  # no two beats are this close
USUAL_REPORT_S = 1.0
REPORT_TOLERANCE_S = 0.03  # stamps that come this near to the usual pace may be those of reports
MAX_USUAL_STEP = 3  # times the median step between stamps; a longer one is a silence
MAX_JUMP_SHARE = 0.25  # of the steps between delays; with more, the delays have no usual spread
MIN_STAMPED_SHARE = 0.9  # of the intervals, where each beat has its own stamp
MIN_DROPOUT_REPORTS = 1.2  # a smaller rise may come from where the beats fall between two reports
MIN_DROPOUT_BEATS = 0.6  # where each beat has its own stamp
MAX_SPIKE_S = 2.0  # how late a single report may be, with nothing lost
MAX_TIGHT_S = 0.15  # the spread of delays, where each beat has its own stamp
NEAR_REPORTS, FAR_REPORTS = 30, 60  # on each side, to find a dropout and to suspect one
WHOLE_SECOND_REPORTS = 150  # on each side, where the stamps are cut to seconds
MIN_SUSPECTED_S = 15.0  # of intervals on each side
MAX_PERIOD_S = 60.0  # stamps that a spreadsheet has cut to minutes
BREAK_S = 0.001  # the least length of a gap, which only keeps its neighbours apart


@dataclass(frozen=True, eq=False)
class Reports:
    """Intervals and their stamps, grouped by the report in which they came."""

    rr_s: Floats
    stamps_s: Floats  # NaN where there is none
    follows_break: Flags  # beats are known to be missing before these intervals

    @classmethod
    def without_breaks(cls, rr_s: Floats, stamps_s: Floats) -> Self:
        """Intervals of which none is known to follow missing beats."""
        return cls(rr_s, stamps_s, np.zeros(rr_s.size, bool))

    def follows_break_among(self, rows: Ints) -> Flags:
        """For each of these intervals, whether there is a break since the one before it among them."""
        return np.diff(np.cumsum(self.follows_break)[rows], prepend=0) > 0

    @cached_property
    def last(self) -> Ints:
        """The last interval of each report, which is the one that was delayed least."""
        rows = np.flatnonzero(np.isfinite(self.stamps_s))
        ends_report = np.diff(self.stamps_s[rows], append=np.inf) > SAME_REPORT_S
        ends_report |= np.append(self.follows_break[1:], False)[rows]
        return rows[ends_report]

    @cached_property
    def elapsed_s(self) -> Floats:
        """The sum of the intervals up to each report."""
        return np.cumsum(self.rr_s)[self.last]

    @cached_property
    def delays_s(self) -> Floats:
        """How far the clock is ahead of the intervals at each report."""
        return np.asarray(self.stamps_s[self.last] - self.elapsed_s)

    @cached_property
    def period_s(self) -> float:
        """The usual time between two reports. A slow heart leaves some out, so it is among the shortest."""
        return min(float(np.percentile(self._steps_s, 20)), MAX_PERIOD_S)

    @property
    def pace(self) -> float:
        """Roughly how many seconds of intervals come in a second of the clock, long silences aside."""
        steps_s = self._steps_s
        is_usual = steps_s <= MAX_USUAL_STEP * np.median(steps_s)
        return float(np.diff(self.elapsed_s)[is_usual].sum() / max(steps_s[is_usual].sum(), 1e-9))

    @cached_property
    def spread_s(self) -> float:
        """Over how much the delays usually wander within a minute or so, jumps aside."""
        steps_s = np.diff(self.delays_s)
        is_jump = np.abs(steps_s) > self._beat_s[1:] / 2
        blocks_s = whole_blocks(np.where(is_jump, 0, steps_s), min(FAR_REPORTS, steps_s.size)).cumsum(axis=1)
        if is_jump.mean() > MAX_JUMP_SHARE:
            return np.inf
        return float(np.median(np.ptp(np.percentile(blocks_s, (10, 90), axis=1), axis=0)))

    @cached_property
    def dropouts(self) -> tuple[Ints, Floats]:
        """The reports that follow a dropout, and how many seconds each dropout lasts."""
        is_break = self.follows_break_among(self.last)
        earlier_steps_s = shifted(np.append(0, self._steps_s), -1)
        max_spikes_s = np.clip(earlier_steps_s, max(MAX_SPIKE_S, self.period_s), MAX_PERIOD_S)
        at, rises_s = lasting_rises(self.delays_s, self._min_dropout_s, is_break, NEAR_REPORTS, max_spikes_s)
        # A dropout also takes up what has built up since the one before, so that later beats are on time.
        starts = np.append(0, at)
        stops = np.minimum(starts + NEAR_REPORTS, np.append(at, self.last.size))
        since_last_s = np.diff(levels(self.delays_s, starts, stops))
        limit_s = 2 * self._min_dropout_s[at]
        shortest_s = np.maximum(rises_s - limit_s, rises_s / 2)
        lengths_s = since_last_s.clip(shortest_s, rises_s + limit_s)
        return at, np.maximum(lengths_s, BREAK_S)

    @cached_property
    def drift(self) -> float:
        """By what share the clock runs ahead of the intervals between dropouts."""
        is_start = np.isin(np.arange(self.last.size), self.dropouts[0])
        is_whole = ~np.append(is_start[1:], True)  # the report before a dropout, or the end, may be cut short
        if is_whole.sum() < 2:
            return 0.0
        starts_part = np.diff(np.cumsum(is_start)[is_whole], prepend=-1) > 0
        return drift(self.elapsed_s[is_whole], self.delays_s[is_whole], starts_part)

    @property
    def remaining_delays_s(self) -> Floats:
        """The delays once the dropouts are gaps."""
        lost_s = np.zeros(self.last.size)
        np.put(lost_s, *self.dropouts)
        return np.asarray(self.delays_s - np.cumsum(lost_s))

    def suspected_dropouts(self) -> Ints:
        """Rows of (first, last) reports between which the clock gains about one beat: too little to be sure of."""
        delays_s, beat_s = self.remaining_delays_s[:-1], self._beat_s[:-1]  # the last report may be cut short
        at = np.flatnonzero(mean_shifts(delays_s, FAR_REPORTS) > beat_s / 3)
        at = at[np.minimum(self.elapsed_s[at - 1], self.elapsed_s[-2] - self.elapsed_s[at - 1]) > MIN_SUSPECTED_S]
        # With nothing lost, the delays stay in a band as wide as the time from a beat to its report can be.
        low_before_s = levels(delays_s, np.maximum(at - FAR_REPORTS, 0), at, 0.1)
        high_after_s = levels(delays_s, at, np.minimum(at + FAR_REPORTS, delays_s.size), 0.85)
        band_s = 0 if self._stamps_each_beat else np.minimum(self.period_s, beat_s[at])
        has_left_band = high_after_s - low_before_s > band_s + 0.4 * beat_s[at]
        has_risen = floor_shifts(delays_s, at, FAR_REPORTS) > MIN_DROPOUT_BEATS * beat_s[at]
        is_suspected = has_left_band & has_risen
        if not (self.stamps_s[self.last] % 1).any():  # cut to seconds, delays creep over one more and jump back
            for quantile in (0.03, 0.9):
                shifts_s = floor_shifts(delays_s, at, WHOLE_SECOND_REPORTS, quantile)
                is_suspected &= shifts_s > np.maximum(beat_s[at] / 2, 0.5)
        ranges = runs(np.isin(np.arange(delays_s.size), at[is_suspected]))
        return np.asarray(ranges - 1)

    @property
    def _steps_s(self) -> Floats:
        """The time from each report to the next."""
        return np.diff(self.stamps_s[self.last])

    @property
    def _stamps_each_beat(self) -> bool:
        return self.last.size > MIN_STAMPED_SHARE * self.rr_s.size and self.spread_s < MAX_TIGHT_S

    @cached_property
    def _beat_s(self) -> Floats:
        """The usual interval near each report."""
        nearby_s = rows_around(self.rr_s, self.last, np.arange(-4, 5, 2))
        return np.asarray(np.sort(nearby_s, axis=1)[:, 2])  # the median of five

    @cached_property
    def _min_dropout_s(self) -> Floats:
        # A steady heart at the pace of the reports also has tight delays, until a report goes by without a beat.
        if self._stamps_each_beat and abs(np.median(self._steps_s) - USUAL_REPORT_S) > REPORT_TOLERANCE_S:
            return MIN_DROPOUT_BEATS * self._beat_s
        return MIN_DROPOUT_REPORTS * np.maximum(np.minimum(self.period_s, self._beat_s), USUAL_REPORT_S)


def initial_delay_s(delays_s: Floats) -> float:
    """The floor of the first delays, which is where the intervals begin on the stamps' clock."""
    return float(np.quantile(delays_s[:NEAR_REPORTS], FLOOR_QUANTILE))


def final_delay_s(delays_s: Floats) -> float:
    """The floor of the last delays."""
    return initial_delay_s(delays_s[::-1])
