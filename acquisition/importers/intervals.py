"""Lists of RR intervals or of beat times: telling them from other numbers, and finding their unit."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from acquisition.importers.cells import epoch_datetime
from acquisition.importers.limits import MAX_INTERVALS, check_samples
from acquisition.recording import Recording
from acquisition.stream import INTERVALS
from processing.arrays import Flags, Floats
from processing.messages import Message, UserError

PLAUSIBLE_MS = (230.0, 2500.0)  # of the median
MIN_WAVE_SAMPLES = 600  # fewer hold too few beats to be worth reading as an ECG
JUDGED_VALUES = 20_000
MIN_GAP_S = 0.04  # less is the rounding of a slow clock
MAX_START_S = 3600.0  # times that begin later are a clock's, not a recording's
MIN_DROPOUT_S = 10.0  # a phone stamps an interval on arrival, some seconds late at times


def ms_per_unit(values: Floats) -> float | None:
    """1 if the values are plausible intervals in ms, 1000 if they are in s, and otherwise None."""
    median = _median(values)
    return next((factor for factor in (1.0, 1000.0) if PLAUSIBLE_MS[0] <= median * factor <= PLAUSIBLE_MS[1]), None)


def are_intervals(values: Floats, times: Floats | None = None) -> bool:
    """Whether the values are RR intervals. If they have `times`, they must add up to the time that passes."""
    factor = ms_per_unit(values)
    if factor is None or np.mean(values <= 0) > 0.05:
        return False
    if times is None or values.size < 2:
        return _is_no_wave(values)
    rr_ms = values.clip(0, 1e9) * factor
    return _ends_s(times, rr_ms) is not None or (_time_unit_ms(times, rr_ms) > 0 and _is_no_wave(values))


def read_intervals(values: Floats, lines: NDArray[np.int64], times: Floats | None = None) -> Recording:
    """A recording of intervals in ms or s. `lines` are their line numbers, for errors.

    Unless `times` are those of the beats, they are a logger's stamps, which only show whether beats were lost.
    """
    check_samples(values.size, MAX_INTERVALS)
    rr_ms = _in_ms(values, lines)
    remarks = [Message("The intervals are taken as seconds.")] if ms_per_unit(values) != 1 else []
    ends_s = None if times is None else _ends_s(times, rr_ms)
    if ends_s is not None:
        return replace(with_gaps(rr_ms, ends_s), remarks=tuple(remarks))
    if times is not None and (unit_ms := _time_unit_ms(times, rr_ms)):
        known = times[np.isfinite(times)]
        lost_s = ((known[-1] - known[0]) * unit_ms - np.nansum(rr_ms[1:])) / 1000
        if lost_s > MIN_DROPOUT_S:
            template = "Its clock runs {lost:.0f} s longer than its intervals: beats are lost, so later ones lie early."
            remarks.append(Message(template, lost=lost_s))
    return Recording(INTERVALS, rr_ms, remarks=tuple(remarks))


def with_gaps(rr_ms: Floats, ends_s: Floats) -> Recording:
    """A recording of intervals, with a gap wherever one does not begin at the end of the one before."""
    starts_s = ends_s - np.nan_to_num(rr_ms) / 1000
    gaps = np.flatnonzero((starts_s[1:] - ends_s[:-1] > MIN_GAP_S) & np.isfinite(rr_ms[1:])) + 1
    return Recording(INTERVALS, np.insert(rr_ms, gaps, np.nan), ends_s=np.insert(ends_s, gaps, starts_s[gaps]))


def _ends_s(times: Floats, rr_ms: Floats) -> Floats | None:
    """The times in seconds, if they count from the recording's start and are just those at which the intervals end."""
    if times.size <= 2 or not (np.abs(times) < 1e12).all():
        return None
    for ends_s in (times, times / 1000):
        steps_s = np.diff(ends_s)
        are_ends = np.mean(np.abs(steps_s - rr_ms[1:] / 1000) < 0.0011) > 0.6 and np.ptp(steps_s) > 0.002
        if are_ends and (steps_s > 0).all() and rr_ms[0] / 1000 - 0.002 < ends_s[0] < MAX_START_S:
            return ends_s
    return None


