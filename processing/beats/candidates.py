"""Generous candidates for beats, from an envelope whose band follows the noise.

Six bands each say how tall a moment is beside the beats around it, and each has a say by how far those beats stand out
of its noise. Under motion the high bands decide, under muscle noise the low ones, and in a clean signal all alike.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from processing.arrays import Flags, Floats, Ints, parabola_shift, running_median
from processing.beats.working import Singles, Working, deaf_to_drift_and_hum
from processing.kernels import spaced_peaks

BANDS_HZ = (6, 10, 15, 22, 31, 41)  # from the widest ventricular beat to just under the mains
HALF_WINDOW_S = 0.15
FRAMES_A_BLOCK = 40  # a block is about a second
FRAMES_AT_ONCE = 2048  # so that their windows stay in the processor's cache
NOISE_QUANTILE = 0.4  # a frame this quiet lies between beats, even at 220 bpm
LEVEL_BLOCKS = 7  # a median of this many ignores a burst, and follows a change of gain
QUIET = 0.01  # noise 20 dB under the beats is as good as none
CLOSEST_FRAMES = 4
LOWEST_HEIGHT = 0.06


class Candidates(NamedTuple):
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


def find_candidates(working: Working, dead_s: Floats) -> Candidates:
    hop = round(working.fs_hz / FRAMES_A_BLOCK)
    power = _band_power(working, hop)
    alive = np.ones(power.shape[1], dtype=bool)
    for start, stop in np.rint(dead_s * working.fs_hz / hop).astype(np.intp):
        alive[start:stop] = False
    frames = np.flatnonzero(alive)  # dead stretches are cut out, so that they lower no level
    if frames.size < FRAMES_A_BLOCK:
        return Candidates(
            frames[:0], np.empty(0), np.empty(0), np.empty(0), alive[:0], np.empty((len(BANDS_HZ), 0)), np.empty(0)
        )
    power = power if alive.all() else power[:, frames]
    envelope, noise, is_hiss, band_level, band_noise = _envelope(power)
    peaks = spaced_peaks(envelope, LOWEST_HEIGHT, CLOSEST_FRAMES)
    shift = parabola_shift(envelope[peaks - 1], envelope[peaks], envelope[peaks + 1])
    at = np.minimum(np.rint((frames[peaks] + shift) * hop).astype(np.intp), working.size - 1)
    block = peaks // FRAMES_A_BLOCK
    own = power[:, peaks]
    return Candidates(
        at,
        at / working.fs_hz,
        envelope[peaks].astype(np.float64),
        noise[block],
        is_hiss[block],
        band_height=np.sqrt(own / band_level[:, block], dtype=np.float64),
        best_prominence=np.sqrt((own / (band_noise[:, block] + 1e-12)).max(axis=0), dtype=np.float64),
    )


def _band_power(working: Working, hop: int) -> Singles:
    """A row for each band, and a column for every `hop` samples."""
    wavelets = _wavelets(working.fs_hz)
    windows = working.windows(slice(None, None, hop), wavelets.shape[1] // 2)
    power = np.empty((len(BANDS_HZ), len(windows)), np.float32)
    for start in range(0, len(windows), FRAMES_AT_ONCE):
        part = slice(start, start + FRAMES_AT_ONCE)
        squares = np.square(wavelets @ np.ascontiguousarray(windows[part]).T)
        np.add(squares[: len(BANDS_HZ)], squares[len(BANDS_HZ) :], out=power[:, part])
    return power


def _envelope(power: Singles) -> tuple[Singles, Floats, Flags, Singles, Singles]:
    """The envelope; and for each block its noise, whether that hisses, and each band's power of beats and of noise."""
    blocks = np.pad(power, ((0, 0), (0, -power.shape[1] % FRAMES_A_BLOCK)), "reflect")
    blocks = blocks.reshape(len(BANDS_HZ), -1, FRAMES_A_BLOCK)
    ranked = np.sort(blocks)
    noise = scipy.ndimage.convolve1d(ranked[..., int(NOISE_QUANTILE * FRAMES_A_BLOCK)], np.ones(3) / 3, mode="nearest")
    tallest = scipy.ndimage.maximum_filter1d(ranked[..., -1], 2, origin=-1)  # 2 s hold a beat even at 30 bpm
    level = np.array([running_median(band, LEVEL_BLOCKS) for band in tallest], dtype=np.float32) + 1e-12
    say = 1 / (noise / level + QUIET) ** 2
    say /= say.sum(axis=0)
    envelope = np.einsum("kb,kbf->bf", say / np.sqrt(level), np.sqrt(blocks)).ravel()[: power.shape[1]]
    is_hiss = noise[-2:].sum(axis=0) > 0.2 * noise[:2].sum(axis=0)
    return envelope, (say * np.sqrt(noise / level)).sum(axis=0, dtype=np.float64), is_hiss, level, noise


@cache
def _wavelets(fs_hz: float) -> Singles:
    """Gabor wavelets, wide enough in frequency to meet their neighbours: the real parts, then the imaginary."""
    half = round(HALF_WINDOW_S * fs_hz)
    time_s = np.arange(-half, half + 1) / fs_hz
    wavelets = []
    for centre_hz in BANDS_HZ:
        width_s = 1 / (2 * np.pi * (0.12 * centre_hz + 1.6))
        wavelet = np.exp(-0.5 * (time_s / width_s) ** 2 + 2j * np.pi * centre_hz * time_s)
        wavelet = deaf_to_drift_and_hum(wavelet, time_s, np.exp(-0.5 * (time_s / max(width_s, 0.03)) ** 2))
        wavelets.append(wavelet / np.linalg.norm(wavelet))
    return np.concatenate([np.real(wavelets), np.imag(wavelets)]).astype(np.float32)
