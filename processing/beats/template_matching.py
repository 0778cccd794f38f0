"""Matching each candidate against templates that are learnt from the recording.

Shapes are compared frequency by frequency, each weighted by how quiet the rejected candidates nearby are at it: a
matched filter for the noise of the moment.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from processing.arrays import Flags, Floats, Ints, column_medians, is_near, running_median
from processing.beats.candidates import HALF_WINDOW_S, Candidates
from processing.beats.working import Singles, WorkingEcg, reject_drift_and_hum, window_times_s
from processing.kernels import tukey

Spectra = NDArray[np.complex64]
FREQUENCIES_HZ = np.arange(4, 46, 4)
QRS_BINS = slice(2, None)  # from 12 Hz up, where no T wave reaches
EMPHASIS = np.sqrt(np.minimum(FREQUENCIES_HZ, 16), dtype=np.float32)  # all smooth waves are alike
IS_SHARP = FREQUENCIES_HZ >= 16
SHIFTS = np.exp(2j * np.pi * FREQUENCIES_HZ * np.linspace(-0.024, 0.024, 13)[:, None]).astype(np.complex64)
NOISE_CANDIDATES = 15  # about 3 s
NOISE_FLOOR = 0.003  # of the beats' own power
POOL_PARTS = 100
MAX_TEMPLATES = 8
MIN_MEMBERS = 3  # a shape that recurs less is no template
SAME_SHAPE = 0.9
SHAPE_TOLERANCE = 0.02  # no two beats are quite alike: this share of a template's energy is always unexplained
MISFIT_FLOOR = 0.15 * len(FREQUENCIES_HZ)
EVIDENCE = 6.0  # half the degrees of freedom of a shape
RARITY_COST = 0.3


class TemplateMatch(NamedTuple):
    """How well each candidate matches the templates."""

    log_odds: Floats  # that the candidate is a known kind of beat rather than noise
    snr: Floats  # the usual beat's power over the noise at that place
    is_usual: Flags  # the best template is the commonest one
    correlation: Singles  # with the commonest template, whatever its size
    sharpness: float  # the usual beat's power from 16 Hz up, over that below


class Matcher:
    """Holds the spectrum of each candidate, and compares them."""

    def __init__(self, working: WorkingEcg, candidates: Candidates) -> None:
        kernels = _fourier_kernels(working.fs_hz)
        self._time_s = candidates.time_s
        self._spectra: Spectra = (working.windows(candidates.at, len(kernels) // 2) @ kernels).view(np.complex64)
        self._power: Singles = self._spectra.real**2 + self._spectra.imag**2

    def match(self, is_beat: Flags, is_training: Flags) -> TemplateMatch:
        """Learn templates from the training beats and noise from what is no beat, and match every candidate."""
        beats, training = np.flatnonzero(is_beat), np.flatnonzero(is_training)
        usual = column_medians(self._power[training[:: training.size // 500 + 1]]) + np.float32(1e-12)
        weights = np.reciprocal(self._noise(beats, usual))
        snr = weights @ usual
        templates, members = self._templates(_clearest(training, snr), weights)
        fits, energy, template_energy = self._compare(slice(None), templates, weights)
        fit = fits.max(axis=0)
        # The likelihood ratio under heavy-tailed noise: how much of the energy is gone once the template is taken off.
        misfit = np.maximum(energy - 2 * fit + template_energy, 0) + SHAPE_TOLERANCE * template_energy + MISFIT_FLOOR
        rarity = RARITY_COST * np.log(members / members[0])[:, None]
        log_odds = EVIDENCE * np.log((energy + MISFIT_FLOOR) / misfit) + rarity
        best = log_odds.max(axis=0)
        correlation = fit[0] / np.sqrt(energy * template_energy[0] + np.float32(1e-12))
        sharpness = float(usual[IS_SHARP].sum() / usual[~IS_SHARP].sum())
        return TemplateMatch(best, snr.astype(np.float64) / len(usual), log_odds[0] == best, correlation, sharpness)

    def similarity(self, these: Ints, those: Ints) -> Singles:
        """The similarity of each pair of candidates, at their best alignment: 1 if shape and size are the same."""
        first, second = self._spectra[these] * EMPHASIS, self._spectra[those] * EMPHASIS
        fit = ((first * second.conj()) @ SHIFTS.T).real.max(axis=1)
        return np.asarray(2 * fit / ((np.abs(first) ** 2 + np.abs(second) ** 2).sum(axis=1) + 1e-12))

    def _noise(self, beats: Ints, usual: Singles) -> Singles:
        """The power of the noise around each candidate, at each frequency."""
        beats_s = self._time_s[beats]
        is_noise = (~is_near(self._time_s, beats_s, 0.1)).astype(np.float32)[:, None]
        # Summed directly: a running sum would carry the rounding error of one huge spike on for ever.
        nearby = np.full(NOISE_CANDIDATES, 1 / NOISE_CANDIDATES)
        power, share = (scipy.ndimage.convolve1d(part, nearby, axis=0) for part in (self._power * is_noise, is_noise))
        strength = running_median(self._power[beats, QRS_BINS].sum(axis=1), 9) / usual[QRS_BINS].sum()
        gain = np.interp(self._time_s, beats_s, strength).clip(1e-6, 1).astype(np.float32)[:, None]
        return np.asarray(power / (share + 0.02) + NOISE_FLOOR * (usual + usual[QRS_BINS].mean()) * gain)

    def _templates(self, pool: Ints, weights: Singles) -> tuple[Spectra, Floats]:
        """The shapes that recur in the pool, commonest first, and how often each does."""
        fits, energy, template_energy = self._compare(pool, self._spectra[pool], weights)
        similarity = 2 * fits.max(axis=0) / (energy + template_energy + 1e-12)
        # In noise even equal beats differ, so the threshold drops until the usual beat matches a tenth of the pool.
        threshold = min(SAME_SHAPE, np.median(np.sort(similarity)[:, -max(2, pool.size // 10)]))
        alike = (similarity >= threshold) | np.eye(pool.size, dtype=bool)
        templates: list[Spectra] = []
        members: list[int] = []
        while len(templates) < MAX_TEMPLATES:
            leader = alike.sum(axis=1).argmax()
            group = np.flatnonzero(alike[leader])
            if templates and group.size < MIN_MEMBERS:
                break
            aligned = self._spectra[pool[group]] * SHIFTS[fits[:, leader, group].argmax(axis=0)].conj()
            templates.append(aligned.mean(axis=0))
            members.append(group.size)
            alike[group] = alike[:, group] = False
        return np.array(templates), np.array(members, dtype=np.float64)

    def _compare(self, which: Ints | slice, templates: Spectra, weights: Singles) -> tuple[Singles, Singles, Singles]:
        """Weighted products: fits (shift, template, candidate), energies of candidates, and those of templates.

        The last are by (template, candidate), since each candidate has its own weights.
        """
        weights = weights[which]
        shifted = (SHIFTS[:, None] * templates).reshape(-1, len(FREQUENCIES_HZ))
        fits = shifted.view(np.float32) @ (self._spectra[which] * weights).view(np.float32).T
        energy = np.einsum("cf,cf->c", self._power[which], weights)
        return fits.reshape(len(SHIFTS), len(templates), -1), energy, np.abs(templates) ** 2 @ weights.T


def _clearest(beats: Ints, snr: Singles) -> Ints:
    """The two clearest beats of each part of the recording, less the worst third of those."""
    if beats.size > 2 * POOL_PARTS:
        parts = beats[: beats.size - beats.size % POOL_PARTS].reshape(POOL_PARTS, -1)
        beats = np.take_along_axis(parts, np.argsort(snr[parts], kind="stable")[:, -2:], axis=1).ravel()
    return np.asarray(beats[snr[beats] >= np.quantile(snr[beats], 0.3)])


@cache
def _fourier_kernels(fs_hz: float) -> Singles:
    """A tapered Fourier transform, with real and imaginary parts in turn."""
    time_s = window_times_s(HALF_WINDOW_S, fs_hz)
    taper = tukey(time_s.size, 0.7)
    kernels = taper[:, None] * np.exp(-2j * np.pi * FREQUENCIES_HZ * time_s[:, None])
    return np.ascontiguousarray(reject_drift_and_hum(kernels, time_s, taper), dtype=np.complex64).view(np.float32)
