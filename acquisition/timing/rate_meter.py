"""The rate at which lines and bytes really arrive."""

from typing import NamedTuple

import numpy as np

from acquisition.timing.delays import drift

SETTLING_S = 0.5  # the first bytes come in a burst from the port's buffer
MIN_DURATION_S = 3.0
STALL_S = 1.0  # longer than any port holds bytes back


class Rates(NamedTuple):
    """What arrives in a second."""

    lines_hz: float
    bytes_hz: float


class RateMeter:
    """Measures, every few seconds anew, the pace of a board that does not state it."""

    def __init__(self) -> None:
        self._first_s: float | None = None
        self._last_s = 0.0
        self._arrivals: list[tuple[int, int, float]] = []  # lines, bytes, and the seconds that they took

    def add(self, lines: int, size: int, now_s: float, *, is_steady: bool) -> Rates | None:
        """Note an arrival of `size` bytes, and return the rates if that completes a measurement.

        Unless it `is_steady`, neither its lines nor the wait for them count.
        """
        waited_s, self._last_s = now_s - self._last_s, now_s
        if self._first_s is None:
            self._first_s = now_s
        elif is_steady and waited_s <= STALL_S and now_s - waited_s >= self._first_s + SETTLING_S:
            self._arrivals.append((lines, size, waited_s))
        if sum(seconds for _, _, seconds in self._arrivals) < MIN_DURATION_S:
            return None
        *counts, time_s = np.cumsum([(0, 0, 0.0), *self._arrivals], axis=0).T
        self._arrivals = []
        is_start = np.zeros(time_s.size, bool)
        return Rates(*(1 / drift(count, time_s, is_start) for count in counts))
