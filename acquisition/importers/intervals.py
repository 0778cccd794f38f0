"""Telling a list of beat-to-beat intervals from other numbers, and its unit."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from acquisition.importers.limits import MAX_INTERVALS, check_samples
from acquisition.recording import Recording
from acquisition.stream import INTERVALS
from processing.messages import Message, UserError

PLAUSIBLE_MS = (230.0, 2500.0)  # of the median
SHORTEST_WAVE = 600  # samples; fewer hold too few beats to be worth reading as an ECG
JUDGED_VALUES = 20_000
MIN_HOLE_S = 0.04  # less is the rounding of a slow clock
LATEST_START_S = 3600.0  # times that begin later are a clock's, not a recording's
MIN_DROPOUT_S = 10.0  # a phone stamps an interval on arrival, some seconds late at times


def milliseconds_a_unit(values: NDArray[np.float64]) -> float | None:
    usual = _usual(values)
    return next((factor for factor in (1.0, 1000.0) if PLAUSIBLE_MS[0] <= usual * factor <= PLAUSIBLE_MS[1]), None)


def are_intervals(values: NDArray[np.float64], times: NDArray[np.float64] | None = None) -> bool:
    """Beside times, intervals add up to the time that passes."""
    factor = milliseconds_a_unit(values)
    if factor is None or np.mean(values <= 0) > 0.05:
        return False
    if times is None or values.size < 2:
        return _draw_no_wave(values)
    rr_ms = values.clip(0, 1e9) * factor
    return _ends_s(times, rr_ms) is not None or (_time_unit_ms(times, rr_ms) > 0 and _draw_no_wave(values))


def read_intervals(
    values: NDArray[np.float64], lines: NDArray[np.int64], times: NDArray[np.float64] | None = None
) -> Recording:
    """Unless `times` are those of the beats, they are a logger's stamps, which only tell whether beats were lost."""
    check_samples(values.size, MAX_INTERVALS)
    rr_ms = _in_ms(values, lines)
    remarks = [Message("The intervals are taken as seconds.")] if milliseconds_a_unit(values) != 1 else []
    if times is not None and (ends_s := _ends_s(times, rr_ms)) is not None:
        return replace(with_holes(rr_ms, ends_s), remarks=tuple(remarks))
    if times is not None and (unit_ms := _time_unit_ms(times, rr_ms)):
        known = times[np.isfinite(times)]
        if (lost_s := ((known[-1] - known[0]) * unit_ms - np.nansum(rr_ms[1:])) / 1000) > MIN_DROPOUT_S:
            template = "Its clock runs {lost:.0f} s longer than its intervals: beats are lost, so later ones lie early."
            remarks.append(Message(template, lost=lost_s))
    return Recording(INTERVALS, rr_ms, remarks=tuple(remarks))


def with_holes(rr_ms: NDArray[np.float64], ends_s: NDArray[np.float64]) -> Recording:
    """Where an interval does not begin at the end of the one before, the time between them is a gap."""
    starts_s = ends_s - np.nan_to_num(rr_ms) / 1000
    holes = np.flatnonzero((starts_s[1:] - ends_s[:-1] > MIN_HOLE_S) & np.isfinite(rr_ms[1:])) + 1
    return Recording(INTERVALS, np.insert(rr_ms, holes, np.nan), ends_s=np.insert(ends_s, holes, starts_s[holes]))


def _ends_s(times: NDArray[np.float64], rr_ms: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The times in seconds, if they count from the recording's start and are just those at which the intervals end."""
    for ends_s in (times, times / 1000) if times.size > 2 and (np.abs(times) < 1e12).all() else ():
        steps_s = np.diff(ends_s)
        are_ends = np.mean(np.abs(steps_s - rr_ms[1:] / 1000) < 0.0011) > 0.6 and np.ptp(steps_s) > 0.002
        if are_ends and (steps_s > 0).all() and rr_ms[0] / 1000 - 0.002 < ends_s[0] < LATEST_START_S:
            return ends_s
    return None


def _time_unit_ms(times: NDArray[np.float64], rr_ms: NDArray[np.float64]) -> float:
    """0 where the times keep no pace with the intervals."""
    size = min(20, times.size - 1)
    if size < 1:
        return 0.0
    with np.errstate(all="ignore"):
        reached_ms = np.nancumsum(rr_ms)
        pace = _usual((reached_ms[size:] - reached_ms[:-size]) / (times[size:] - times[:-size]))
    return next((unit_ms for unit_ms in (1e-6, 1e-3, 1.0, 1e3) if abs(pace / unit_ms - 1) < 0.1), 0.0)


def _usual(values: NDArray[np.float64]) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known.clip(-1e30, 1e30))) if known.size else np.nan


def _draw_no_wave(values: NDArray[np.float64]) -> bool:
    """An Arduino's counts lie about 500 too, but they draw a wave. In doubt the answer is no, and the user is asked."""
    head = np.clip(values[np.isfinite(values)][:JUDGED_VALUES], -1e9, 1e9)
    return head.size < SHORTEST_WAVE or not (_has_flanks(head) or _has_regular_spikes(head))


def _has_flanks(values: NDArray[np.float64]) -> bool:
    """In a wave one large step leads to another the same way; an odd interval is followed by a step back."""
    steps = np.diff(values)
    steps = np.clip(steps, *np.percentile(steps, (0.3, 99.7)))
    large = steps * np.abs(steps)
    return bool(large[1:] @ large[:-1] > 0.35 * (large @ large))


def _has_regular_spikes(values: NDArray[np.float64]) -> bool:
    steepness = np.abs(np.convolve(values, [1, 1, 1, 1, -1, -1, -1, -1], "valid"))
    spacing = np.diff(np.flatnonzero(steepness > 0.6 * np.percentile(steepness, 99.7)))
    spacing = spacing[spacing > 40]  # closer ones belong to one spike
    return spacing.size >= 8 and bool(np.mean(np.abs(spacing / np.median(spacing) - 1) < 0.2) > 0.7)


def _in_ms(values: NDArray[np.float64], lines: NDArray[np.int64]) -> NDArray[np.float64]:
    """Empty cells and zeros, which straps write for a beat they missed, become NaN."""
    factor = milliseconds_a_unit(values)
    if factor is None:
        raise UserError(
            "its values, about {usual:g}, are not intervals in ms or in s. Check the channel and the kind.",
            usual=_usual(values),
        )
    rr_ms = np.clip(values, -1e9, 1e9) * factor
    if (odd := np.flatnonzero((rr_ms != 0) & ((rr_ms < 3) | (rr_ms > 1e5 * (1 if factor > 1 else 1000))))).size:
        raise UserError(
            "line {line} holds {value:g}, which is no interval in the unit of the others. Save the file with one "
            "unit and without thousands separators.",
            line=lines[odd[0]],
            value=values[odd[0]],
        )
    return np.where(rr_ms > 0, np.round(rr_ms, 6), np.nan)
