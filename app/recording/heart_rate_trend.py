"""The heart rate since the start, thinned as it grows, so that drawing costs the same after eight hours."""

from array import array

import numpy as np

from processing.arrays import Floats

MAX_POINTS = 500


class HeartRateTrend:
    """The heart rate over time. One thread adds to it; any may read it."""

    def __init__(self, from_s: float = 0.0) -> None:
        self.from_s, self._every_s = from_s, 1.0
        self._pairs = array("d")

    def points(self) -> Floats:
        """Rows of (seconds since the start, heart rate), NaN where there was none."""
        return np.frombuffer(self._pairs[:]).reshape(-1, 2)

    def add(self, time_s: float, rate_bpm: float | None) -> None:
        """Add a point if one is due, and drop every second point when there are too many."""
        since_start_s = time_s - self.from_s
        if since_start_s >= (self._pairs[-2] + self._every_s if self._pairs else 0):
            self._pairs.extend(array("d", (since_start_s, rate_bpm or np.nan)))
        if len(self._pairs) > 2 * MAX_POINTS:
            self._pairs, self._every_s = array("d", self.points()[::2].ravel()), 2 * self._every_s
