"""When a sensor took its samples, told from when they arrived.

A port may hold samples back, but none arrives before it is taken. So the earliest arrivals lie on a line whose slope
is the sensor's true rate.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

LEAST_READINGS = 4
FASTEST = 1.5  # times the nominal rate; anything faster is being played back, and says nothing about time
STEADY_S = 0.1  # how far most readings may lie from the line
STEADY_SHARE = 0.001  # the same in a long recording, in which the rate wanders with the temperature
LEAST_DRIFT_S = 0.02
WINDOW_S = 60
RECENT_S = 10


class Rate(NamedTuple):
    measured_hz: float
    used_hz: float  # the nominal rate, unless the measured one differs by more than jitter can explain


def fit_rate(readings: NDArray[np.float64], nominal_hz: float, steady_s: float = STEADY_S) -> Rate | None:
    """From rows of (samples so far, host seconds). None unless they came at a sensor's steady pace."""
    if len(readings) < LEAST_READINGS:
        return None
    count, host_s = (readings - readings[0]).T
    if count[-1] <= 0 or host_s[-1] <= 0:
        return None
    period_s, third = host_s[-1] / count[-1], len(count) // 3
    for _ in range(3):
        late_s = host_s - count * period_s
        first, last = late_s[:third].argmin(), len(count) - third + late_s[-third:].argmin()
        period_s = (host_s[last] - host_s[first]) / max(count[last] - count[first], 1)
    late_s = host_s - count * period_s
    spread_s = np.quantile(np.abs(late_s - late_s[first]), 0.8, method="higher")
    if spread_s > max(steady_s, STEADY_SHARE * host_s[-1]) or period_s * nominal_hz * FASTEST < 1:
        return None
    drift_s = abs(period_s - 1 / nominal_hz) * (count[last] - count[first])
    return Rate(float(1 / period_s), float(1 / period_s) if drift_s > LEAST_DRIFT_S + 2 * spread_s else nominal_hz)


class Timeline:
    """Follows the last minute, so it stays true however the sensor's clock wanders."""

    def __init__(self, nominal_hz: float, steady_s: float = STEADY_S) -> None:
        self.rate: Rate | None = None
        self._nominal_hz, self._steady_s = nominal_hz, steady_s
        self._readings: deque[tuple[float, float]] = deque(maxlen=WINDOW_S)  # the earliest arrival of each second
        self._earliest: tuple[float, float] | None = None  # of the second that runs
        self._second_ends_s = 0.0
        self._zero_s = 0.0

    @property
    def rate_hz(self) -> float:
        if self.rate is None:
            return self._nominal_hz
        return self.rate.measured_hz if len(self._readings) >= RECENT_S else self.rate.used_hz

    def time_of(self, count: float) -> float:
        """When that many samples had been taken, on the host's clock."""
        return self._zero_s + count / self.rate_hz

    def add(self, count: float, host_s: float) -> None:
        if self._earliest and host_s >= self._second_ends_s:
            self._readings.append(self._earliest)
            self._earliest = None
            self.rate = fit_rate(np.array(self._readings), self._nominal_hz, self._steady_s) or self.rate
            self._zero_s = min(map(self._zero_by, list(self._readings)[-RECENT_S:]))
        if self._earliest is None:
            self._earliest, self._second_ends_s = (count, host_s), host_s + 1
        self._earliest = min(self._earliest, (count, host_s), key=self._zero_by)
        zero_s = self._zero_by((count, host_s))
        self._zero_s = min(self._zero_s, zero_s) if self.rate else zero_s

    def _zero_by(self, reading: tuple[float, float]) -> float:
        return reading[1] - reading[0] / self.rate_hz
