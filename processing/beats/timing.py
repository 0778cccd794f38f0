"""The same point of every beat, finer than a sample."""

from functools import cache

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Flags, Floats, Ints, column_medians, parabola_shift
from processing.beats.peaks import PEAK_BAND_HZ
from processing.beats.working import Singles, Working, deaf_to_drift_and_hum
from processing.kernels import DESIGN_RATE_HZ, band_gain

HALF_WINDOW_S = 0.3
STEP_S = 0.002
HALF_SHAPE, HALF_QRS, PEAK_REACH = 60, 25, 32  # in steps
ALIKE = 0.7
CHANGE_OF_MIND = 1.5  # R and S may be equally tall: the other must be this much taller before the point moves to it


class Timer:
    """Remembers which way the beats point from one piece of a long recording to the next."""

    def __init__(self) -> None:
        self._sign = 0.0
        self.usual_height = 0.0  # of the last piece's usual beat, free of wander and hum, in the signal's unit

    def times_s(self, working: Working, at: Ints, is_usual: Flags) -> Floats:
        """A beat like the usual one is aligned with it, which noise and a notched R disturb less than a peak.

        Any other beat gets its own tallest peak.
        """
        interpolator = _interpolator(working.fs_hz)
        shapes = working.windows(at, len(interpolator) // 2) @ interpolator
        examples = shapes[is_usual] if is_usual.any() else shapes
        usual = column_medians(examples[:: len(examples) // 300 + 1])
        peak, self.usual_height = self._peak_of(usual), float(np.ptp(usual)) * working.unit
        qrs = usual[round(peak) - HALF_QRS : round(peak) + HALF_QRS + 1] * np.hanning(2 * HALF_QRS + 1)

        slider = scipy.linalg.convolution_matrix(qrs[::-1], shapes.shape[1], "valid").T.astype(np.float32)
        match = shapes @ slider
        aligned = _summit(match) - _summit(usual[None] @ slider) + peak
        best = sliding_window_view(shapes, qrs.size, axis=1)[np.arange(at.size), match.argmax(axis=1)]
        energy = best**2 @ np.hanning(qrs.size) * (usual @ slider).max()
        is_alike = match.max(axis=1) > ALIKE * np.sqrt(np.abs(energy))

        first = HALF_SHAPE - PEAK_REACH
        own = first + _summit(np.abs(shapes[:, first:-first]))
        return np.asarray(at / working.fs_hz + (np.where(is_alike, aligned, own) - HALF_SHAPE) * STEP_S)

    def _peak_of(self, usual: Singles) -> float:
        first = HALF_SHAPE - PEAK_REACH
        middle = usual[first:-first]
        if not self._sign or (-self._sign * middle).max() > CHANGE_OF_MIND * (self._sign * middle).max():
            self._sign = 1.0 if middle.max() >= -middle.min() else -1.0
        return first + float(_summit(self._sign * middle[None])[0])


def _summit(rows: Singles) -> Floats:
    top, each = rows.argmax(axis=1).clip(1, rows.shape[1] - 2), np.arange(len(rows))
    return np.asarray(top + parabola_shift(rows[each, top - 1], rows[each, top], rows[each, top + 1]))


@cache
def _interpolator(fs_hz: float) -> Singles:
    """Turns a window of samples into its band-passed shape on a fine grid."""
    half = round(HALF_WINDOW_S * fs_hz)
    time_s = np.arange(-half, half + 1) / fs_hz
    frequency_hz = np.arange(0.5, 0.45 * fs_hz, 0.5)
    gain = band_gain(frequency_hz, DESIGN_RATE_HZ, *PEAK_BAND_HZ)
    gain *= np.clip((0.45 * fs_hz - frequency_hz) / 10, 0, 1)
    columns = []
    for centre_s in np.arange(-HALF_SHAPE, HALF_SHAPE + 1) * STEP_S:
        taper = np.cos(np.clip((time_s - centre_s) / (HALF_WINDOW_S - HALF_SHAPE * STEP_S), -1, 1) * np.pi / 2) ** 2
        response = np.cos(2 * np.pi * (time_s - centre_s)[:, None] * frequency_hz) @ gain / fs_hz
        columns.append(deaf_to_drift_and_hum(response * taper, time_s, taper))
    return np.column_stack(columns).astype(np.float32)
