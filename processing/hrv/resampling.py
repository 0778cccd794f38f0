"""Intervals on an even grid, and without their slow trend. Each run between cuts is treated on its own."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from processing.arrays import Floats, runs
from processing.hrv.settings import HrvSettings, SpectrumVariant

MIN_FOR_SPLINE = 4


class EvenSeries(NamedTuple):
    """A series on an even grid of times."""

    time_s: Floats
    values: Floats  # NaN between the runs


def resample(time_s: Floats, series: Floats, settings: HrvSettings) -> EvenSeries:
    """Spline the series onto an even grid.

    At 60 bpm a cubic spline loses 7 % of the power at 0.3 Hz, and a quintic one 1 %.
    """
    first_s, last_s = time_s[np.isfinite(series)][[0, -1]]
    grid_s = first_s + np.arange(math.floor((last_s - first_s) * settings.resample_hz) + 1) / settings.resample_hz
    values = np.full(grid_s.size, np.nan)
    for run, part in _runs_on_grid(time_s, series, grid_s):
        degree = 3 if settings.recipe == SpectrumVariant.KUBIOS or run.stop - run.start < 12 else 5
        values[part] = scipy.interpolate.make_interp_spline(time_s[run], series[run], k=degree)(grid_s[part])
    return EvenSeries(grid_s, values)


def detrended(even: EvenSeries, smoothing: float) -> EvenSeries:
    """Remove the trend by smoothness priors (Tarvainen et al. 2002, doi:10.1109/10.979357).

    The trend is the solution of (I + λ² D₂ᵀD₂) x = z.
    """
    values = np.full(even.values.size, np.nan)
    for start, stop in runs(np.isfinite(even.values)):
        rows = stop - start - 2
        if rows > 0:
            diagonals = np.zeros((3, stop - start))
            for offset, weights in enumerate(([1, 4, 1], [-2, -2], [1])):
                diagonals[offset, : stop - start - offset] = smoothing**2 * np.convolve(np.ones(rows), weights)
            diagonals[0] += 1
            run = even.values[start:stop]
            values[start:stop] = run - scipy.linalg.solveh_banded(diagonals, run, lower=True)
    return EvenSeries(even.time_s, values)


def detrending_gain(frequency_hz: Floats, settings: HrvSettings) -> Floats:
    """The share of the power that `detrended` keeps at each frequency."""
    penalty = settings.detrending_lambda**2 * (2 * np.sin(np.pi * frequency_hz / settings.resample_hz)) ** 4
    return np.asarray((penalty / (1 + penalty)) ** 2)


def at_beats(even: EvenSeries, time_s: Floats, series: Floats) -> Floats:
    """The even series splined back to the times at which `series` is known."""
    result = np.full(series.size, np.nan)
    for run, part in _runs_on_grid(time_s, series, even.time_s):
        if part.stop - part.start >= MIN_FOR_SPLINE and np.isfinite(even.values[part]).all():
            result[run] = scipy.interpolate.CubicSpline(even.time_s[part], even.values[part])(time_s[run])
    return result


def _runs_on_grid(time_s: Floats, series: Floats, grid_s: Floats) -> Iterator[tuple[slice, slice]]:
    for start, stop in runs(np.isfinite(series)).tolist():
        if stop - start >= MIN_FOR_SPLINE:
            first, last = np.searchsorted(grid_s, time_s[start]), np.searchsorted(grid_s, time_s[stop - 1], "right")
            yield slice(start, stop), slice(first, last)
