"""Any stretch of a signal, raw or cleaned, at a cost that does not depend on the signal's length."""

from functools import lru_cache

import numpy as np

from app.session import Signal
from processing.arrays import Floats, read_tile
from processing.filters import clean_ecg

TILE_S = 30.0  # cleaning whole tiles keeps the trace from shimmering as the view moves
MARGIN_S = 4.0


class Trace:
    def __init__(self, signal: Signal) -> None:
        self.signal = signal
        self._size = round(TILE_S * signal.fs_hz)
        self._tile = lru_cache(maxsize=24)(self._read_tile)

    def between(self, start_s: float, end_s: float, *, cleaned: bool) -> tuple[int, Floats]:
        """The index of the first sample, and the values."""
        start = max(0, int(start_s * self.signal.fs_hz))
        stop = min(len(self.signal), int(end_s * self.signal.fs_hz) + 2)
        if stop <= start:
            return start, np.empty(0)
        numbers = range(start // self._size, (stop - 1) // self._size + 1)
        values = np.concatenate([self._tile(number, cleaned) for number in numbers])
        return start, values[start % self._size :][: stop - start]

    def _read_tile(self, number: int, cleaned: bool) -> Floats:
        start = number * self._size
        tile = read_tile(self.signal, start, start + self._size, round(MARGIN_S * self.signal.fs_hz) if cleaned else 0)
        can_clean = cleaned and self.signal.fs_hz > 10 and tile.values.size > 1
        values = clean_ecg(tile.values, self.signal.fs_hz) if can_clean else tile.values
        return values[tile.start - tile.first : tile.stop - tile.first]
