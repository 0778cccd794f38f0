"""Checks a signal's samples against a second clock, whether they come from a device or from a file.

Both give readings: about once a second, the number of samples so far and the clock's time at the one that was delayed
least. No sample is stamped before it is taken, so these lie on a line whose slope is the true rate.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acquisition.recording import Gap
from acquisition.remarks import TimingWarning
from acquisition.timing.delays import drift, floor_shifts, levels
from processing.arrays import Floats, runs
from processing.messages import Message
from processing.time_range import TimeRange

MIN_READINGS = 4
MAX_SPEED = 1.5  # times the nominal rate; anything faster is being played back, and says nothing about time
STEADY_S = 0.1  # by how much most readings may differ from the median rate
MIN_STEADY_SHARE = 0.6  # of the readings
MIN_STEP_S = 0.025  # a reading that differs by more, and by more than the jitter, follows a loss or a delay
JITTER_FACTOR = 5  # times the median jitter, which jitter alone seldom exceeds
MAX_ERROR_S = 0.018  # by how much a sample may lie off the clock with nothing said
NEAR_READINGS, MIN_NEAR_READINGS = 8, 3  # on each side of a place that is checked


class Rate(NamedTuple):
    """A sampling rate as a clock gives it."""

    measured_hz: float
    used_hz: float  # the nominal rate, unless the measured one differs by more than jitter can explain
    jitter_s: float


def fit_rate(readings: Floats, nominal_hz: float | None) -> Rate | None:
    """Fit a sampling rate to rows of (samples so far, seconds). None unless they came at a steady rate.

    Lasting steps are excluded, or samples that were lost unnoticed would look like a slow clock.
    """
    readings = _distinct(readings)
    if len(readings) < MIN_READINGS:
        return None
    counts, lengths_s = np.diff(readings, axis=0).T
    errors_s = np.abs(lengths_s - counts * np.median(lengths_s / counts))
    jitter_s = float(np.median(errors_s))
    is_even = errors_s <= max(MIN_STEP_S, JITTER_FACTOR * jitter_s)
    count, length_s = counts[is_even].sum(), lengths_s[is_even].sum()
    max_count = MAX_SPEED * (nominal_hz or np.inf) * max(length_s, 0)
    if np.mean(errors_s <= STEADY_S) < MIN_STEADY_SHARE or not 0 < count < max_count:
        return None
    elapsed_s = readings[:, 0] * length_s / count
    delays_s = readings[:, 1] - elapsed_s
    shifts_s = _shift_sizes_s(delays_s, MIN_NEAR_READINGS)
    follows_step = np.append(True, ~is_even & (shifts_s > _max_shift_s(jitter_s)))
    measured_hz = float(count / length_s / (1 + drift(elapsed_s, delays_s, follows_step)))
    if nominal_hz is None:
        return Rate(measured_hz, measured_hz, jitter_s)
    # The more readings there are, the less the jitter and a passing delay can tilt the line.
    averaging = min(1, np.sqrt(NEAR_READINGS / counts.size))
    uncertainty_s = (MAX_ERROR_S + jitter_s * np.sqrt(4 * follows_step.sum())) * averaging
    differs = abs(count / measured_hz - count / nominal_hz) > uncertainty_s
    return Rate(measured_hz, measured_hz if differs else nominal_hz, jitter_s)


def check_clock(readings: Floats, fs_hz: float, gaps: Sequence[Gap]) -> list[Message]:
    """Remarks on where the samples, at that rate and with those gaps, are not at the times that the clock gives."""
    readings = _distinct(readings)
    if (rate := fit_rate(readings, None)) is None:
        return []
    time_s, delays_s = readings[:, 0] / fs_hz, readings[:, 1] - readings[:, 0] / rate.measured_hz
    shifts_s = _shift_sizes_s(delays_s, NEAR_READINGS)
    # A loss that went unseen just before a gap is counted into it, and shows only in the nearest readings.
    nearest_s = _shift_sizes_s(delays_s, 2)
    errors_s = np.maximum(shifts_s + 2 * rate.jitter_s, nearest_s)
    warnings = _uncertain_gaps(time_s, errors_s, [TimeRange(gap.start / fs_hz, gap.stop / fs_hz) for gap in gaps])
    inner = slice(MIN_NEAR_READINGS - 1, shifts_s.size + 1 - MIN_NEAR_READINGS)
    is_shifted = np.zeros(shifts_s.size, bool)
    is_shifted[inner] = shifts_s[inner] > _max_shift_s(rate.jitter_s)
    places = [TimeRange(*row) for row in time_s[runs(is_shifted)].tolist()]
    places = [place for place in places if not any(warning.applies_to(place) for warning in warnings)]
    if places:
        template = (
            "Its samples slip against the clock by up to {slip:.0f} ms within seconds (places: {count}). Some may be "
            "missing there, or the rate is unsteady."
        )
        warnings.append(
            TimingWarning(template, slip=1000 * shifts_s[is_shifted].max(), count=len(places)).within(places)
        )
    return [*warnings] or _slow_drift(readings[:, 1] - time_s, rate.jitter_s)


def _uncertain_gaps(time_s: Floats, errors_s: Floats, gaps: list[TimeRange]) -> list[TimingWarning]:
    after = np.searchsorted(time_s, [gap.end_s for gap in gaps], "right")
    gap_errors_s = np.concatenate([[0], errors_s, [0]])[after]  # nothing depends on a gap at either end
    uncertain = [gap for gap, error_s in zip(gaps, gap_errors_s, strict=True) if error_s > MAX_ERROR_S]
    if not uncertain:
        return []
    template = "The clock confirms the length of a gap only to about {error:.0f} ms (gaps: {count})."
    return [TimingWarning(template, error=1000 * gap_errors_s.max(), count=len(uncertain)).within(uncertain)]


def _slow_drift(delays_s: Floats, jitter_s: float) -> list[Message]:
    starts = np.arange(0, delays_s.size - NEAR_READINGS + 1, NEAR_READINGS // 2)
    if starts.size == 0:
        return []
    drift_s = np.ptp(levels(delays_s, starts, starts + NEAR_READINGS))
    if drift_s < _max_shift_s(jitter_s):
        return []
    return [Message("Its samples drift slowly against the clock, by {drift:.2f} s in all.", drift=drift_s)]


def _shift_sizes_s(delays_s: Floats, window: int) -> Floats:
    """How far the floor of the delays moves, up or down, before each reading but the first."""
    return np.abs(floor_shifts(delays_s, np.arange(1, delays_s.size), window))


def _max_shift_s(jitter_s: float) -> float:
    return max(MAX_ERROR_S, 3 * jitter_s)


def _distinct(readings: Floats) -> Floats:
    return np.asarray(readings[np.diff(readings[:, 0], prepend=-1) > 0])
