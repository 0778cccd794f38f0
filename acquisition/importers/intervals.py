"""Lists of RR intervals: telling them from other numbers, finding their unit, and placing them in time."""

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import AmbiguousFile
from acquisition.importers.interval_stamps import IntervalStamps, read_clock
from acquisition.importers.kind_guess import is_wave
from acquisition.importers.limits import MAX_INTERVALS, check_samples
from acquisition.importers.time_column import bounded
from acquisition.recording import Recording
from acquisition.remarks import TimingWarning
from acquisition.stream import INTERVALS
from acquisition.timing.dropouts import Reports
from acquisition.timing.held_values import has_fixed_pace
from acquisition.timing.interval_clock import (
    MAX_PACE_ERROR,
    TimedIntervals,
    exact_ends_s,
    is_clock,
    reconcile,
    steady_pace,
    unit_remark,
)
from processing.arrays import Flags, Floats, rows_around
from processing.hrv.intervals import Intervals
from processing.messages import Message, UserError
from processing.time_range import TimeRange

PLAUSIBLE_MS = (230.0, 2500.0)  # of the median
MIN_INTERVAL_MS = 3  # a smaller value may be in seconds
MAX_MISSED_SHARE = 0.05  # of the values, that may be 0 or less in what is taken for intervals
MAX_REPEATED_SHARE = 0.4  # of intervals that equal the one before; with more, they are held values
MAX_START_S = 3600.0  # times that begin later are a clock's, not a recording's
MAX_WRITTEN_START_S = 60.0  # a later one may be a time of day
USUAL_RATES_HZ = np.array([100, 125, 128, 130, 200, 250, 256, 300, 360, 400, 500, 512, 2000, 2048, 1e4, 1e6])
MAX_UNIT_ERROR = 0.012  # half the way from 250 to 256


def ms_per_unit(values: Floats) -> float | None:
    """1 if the values are plausible intervals in ms, 1000 if they are in s, and otherwise None."""
    median = _median(values)
    return next((factor for factor in (1.0, 1000.0) if PLAUSIBLE_MS[0] <= median * factor <= PLAUSIBLE_MS[1]), None)


def are_intervals(values: Floats, stamps: IntervalStamps | None = None) -> bool:
    """Whether the values are RR intervals. If they have stamps, they must add up to the time that passes."""
    is_known = values > 0
    factor = ms_per_unit(values[is_known])
    if factor is None or np.mean(values <= 0) > MAX_MISSED_SHARE:
        return False
    if stamps is None or is_known.sum() < 3:
        return not is_wave(values)
    try:
        clock = read_clock(stamps, values)
    except UserError:
        return False
    if clock is None:
        return False
    rr_s = values[is_known].clip(0, 1e9) * factor / 1000
    reports = Reports.without_breaks(rr_s, clock.stamps_s[is_known])
    if exact_ends_s(rr_s, reports.stamps_s) is not None:
        return True
    return (
        reports.last.size > 1
        and abs(reports.pace - 1) < MAX_PACE_ERROR
        and (stamps.is_unit_known or not is_wave(values))
    )


def read_intervals(values: Floats, lines: NDArray[np.int64]) -> Recording:
    """A recording of intervals in ms or s that have no clock beside them. `lines` are their lines, for errors."""
    return as_recording(time_intervals(values, lines))


def as_recording(timed: TimedIntervals) -> Recording:
    """The intervals as a recording, which has their ends only where their sum would not give them."""
    is_plain = timed.ends_s is None or abs(timed.ends_s[-1] - timed.rr_ms.sum() / 1000) < 1e-4
    return Recording(INTERVALS, timed.rr_ms, ends_s=None if is_plain else timed.ends_s, remarks=timed.remarks)


def time_intervals(
    values: Floats, lines: NDArray[np.int64], stamps: IntervalStamps | None = None, unit_hz: float | None = None
) -> TimedIntervals:
    """The intervals in ms, at the times that they and their stamps give.

    `unit_hz` is how many of their units make a second, if that is known. Empty cells, 0 and -1, which straps write for
    a missed beat, are gaps unless the clock shows that no beat was due.
    """
    check_samples(values.size, MAX_INTERVALS)
    values = np.where((values != 0) & (values != -1), values.clip(-1e12, 1e12), np.nan)
    if np.isnan(values).all():
        raise UserError("it holds no intervals: every value is empty or 0. Check the channel.")
    clock = None if stamps is None else read_clock(stamps, values)
    remarks: list[Message] = []
    if unit_hz is None and stamps and clock:
        unit_hz, stamps_s, remarks = _unit_by_clock(values, clock.stamps_s, stamps.is_unit_known)
        clock = clock._replace(stamps_s=stamps_s)
    if unit_hz is None and ms_per_unit(values) == 1000:
        remarks.append(Message("The intervals are taken as seconds."))
    rr_ms = _in_ms(values, lines, unit_hz)
    timed = None
    if stamps and clock:
        timed = _by_clock(rr_ms, clock.stamps_s, stamps)
        if timed:
            remarks += [_set_back_warning(timed, row, int(lines[row])) for row in clock.set_back_rows]
        if stamps.may_count_rows and (timed is None or any(isinstance(one, TimingWarning) for one in timed.remarks)):
            template = "Its column {name} is taken to count rows. If it counts seconds, beats are missing or repeated."
            timed, remarks = None, [*remarks, TimingWarning(template, name=stamps.column.name)]
    timed = timed or TimedIntervals(rr_ms, None, Intervals.from_rr(rr_ms).beat_s)
    return timed._replace(remarks=(*remarks, *timed.remarks))


