"""Reconciles intervals with the clock beside them, whether they come from a file or from a device.

The intervals are times already, so no rate is fitted to them. The clock shows where some are missing or repeated, and
whether their unit is right.
"""

from typing import NamedTuple

import numpy as np

from acquisition.remarks import TimingWarning
from acquisition.timing.dropouts import BREAK_S, MAX_SPIKE_S, MAX_TIGHT_S, Reports
from acquisition.timing.held_values import has_fixed_pace, rows_of_beats
from processing.arrays import Flags, Floats, Ints
from processing.messages import Message, UserError
from processing.time_range import TimeRange

BLUETOOTH_UNIT_HZ = 1024  # some loggers store a strap's numbers as they come
BLUETOOTH_UNIT_MS = 1000 / BLUETOOTH_UNIT_HZ
EXACT_S = 0.0011  # stamps and intervals that are both rounded to ms agree this well
MIN_GAP_S = 0.04  # between exact stamps; less is the rounding of a slow clock
MIN_REPORTS, MIN_CLOCK_S = 2, 5.0  # less is no second clock
MAX_DRIFT = 0.003  # between two real clocks, with the rounding of intervals
MAX_PACE_ERROR = 0.1  # the share by which the sum of the intervals may differ from the clock
MIN_EXACT_SHARE = 0.6  # of the stamps, that must agree with their intervals to be the times of beats
START_REPORTS = 5  # the earliest of them shows how late the first beat came
MIN_HELD_SHARE = 0.99  # of rows at a fixed pace; a heart at the pace of a strap's reports comes close
MAX_FINE_PERIOD_S = 10.0  # between stamps; beyond it, a remark says that short dropouts may not show


class TimedIntervals(NamedTuple):
    """Intervals with their gaps. Times count from the start of the first interval, or from the given start."""

    rr_ms: Floats  # NaN for a gap
    ends_s: Floats | None  # None without a clock
    row_starts_s: Floats  # for each row that was given, the start of the next interval; and then the end of the last
    remarks: tuple[Message, ...] = ()


def reconcile(rr_ms: Floats, stamps_s: Floats, start_s: float | None = None) -> TimedIntervals | None:
    """Place intervals in time by their stamps, of which some may be NaN. None if these tell nothing.

    An interval that is NaN is a known break. `start_s` is when the recording began, on the stamps' clock. Raises
    UserError if the rows cannot be one for each beat.
    """
    rows = np.flatnonzero(np.isfinite(rr_ms))
    reports = Reports(rr_ms[rows] / 1000, stamps_s[rows], np.diff(rows, prepend=rows[:1]) > 1)
    if (ends_s := exact_ends_s(reports.rr_s, reports.stamps_s)) is not None:
        zero_s = ends_s[0] - reports.rr_s[0] if start_s is None else start_s
        return at_exact_times(rr_ms, ends_s - zero_s)
    if not is_clock(reports):
        return None
    reports, kept, remarks = _one_row_per_beat(reports)
    at, lengths_s = reports.dropouts
    lost_s = np.where(reports.follows_break, BREAK_S, 0.0)
    lost_s[_first_rows_after(reports, at)] = lengths_s
    if start_s is not None:
        late_s = float(np.min(reports.remaining_delays_s[:START_REPORTS]) - start_s)
        if late_s > MAX_SPIKE_S:
            lost_s[0] = late_s
    ends_s = np.cumsum(reports.rr_s + lost_s)
    timed = _with_gaps(np.round(reports.rr_s * 1000, 6), ends_s, lost_s > 0, rows[kept], rr_ms.size)
    return timed._replace(remarks=(*remarks, *_timing_remarks(reports, ends_s)))


def is_clock(reports: Reports) -> bool:
    """Whether the stamps are enough to check the intervals by."""
    return reports.last.size >= MIN_REPORTS and float(np.ptp(reports.stamps_s[reports.last])) >= MIN_CLOCK_S


def steady_pace(reports: Reports) -> float | None:
    """How many seconds of intervals come in a second of the clock, if that holds throughout, as with a wrong unit."""
    scaled = Reports(reports.rr_s / reports.pace, reports.stamps_s, reports.follows_break)
    remaining_s = scaled.remaining_delays_s - scaled.drift * scaled.elapsed_s
    has_few_dropouts = scaled.dropouts[0].size <= 1 + scaled.last.size / 100
    is_steady = has_few_dropouts and np.ptp(np.percentile(remaining_s, (5, 85))) < MAX_SPIKE_S
    return reports.pace / (1 + scaled.drift) if is_steady else None


