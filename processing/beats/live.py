"""A causal detector for the live view. Its beats do not depend on how the samples are chunked."""

from collections import deque
from statistics import median

import numpy as np
import scipy

from processing.arrays import Floats
from processing.beats.detection import REFRACTORY_S, check_ecg_rate
from processing.beats.peaks import peak_positions
from processing.filters import RunningFilter, notched_band

QRS_BAND_HZ = (8.0, 28.0)
ENVELOPE_HZ = 5.0  # merges the lobes of one complex into one peak of the envelope
LOOK_AHEAD_S = 0.15  # a peak is checked once nothing taller has come for this long
ENVELOPE_LAG_S = 0.07  # from the R peak to the peak of the envelope
SETTLING_S = 1.5  # long enough to have seen one beat
MEMORY_S = 1.0


class LiveDetector:
    """Finds the beats of an ECG as its samples arrive."""

    def __init__(self, fs_hz: float) -> None:
        check_ecg_rate(fs_hz)
        self._fs_hz = fs_hz
        self._band = notched_band(fs_hz, *QRS_BAND_HZ)
        self._smooth = RunningFilter(scipy.signal.butter(2, ENVELOPE_HZ, fs=fs_hz, output="sos"))
        self._values = self._energy = np.empty(0)
        self._first = 0  # the sample at which the two buffers begin
        self._checked = 0  # samples before this one have been searched for peaks
        self._beat_heights: deque[float] = deque(maxlen=7)
        self._other_heights: deque[float] = deque([0.0], maxlen=9)
        self._polarities: deque[float] = deque(maxlen=9)
        self._intervals_s: deque[float] = deque([1.0], maxlen=7)
        self._last_s = 0.0

    def push(self, values: Floats) -> list[float]:
        """Take the next (finite) samples; return the times of the beats that they settle."""
        if values.size == 0:
            return []
        self._values = np.concatenate([self._values, values])
        self._energy = np.concatenate([self._energy, self._smooth(self._band(values) ** 2)])
        beats_s = [self._r_peak_s(peak) for peak in self._new_peaks() if self._is_beat(peak)]
        spare = max(0, self._values.size - round(MEMORY_S * self._fs_hz))
        self._values, self._energy = self._values[spare:], self._energy[spare:]
        self._first += spare
        return beats_s

    def _new_peaks(self) -> list[int]:
        ahead = round(LOOK_AHEAD_S * self._fs_hz)
        energy = self._energy
        places = np.arange(max(self._checked - self._first, 1), energy.size - ahead)
        self._checked = max(self._checked, self._first + energy.size - ahead)
        maxima = places[(energy[places] > energy[places - 1]) & (energy[places] >= energy[places + 1])]
        return [int(top) for top in maxima if energy[top] >= energy[max(0, top - ahead) : top + ahead + 1].max() > 0]

    def _is_beat(self, peak: int) -> bool:
        now_s, height = (self._first + peak) / self._fs_hz, float(np.sqrt(self._energy[peak]))
        if now_s < SETTLING_S or not self._beat_heights:
            self._beat_heights = deque([max([height, *self._beat_heights])], self._beat_heights.maxlen)
            return False
        since_s = now_s - self._last_s
        if since_s < REFRACTORY_S:
            return False
        # An early peak must stand taller, and an overdue one less so: that also follows a drop in gain.
        lateness = since_s / median(self._intervals_s)
        share = np.interp(lateness, (0.35, 0.6, 0.9, 2.0, 4.0), (0.7, 0.35, 0.2, 0.15, 0.0))
        noise = median(self._other_heights)
        if height < max(noise + share * (median(self._beat_heights) - noise), 1.5 * noise):
            self._other_heights.append(height)
            return False
        self._beat_heights.append(height)
        self._intervals_s.append(min(since_s, 2.0))
        self._last_s = now_s
        return True

    def _r_peak_s(self, peak: int) -> float:
        centre, reach = peak - round(ENVELOPE_LAG_S * self._fs_hz), round(0.07 * self._fs_hz)
        start = max(0, centre - 2 * reach)
        # One period of the mains is averaged away, so that hum does not pick the top.
        size = round(self._fs_hz / 100) * 2 + 1
        shape = scipy.signal.detrend(scipy.ndimage.uniform_filter1d(self._values[start : centre + 2 * reach], size))
        self._polarities.append(shape.max() + shape.min() - 2 * np.median(shape))
        sign = 1.0 if median(self._polarities) >= 0 else -1.0
        top = peak_positions(shape, np.array([centre - start]), reach, sign)
        return float(self._first + start + top[0]) / self._fs_hz
