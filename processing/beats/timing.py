"""Timing the same point of every beat, finer than a sample."""

from functools import cache

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Flags, Floats, Ints, column_medians, parabola_shift
from processing.beats.peaks import PEAK_BAND_HZ
from processing.beats.working import Singles, WorkingEcg, band_kernels
from processing.kernels import DESIGN_RATE_HZ, band_gain

HALF_WINDOW_S = 0.3
STEP_S = 0.002
HALF_SHAPE, HALF_QRS = 60, 25  # in steps
PEAK_MARGIN = HALF_SHAPE - 32  # steps at each end of a shape in which no peak is sought
MIN_CORRELATION = 0.7
FLIP_RATIO = 1.5  # R and S may be equally tall: the other must be this much taller before the point moves to it


class BeatTimer:
    """Times the beats of a long recording, and remembers from one piece to the next which way they point."""

    def __init__(self) -> None:
        self._sign = 0.0
        self.usual_height = 0.0  # of the last piece's usual beat, free of wander and hum, in the signal's unit

    def times_s(self, working: WorkingEcg, at: Ints, is_usual: Flags) -> Floats:
        """The exact time of each beat.

        A beat like the usual one is aligned with it, which noise and a notched R disturb less than a peak.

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
        aligned = _row_peaks(match) - _row_peaks(usual[None] @ slider) + peak
        best = sliding_window_view(shapes, qrs.size, axis=1)[np.arange(at.size), match.argmax(axis=1)]
        energy = best**2 @ np.hanning(qrs.size) * (usual @ slider).max()
        is_alike = match.max(axis=1) > MIN_CORRELATION * np.sqrt(np.abs(energy))

        tallest = PEAK_MARGIN + _row_peaks(np.abs(shapes[:, PEAK_MARGIN:-PEAK_MARGIN]))
        return np.asarray(at / working.fs_hz + (np.where(is_alike, aligned, tallest) - HALF_SHAPE) * STEP_S)

    def _peak_of(self, usual: Singles) -> float:
        middle = usual[PEAK_MARGIN:-PEAK_MARGIN]
        if not self._sign or (-self._sign * middle).max() > FLIP_RATIO * (self._sign * middle).max():
            self._sign = 1.0 if middle.max() >= -middle.min() else -1.0
        return PEAK_MARGIN + float(_row_peaks(self._sign * middle[None])[0])


def _row_peaks(rows: Singles) -> Floats:
    top, each = rows.argmax(axis=1).clip(1, rows.shape[1] - 2), np.arange(len(rows))
    return np.asarray(top + parabola_shift(rows[each, top - 1], rows[each, top], rows[each, top + 1]))


@cache
def _interpolator(fs_hz: float) -> Singles:
    """Turns a window of samples into its band-passed shape on a fine grid."""
    frequency_hz = np.arange(0.5, 0.45 * fs_hz, 0.5)
    gain = band_gain(frequency_hz, DESIGN_RATE_HZ, *PEAK_BAND_HZ)
    gain *= np.clip((0.45 * fs_hz - frequency_hz) / 10, 0, 1)
    centres_s = np.arange(-HALF_SHAPE, HALF_SHAPE + 1) * STEP_S
    reach_s = HALF_WINDOW_S - HALF_SHAPE * STEP_S
    return band_kernels(HALF_WINDOW_S, centres_s, reach_s, frequency_hz, gain, fs_hz).astype(np.float32)
