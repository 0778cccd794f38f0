"""Finding the beats of a pulse wave.

The steep upstrokes give a first guess, and from it this pulse's own shape in each of a few bands. The bands are matched
against their shapes and added, each weighted by how quiet it is just then, since movement seldom fills them all. The
peaks of that sum are then weighed by their height and by the rhythm that they would make.
"""

from typing import NamedTuple

import numpy as np
import scipy

from processing.arrays import Flags, Floats, Ints, refine_peaks, rows_around, running_median, running_quantile
from processing.beats.sequence import beat_probability, learnt_rhythm, likely_beats
from processing.kernels import spaced_peaks, tukey
from processing.messages import Unavailable
from processing.pulse.gait import follows_gait
from processing.pulse.wave import PULSE_BAND_HZ, Wave, local_maxima

BANDS_HZ = ((0.5, 1.6), (1.6, 3.0), (3.0, 5.5), (5.5, 10.0))
SHAPE_S = (-0.2, 0.26)  # about the steepest point of the upstroke
LEVEL_S, NOISE_S = 2.0, 1.6
MIN_BEATS = 4
NARROW_PULSE_S = 0.42  # at shorter intervals a pulse is as narrow as a QRS complex
MAX_TEMPLATES = 200
EVEN_ODDS_HEIGHT = 0.42  # of the usual height, where a peak is as likely a beat as not
LOG_ODDS_SLOPES = (1.2, 22.0)  # the log-odds for a whole usual height, in noise and at best


class LooksLikeEcg(Unavailable):
    """The beats of what was given as a pulse wave are as sharp as QRS complexes."""


class Pulses(NamedTuple):
    """The beats of a pulse wave, with one entry for each."""

    upstroke: Floats  # in samples of the wave
    probability: Floats
    correlation: Floats  # the correlation of each with the usual pulse
    height: Floats
    is_step: Flags  # more likely a step of the wearer than a pulse
    peak_delay_s: float  # from the steepest point of the usual pulse to its top
    suggested: Floats  # two rows: sample and score


def find_pulses(wave: Wave, dead: Flags) -> Pulses | None:
    """The beats outside the dead samples; None if there are too few. Raises LooksLikeEcg for an ECG."""
    shape = wave.filtered(wave.band_gain(*PULSE_BAND_HZ))
    slope = np.where(dead, 0, np.gradient(shape))
    sign = _polarity(wave, slope)
    shape, slope = sign * shape, sign * slope
    guessed = _steep_upstrokes(wave, slope)
    if guessed.size < MIN_BEATS:
        return None
    offsets = wave.offsets(*SHAPE_S)
    typical = _most_typical(shape, guessed, offsets)
    if np.median(np.diff(guessed)) > wave.samples_in(NARROW_PULSE_S):
        _refuse_an_ecg(wave, typical)
    matched, pulse_share = _matched(wave, typical, offsets)
    at = local_maxima(np.where(dead, 0, matched))
    choice = _choose(wave, matched, pulse_share, at)
    if choice is None:
        return None
    is_beat, probability = choice
    beats = at[is_beat]
    usual = np.median(rows_around(shape, typical, offsets), axis=0)
    rows = rows_around(shape, beats, offsets)
    rise = usual[-offsets[0] :]
    top = int(np.argmax(np.append(np.diff(rise), -1) < 0))
    is_suggested = ~is_beat & (probability > 0.02)
    suggested = np.array([at, probability])[:, is_suggested]
    correlation, height = _correlations(rows, usual), np.ptp(rows, axis=1)
    upstrokes = refine_peaks(matched, beats)
    is_step = follows_gait(shape, upstrokes, height)
    return Pulses(upstrokes, probability[is_beat], correlation, height, is_step, top / wave.fs_hz, suggested)


def _blocks(wave: Wave, values: Floats) -> Floats:
    size = min(wave.samples_in(LEVEL_S), values.size)
    return values[: values.size - values.size % size].reshape(-1, size)


def _polarity(wave: Wave, slope: Floats) -> float:
    """+1 if the wave rises faster than it falls, as a pulse does. A sensor that gives its raw light gets -1."""
    blocks = _blocks(wave, slope)
    return -1.0 if np.median(blocks.max(axis=1) + 0.9 * blocks.min(axis=1)) < 0 else 1.0


