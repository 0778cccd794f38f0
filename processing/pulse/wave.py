"""A pulse wave, brought to the form in which its beats are sought."""

import math
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from processing.arrays import Floats, Ints, Samples, interpolate_nans
from processing.filters import band_pass
from processing.messages import Unavailable

LOWEST_RATE_HZ = 20.0
WORKING_HZ = 50.0  # at least; a pulse holds little above 10 Hz
PULSE_BAND_HZ = (0.5, 8.0)
PADDING_S = 3.0
JUDGED_S = 5.0
MAX_SHARPNESS = 0.15  # of the fast band against the slow; pulse waves have up to 0.1, ECGs mostly over 0.3


def check_rate(fs_hz: float) -> None:
    if not (np.isfinite(fs_hz) and fs_hz >= LOWEST_RATE_HZ):
        raise Unavailable(
            "the sampling rate is too low: a pulse wave needs {amount:g} Hz or more", amount=LOWEST_RATE_HZ
        )


def clean_pulse(values: Floats, fs_hz: float) -> Floats:
    """Missing samples stay missing."""
    return np.where(np.isfinite(values), band_pass(interpolate_nans(values), fs_hz, *PULSE_BAND_HZ), np.nan)


class Wave(NamedTuple):
    """As a spectrum, from which any band comes by one transform."""

    spectrum: NDArray[np.complex128]
    frequency_hz: Floats
    fs_hz: float
    first_s: float  # the time of its first sample
    size: int
    padding: int

    @classmethod
    def of(cls, values: Floats, fs_hz: float) -> Self:
        step, stretch = max(1, int(fs_hz / WORKING_HZ)), math.ceil(WORKING_HZ / fs_hz)
        whole = interpolate_nans(values)
        means = whole[: whole.size - whole.size % step].reshape(-1, step) @ np.full(step, 1 / step)
        padding = round(PADDING_S * fs_hz / step)
        length = 2 * scipy.fft.next_fast_len(means.size // 2 + padding + 1, real=True)
        padded = np.pad(means - means.mean(), (padding, length - means.size - padding), "linear_ramp")
        spectrum = np.zeros(length * stretch // 2 + 1, complex)  # zeros above its own band interpolate it
        spectrum[: length // 2 + 1] = stretch * scipy.fft.rfft(padded)
        frequency_hz = np.arange(spectrum.size) * fs_hz / step / length
        size = (means.size - 1) * stretch + 1
        return cls(spectrum, frequency_hz, fs_hz * stretch / step, (step - 1) / 2 / fs_hz, size, padding * stretch)

    def through(self, gain: Floats) -> Floats:
        return np.asarray(scipy.fft.irfft(self.spectrum * gain)[..., self.padding : self.padding + self.size])

    def band(self, low_hz: float, high_hz: float) -> Floats:
        """The gain of a Butterworth filter that is run both ways."""
        low, high = (np.square(np.square(self.frequency_hz / edge_hz)) for edge_hz in (low_hz, high_hz))
        return np.asarray(low / (1 + low) / (1 + high))

    def offsets(self, from_s: float, to_s: float) -> Ints:
        return np.arange(round(from_s * self.fs_hz), round(to_s * self.fs_hz) + 1)

    def samples_in(self, seconds: float) -> int:
        return max(1, round(seconds * self.fs_hz))


def tops(values: Floats) -> Ints:
    inner = values[1:-1]
    return np.flatnonzero((inner > values[:-2]) & (inner >= values[2:]) & (inner > 0)) + 1


def is_pulse_shaped(samples: Samples, fs_hz: float) -> bool:
    """A pulse wave is smooth, where even a wide QRS complex is sharp. Judged on stretches from all over the signal."""
    size, edge = round(JUDGED_S * fs_hz), round(fs_hz / 2)
    if len(samples) < size or fs_hz < LOWEST_RATE_HZ:
        return False
    smooth = []
    for start in np.linspace(0, len(samples) - size, 12).astype(int).tolist():
        values = interpolate_nans(np.asarray(samples[start : start + size], dtype=np.float64)).clip(-1e100, 1e100)
        if np.ptp(values) > 0:
            bands = (band_pass(values, fs_hz, *band_hz)[edge:-edge] for band_hz in ((0.7, 5), (min(10, fs_hz / 3), 25)))
            slow, fast = (np.percentile(np.abs(band), 99.5) for band in bands)
            smooth.append(fast < MAX_SHARPNESS * slow)
    return 2 * sum(smooth) > len(smooth)
