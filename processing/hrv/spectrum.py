"""Power spectra of intervals, one-sided, in ms²/Hz."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from processing.arrays import Floats, runs
from processing.hrv.intervals import Intervals
from processing.hrv.settings import Band, Settings
from processing.reasons import Unavailable

FEWEST_FOR_SPLINE = 4
LEAST_COVER = 0.75  # with more of a segment missing, the edges of its gaps would shape the spectrum


class Spectrum(NamedTuple):
    frequency_hz: Floats
    density: Floats

    def power_ms2(self, band_hz: Band) -> float:
        """Trapezoids up to the exact edges of the band."""
        low_hz, high_hz = band_hz
        inside_hz = self.frequency_hz[(self.frequency_hz > low_hz) & (self.frequency_hz < high_hz)]
        grid_hz = np.concatenate([[low_hz], inside_hz, [high_hz]])
        return float(np.trapezoid(np.interp(grid_hz, self.frequency_hz, self.density), grid_hz))


def resample(intervals: Intervals, resample_hz: float) -> tuple[Floats, Floats]:
    """Times and values of the intervals on an even grid: a spline for each unbroken run, and NaN between runs."""
    known = np.isfinite(intervals.rr_ms)
    first_s, last_s = intervals.end_s[known][[0, -1]]
    grid_s = first_s + np.arange(math.floor((last_s - first_s) * resample_hz) + 1) / resample_hz
    even_ms = np.full(grid_s.size, np.nan)
    for start, stop in runs(known):
        if stop - start >= FEWEST_FOR_SPLINE:
            time_s = intervals.end_s[start:stop]
            part = slice(np.searchsorted(grid_s, time_s[0]), np.searchsorted(grid_s, time_s[-1], side="right"))
            even_ms[part] = scipy.interpolate.CubicSpline(time_s, intervals.rr_ms[start:stop])(grid_s[part])
    return grid_s, even_ms


def welch(even_ms: Floats, settings: Settings) -> Spectrum:
    """The mean of Hann-windowed periodograms, spread over the whole series and overlapping by half or more.

    Missing samples get no weight, and the rest of their segment is scaled to make up for them.
    """
    length = min(even_ms.size, round(settings.welch_window_s * settings.resample_hz))
    count = math.ceil(2 * (even_ms.size - length) / length) + 1
    starts = np.linspace(0, even_ms.size - length, count).round().astype(np.intp)
    segments = even_ms[starts[:, None] + np.arange(length)]
    segments = segments[np.isfinite(segments).mean(axis=1) >= LEAST_COVER]
    if len(segments) == 0:
        raise Unavailable("gaps take up too much of the window")
    weights = np.isfinite(segments) * np.hanning(length + 1)[:-1]
    centred = np.nan_to_num(segments - np.nanmean(segments, axis=1, keepdims=True))
    points = max(2 * length, 1024)  # a grid fine enough to integrate a narrow peak that lies on a band's edge
    power = np.abs(np.fft.rfft(centred * weights, points)) ** 2
    density = 2 * power.sum(axis=0) / (weights**2).sum() / settings.resample_hz
    return Spectrum(np.linspace(0, settings.resample_hz / 2, density.size), density)
