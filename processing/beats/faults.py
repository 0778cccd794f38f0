"""Faults that show in the samples themselves: dead ranges, clipping, hum and noise."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Flags, Floats, Ints, runs, second_starts
from processing.filters import MAINS_HZ

FLAT_S = 1.5  # longer than the quietest time between two beats
STUCK_S = 0.4  # for an ECG that otherwise never stands still
MAX_RESTS_HZ = 0.25  # half the rate of the slowest heart
WINDOW_S = 0.2  # whole periods of both 50 and 60 Hz
HISS_HZ = 22.0


class FaultLevels(NamedTuple):
    """The size of each kind of fault, with one entry for each second."""

    missing: Floats  # shares of the second
    flat: Floats
    clipped: Floats
    hum: Floats  # amplitudes, in the signal's unit
    hiss: Floats  # high-frequency noise
    wander: Floats  # of the baseline


def flat_samples(values: Floats, fs_hz: float, min_s: float = FLAT_S) -> Flags:
    """Which samples lie in a run of one value that lasts `min_s` or longer."""
    flat = np.zeros(values.size, dtype=bool)
    stride = max(1, int(min_s * fs_hz / 16))
    # Every sample is compared only where a sparse subset shows no change.
    unchanged = runs(np.diff(values[::stride]) == 0)
    for first, last in unchanged[np.diff(unchanged).ravel() > 13].tolist():
        start = max(0, (first - 1) * stride)
        for begin, end in runs(values[start : (last + 1) * stride] == values[first * stride]):
            flat[start + begin : start + end] |= end - begin >= min_s * fs_hz
    return flat


def stuck_samples(values: Floats, fs_hz: float) -> Flags:
    """Which samples are padding, or come from a sensor that repeats itself.

    A coarse or noiseless ECG rests between beats, so it must be flat for longer.
    """
    stuck = flat_samples(values, fs_hz, STUCK_S)
    if not stuck.any():
        return stuck
    is_same = np.diff(values) == 0
    rests = np.count_nonzero(np.diff(runs(is_same)) > STUCK_S / 3 * fs_hz)
    moving = ~stuck[1:]
    is_mostly_moving = 2 * np.count_nonzero(is_same & moving) < np.count_nonzero(moving)
    if is_mostly_moving and rests < MAX_RESTS_HZ * values.size / fs_hz:
        return stuck
    return flat_samples(values, fs_hz)


def resolution(values: Floats) -> float:
    """The smallest difference between values: one step of the converter, if they are counts."""
    steps = np.diff(np.unique(values[:: values.size // 20_011 + 1]))
    return float(steps[np.isfinite(steps)].min(initial=np.inf))


def share_per_second(flags: Flags, starts: Ints, size: int) -> Floats:
    """The share of each second's samples that are flagged. `starts` are the `second_starts` of `size` samples."""
    edges = np.append(starts, size)
    return np.asarray(np.diff(np.searchsorted(np.flatnonzero(flags), edges)) / np.diff(edges))


def find_faults(values: Floats, missing: Flags, flat: Flags, fs_hz: float) -> FaultLevels:
    """Measure the faults of each second."""
    starts = second_starts(values.size, fs_hz)
    at_rail = np.zeros(values.size, dtype=bool)
    if not missing.all():
        subset = values[~missing][:: values.size // 2000 + 1] if missing.any() else values[starts]
        for rail in {np.nanmin(values), np.nanmax(values)} - {np.nanmedian(subset)}:  # a noiseless baseline is no rail
            at_rail |= values == rail
    held = at_rail[1:] & at_rail[:-1]  # touching the extreme is not clipping
    shares = [share_per_second(flags, starts, values.size) for flags in (missing, flat, held)]
    return FaultLevels(*shares, *_disturbances(values, starts, fs_hz))


def _disturbances(values: Floats, starts: Ints, fs_hz: float) -> Floats:
    """Hum, hiss and wander. The quietest of three windows in each second counts: a QRS complex may fall into two."""
    size = round(WINDOW_S * fs_hz)
    if values.size < size:
        return np.zeros((3, starts.size))
    firsts = np.minimum(starts + np.array([[0], [2 * size], [4 * size]]), values.size - size)
    windows = sliding_window_view(values, size)[firsts]
    baseline = windows @ np.full(size, 1 / size)
    windows -= baseline[..., None]
    taper = np.hanning(size + 1)[:-1]
    windows *= taper
    # Only a few frequencies are transformed. The hiss is what they leave of the total power.
    frequency_hz = np.fft.rfftfreq(size, 1 / fs_hz)
    at_mains = np.abs(frequency_hz[:, None] - MAINS_HZ) < 1.5 / WINDOW_S
    is_low = frequency_hz <= HISS_HZ
    bins = np.flatnonzero(is_low | at_mains.any(axis=1))
    angles = 2 * np.pi * np.outer(np.arange(size), bins) / size
    sides = np.where((bins == 0) | (2 * bins == size), 1, 2)
    power = np.square(windows @ np.cos(angles)) + np.square(windows @ np.sin(angles))
    power *= sides / (size * taper @ taper)
    total = np.einsum("lsk,lsk->ls", windows, windows) / (taper @ taper)
    hum = np.maximum.reduce([power @ mains for mains in at_mains[bins].T])
    hiss = np.maximum(total - power @ is_low[bins] - hum, 0)
    hum_amplitude = np.sqrt(2 * hum * (hum > hiss)).min(axis=0)
    return np.nan_to_num([hum_amplitude, np.sqrt(hiss.min(axis=0)), np.ptp(baseline, axis=0)])


def is_heart_rate(values: Floats, fs_hz: float, *, has_beats: bool) -> bool:
    """Whether the values lie where heart rates do and drift as they do, without the spikes of an ECG.

    Recorders hold a rate from beat to beat, or join the rates by lines; either way the corners can pass for beats.
    """
    known = values[: round(120 * fs_hz)]
    known = known[np.isfinite(known)]
    size = round(0.1 * fs_hz)
    if known.size < 4 * size or known.max() < 25:  # as in millivolts; quicker than the percentiles
        return False
    if not 25 <= np.percentile(known, 2) < np.percentile(known, 98) <= 250:
        return False
    slow_share = known[: known.size - known.size % size].reshape(-1, size).mean(axis=1).var() / known.var()
    changes = np.flatnonzero(np.diff(known))
    is_stepped = changes.size > 4 and np.mean(np.diff(changes) > 0.2 * fs_hz) > 0.9
    slope = np.abs(known[size // 5 :] - known[: -(size // 5)])
    is_smooth = slow_share > 0.9 and np.percentile(slope, 99) < 3 * np.percentile(slope, 80)
    return bool(is_stepped or is_smooth or (slow_share > 0.25 and not has_beats))
