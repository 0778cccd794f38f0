"""A strap's intervals from a recording's journal, reconciled with the times at which they arrived."""

from typing import NamedTuple

import numpy as np

from acquisition.remarks import moved
from acquisition.timing.dropouts import BREAK_S, USUAL_REPORT_S, final_delay_s, initial_delay_s
from acquisition.timing.interval_clock import mismatch_warning, reconcile
from acquisition.timing.interval_timekeeper import BREAK_MS
from app.session.session import Signal
from processing.arrays import Floats
from processing.messages import Message, UserError


class RecordedIntervals(NamedTuple):
    """The intervals of a session."""

    rr_ms: Floats
    ends_s: Floats
    time_scale: float = 1.0  # their seconds in one of the computer's, by which marks are timed
    remarks: tuple[Message, ...] = ()
    raw: Floats | None = None  # the values as they were sent, if others are used


def recorded_intervals(signal: Signal) -> RecordedIntervals:
    """The intervals with their gaps. A gap's placeholder holds a first estimate, unless its record was damaged."""
    rr_ms, lengths_ms = signal[:], signal.samples[:].astype(np.float64)
    is_beat = np.isfinite(rr_ms)
    typical_ms = np.median(rr_ms[is_beat]) if is_beat.any() else 1000.0
    as_recorded = RecordedIntervals(rr_ms, np.cumsum(np.where(lengths_ms > 0, lengths_ms, typical_ms)) / 1000)
    if is_beat.sum() < 2 or len(signal.clock) < 2:
        return as_recorded
    rows = np.flatnonzero(is_beat | (lengths_ms <= BREAK_MS))
    counts, arrivals_s = signal.clock.T
    stamps_s = np.append(arrivals_s, np.nan)[np.searchsorted(counts, rows, "right")]
    try:
        timed = reconcile(rr_ms[rows], stamps_s)
    except UserError:  # whatever is wrong with them, they are saved
        return as_recorded._replace(remarks=(mismatch_warning(np.nansum(rr_ms) / 1000, np.ptp(arrivals_s)),))
    if timed is None or timed.ends_s is None:
        return as_recorded
    is_changed = not np.array_equal(timed.rr_ms[np.isfinite(timed.rr_ms)].round(3), rr_ms[is_beat].round(3))
    delays_s = (stamps_s - timed.row_starts_s[1:])[is_beat[rows] & np.isfinite(stamps_s)]
    first_s, last_s = initial_delay_s(delays_s), final_delay_s(delays_s)
    has_drifted = abs(last_s - first_s) > 2 * USUAL_REPORT_S
    time_scale = timed.ends_s[-1] / (timed.ends_s[-1] + last_s - first_s) if has_drifted else 1.0
    raw = rr_ms[is_beat] if is_changed else None
    intervals = RecordedIntervals(timed.rr_ms, timed.ends_s, time_scale, timed.remarks, raw)
    begins_late = first_s > USUAL_REPORT_S or not is_beat[0]
    return _after_gap(intervals, max(first_s, BREAK_S)) if begins_late else intervals


def _after_gap(intervals: RecordedIntervals, gap_s: float) -> RecordedIntervals:
    """The intervals of a strap that began to send that long after the recording began."""
    remarks = tuple(moved(remark, lambda time_s: time_s + gap_s) for remark in intervals.remarks)
    rr_ms, ends_s = np.append(np.nan, intervals.rr_ms), np.append(0, intervals.ends_s) + gap_s
    return intervals._replace(rr_ms=rr_ms, ends_s=ends_s, remarks=remarks)