def _by_clock(rr_ms: Floats, stamps_s: Floats, stamps: IntervalStamps) -> TimedIntervals | None:
    rows = np.flatnonzero(np.isfinite(rr_ms) | _is_missed_beat(rr_ms, stamps_s))
    start_s = stamps.start_s
    if start_s is None:
        start_s = _start_of_exact_s(rr_ms, stamps_s, is_written=stamps.column.period is not None)
    try:
        timed = reconcile(rr_ms[rows], stamps_s[rows], start_s)
    except UserError:
        if stamps.may_count_rows:
            return None
        raise
    if timed is None:
        return None
    return timed._replace(row_starts_s=timed.row_starts_s[np.searchsorted(rows, np.arange(rr_ms.size + 1))])


def _set_back_warning(timed: TimedIntervals, row: int, line: int) -> TimingWarning:
    warning = TimingWarning("Its clock was set back at line {line}, so a dropout there would not show.", line=line)
    return warning.within([TimeRange(float(timed.row_starts_s[row - 1]), float(timed.row_starts_s[row + 1]))])


def _is_missed_beat(rr_ms: Floats, stamps_s: Floats) -> Flags:
    """Which rows have no interval, though the heart was too fast for a row to go by without a beat."""
    is_empty = np.isnan(rr_ms)
    if not is_empty.any():
        return is_empty
    known = np.flatnonzero(~is_empty)
    medians_ms = np.median(rows_around(rr_ms[known], np.arange(known.size), np.arange(-3, 4)), axis=1)
    usual_ms = np.interp(np.arange(rr_ms.size), known, medians_ms)
    size = min(50, rr_ms.size - 1)
    row_s = _median((stamps_s[size:] - stamps_s[:-size]) / size)
    return np.asarray(is_empty & (usual_ms < 900 * row_s))  # a beat takes under 90 % of a row's time


def _start_of_exact_s(rr_ms: Floats, stamps_s: Floats, *, is_written: bool) -> float | None:
    """0, if the stamps are the times of the beats since the recording began."""
    known = np.isfinite(rr_ms)
    ends_s = exact_ends_s(rr_ms[known] / 1000, stamps_s[known])
    max_start_s = MAX_WRITTEN_START_S if is_written else MAX_START_S
    return 0.0 if ends_s is not None and rr_ms[known][0] / 1000 - 0.002 < ends_s[0] < max_start_s else None


def _unit_by_clock(values: Floats, stamps_s: Floats, is_unit_known: bool) -> tuple[float | None, Floats, list[Message]]:
    """The unit of intervals that keep a steady pace with the clock, but not as ms or s. Or else the clock is scaled."""
    known, factor = values > 0, ms_per_unit(values)
    unchanged: tuple[None, Floats, list[Message]] = None, stamps_s, []
    if known.sum() < 3:
        return unchanged
    reports = Reports.without_breaks(values[known] * (factor or 1) / 1000, stamps_s[known])
    if (
        not is_clock(reports)
        or abs(reports.pace - 1) <= MAX_PACE_ERROR
        or has_fixed_pace(reports.rr_s, reports.stamps_s)
    ):
        return unchanged
    if (pace := steady_pace(reports)) is None:
        return unchanged
    errors = np.abs(1000 * pace / (factor or 1) / USUAL_RATES_HZ - 1)
    unit_hz = float(USUAL_RATES_HZ[errors.argmin()])
    # Values that would do as they are, and add up to more than the clock, are more likely repeated.
    if errors.min() > MAX_UNIT_ERROR or ms_per_unit(values * 1000 / unit_hz) != 1 or (factor and pace > 1):
        may_scale_clock = factor and not is_unit_known and np.mean(np.diff(reports.rr_s) == 0) < MAX_REPEATED_SHARE
        return (None, stamps_s * pace, []) if may_scale_clock else unchanged
    return unit_hz, stamps_s, [unit_remark(unit_hz, is_doubtful=factor is not None)]


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(bounded(known))) if known.size else np.nan


def _in_ms(values: Floats, lines: NDArray[np.int64], unit_hz: float | None) -> Floats:
    factor = 1000 / unit_hz if unit_hz else ms_per_unit(values)
    if factor is None or ms_per_unit(values * factor) != 1:
        raise AmbiguousFile(
            "its values, about {usual:g}, are not intervals in ms or in s. Check the channel and the kind, or give the "
            "rate (--fs) at which they count samples.",
            usual=_median(values),
        )
    rr_ms = values * factor
    odd = np.flatnonzero((rr_ms < MIN_INTERVAL_MS) | (rr_ms > 1e8 / max(factor, 1)))
    if odd.size:
        raise UserError(
            "line {line} holds {value:g}, which is no interval in the unit of the others. Save the file with one "
            "unit and without thousands separators.",
            line=lines[odd[0]],
            value=values[odd[0]],
        )
    return np.round(rr_ms, 6)