def _time_unit_ms(times: Floats, rr_ms: Floats) -> float:
    """The unit of the times in ms; 0 if they do not keep up with the intervals in any unit."""
    size = min(20, times.size - 1)
    if size < 1:
        return 0.0
    with np.errstate(all="ignore"):
        elapsed_ms = np.nancumsum(rr_ms)
        ratio = _median((elapsed_ms[size:] - elapsed_ms[:-size]) / (times[size:] - times[:-size]))
    return next((unit_ms for unit_ms in (1e-6, 1e-3, 1.0, 1e3) if abs(ratio / unit_ms - 1) < 0.1), 0.0)


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known.clip(-1e30, 1e30))) if known.size else np.nan


def _is_no_wave(values: Floats) -> bool:
    """Whether the values show no waveform. An Arduino's counts are near 500 too, but they do show one.

    If it is unclear the answer is no, and the user is asked.
    """
    head = np.clip(values[np.isfinite(values)][:JUDGED_VALUES], -1e9, 1e9)
    return head.size < MIN_WAVE_SAMPLES or not (_has_slopes(head) or _has_regular_spikes(head))


def _has_slopes(values: Floats) -> bool:
    """Whether large steps go on in one direction, as in a wave. An odd interval is followed by a step back."""
    steps = np.diff(values)
    steps = np.clip(steps, *np.percentile(steps, (0.3, 99.7)))
    large = steps * np.abs(steps)
    return bool(large[1:] @ large[:-1] > 0.35 * (large @ large))


def _has_regular_spikes(values: Floats) -> bool:
    steepness = np.abs(np.convolve(values, [1, 1, 1, 1, -1, -1, -1, -1], "valid"))
    spacing = np.diff(np.flatnonzero(steepness > 0.6 * np.percentile(steepness, 99.7)))
    spacing = spacing[spacing > 40]  # closer ones belong to one spike
    return spacing.size >= 8 and bool(np.mean(np.abs(spacing / np.median(spacing) - 1) < 0.2) > 0.7)


def _in_ms(values: Floats, lines: NDArray[np.int64]) -> Floats:
    """The intervals in ms. Empty cells and zeros, which straps write for a missed beat, become NaN."""
    factor = ms_per_unit(values)
    if factor is None:
        raise UserError(
            "its values, about {usual:g}, are not intervals in ms or in s. Check the channel and the kind.",
            usual=_median(values),
        )
    rr_ms = np.clip(values, -1e9, 1e9) * factor
    odd = np.flatnonzero((rr_ms != 0) & ((rr_ms < 3) | (rr_ms > 1e8 / factor)))
    if odd.size:
        raise UserError(
            "line {line} holds {value:g}, which is no interval in the unit of the others. Save the file with one "
            "unit and without thousands separators.",
            line=lines[odd[0]],
            value=values[odd[0]],
        )
    return np.where(rr_ms > 0, np.round(rr_ms, 6), np.nan)


def look_like_beat_times(values: Floats) -> bool:
    """Whether the values rise by plausible intervals that, unlike the steps of a time column, are uneven."""
    steps = np.diff(values[np.isfinite(values)].clip(-1e30, 1e30))
    if steps[-1:].sum() < 0:  # the last line may be cut
        steps = steps[:-1]
    if steps.size < 5 or np.mean(steps > 0) < 0.99 or ms_per_unit(steps) is None:
        return False
    return bool(np.ptp(steps) > 1e-3 * np.median(steps))


def read_beat_times(values: Floats, lines: NDArray[np.int64]) -> Recording:
    """The intervals between beat times in s or ms. `lines` are their line numbers, for errors."""
    times, lines = values[np.isfinite(values)].clip(-1e30, 1e30), lines[np.isfinite(values)]
    steps = np.diff(times[:-1] if times.size > 2 and times[-1] < times[-2] / 5 else times)
    check_order(steps <= 0, lines[1:])
    factor = ms_per_unit(steps) or 1.0
    first_s = times[0] * factor / 1000
    rr_ms = np.round(steps * factor, 6)
    ends_s = first_s + np.cumsum(rr_ms) / 1000 if 0 < first_s < MAX_START_S else None
    remark = Message("The values are taken as the times of beats, in {unit}.", unit="ms" if factor == 1 else "s")
    return Recording(INTERVALS, rr_ms, started_at=epoch_datetime(times[0]), ends_s=ends_s, remarks=(remark,))


def check_order(is_misplaced: Flags, lines: NDArray[np.int64]) -> None:
    """Refuse a list of beats at the first line whose beat is out of order."""
    if is_misplaced.any():
        line = lines[is_misplaced.argmax()]
        raise UserError("line {line}: its beat is not later than the one before. Sort the file.", line=line)
