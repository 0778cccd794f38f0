"""The pulse wave itself: its filters, the form in which its beats are sought, and snapping a click to a beat."""

import math
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from processing.arrays import Floats, Ints, Samples, interpolate_nans, read_tile, refine_peaks, rows_around
from processing.beats.wild_values import without_wild_values
from processing.filters import band_pass
from processing.messages import Unavailable

MIN_PULSE_RATE_HZ = 20.0
WORKING_HZ = 50.0  # at least; a pulse holds little above 10 Hz
PULSE_BAND_HZ = (0.5, 8.0)
PADDING_S = 3.0
EXCERPT_S = 5.0
SNAP_REACH_S = 0.15
MAX_SHARPNESS = 0.15  # of the fast band against the slow; pulse waves have up to 0.1, ECGs mostly over 0.3


def check_pulse_rate(fs_hz: float) -> None:
    """Raise Unavailable if the sampling rate is too low for a pulse wave."""
    if not (np.isfinite(fs_hz) and fs_hz >= MIN_PULSE_RATE_HZ):
        raise Unavailable(
            "the sampling rate is too low: a pulse wave needs {amount:g} Hz or more", amount=MIN_PULSE_RATE_HZ
        )


def clean_pulse(values: Floats, fs_hz: float) -> Floats:
    """The band-passed wave. Missing samples stay missing."""
    return np.where(np.isfinite(values), band_pass(interpolate_nans(values), fs_hz, *PULSE_BAND_HZ), np.nan)


class Wave(NamedTuple):
    """A pulse wave held as a spectrum, from which any band comes by one transform."""

    spectrum: NDArray[np.complex128]
    frequency_hz: Floats
    fs_hz: float
    first_s: float  # the time of its first sample
    size: int
    padding: int

    @classmethod
    def of(cls, values: Floats, fs_hz: float) -> Self:
        """Resample the values to WORKING_HZ or somewhat more, and transform them."""
        step, upsampling = max(1, int(fs_hz / WORKING_HZ)), math.ceil(WORKING_HZ / fs_hz)
        filled = interpolate_nans(values)
        means = filled[: filled.size - filled.size % step].reshape(-1, step) @ np.full(step, 1 / step)
        padding = round(PADDING_S * fs_hz / step)
        length = 2 * scipy.fft.next_fast_len(means.size // 2 + padding + 1, real=True)
        padded = np.pad(means - means.mean(), (padding, length - means.size - padding), "linear_ramp")
        spectrum = np.zeros(length * upsampling // 2 + 1, complex)  # zeros above its own band interpolate it
        spectrum[: length // 2 + 1] = upsampling * scipy.fft.rfft(padded)
        frequency_hz = np.arange(spectrum.size) * fs_hz / step / length
        size = (means.size - 1) * upsampling + 1
        first_s = (step - 1) / 2 / fs_hz
        return cls(spectrum, frequency_hz, fs_hz * upsampling / step, first_s, size, padding * upsampling)

    def filtered(self, gain: Floats) -> Floats:
        """The wave after a filter with this gain; a row for each row of gains."""
        return np.asarray(scipy.fft.irfft(self.spectrum * gain)[..., self.padding : self.padding + self.size])

    def band_gain(self, low_hz: float, high_hz: float) -> Floats:
        """The gain of a Butterworth band-pass that is run forward and back."""
        low, high = (np.square(np.square(self.frequency_hz / edge_hz)) for edge_hz in (low_hz, high_hz))
        return np.asarray(low / (1 + low) / (1 + high))

    def offsets(self, from_s: float, to_s: float) -> Ints:
        """The offsets in samples from `from_s` to `to_s`, both included."""
        return np.arange(round(from_s * self.fs_hz), round(to_s * self.fs_hz) + 1)

    def samples_in(self, seconds: float) -> int:
        return max(1, round(seconds * self.fs_hz))


def local_maxima(values: Floats) -> Ints:
    """The positions of the positive local maxima."""
    inner = values[1:-1]
    return np.flatnonzero((inner > values[:-2]) & (inner >= values[2:]) & (inner > 0)) + 1


def is_pulse_shaped(samples: Samples, fs_hz: float) -> bool:
    """Whether most excerpts of the signal are smooth, as a pulse wave is. Even a wide QRS complex is sharp."""
    size, edge = round(EXCERPT_S * fs_hz), round(fs_hz / 2)
    if len(samples) < size or fs_hz < MIN_PULSE_RATE_HZ:
        return False
    smooth = []
    for start in np.linspace(0, len(samples) - size, 12).astype(int).tolist():
        values = np.asarray(samples[start : start + size], dtype=np.float64)
        values = interpolate_nans(without_wild_values(values, fs_hz)).clip(-1e100, 1e100)
        if np.ptp(values) > 0:
            bands = (band_pass(values, fs_hz, *band_hz)[edge:-edge] for band_hz in ((0.7, 5), (min(10, fs_hz / 3), 25)))
            slow, fast = (np.percentile(np.abs(band), 99.5) for band in bands)
            smooth.append(fast < MAX_SHARPNESS * slow)
    return 2 * sum(smooth) > len(smooth)


def snap_to_pulse(samples: Samples, fs_hz: float, time_s: float, neighbours_s: Floats) -> float:
    """The time of the beat that a click means: as far after its upstroke as its neighbours are after theirs."""
    at = min(max(round(time_s * fs_hz), 0), len(samples) - 1)
    tile = read_tile(samples, at, at, margin=round(7 * fs_hz))
    wave = Wave.of(interpolate_nans(tile.values), fs_hz)
    slope = np.gradient(wave.filtered(wave.band_gain(*PULSE_BAND_HZ)))
    zero_s = tile.first / fs_hz + wave.first_s

    def upstrokes_s(sign: float, times_s: Floats, offsets: Ints) -> Floats:
        near = np.rint((times_s - zero_s) * wave.fs_hz).astype(np.intp)
        steepest = np.clip(near + offsets[(sign * rows_around(slope, near, offsets)).argmax(axis=1)], 0, wave.size - 1)
        return np.asarray(zero_s + refine_peaks(slope, steepest) / wave.fs_hz)

    # The few seconds here are too short for the blocks by which the detector tells the polarity.
    sign = -1.0 if np.quantile(slope, 0.98) < -0.9 * np.quantile(slope, 0.02) else 1.0
    delays_s = neighbours_s - upstrokes_s(sign, neighbours_s, wave.offsets(-0.25, 0))
    delay_s = float(np.median(delays_s)) if delays_s.size else 0.1
    beat_s = upstrokes_s(sign, np.array([time_s - delay_s]), wave.offsets(-SNAP_REACH_S, SNAP_REACH_S))[0] + delay_s
    return float(np.clip(beat_s, 0, len(samples) / fs_hz))
