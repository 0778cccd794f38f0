"""The rate at which lines and bytes really arrive."""

from typing import NamedTuple

import numpy as np

from acquisition.timing.delays import drift
from processing.arrays import Floats

SETTLING_S = 0.5  # the first bytes come in a burst from the port's buffer
MIN_DURATION_S = 3.0
MIN_ARRIVALS = 3
PART_S = 0.4  # the first estimate of a rate is the median over parts this long
MAX_UNEXPLAINED_S = 0.08  # a wait that is so much longer than its lines take holds a loss


class Rates(NamedTuple):
    """What arrives in a second."""

    lines_hz: float | None  # None if a lead was off, since its sign may be printed at another pace
    bytes_hz: float


class RateMeter:
    """Measures, again every few seconds, the pace of a board that does not state it."""

    def __init__(self) -> None:
        self._first_s: float | None = None
        self._last_s = 0.0
        self._arrivals: list[tuple[int, int, float]] = []  # lines, bytes, and the seconds that they took
        self._has_lead_off = False

    def add(self, lines: int, size: int, now_s: float, *, is_lead_off: bool) -> Rates | None:
        """Note an arrival of `size` bytes, and return the rates if that completes a measurement."""
        waited_s, self._last_s = now_s - self._last_s, now_s
        if self._first_s is None:
            self._first_s = now_s
        elif now_s - waited_s >= self._first_s + SETTLING_S:
            self._arrivals.append((lines, size, waited_s))
            self._has_lead_off |= is_lead_off
        # A silence does not count toward the duration.
        waits_s = [min(seconds, MIN_DURATION_S / MIN_ARRIVALS) for _, _, seconds in self._arrivals]
        if sum(waits_s) < MIN_DURATION_S:
            return None
        counts, sizes, time_s = np.cumsum([(0, 0, 0.0), *self._arrivals], axis=0).T
        rates = Rates(None if self._has_lead_off else _rate_hz(counts, time_s), _rate_hz(sizes, time_s))
        self.restart()
        return rates

    def restart(self) -> None:
        """Begin the next measurement now."""
        self._arrivals, self._has_lead_off = [], False


def _rate_hz(counts: Floats, time_s: Floats) -> float:
    edges = np.unique(np.searchsorted(time_s, np.arange(0, time_s[-1], PART_S)))
    step_s = float(np.median(np.diff(time_s[edges]) / np.diff(counts[edges])))
    follows_loss = np.append(True, np.diff(time_s - counts * step_s) > MAX_UNEXPLAINED_S)
    return 1 / max(step_s + drift(counts, time_s - counts * step_s, follows_loss), step_s / 2)
