"""Choosing beats among candidates by their own odds and by the rhythm that they would make."""

from collections.abc import Callable

import numpy as np
import scipy

from processing.arrays import Flags, Floats, Ints, running_median
from processing.beats.detection import REFRACTORY_S

Rhythm = Callable[[Floats], Floats]  # the likelihood of intervals that end at each candidate, one column a candidate
MAX_BACK = 12  # candidates; a beat further back than this is joined by a pause
PAUSE_ODDS = np.exp(-6)
SEGMENT, OVERLAP = 40, 12  # the chain forgets within a few beats, so segments can be solved side by side
LOG_ODDS_LIMITS = (-12, 7)  # keeps a segment's product finite

RATE_BEATS = 41
LOG_RATIOS = np.linspace(-2, 2, 201)
PRIOR_DENSITY = np.exp(-np.abs(LOG_RATIOS) / 0.25) / 0.5 + 0.003
PRIOR_SHARE = 0.4  # kept for intervals unlike any seen, so that an early beat or a pause is never smoothed away


def any_rhythm(interval_s: Floats) -> Floats:
    """The rhythm model of a first guess, in which only very short intervals are unlikely."""
    return np.where(interval_s < 0.3, 0.05, 1.0)


def learnt_rhythm(time_s: Floats, is_beat: Flags, weight: Floats) -> Rhythm:
    """A rhythm model from these beats' intervals about the local rate: narrow in sinus rhythm, wide in fibrillation."""
    beats_s, weight = time_s[is_beat], weight[is_beat]
    intervals_s = np.diff(beats_s)
    usual_s = running_median(intervals_s[1:] + intervals_s[:-1], RATE_BEATS) / 2  # in pairs, for bigeminy
    observed = np.bincount(_bin(intervals_s[1:] / usual_s), weight[2:] * weight[1:-1], LOG_RATIOS.size)
    observed = scipy.ndimage.gaussian_filter1d(observed, 1)
    observed /= observed.sum() * (LOG_RATIOS[1] - LOG_RATIOS[0]) + 1e-9
    density = ((1 - PRIOR_SHARE) * observed + PRIOR_SHARE * PRIOR_DENSITY) / np.exp(LOG_RATIOS)
    local_s = np.interp(time_s, beats_s[1:-1], usual_s)
    return lambda interval_s: density[_bin(interval_s / local_s)]


def _bin(ratio: Floats) -> Ints:
    position = (np.log(np.maximum(ratio, 1e-3, dtype=np.float32)) - LOG_RATIOS[0]) / (LOG_RATIOS[1] - LOG_RATIOS[0])
    return np.asarray(np.clip(position + 0.5, 0, LOG_RATIOS.size - 1).astype(np.intp))


def beat_probability(time_s: Floats, log_odds: Floats, rhythm: Rhythm) -> Floats:
    """The share of all possible sequences, by likelihood, that hold each candidate (the forward-backward algorithm)."""
    count, steps = time_s.size, SEGMENT + 2 * OVERLAP
    odds = np.exp(np.clip(log_odds, *LOG_ODDS_LIMITS))
    interval_s = time_s - time_s[np.maximum(np.arange(count) - np.arange(MAX_BACK, 0, -1)[:, None], 0)]
    links = np.where(interval_s < REFRACTORY_S, 0, rhythm(interval_s)) * odds

    place = np.arange(steps)[:, None] + np.arange(-OVERLAP, count - OVERLAP, SEGMENT)
    place[(place < 0) | (place >= count)] = count  # a dummy that nothing can pass through
    links = np.pad(links, ((0, 0), (0, 1))).take(place, axis=1)
    after_pause = np.append(odds * PAUSE_ODDS, 0)[place]

    forward, paused = np.zeros((steps + MAX_BACK, place.shape[1])), np.ones(place.shape[1])
    for k in range(steps):
        paused += forward[k - 1]  # at k = 0 the last row, which is still zero
        forward[k + MAX_BACK] = np.einsum("rs,rs->s", forward[k : k + MAX_BACK], links[:, k]) + paused * after_pause[k]
    total = paused + forward[steps - 1 :].sum(axis=0)

    backward, pausing = np.zeros_like(forward), np.ones_like(paused)
    for k in reversed(range(steps)):
        resumed = k + MAX_BACK + 1
        if resumed < steps:
            pausing += after_pause[resumed] * backward[resumed + MAX_BACK]
        backward[k + MAX_BACK] += pausing
        backward[k : k + MAX_BACK] += links[:, k] * backward[k + MAX_BACK]
    kept = slice(MAX_BACK + OVERLAP, MAX_BACK + OVERLAP + SEGMENT)
    return np.asarray((forward[kept] * backward[kept] / total).T.ravel()[:count])


def likely_beats(time_s: Floats, probability: Floats) -> tuple[Flags, Floats]:
    """Which candidates are beats, and how likely. Two that are too close to both be beats add their probabilities."""
    close = np.diff(time_s) < REFRACTORY_S
    before, after = np.append(0, probability[:-1] * close), np.append(probability[1:] * close, 0)
    pooled = probability + np.maximum(before, after)
    leads = (probability > before) & (probability >= after)
    is_beat = leads & (pooled > 0.5)
    beats = np.flatnonzero(is_beat)
    is_beat[beats[1:][np.diff(time_s[beats]) < REFRACTORY_S]] = False
    return is_beat, np.where(leads, np.minimum(pooled, 1), 0)
