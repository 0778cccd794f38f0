"""The R peak of a beat whose place is roughly known: its exact time and its height."""

import numpy as np
import scipy

from processing.arrays import Floats, Ints, Samples, interpolate_nans, read_tile, refine_peaks, rows_around, tiles
from processing.filters import band_pass

PEAK_BAND_HZ = (3.0, 35.0)  # keeps the shape of a QRS complex; sheds wander, hum and most muscle noise
SNAP_REACH_S = 0.1


def peak_positions(values: Floats, near: Ints, reach: int, sign: Floats | float) -> Floats:
    """The highest point of `sign * values` within reach of each position, in fractions of a sample."""
    offsets = np.arange(-reach, reach + 1)
    upright = rows_around(values, near, offsets) * np.reshape(sign, (-1, 1))
    top = np.clip(near + offsets[upright.argmax(axis=1)], 0, values.size - 1)
    return np.asarray(np.clip(refine_peaks(values, top), 0, values.size - 1))


def polarity(values: Floats, near: Ints, reach: int) -> float:
    """+1 where these beats mostly point up, else -1."""
    beats = rows_around(values, near, np.arange(-reach, reach + 1))
    return 1.0 if near.size == 0 or np.median(beats.max(axis=1) + beats.min(axis=1)) >= 0 else -1.0


def snap_to_r_peak(samples: Samples, fs_hz: float, time_s: float, neighbours_s: Floats) -> float:
    """The time of the R peak that a click at `time_s` means.

    It points the way that the neighbouring beats do, unless the other way is far taller, as in an ectopic beat.
    """
    at = min(max(round(time_s * fs_hz), 0), len(samples) - 1)
    tile = read_tile(samples, at, at, margin=round(5 * fs_hz))
    shape = band_pass(interpolate_nans(tile.values), fs_hz, *PEAK_BAND_HZ)
    neighbours = np.rint(neighbours_s * fs_hz).astype(np.intp) - tile.first
    sign = polarity(shape, neighbours[(neighbours >= 0) & (neighbours < shape.size)], reach=0)
    centre, reach = np.array([at - tile.first]), round(SNAP_REACH_S * fs_hz)
    upright = sign * rows_around(shape, centre, np.arange(-reach, reach + 1))
    if -upright.min() > 2 * upright.max():
        sign = -sign
    return float(peak_positions(shape, centre, reach, sign)[0] + tile.first) / fs_hz


def qrs_like_peaks(values: Floats, fs_hz: float) -> Ints:
    """The positions of peaks of either sign, down to a sixth of the tallest."""
    if values.size < fs_hz / 2 or fs_hz < 20:
        return np.empty(0, np.intp)
    size = np.abs(band_pass(interpolate_nans(values), fs_hz, *PEAK_BAND_HZ))
    return np.asarray(scipy.signal.find_peaks(size, height=size.max() / 6, distance=round(SNAP_REACH_S * fs_hz))[0])


def peak_heights(samples: Samples, fs_hz: float, time_s: Floats) -> Floats:
    """How far each peak stands from the median of the 0.6 s about it."""
    at = np.clip(np.rint(time_s * fs_hz).astype(np.intp), 0, len(samples) - 1)
    offsets = np.rint(np.linspace(-0.3, 0.3, 15) * fs_hz).astype(np.intp)
    result = np.empty(at.size)
    for tile in tiles(samples, size=round(600 * fs_hz), margin=round(fs_hz)):
        inside = slice(*np.searchsorted(at, (tile.start, tile.stop)))
        beats = rows_around(tile.values, at[inside] - tile.first, offsets)
        result[inside] = np.abs(beats[:, offsets.size // 2] - np.sort(beats)[:, offsets.size // 2])
    return result


def height_at(samples: Samples, fs_hz: float, time_s: float) -> float:
    """The height of one peak, as `peak_heights` measures it, reading only the samples around it."""
    at = round(time_s * fs_hz)
    tile = read_tile(samples, at, at, margin=round(fs_hz))
    return float(peak_heights(tile.values, fs_hz, np.array([time_s - tile.first / fs_hz]))[0])
