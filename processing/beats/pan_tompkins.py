"""The detector of Pan and Tompkins (1985, doi:10.1109/TBME.1985.325532).

Departures: the filters are designed for the signal's own rate and run forward and back, so that they delay nothing;
the two thresholds watch the integrated signal only; and the levels are learnt again after 3 s without a beat.
"""

import numpy as np
import scipy

from processing.arrays import Floats
from processing.beats.detection import REFRACTORY_S
from processing.beats.peaks import PEAK_BAND_HZ, peak_positions, polarity
from processing.filters import band_pass

INTEGRATION_S = 0.15
LEARNING_S = 2.0
T_WAVE_S = 0.36
SEARCH_BACK_INTERVALS = 1.66
LOST_S = 3.0
HALF_QRS_S = 0.06  # so far from a peak of the energy, the R peak is sought


def pan_tompkins(values: Floats, fs_hz: float) -> Floats:
    """The beats, in fractions of a sample."""
    slope = np.abs(np.gradient(band_pass(values, fs_hz, 5.0, 15.0)))
    width = round(INTEGRATION_S * fs_hz)
    energy = scipy.ndimage.uniform_filter1d(slope**2, width)
    # The floor keeps rounding errors in a flat range from being learnt as beats.
    peaks, _ = scipy.signal.find_peaks(energy, distance=round(REFRACTORY_S * fs_hz), height=1e-8 * energy.mean())
    steepest = scipy.ndimage.maximum_filter1d(slope, width)[peaks]
    beats = peaks[_decide(peaks / fs_hz, energy[peaks], steepest)]
    shape = band_pass(values, fs_hz, *PEAK_BAND_HZ)
    reach = round(HALF_QRS_S * fs_hz)
    return peak_positions(shape, beats, reach, polarity(shape, beats, reach))


def _decide(time_s: Floats, height: Floats, steepest: Floats) -> list[int]:
    """Which of the peaks are beats."""
    beats: list[int] = []
    signal_level = noise_level = 0.0
    trusted_until_s = -np.inf

    def is_t_wave(peak: int) -> bool:
        return bool(beats and time_s[peak] - time_s[beats[-1]] < T_WAVE_S and steepest[peak] < steepest[beats[-1]] / 2)

    for peak, now_s in enumerate(time_s):
        if now_s > trusted_until_s:
            ahead = height[peak : np.searchsorted(time_s, now_s + LEARNING_S)]
            signal_level, noise_level, trusted_until_s = ahead.max() / 2, ahead.min(), now_s + LOST_S
        threshold = noise_level + (signal_level - noise_level) / 4
        if len(beats) > 1:
            recent = beats[-9:]
            mean_interval_s = (time_s[recent[-1]] - time_s[recent[0]]) / (len(recent) - 1)
            if SEARCH_BACK_INTERVALS * mean_interval_s < now_s - time_s[beats[-1]] < 2 * LOST_S:
                missed = [k for k in range(beats[-1] + 1, peak) if height[k] > threshold / 2 and not is_t_wave(k)]
                if missed:
                    beats.append(max(missed, key=height.__getitem__))
                    signal_level += (height[beats[-1]] - signal_level) / 4
        if height[peak] > threshold and not is_t_wave(peak):
            beats.append(peak)
            signal_level += (height[peak] - signal_level) / 8
            trusted_until_s = now_s + LOST_S
        else:
            noise_level += (height[peak] - noise_level) / 8
    return beats