def exact_ends_s(rr_s: Floats, stamps_s: Floats) -> Floats | None:
    """When the intervals end, if the stamps are just the times of the beats that end them, or that begin them."""
    if stamps_s.size <= 2 or np.ptp(rr_s) < 2 * EXACT_S:
        return None
    for ends_s in (stamps_s, stamps_s + rr_s):
        steps_s = np.diff(ends_s)
        are_ends = np.mean(np.abs(steps_s - rr_s[1:]) < EXACT_S) > MIN_EXACT_SHARE
        if are_ends and (steps_s > rr_s[1:] - MIN_GAP_S).all():
            return ends_s
    return None


def at_exact_times(rr_ms: Floats, ends_s: Floats) -> TimedIntervals:
    """Intervals of which those that are not NaN end at these times, with a gap wherever time passes between two."""
    rows = np.flatnonzero(np.isfinite(rr_ms))
    rr_s = rr_ms[rows] / 1000
    follows_gap = np.append(False, np.diff(ends_s) - rr_s[1:] > MIN_GAP_S)
    # Between gaps the intervals add up, so that the rounding of the stamps does not get into them.
    summed_s = np.cumsum(rr_s)
    run_starts = np.maximum.accumulate(np.where(follows_gap, np.arange(rows.size), 0))
    breaks_s = BREAK_S * np.cumsum(follows_gap)
    offsets_s = np.maximum.accumulate((ends_s - summed_s)[run_starts] - breaks_s)
    ends_s = summed_s + offsets_s + breaks_s
    return _with_gaps(rr_ms[rows], ends_s, follows_gap, rows, rr_ms.size)


def _with_gaps(rr_ms: Floats, ends_s: Floats, follows_gap: Flags, rows: Ints, row_count: int) -> TimedIntervals:
    gaps, starts_s = np.flatnonzero(follows_gap), ends_s - rr_ms / 1000
    row_starts_s = np.append(starts_s, ends_s[-1])[np.searchsorted(rows, np.arange(row_count + 1))]
    return TimedIntervals(np.insert(rr_ms, gaps, np.nan), np.insert(ends_s, gaps, starts_s[gaps]), row_starts_s)


def _first_rows_after(reports: Reports, at: Ints) -> Ints:
    """The interval that follows each dropout: the first of its report, unless a break in that report says otherwise."""
    firsts, lasts = reports.last[at - 1] + 1, reports.last[at]
    breaks = np.append(np.flatnonzero(reports.follows_break), reports.rr_s.size)
    next_breaks = breaks[np.searchsorted(breaks, firsts)]
    return np.where(next_breaks <= lasts, next_breaks, firsts)


def _one_row_per_beat(reports: Reports) -> tuple[Reports, Ints, list[Message]]:
    """The reports with the intervals as they really were, which of the given ones those are, and what was done."""
    rr_s, stamps_s, rows = reports.rr_s, reports.stamps_s, np.arange(reports.rr_s.size)
    is_held = has_fixed_pace(rr_s, stamps_s, MIN_HELD_SHARE)
    converted = Reports(rr_s * BLUETOOTH_UNIT_MS, stamps_s, reports.follows_break)
    if not is_held and _could_be_bluetooth_units(reports, converted):
        return converted, rows, [unit_remark(BLUETOOTH_UNIT_HZ)]
    remarks: list[Message] = []
    if _surplus_s(reports) > _tolerance_s(reports):
        kept = rows_of_beats(rr_s, stamps_s)
        beats = Reports(rr_s[kept], stamps_s[kept], reports.follows_break_among(kept))
        # A few repeats are found in any series, and would explain a small surplus of any cause.
        is_likely = is_held or reports.pace > 1 + MAX_PACE_ERROR / 2
        if is_likely and is_clock(beats) and _surplus_s(beats) <= _tolerance_s(beats):
            template = (
                "Its rows are not one for each beat: they repeat an interval until the next beat, as in a resampled "
                "series. The repeats are excluded, which leaves {beats:,} of {rows:,} rows."
            )
            reports, rows, remarks = beats, kept, [Message(template, beats=kept.size, rows=rr_s.size)]
    if is_held and rows.size == rr_s.size and _wanders_past_a_row(reports):
        template = "Its rows come at a fixed pace that its intervals do not keep, so they may be resampled."
        remarks.append(TimingWarning(template))
    _check_pace(reports, is_pace_fixed=has_fixed_pace(rr_s, stamps_s))
    return reports, rows, remarks


