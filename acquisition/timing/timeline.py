"""Estimates when a sensor took its samples from when they arrived.

A port may hold samples back, but none arrives before it is taken. So the earliest arrivals lie on a line whose slope
is the sensor's true rate.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats

MIN_READINGS = 4
MAX_SPEED = 1.5  # times the nominal rate; anything faster is being played back, and says nothing about time
STEADY_S = 0.1  # by how much most readings may differ from the median rate
MIN_STEP_S = 0.025  # a reading that differs by more, and by more than the jitter, follows a loss or a delay
MIN_DRIFT_S = 0.02
WINDOW_S = 60
RECENT_S = 10
FIRST_S, FIRST_TOLERANCE = 0.7, 0.2  # until a rate is measured: after how long, and how near the nominal one


class Rate(NamedTuple):
    measured_hz: float
    used_hz: float  # the nominal rate, unless the measured one differs by more than jitter can explain
    jitter_s: float


def fit_rate(readings: Floats, nominal_hz: float, steady_s: float = STEADY_S) -> Rate | None:
    """Fit a sampling rate to rows of (samples so far, host seconds). None unless they came at a steady rate.

    Sudden steps are excluded, or samples that were lost unnoticed would look like a slow clock.
    """
    counts, lengths_s = np.diff(readings, axis=0).T
    counts, lengths_s = counts[counts > 0], lengths_s[counts > 0]
    if counts.size < MIN_READINGS - 1:
        return None
    errors_s = np.abs(lengths_s - counts * np.median(lengths_s / counts))
    jitter_s = float(np.median(errors_s))
    even = errors_s <= max(MIN_STEP_S, 5 * jitter_s)
    count, length_s = counts[even].sum(), lengths_s[even].sum()
    if np.mean(errors_s <= steady_s) < 0.6 or count > MAX_SPEED * nominal_hz * length_s:
        return None
    uncertainty_s = MIN_DRIFT_S + 3 * jitter_s * np.sqrt(1 + np.sum(~even))
    measured_hz = float(count / length_s)
    differs = abs(length_s - count / nominal_hz) > uncertainty_s
    return Rate(measured_hz, measured_hz if differs else nominal_hz, jitter_s)


class Timeline:
    """Maps sample counts to host times. It fits the last minute only, so it follows a drifting sensor clock."""

    def __init__(self, nominal_hz: float, steady_s: float = STEADY_S) -> None:
        self.rate: Rate | None = None
        self.is_paced = False  # the samples come as they are taken, so the clock can tell where they belong
        self._nominal_hz, self._steady_s = nominal_hz, steady_s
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
            self.rate = fit_rate(np.array(self._readings), self._nominal_hz, self._steady_s) or self.rate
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
