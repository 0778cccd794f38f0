"""The two series that the curves are made of: the pulse's power, and its largest Lyapunov exponent."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import scipy

from processing.arrays import Floats, Ints, interpolate_nans
from processing.messages import Unavailable
from processing.pulse.lyapunov import largest_exponent

SMOOTHING_S = 0.1
CYCLE_ENDS = 0.4  # of the way to the next beat: on the falling side, far from both the top and the foot
ATTRACTOR_HZ = 100  # one rate for every sensor, since the exponent depends on how densely the orbit is sampled
MIN_BEATS = 2


@dataclass(frozen=True)
class PulseSettings:
    """The settings of the fatigue curves. The defaults are those of Fujita et al."""

    block_s: float = 5.0
    slope_window_s: float = 180.0
    slope_step_s: float = 18.0
    delay_s: float = 0.05
    dimension: int = 4
    exponent_window_s: float = 30.0
    exponent_step_s: float = 1.0

    @property
    def delay(self) -> int:
        """The delay of the embedding, in samples at ATTRACTOR_HZ."""
        return max(1, round(self.delay_s * ATTRACTOR_HZ))


def turning_points(values: Floats, size: int) -> tuple[Floats, Ints, Ints]:
    """The smoothed values, and where their Savitzky-Golay derivative turns down and up."""
    size = max(5, size | 1)
    if values.size < size:
        return values, np.empty(0, np.intp), np.empty(0, np.intp)
    smooth, slope = (scipy.signal.savgol_filter(values, size, 3, deriv=order) for order in (0, 1))
    turns = np.flatnonzero(np.diff(slope > 0))
    is_top = slope[turns] > 0
    turns += np.abs(slope[turns + 1]) < np.abs(slope[turns])
    return smooth, turns[is_top], turns[~is_top]


def block_power(values: Floats, fs_hz: float, beats_s: Floats, starts_s: Floats, block_s: float) -> Floats:
    """The power of each block: (mean of the maxima − mean of the minima)².

    Only each beat's highest and lowest point count, so a dicrotic wave is neither.
    """
    power = np.full(starts_s.size, np.nan)
    if beats_s.size < 3:
        return power
    smooth, tops, feet = turning_points(interpolate_nans(values), round(SMOOTHING_S * fs_hz))
    edges = (beats_s[:-1] + CYCLE_ENDS * np.diff(beats_s)) * fs_hz
    highest, lowest = np.full((2, edges.size + 1), np.nan)
    np.fmax.at(highest, np.searchsorted(edges, tops), smooth[tops])
    np.fmin.at(lowest, np.searchsorted(edges, feet), smooth[feet])
    heights, times_s = (highest - lowest)[1:-1], beats_s[1:-1]
    for k, start_s in enumerate(starts_s):
        in_block = heights[(times_s >= start_s) & (times_s < start_s + block_s) & np.isfinite(heights)]
        if in_block.size >= MIN_BEATS:
            power[k] = in_block.mean() ** 2
    return power


def for_attractor(values: Floats, fs_hz: float) -> Floats:
    """The wave resampled to ATTRACTOR_HZ, or to within a thousandth of it."""
    ratio = Fraction(ATTRACTOR_HZ / fs_hz).limit_denominator(1000)
    filled = interpolate_nans(values)
    resampled = scipy.signal.resample_poly(filled - filled.mean(), ratio.numerator, ratio.denominator, padtype="line")
    return np.asarray(resampled)


def exponents(values: Floats, fs_hz: float, starts_s: Floats, settings: PulseSettings) -> Floats:
    """The largest Lyapunov exponent, in 1/s, of the window that begins at each of those times."""
    result, size = np.full(starts_s.size, np.nan), round(settings.exponent_window_s * ATTRACTOR_HZ)
    wave = for_attractor(values, fs_hz) if starts_s.size else values
    for k, first in enumerate(np.rint(starts_s * ATTRACTOR_HZ).astype(np.intp)):
        window = wave[first : first + size]
        with suppress(Unavailable):
            result[k] = largest_exponent(window, 1 / ATTRACTOR_HZ, settings.dimension, settings.delay)
    return result
