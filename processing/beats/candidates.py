"""Candidates for beats: the peaks of an envelope whose frequency band adapts to the noise.

Six bands each measure how tall a moment is beside the beats around it, and each is weighted by how far those beats
stand out of its noise. Under motion the high bands decide, under muscle noise the low ones, and in a clean signal all
alike.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from processing.arrays import Flags, Floats, Ints, parabola_shift, running_median
from processing.beats.working import Singles, WorkingEcg, reject_drift_and_hum, window_times_s
from processing.kernels import spaced_peaks

BANDS_HZ = (6, 10, 15, 22, 31, 41)  # from the widest ventricular beat to just under the mains
HALF_WINDOW_S = 0.15
BLOCK_FRAMES = 40  # a block is about a second
BATCH_FRAMES = 2048  # so that their windows stay in the processor's cache
NOISE_QUANTILE = 0.4  # a frame this quiet lies between beats, even at 220 bpm
LEVEL_BLOCKS = 7  # a median of this many ignores a burst, and follows a change of gain
NOISE_FLOOR = 0.01  # noise 20 dB under the beats is as good as none
MIN_DISTANCE_FRAMES = 4
MIN_HEIGHT = 0.06


class Candidates(NamedTuple):
    """Peaks that may be beats, with one entry for each."""

    at: Ints  # in working samples
    time_s: Floats
    height: Floats  # about 1 for a beat like those around it
    noise: Floats  # the envelope between beats, on the same scale
    is_hiss: Flags  # whether that noise is as strong at high frequencies as at low
    band_height: Floats  # a row for each band
    best_prominence: Floats  # height over noise, in the band where that is largest

    @property
    def prominence(self) -> Floats:
        """Height over noise."""
        return self.height / (self.noise + 1e-9)


def find_candidates(working: WorkingEcg, dead_s: Floats) -> Candidates:
    """Every peak that could be a beat, outside the (start, end) rows of `dead_s`."""
    hop = round(working.fs_hz / BLOCK_FRAMES)
    power = _band_power(working, hop)
    alive = np.ones(power.shape[1], dtype=bool)
    for start, stop in np.rint(dead_s * working.fs_hz / hop).astype(np.intp):
        alive[start:stop] = False
    frames = np.flatnonzero(alive)  # dead ranges are cut out, so that they lower no level
    if frames.size < BLOCK_FRAMES:
        empty = np.empty(0)
        return Candidates(frames[:0], empty, empty, empty, alive[:0], np.empty((len(BANDS_HZ), 0)), empty)
    if not alive.all():
        power = power[:, frames]
    envelope, noise, is_hiss, band_level, band_noise = _envelope(power)
    peaks = spaced_peaks(envelope, MIN_HEIGHT, MIN_DISTANCE_FRAMES)
    shift = parabola_shift(envelope[peaks - 1], envelope[peaks], envelope[peaks + 1])
    at = np.minimum(np.rint((frames[peaks] + shift) * hop).astype(np.intp), working.size - 1)
    block = peaks // BLOCK_FRAMES
    peak_power = power[:, peaks]
    height = envelope[peaks].astype(np.float64)
    band_height = np.sqrt(peak_power / band_level[:, block], dtype=np.float64)
    best_prominence = np.sqrt((peak_power / (band_noise[:, block] + 1e-12)).max(axis=0), dtype=np.float64)
    return Candidates(at, at / working.fs_hz, height, noise[block], is_hiss[block], band_height, best_prominence)


def _band_power(working: WorkingEcg, hop: int) -> Singles:
    """A row for each band, and a column for every `hop` samples."""
    wavelets = _wavelets(working.fs_hz)
    windows = working.windows(slice(None, None, hop), wavelets.shape[1] // 2)
    power = np.empty((len(BANDS_HZ), len(windows)), np.float32)
    for start in range(0, len(windows), BATCH_FRAMES):
        part = slice(start, start + BATCH_FRAMES)
        squares = np.square(wavelets @ np.ascontiguousarray(windows[part]).T)
        np.add(squares[: len(BANDS_HZ)], squares[len(BANDS_HZ) :], out=power[:, part])
    return power


def _envelope(power: Singles) -> tuple[Singles, Floats, Flags, Singles, Singles]:
    """The envelope; and for each block its noise, whether that hisses, and each band's power of beats and of noise."""
    blocks = np.pad(power, ((0, 0), (0, -power.shape[1] % BLOCK_FRAMES)), "reflect")
    blocks = blocks.reshape(len(BANDS_HZ), -1, BLOCK_FRAMES)
    ranked = np.sort(blocks)
    noise = scipy.ndimage.convolve1d(ranked[..., int(NOISE_QUANTILE * BLOCK_FRAMES)], np.ones(3) / 3, mode="nearest")
    tallest = scipy.ndimage.maximum_filter1d(ranked[..., -1], 2, origin=-1)  # 2 s hold a beat even at 30 bpm
    level = np.array([running_median(band, LEVEL_BLOCKS) for band in tallest], dtype=np.float32) + 1e-12
    weight = 1 / (noise / level + NOISE_FLOOR) ** 2
    weight /= weight.sum(axis=0)
    envelope = np.einsum("kb,kbf->bf", weight / np.sqrt(level), np.sqrt(blocks)).ravel()[: power.shape[1]]
    is_hiss = noise[-2:].sum(axis=0) > 0.2 * noise[:2].sum(axis=0)
    return envelope, (weight * np.sqrt(noise / level)).sum(axis=0, dtype=np.float64), is_hiss, level, noise


@cache
def _wavelets(fs_hz: float) -> Singles:
    """Gabor wavelets, wide enough in frequency to meet their neighbours: the real parts, then the imaginary."""
    time_s = window_times_s(HALF_WINDOW_S, fs_hz)
    wavelets = []
    for centre_hz in BANDS_HZ:
        width_s = 1 / (2 * np.pi * (0.12 * centre_hz + 1.6))
        wavelet = np.exp(-0.5 * (time_s / width_s) ** 2 + 2j * np.pi * centre_hz * time_s)
        wavelet = reject_drift_and_hum(wavelet, time_s, np.exp(-0.5 * (time_s / max(width_s, 0.03)) ** 2))
        wavelets.append(wavelet / np.linalg.norm(wavelet))
    return np.concatenate([np.real(wavelets), np.imag(wavelets)]).astype(np.float32)
