"""Any time range of a signal, raw or cleaned, at a cost that does not depend on the signal's length."""

from functools import lru_cache

import numpy as np

from acquisition.stream import Kind
from app.session.session import Signal
from processing.arrays import Floats, read_tile
from processing.beats.peaks import qrs_like_peaks
from processing.filters import clean_ecg
from processing.pulse.wave import clean_pulse, local_maxima

TILE_S = 30.0  # cleaning whole tiles keeps the trace from shimmering as the view moves
MARGIN_S = 4.0
SHAPE_S = np.linspace(-0.25, 0.4, 196)
TYPICAL_PLACES, BEATS_PER_PLACE = 12, 10


class SignalView:
    """Reads a signal for display, and keeps the last tiles that it has read."""

    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self._is_pulse = signal.stream.kind == Kind.PPG
        self._size = round(TILE_S * signal.fs_hz)
        self._tile = lru_cache(maxsize=24)(self._read_tile)

    def between(self, start_s: float, end_s: float, *, cleaned: bool) -> tuple[int, Floats]:
        """The index of the first sample of a time range, and its values."""
        start = max(0, int(start_s * self.signal.fs_hz))
        stop = min(len(self.signal), int(end_s * self.signal.fs_hz) + 2)
        if stop <= start:
            return start, np.empty(0)
        numbers = range(start // self._size, (stop - 1) // self._size + 1)
        values = np.concatenate([self._tile(number, cleaned) for number in numbers])
        return start, values[start % self._size :][: stop - start]

    def peak_beside(self, time_s: float, direction: int) -> float:
        """The next place, in that direction, that is steep enough to be looked at as a beat."""
        first, values = self.between(time_s - 3, time_s + 3, cleaned=True)
        peaks = local_maxima(values) if self._is_pulse else qrs_like_peaks(values, self.signal.fs_hz)
        peaks_s = (first + peaks) / self.signal.fs_hz
        ahead_s = direction * (peaks_s - time_s)
        ahead_s = ahead_s[ahead_s > 0.06]
        return float(time_s + direction * ahead_s.min()) if ahead_s.size else time_s

    def shape_at(self, time_s: float) -> Floats:
        """The cleaned signal at SHAPE_S about that time."""
        first, values = self.between(time_s + SHAPE_S[0], time_s + SHAPE_S[-1], cleaned=True)
        if values.size == 0:
            return np.full(SHAPE_S.size, np.nan)
        times_s = (first + np.arange(values.size)) / self.signal.fs_hz
        return np.asarray(np.interp(time_s + SHAPE_S, times_s, values, left=np.nan, right=np.nan))

    def typical_shape(self, normal_s: Floats) -> Floats:
        """The median of these beats, taken from all over the recording."""
        places = np.array_split(normal_s, TYPICAL_PLACES)
        return median_shape([self.shape_at(time_s) for place in places for time_s in place[:BEATS_PER_PLACE]])

    def _read_tile(self, number: int, cleaned: bool) -> Floats:
        start = number * self._size
        tile = read_tile(self.signal, start, start + self._size, round(MARGIN_S * self.signal.fs_hz) if cleaned else 0)
        can_clean = cleaned and self.signal.fs_hz > 10 and tile.values.size > 1
        clean = clean_pulse if self._is_pulse else clean_ecg
        values = clean(tile.values, self.signal.fs_hz) if can_clean else tile.values
        return values[tile.start - tile.first : tile.stop - tile.first]


def median_shape(shapes: list[Floats]) -> Floats:
    """The median of the shapes that are complete; NaN if none is."""
    complete = [shape for shape in shapes if np.isfinite(shape).all()]
    return np.median(complete, axis=0) if complete else np.full(SHAPE_S.size, np.nan)
