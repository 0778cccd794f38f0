"""The muscle-fatigue, arousal and combined curves."""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Ints, interpolate_nans, runs
from processing.messages import Unavailable
from processing.pulse.measures import PulseSettings, turning_points

MAX_GAP_S = 15.0  # after a longer break the sensor may sit differently, so no slope is taken across it
MIN_LEVERAGE = 0.45  # of a whole window's; with less, noise would pass for a slope
MIN_EXPONENT = 0.1  # 1/s; a floor under the arousal curve's scale
MAXIMA_STEPS = 5
MIN_FOR_BEND = 5


class PulseMeasures(NamedTuple):
    """The series behind the curves, from time 0: a value for each block, and for each window. NaN is excluded."""

    power: Floats
    exponent: Floats


class Curves(NamedTuple):
    """The fatigue curves of one time range."""

    time_s: Floats  # the end of each slope's window
    muscle_fatigue: Floats  # in the signal's unit, squared
    arousal: Floats  # in 1/s
    combined: Floats
    muscle_fatigue_relative: Floats  # to the first minutes, as is the next
    arousal_relative: Floats
    power_slope: Floats  # NaN where the window is excluded
    arousal_slope: Floats
    bend_s: float | None
    counted_pct: float  # of the muscle-fatigue curve's time

    def excluded_s(self) -> Floats:
        """Rows of (start, end) over which the muscle-fatigue curve stands still for want of signal."""
        return self.time_s[runs(np.isnan(self.power_slope[1:]))]


def fatigue_curves(
    measures: PulseMeasures, settings: PulseSettings, start_s: float, end_s: float, bend_s: float | None
) -> Curves:
    """The curves from `start_s` to `end_s`. The bend is fitted, unless `bend_s` gives one inside that range."""
    window_s, step_s = settings.slope_window_s, settings.slope_step_s
    count = math.floor((end_s - start_s - window_s) / step_s + 1e-6) + 1
    if count < 1:
        raise Unavailable("the curves need {amount:g} s of pulse wave", amount=window_s)
    time_s = start_s + window_s + step_s * np.arange(count)
    blocks_s, power = _within(measures.power, settings.block_s, settings.block_s, start_s, end_s)
    known = np.isfinite(power)
    power_slope, power_share = _slopes(blocks_s[known], power[known], settings.block_s, MAX_GAP_S, time_s, settings)
    if np.isnan(power_slope).all():
        raise Unavailable("no {amount:g} s have enough usable pulse wave for the curves", amount=window_s)
    ends_s, exponent = _within(measures.exponent, settings.exponent_step_s, settings.exponent_window_s, start_s, end_s)
    ends_s += settings.exponent_window_s / 2
    maxima = np.full(exponent.size, np.nan)
    smooth, tops, _ = turning_points(interpolate_nans(exponent), MAXIMA_STEPS)
    known = np.isfinite(exponent)
    maxima[tops] = np.where(known, smooth, np.nan)[tops]
    max_gap_s = MAX_GAP_S + settings.exponent_window_s
    arousal_slope, arousal_share = _slopes(
        ends_s[known], maxima[known], settings.exponent_step_s, max_gap_s, time_s, settings
    )
    muscle, arousal = _integral(power_slope, power_share * step_s), _integral(arousal_slope, arousal_share * step_s)
    muscle_relative = muscle / _first_level(blocks_s, power, window_s)
    arousal_relative = arousal / max(_first_level(ends_s, maxima, window_s), MIN_EXPONENT)
    if bend_s is None or not start_s <= bend_s <= end_s:
        bend_s = find_bend(time_s, arousal)
    growth = 0 if bend_s is None else np.maximum(arousal_relative - np.interp(bend_s, time_s, arousal_relative), 0)
    counted_pct = 100 * float((power_share * np.isfinite(power_slope))[-max(1, count - 1) :].mean())
    relative = muscle_relative + growth, muscle_relative, arousal_relative
    return Curves(time_s, muscle, arousal, *relative, power_slope, arousal_slope, bend_s, counted_pct)


def find_bend(time_s: Floats, curve: Floats) -> float | None:
    """The time of the break of the two joined lines that fit the curve best."""
    if time_s.size < MIN_FOR_BEND or np.ptp(curve) == 0:
        return None
    line = np.linalg.qr(np.column_stack([np.ones(time_s.size), time_s - time_s.mean()]))[0]
    breaks_s = time_s[2:-2][:: time_s.size // 1000 + 1]
    hinges = np.maximum(time_s - breaks_s[:, None], 0)
    hinges -= hinges @ line @ line.T
    return float(breaks_s[np.argmax((hinges @ curve) ** 2 / (hinges**2).sum(axis=1))])


def _within(values: Floats, step_s: float, length_s: float, start_s: float, end_s: float) -> tuple[Floats, Floats]:
    """The middles and values of the windows that lie wholly inside the range."""
    starts_s = step_s * np.arange(values.size)
    inside = (starts_s >= start_s - 1e-6) & (starts_s + length_s <= end_s + 1e-6)
    return starts_s[inside] + length_s / 2, values[inside]


def _slopes(
    at_s: Floats, values: Floats, spacing_s: float, max_gap_s: float, ends_s: Floats, settings: PulseSettings
) -> tuple[Floats, Floats]:
    """The least-squares slope of the window that ends at each time, and the share of its last step that has signal."""
    slopes, shares = np.full(ends_s.size, np.nan), np.zeros(ends_s.size)
    run = np.cumsum(np.diff(at_s, prepend=at_s[:1]) > max_gap_s + spacing_s + 1e-6).astype(np.intp)
    full_leverage = settings.slope_window_s**3 / 12 / spacing_s
    for k, end_s in enumerate(ends_s):
        edges_s = end_s - settings.slope_window_s, end_s - settings.slope_step_s, end_s
        first, recent, stop = np.searchsorted(at_s, edges_s)
        times_s, window, run_ids = at_s[first:stop], values[first:stop], run[first:stop]
        known = np.isfinite(window)
        if known.sum() < 3 or np.square(_centred(times_s, run_ids)).sum() < MIN_LEVERAGE * full_leverage:
            continue
        offsets_s = _centred(times_s[known], run_ids[known])
        deviations = _centred(window[known], run_ids[known])
        slopes[k] = float(np.dot(offsets_s, deviations)) / (np.square(offsets_s).sum() + 1e-9)
        shares[k] = min(1, (stop - recent) / max(1, int(settings.slope_step_s / spacing_s)))
    return slopes, shares


def _centred(values: Floats, run_ids: Ints) -> Floats:
    """The values, each less the mean of its run."""
    run_ids = run_ids - run_ids[0]
    return np.asarray(values - (np.bincount(run_ids, values) / np.maximum(np.bincount(run_ids), 1))[run_ids])


def _integral(slopes: Floats, counted_s: Floats) -> Floats:
    return np.append(0, np.cumsum((np.nan_to_num(np.abs(slopes)) * counted_s)[1:]))


def _first_level(at_s: Floats, values: Floats, length_s: float) -> float:
    """The mean size of the values in the first `length_s` that have any."""
    known = np.isfinite(values)
    if not known.any():
        return 0.0
    return float(np.abs(values[known & (at_s < at_s[known][0] + length_s)]).mean())
