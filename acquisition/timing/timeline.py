"""Estimates, while a sensor sends, when it took its samples from when they arrived."""

from collections import deque

import numpy as np

from acquisition.timing.sample_clock import Rate, fit_rate

WINDOW_S = 60
RECENT_S = 10
FIRST_S, FIRST_TOLERANCE = 0.7, 0.2  # until a rate is measured: after how long, and how near the nominal one


class Timeline:
    """Maps sample counts to host times. It fits the last minute only, so it follows a drifting sensor clock."""

    def __init__(self, nominal_hz: float) -> None:
        self.rate: Rate | None = None
        self.is_paced = False  # the samples come as they are taken, so the clock can tell where they belong
        self._nominal_hz = nominal_hz
        self._readings: deque[tuple[float, float]] = deque(maxlen=WINDOW_S)  # the earliest arrival of each second
        self._first: tuple[float, float] | None = None
        self._earliest: tuple[float, float] | None = None  # of the current second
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
        """Note that `count` samples in all had arrived by `host_s`."""
        self._first = self._first or (count, host_s)
        first_count, first_s = self._first
        if self._earliest and host_s >= self._second_ends_s:
            self._readings.append(self._earliest)
            self._earliest = None
            self.rate = fit_rate(np.array(self._readings), self._nominal_hz) or self.rate
            self._zero_s = min(map(self._implied_zero_s, list(self._readings)[-RECENT_S:]))
        if self._earliest is None:
            self._earliest, self._second_ends_s = (count, host_s), host_s + 1
        self._earliest = min(self._earliest, (count, host_s), key=self._implied_zero_s)
        zero_s = self._implied_zero_s(self._earliest)
        self._zero_s = min(self._zero_s, zero_s) if self.rate else zero_s
        elapsed_s, sent_s = host_s - first_s, (count - first_count) / self._nominal_hz
        self.is_paced = bool(self.rate) or (elapsed_s >= FIRST_S and abs(sent_s / elapsed_s - 1) < FIRST_TOLERANCE)

    def _implied_zero_s(self, reading: tuple[float, float]) -> float:
        return reading[1] - reading[0] / self.rate_hz