def _steep_upstrokes(wave: Wave, slope: Floats) -> Ints:
    levels = running_median(_blocks(wave, slope).max(axis=1), 5)
    at = spaced_peaks(slope, 0, wave.samples_in(0.26))
    return np.asarray(at[slope[at] > 0.55 * levels.take(at // wave.samples_in(LEVEL_S), mode="clip")])


def _correlations(rows: Floats, usual: Floats) -> Floats:
    rows, usual = rows - rows.mean(axis=1, keepdims=True), usual - usual.mean()
    return np.asarray(rows @ usual / np.sqrt((rows**2).sum(axis=1) * (usual @ usual) + 1e-300))


def _most_typical(shape: Floats, guessed: Ints, offsets: Ints) -> Ints:
    subset = guessed[:: guessed.size // (2 * MAX_TEMPLATES) + 1]
    rows = rows_around(shape, subset, offsets)
    correlation = _correlations(rows, np.median(rows, axis=0))
    return np.asarray(subset[correlation >= np.median(correlation)])


def _refuse_an_ecg(wave: Wave, typical: Ints) -> None:
    """Raise LooksLikeEcg for a QRS complex, which falls within a few hundredths of a second, as steeply as it rose."""
    rows = rows_around(wave.filtered(wave.band_gain(0.5, 20.0)), typical, wave.offsets(-0.07, 0.07))
    usual = np.median(rows, axis=0)
    steps = np.diff(usual)
    falls_steeply = min(steps.max(), -steps.min()) > 0.4 * np.abs(steps).max()
    is_narrow = np.ptp(usual) > 2 * abs(usual[-1] - usual[0])
    if falls_steeply and is_narrow and np.median(_correlations(rows, usual)) > 0.9:
        raise LooksLikeEcg("it looks like an ECG, not a pulse wave. Choose the kind ecg")


def _matched(wave: Wave, typical: Ints, offsets: Ints) -> tuple[Floats, Floats]:
    """At each sample, how tall a usual pulse with its upstroke there would be; and how much of the wave is pulse."""
    taper, size = tukey(offsets.size, 0.6), wave.samples_in(NOISE_S)
    total, weights, quiet_weight = np.zeros(wave.size), np.zeros(wave.size), 0.0
    for band in wave.filtered(np.array([wave.band_gain(*edges_hz) for edges_hz in BANDS_HZ])):
        usual = np.median(rows_around(band, typical, offsets), axis=0)
        power = np.maximum(scipy.ndimage.uniform_filter1d(band * band, size), 0)
        usual_power = float(np.median(power[typical])) + 1e-300
        # Squared, since a band that movement has doubled is far more than half spoilt.
        weight = 1 / np.square(np.maximum(power / usual_power, 1)) / usual_power
        kernel, origin = usual * taper, -offsets[0] - offsets.size // 2
        total += weight * scipy.ndimage.correlate1d(band, kernel, origin=origin, mode="constant")
        weights += weight * (kernel @ usual)
        quiet_weight += (kernel @ usual) / usual_power
    return total / (weights + 1e-300), weights / (quiet_weight + 1e-300)


def _choose(wave: Wave, matched: Floats, pulse_share: Floats, at: Ints) -> tuple[Flags, Floats] | None:
    if at.size < MIN_BEATS:
        return None
    time_s, height = at / wave.fs_hz, matched[at]
    levels = running_quantile(_blocks(wave, matched).max(axis=1), 7, 0.35)
    is_beat = height > 0.6 * levels.take(at // wave.samples_in(LEVEL_S), mode="clip")
    weight = np.clip(pulse_share[at], 0.05, 1)
    for _ in range(2):
        if is_beat.sum() < MIN_BEATS:
            return None
        share = height / np.interp(at, at[is_beat], running_median(height[is_beat], 9))
        log_odds_slope = np.clip(LOG_ODDS_SLOPES[1] * weight**2, *LOG_ODDS_SLOPES)
        log_odds = log_odds_slope * (np.minimum(share, 1.1) - EVEN_ODDS_HEIGHT)
        rhythm = learnt_rhythm(time_s, is_beat, weight)
        is_beat, probability = likely_beats(time_s, beat_probability(time_s, log_odds, rhythm))
    return (is_beat, probability) if is_beat.sum() >= MIN_BEATS else None
