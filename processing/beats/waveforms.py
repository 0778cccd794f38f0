"""The QRS complex of each beat, on one grid whatever the sampling rate, and how alike two of them are."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats, Ints, Samples, read_tile
from processing.beats.working import Singles, band_kernels
from processing.kernels import DESIGN_RATE_HZ, band_gain, tukey

BAND_HZ = (3.0, 30.0)  # holds a wide complex; sheds wander, hum and most muscle noise
STEP_S = 0.008
GRID_S = np.arange(-13, 19) * STEP_S  # about the beat: the complex, and the start of its ST segment
FILTER_REACH_S = 0.16
SHIFTS_S = np.arange(-8, 9) * STEP_S / 2  # beats may be marked at different points of their complexes
TILE_SAMPLES = 1_000_000
BLOCK_BEATS = 4096  # correlated at once, so that a day's beats need little memory


def qrs_waveforms(samples: Samples, fs_hz: float, time_s: Floats) -> Singles:
    """The waveform of each of the ascending beats, one a row. It is NaN where a sample near the beat is missing."""
    kernel = _kernel(fs_hz)
    half = len(kernel) // 2
    at = np.rint(time_s * fs_hz).astype(np.intp)
    rows = np.full((at.size, GRID_S.size), np.nan, np.float32)
    whole = np.flatnonzero((at >= half) & (at < len(samples) - half))
    for beats in np.split(whole, np.flatnonzero(np.diff(at[whole] // TILE_SAMPLES)) + 1):
        if beats.size:
            tile = read_tile(samples, at[beats[0]], at[beats[-1]] + 1, half)
            with np.errstate(invalid="ignore", over="ignore"):
                rows[beats] = sliding_window_view(tile.values, len(kernel))[at[beats] - half - tile.first] @ kernel
    rows[~np.isfinite(rows).all(axis=1)] = np.nan
    return rows


def unit_length(waveforms: Singles) -> Singles:
    """The waveforms scaled so that the product of two is their correlation. An unknown or flat one becomes zeros."""
    known = np.nan_to_num(waveforms).astype(np.float64)
    length = np.sqrt(np.einsum("bt,bt->b", known, known))[:, None]
    return np.asarray(np.divide(known, length, out=np.zeros_like(known), where=length > 0), dtype=np.float32)


def correlations(waveforms: Singles, templates: Singles) -> Singles:
    """The correlation of each template (rows) with each waveform, at their best alignment. Both have unit length."""
    result = np.empty((len(templates), len(waveforms)), np.float32)
    for start in range(0, len(waveforms), BLOCK_BEATS):
        block = slice(start, start + BLOCK_BEATS)
        result[:, block] = _at_each_shift(waveforms[block], templates).max(axis=0)
    return result


def aligned_mean(waveforms: Singles, leader: Singles) -> Singles:
    """The mean of the waveforms, each moved onto the leader."""
    best: Ints = _at_each_shift(waveforms, leader[None])[:, 0].argmax(axis=0)
    return np.asarray(np.einsum("bt,but->u", waveforms, _shifters()[best]) / len(waveforms))


def widths_s(waveforms: Singles) -> Floats:
    """A measure of how wide each complex is: its size over the size of its slope."""
    slopes = np.diff(waveforms, axis=1) / STEP_S
    return np.asarray(np.linalg.norm(waveforms, axis=1) / np.linalg.norm(slopes, axis=1), dtype=np.float64)


def _at_each_shift(waveforms: Singles, templates: Singles) -> Singles:
    moved = unit_length((templates @ _shifters()).reshape(-1, GRID_S.size))
    return (moved @ waveforms.T).reshape(SHIFTS_S.size, len(templates), -1)


@cache
def _shifters() -> Singles:
    """For each shift, the matrix that moves a waveform by it."""
    lags_s = GRID_S[None, :, None] - GRID_S[None, None, :] + SHIFTS_S[:, None, None]
    return np.asarray(np.sinc(lags_s / STEP_S), dtype=np.float32)


@cache
def _kernel(fs_hz: float) -> Floats:
    """Turns the samples about a beat into its band-passed and tapered waveform."""
    half_s = np.abs(GRID_S).max() + FILTER_REACH_S
    frequency_hz = np.arange(0.5, min(0.45 * fs_hz, 0.5 / STEP_S), 0.5)
    gain = band_gain(frequency_hz, DESIGN_RATE_HZ, *BAND_HZ)
    kernels = band_kernels(half_s, GRID_S, FILTER_REACH_S, frequency_hz, gain, fs_hz)
    return np.asarray(kernels * tukey(GRID_S.size + 2, 0.4)[1:-1])
