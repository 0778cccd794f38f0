"""The signal as the adaptive detector works on it: about 120 Hz, of no particular unit, with nothing missing."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processing.arrays import Flags, Floats, Ints, interpolate_nans, rows_around
from processing.filters import MAINS_HZ
from processing.kernels import low_pass_taps

Singles = NDArray[np.float32]  # single precision
MIN_RATE_HZ = 120  # holds the QRS complex up to 45 Hz
HALF_TAPS = 4  # of the low-pass filter, in working samples
OUTPUTS_PER_ROW = 16
PADDING_S = 0.5
BLOCK_SAMPLES = 32_768  # a copy of the whole piece costs more in fresh memory than in arithmetic
MAX_SCALED = 1e6  # times the usual spread; a larger spike would overflow when squared
MIN_GLITCH = 10.0  # times the usual spread, and times the range of the samples beside it
MIN_GLITCH_RATE_HZ = 200  # at lower rates, a narrow R wave may be a single sample too


class WorkingEcg(NamedTuple):
    """The scaled and decimated signal, with padding at both ends."""

    padded: Singles
    fs_hz: float
    size: int
    unit: float  # what 1 stands for in the signal

    @classmethod
    def of(cls, values: Floats, dead: Flags, fs_hz: float) -> "WorkingEcg":
        """Scale and decimate the values. Straight lines replace dead samples, so that their edges make no steps."""
        alive = values[~dead] if dead.any() else values
        subset = alive[:: max(1, values.size // 5000)]
        centre = np.median(subset)
        usual, large = np.quantile(np.abs(subset - centre), (0.5, 0.99))
        spread = max(usual, large / 1000) or np.nanmax(np.abs(values - centre)) or 1.0
        filled = interpolate_nans(np.where(dead, np.nan, values)) if dead.any() else values
        scaled = _scaled(filled, float(centre), float(spread))
        if fs_hz >= MIN_GLITCH_RATE_HZ:
            _remove_glitches(scaled)
        factor = max(1, int(fs_hz // MIN_RATE_HZ))
        if factor > 1:
            scaled = _decimated(scaled, factor)
        padded = np.pad(scaled, round(PADDING_S * fs_hz / factor), "edge")
        return cls(padded, fs_hz / factor, scaled.size, float(spread))

    def windows(self, centres: Ints | slice, half: int) -> Singles:
        """A row of the 2 half + 1 samples about each centre."""
        padding = (self.padded.size - self.size) // 2
        return sliding_window_view(self.padded[padding - half : half - padding], 2 * half + 1)[centres]


def _scaled(values: Floats, centre: float, spread: float) -> Singles:
    scaled = np.empty(values.size, np.float32)
    for start in range(0, values.size, BLOCK_SAMPLES):
        part = slice(start, start + BLOCK_SAMPLES)
        scaled[part] = ((values[part] - centre) * (1 / spread)).clip(-MAX_SCALED, MAX_SCALED)
    return scaled


def _remove_glitches(values: Singles) -> None:
    """Replace each single outlier, as a transmission error gives. Once filtered, it would look like a QRS complex."""
    steps = np.diff(values)
    at = np.flatnonzero(np.abs(steps, out=steps) > MIN_GLITCH) + 1
    beside = rows_around(values, at, np.array([-2, -1, 1, 2])).T.copy()
    expected = (beside[1] + beside[2]) / 2
    is_glitch = np.abs(values[at] - expected) > MIN_GLITCH * np.ptp(beside, axis=0)
    values[at[is_glitch]] = expected[is_glitch]


def _decimated(values: Singles, factor: int) -> Singles:
    """A low-pass filter as one matrix product, several times faster than `resample_poly`."""
    taps = _low_pass(factor)
    reach, step = HALF_TAPS * factor, OUTPUTS_PER_ROW * factor
    rows = sliding_window_view(np.pad(values, (reach, reach + step - 1), "edge"), len(taps))[::step]
    return np.asarray(np.ascontiguousarray(rows) @ taps).ravel()[: -(-values.size // factor)]


@cache
def _low_pass(factor: int) -> Singles:
    """A column of taps for each output of a row."""
    taps = low_pass_taps(2 * HALF_TAPS * factor + 1, 0.9 / factor)
    columns = scipy.linalg.convolution_matrix(taps, OUTPUTS_PER_ROW * factor)
    return np.asarray(columns[:, ::factor], dtype=np.float32)


def reject_drift_and_hum(kernel: NDArray[Any], time_s: Floats, taper: Floats) -> NDArray[Any]:
    """The kernel nearest to `kernel`, under that taper, whose response to an offset, a slope and the mains is zero."""
    hums = (wave(2 * np.pi * mains_hz * time_s) for mains_hz in MAINS_HZ for wave in (np.sin, np.cos))
    unwanted = np.column_stack([np.ones_like(time_s), time_s, *hums])
    tapered = unwanted * taper[:, None]
    return np.asarray(kernel - tapered @ np.linalg.lstsq(unwanted.T @ tapered, unwanted.T @ kernel, rcond=1e-6)[0])


def window_times_s(half_s: float, fs_hz: float) -> Floats:
    """The times of the samples from `-half_s` to `half_s`."""
    half = round(half_s * fs_hz)
    return np.asarray(np.arange(-half, half + 1) / fs_hz, dtype=np.float64)


def band_kernels(half_s: float, at_s: NDArray[Any], reach_s: float, hz: Floats, gain: Floats, fs_hz: float) -> Floats:
    """A column for each time in `at_s`, which turns the samples within `half_s` of 0 into the filtered signal there.

    The filter has this gain at the frequencies `hz`, and its response is tapered to zero at `reach_s`.
    """
    time_s = window_times_s(half_s, fs_hz)
    columns = []
    for centre_s in at_s:
        taper = np.cos(np.clip((time_s - centre_s) / reach_s, -1, 1) * np.pi / 2) ** 2
        response = np.cos(2 * np.pi * (time_s - centre_s)[:, None] * hz) @ gain / fs_hz
        columns.append(reject_drift_and_hum(response * taper, time_s, taper))
    return np.column_stack(columns)
