"""A strap's intervals from a recording's journal, reconciled with the times at which they arrived."""

from typing import NamedTuple

import numpy as np

from acquisition.remarks import moved
from acquisition.timing.interval_clock import TimedIntervals, mismatch_warning, reconcile
from acquisition.timing.interval_timekeeper import BREAK_MS
from app.session.session import Signal
from processing.arrays import Floats
from processing.messages import Message, UserError


class RecordedIntervals(NamedTuple):
    """The intervals of a session, and how the times that were shown while recording map onto theirs."""

    rr_ms: Floats
    ends_s: Floats
    shown_s: Floats  # some moments, on the axis of the running recording
    true_s: Floats  # the same, on that of the session
    remarks: tuple[Message, ...] = ()
    raw: Floats | None = None  # the values as they were sent, if others are used

    def session_time_s(self, shown_s: float) -> float:
        """Where a mark lies that was made at that time of the running recording. It keeps its beat."""
        return max(0.0, shown_s + float(np.interp(shown_s, self.shown_s, self.true_s - self.shown_s)))


def recorded_intervals(signal: Signal) -> RecordedIntervals:
    """The intervals with their gaps. A gap's placeholder holds a first estimate, unless its record was damaged."""
    rr_ms, lengths_ms = signal[:], signal.samples[:].astype(np.float64)
    is_beat = np.isfinite(rr_ms)
    typical_ms = np.median(rr_ms[is_beat]) if is_beat.any() else 1000.0
    edges_s = np.append(0, np.cumsum(np.where(lengths_ms > 0, lengths_ms, typical_ms)) / 1000)
    as_shown = RecordedIntervals(rr_ms, edges_s[1:], edges_s, edges_s)
    if is_beat.sum() < 2 or len(signal.clock) < 2:
        return as_shown
    first = int(is_beat.argmax())
    rows = np.flatnonzero((is_beat | (lengths_ms <= BREAK_MS)) & (np.arange(rr_ms.size) >= first))
    counts, arrivals_s = signal.clock.T
    stamps_s = np.append(arrivals_s, np.nan)[np.searchsorted(counts, rows, "right")]
    try:
        timed = reconcile(rr_ms[rows], stamps_s)
    except UserError:  # whatever is wrong with them, they are saved
        return as_shown._replace(remarks=(mismatch_warning(np.nansum(rr_ms) / 1000, np.ptp(arrivals_s)),))
    if timed is None:
        return as_shown
    timed = _after_gap(timed, edges_s[first])
    assert timed.ends_s is not None
    shown_s = np.append(edges_s[rows], edges_s[rows[-1] + 1])
    beats = np.append(is_beat[rows], True)
    is_changed = not np.array_equal(timed.rr_ms[np.isfinite(timed.rr_ms)].round(3), rr_ms[is_beat].round(3))
    raw = rr_ms[is_beat] if is_changed else None
    return RecordedIntervals(timed.rr_ms, timed.ends_s, shown_s[beats], timed.row_starts_s[beats], timed.remarks, raw)


def _after_gap(timed: TimedIntervals, gap_s: float) -> TimedIntervals:
    """The intervals of a strap that began to send that long after the recording began."""
    if not gap_s or timed.ends_s is None:
        return timed
    remarks = tuple(moved(remark, lambda time_s: time_s + gap_s) for remark in timed.remarks)
    rr_ms, ends_s = np.append(np.nan, timed.rr_ms), np.append(0, timed.ends_s) + gap_s
    return TimedIntervals(rr_ms, ends_s, timed.row_starts_s + gap_s, remarks)
