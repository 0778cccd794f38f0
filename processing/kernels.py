"""Stand-ins for the parts of scipy.signal that beats and HRV need. It takes longer to load than an hour to analyse."""

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, Ints

DESIGN_RATE_HZ = 500.0  # a filter that is laid out for this one rate treats every recording alike


def spaced_peaks(values: NDArray[np.floating], height: float, distance: int) -> Ints:
    """The peaks of at least `height`, as in `find_peaks`: of those closer than `distance`, the highest stays."""
    steps = np.diff(values)
    moves = np.flatnonzero(steps)
    turns = np.flatnonzero((steps[moves[:-1]] > 0) & (steps[moves[1:]] < 0))
    at = (moves[turns] + 1 + moves[turns + 1]) // 2  # the middle of a flat top
    at = at[values[at] >= height]
    first, stop = np.searchsorted(at, at - distance, "right"), np.searchsorted(at, at + distance)
    crowded = np.flatnonzero(stop - first > 1)
    crowded = crowded[np.argsort(values[at[crowded]], kind="stable")[::-1]]
    kept = [True] * at.size
    for peak, near, far in zip(crowded.tolist(), first[crowded].tolist(), stop[crowded].tolist(), strict=True):
        if kept[peak]:
            kept[near:far] = [False] * (far - near)
            kept[peak] = True
    return np.asarray(at[np.array(kept, dtype=bool)])


def tukey(size: int, share: float) -> Floats:
    """A Tukey window: flat, with `share` of its length in the cosine flanks."""
    from_end = 1 - np.abs(np.linspace(-1, 1, size))
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_end / share, 1)) ** 2)


def low_pass_taps(size: int, cutoff: float) -> Floats:
    """The taps of a low-pass filter, as `firwin` gives them. The cutoff is a share of half the rate."""
    taps = np.sinc(cutoff * (np.arange(size) - (size - 1) / 2)) * np.hamming(size)
    return np.asarray(taps / taps.sum())


def band_gain(frequency_hz: Floats, fs_hz: float, low_hz: float, high_hz: float) -> Floats:
    """The gain of a Butterworth band-pass of order 2 that is run forward and back."""
    warped, low, high = (np.tan(np.pi * hz / fs_hz) for hz in (frequency_hz, low_hz, high_hz))
    return np.asarray(1 / (1 + ((warped**2 - low * high) / (warped * (high - low))) ** 4))