def _could_be_bluetooth_units(reports: Reports, converted: Reports) -> bool:
    surplus_s = _surplus_s(reports)
    if surplus_s < 2 * MAX_TIGHT_S:
        return False
    is_tight = converted.spread_s < MAX_TIGHT_S
    precision_s = 2 * MAX_TIGHT_S if is_tight else MAX_SPIKE_S
    max_error_s = min(surplus_s / 2, precision_s + MAX_DRIFT * converted.elapsed_s[-1])
    return surplus_s > precision_s and abs(_surplus_s(converted)) < max_error_s


def _wanders_past_a_row(reports: Reports) -> bool:
    """Whether the beats get so far from their rows that a real heart would have skipped a row, or doubled one."""
    return float(np.ptp(np.percentile(reports.remaining_delays_s, (2, 98)))) > 1.2 * reports.period_s + MAX_TIGHT_S


def _check_pace(reports: Reports, *, is_pace_fixed: bool) -> None:
    pace = min(reports.pace, 1 / max(1 + reports.drift, 1e-9))  # a backlog that is worked off raises only the first
    if abs(pace - 1) <= MAX_PACE_ERROR or abs(1 - 1 / pace) * reports.elapsed_s[-1] < 2 * MAX_SPIKE_S:
        return
    if pace > 1:
        raise UserError(
            "its intervals add up to {ratio:.3g} times as long as its clock runs, so its rows are not one for each "
            "beat. They may be resampled. Export the beat-to-beat intervals.",
            ratio=pace,
        )
    if is_pace_fixed:
        raise UserError(
            "its rows come at a fixed pace with one interval each, so about {pct:.0f} % of the beats are missing. "
            "Export the beat-to-beat intervals.",
            pct=100 * (1 - pace),
        )


def _surplus_s(reports: Reports) -> float:
    """How much longer the intervals are than the clock runs, dropouts aside."""
    return float(-reports.drift * reports.elapsed_s[-1])


def _tolerance_s(reports: Reports) -> float:
    return float(MAX_SPIKE_S + MAX_DRIFT * reports.elapsed_s[-1])


def _timing_remarks(reports: Reports, ends_s: Floats) -> list[Message]:
    """Remarks on the times that the clock gives only roughly, or contradicts."""
    report_ends_s = ends_s[reports.last]
    remarks: list[Message] = []
    at, lengths_s = reports.dropouts
    at = at[lengths_s > MAX_TIGHT_S]  # at a break, no beat need be missing
    if at.size:
        warning = TimingWarning(
            "Its clock shows that beats are missing for {lost:.0f} s (gaps: {count}). The place and length of each gap "
            "are known only to about {precision:.0f} s.",
            lost=lengths_s.sum(),
            count=at.size,
            precision=max(reports.period_s, 1),
        )
        remarks.append(warning.within(map(TimeRange, report_ends_s[at - 1].tolist(), report_ends_s[at].tolist())))
    if reports.period_s > MAX_FINE_PERIOD_S:
        template = "Its times are {period:.0f} s apart, so a shorter dropout may not show."
        remarks.append(Message(template, period=reports.period_s))
    if (suspected := reports.suspected_dropouts()).size:
        warning = TimingWarning("Its clock gains about one beat on its intervals, so a beat may be missing.")
        remarks.append(warning.within(TimeRange(*row) for row in report_ends_s[suspected].tolist()))
    if abs(surplus_s := _surplus_s(reports)) > _tolerance_s(reports):
        remarks.append(mismatch_warning(reports.elapsed_s[-1], reports.elapsed_s[-1] - surplus_s))
    return remarks


def unit_remark(unit_hz: float, *, is_doubtful: bool = False) -> Message:
    """The remark on intervals whose unit was inferred from their clock."""
    template = "The intervals are taken as 1/{rate:.0f} s, since only then they fit the clock."
    if is_doubtful:
        return TimingWarning(template, rate=unit_hz)
    return Message(template, rate=unit_hz)


def mismatch_warning(summed_s: float, clock_s: float) -> TimingWarning:
    """The warning for intervals that do not add up to their clock, where nothing tells why."""
    template = "Its intervals add up to {summed:.0f} s where its clock runs for {clock:.0f} s."
    return TimingWarning(template, summed=summed_s, clock=clock_s)
