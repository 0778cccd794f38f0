"""The default detector, for one piece of a recording. docs/methods.md tells how it works."""

from typing import NamedTuple

import numpy as np

from processing.arrays import Flags, Floats, running_median
from processing.beats.candidates import Candidates
from processing.beats.overlooked import in_place_of_t_waves, overlooked_beats
from processing.beats.quality import NOISE_PEAKS
from processing.beats.sequence import any_rhythm, beat_probability, learnt_rhythm, likely_beats
from processing.beats.template_matching import EVIDENCE, Likeness, Shapes
from processing.beats.working import Working

MAX_PASSES = 3
SETTLED = 0.002  # when a pass changes fewer of the beats than this, another would change nothing
MIN_BEATS = 3
FIRST_BAR = 0.35  # a first guess takes what is a third as tall as the beats around it
T_WAVE_S, P_WAVE_S = 0.45, 0.3
SHADOW_RATIO, SHADOW_COST = 1.3, 15.0
ODD_BEAT_BAR, ODD_BEAT_OVER_NOISE, ODD_BEAT_MOST = 0.1, 4.0, 5.0
SHORTNESS_COST = 1.2
PROMINENT = 4.0


class Verdict(NamedTuple):
    """Of every candidate."""

    is_beat: Flags
    probability: Floats
    log_odds: Floats  # from its own looks, without the rhythm
    likeness: Likeness
    as_odd_beat: Floats  # the log-odds from its height over the noise alone


def choose_beats(working: Working, candidates: Candidates) -> Verdict | None:
    """Guess by height alone; then learn shapes, noise and rhythm from the guess, and choose again."""
    time_s, height = candidates.time_s, candidates.height
    if time_s.size < MIN_BEATS:
        return None
    log_odds = EVIDENCE * np.log(height / (FIRST_BAR + candidates.noise)) - SHADOW_COST * _shadow(time_s, height)
    is_beat, probability = likely_beats(time_s, beat_probability(time_s, log_odds, any_rhythm))
    is_beat = in_place_of_t_waves(candidates, is_beat)

    # A beat of a shape never seen before has only its height over the noise to show.
    as_odd_beat = EVIDENCE * np.log(height / (ODD_BEAT_BAR + ODD_BEAT_OVER_NOISE * candidates.noise))
    shapes = Shapes(working, candidates)
    verdict, is_overlooked = None, np.zeros_like(is_beat)
    for _ in range(MAX_PASSES):
        if is_beat.sum() < MIN_BEATS:
            return None
        likeness = shapes.judge(is_beat, _teachers(is_beat, candidates))
        as_known_beat = likeness.log_odds + SHORTNESS_COST * np.log(np.minimum(height, 1))
        log_odds = np.logaddexp(as_known_beat, np.minimum(as_odd_beat, ODD_BEAT_MOST))
        is_overlooked |= overlooked_beats(candidates, is_beat, shapes, likeness)
        log_odds[is_overlooked] = np.maximum(log_odds[is_overlooked], ODD_BEAT_MOST)
        clearness = np.minimum(likeness.clarity / np.quantile(likeness.clarity[is_beat], 0.8), 1)
        rhythm = learnt_rhythm(time_s, is_beat | is_overlooked, trust=(probability * clearness) ** 2 * (log_odds > 1))
        before = is_beat
        is_beat, probability = likely_beats(time_s, beat_probability(time_s, log_odds, rhythm))
        verdict = Verdict(is_beat, probability, log_odds, likeness, as_odd_beat)
        if np.count_nonzero(is_beat != before) <= SETTLED * before.sum():
            break
    return verdict if is_beat.sum() >= MIN_BEATS else None


def _teachers(is_beat: Flags, candidates: Candidates) -> Flags:
    """Where the electrodes were off for most of the time, most of a guess is noise, which must not be learnt."""
    if np.median(candidates.prominence[is_beat]) > PROMINENT:
        return is_beat
    prominence = np.zeros(is_beat.size)
    prominence[is_beat] = running_median(candidates.prominence[is_beat], 9)
    prominent = prominence > PROMINENT
    return prominent if prominent.sum() >= 10 and np.median(prominence[is_beat]) < NOISE_PEAKS else is_beat


def _shadow(time_s: Floats, height: Floats) -> Floats:
    """How much lower each candidate is than one that it could be the P or T wave of. Neither may become a template."""
    towering = np.zeros_like(height)
    for k in (1, 2, 3):
        apart_s = time_s[k:] - time_s[:-k]
        towering[k:] = np.maximum(towering[k:], height[:-k] * (apart_s < T_WAVE_S))
        towering[:-k] = np.maximum(towering[:-k], height[k:] * (apart_s < P_WAVE_S))
    return np.asarray(np.log(np.maximum(np.minimum(towering, 1) / height / SHADOW_RATIO, 1)))
