"""Breathing rate from an ECG: each breath turns the heart a little, and the R peaks rise and fall with it."""

from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.hrv import resampling, spectrum
from processing.hrv.gap_filling import fill_gaps
from processing.hrv.intervals import Intervals
from processing.hrv.settings import Detrending, HrvSettings, SpectrumVariant
from processing.messages import Unavailable

BREATHING_HZ = (0.1, 0.7)
SEGMENT_S = 45.0  # short, since breathing wanders
PEAK_HALF_WIDTH_HZ = 0.05
MIN_PEAK_SHARE = 0.5


def breathing_per_min(intervals: Intervals, amplitudes: Floats, settings: HrvSettings) -> float:
    """The breathing rate: the peak of the spectrum of the amplitudes, of which there is one for each interval."""
    known = np.isfinite(amplitudes)
    if known.sum() < 20:
        raise Unavailable("needs {amount:g} intervals", amount=20)
    settings = replace(
        settings,
        welch_window_s=SEGMENT_S,
        resample_hz=4.0,
        detrending=Detrending.NONE,
        recipe=SpectrumVariant.FIELDBEAT,
    )
    clipped = np.clip(amplitudes, *np.percentile(amplitudes[known], (2, 98))) - np.median(amplitudes[known])
    filled = fill_gaps(intervals, clipped)
    found = spectrum.welch(resampling.resample(filled.time_s, filled.values, settings), filled, settings)
    highest_hz = 0.5 / float(np.median(np.diff(filled.time_s)))  # two beats a breath
    band_hz = BREATHING_HZ[0], min(BREATHING_HZ[1], highest_hz)
    peak_hz = found.peak_hz(band_hz)
    around_hz = max(band_hz[0], peak_hz - PEAK_HALF_WIDTH_HZ), min(band_hz[1], peak_hz + PEAK_HALF_WIDTH_HZ)
    if peak_hz < band_hz[0] + 0.01 or found.power_ms2(around_hz) < MIN_PEAK_SHARE * found.power_ms2(band_hz):
        raise Unavailable("the R peaks show no clear breathing rhythm")
    return 60 * peak_hz
