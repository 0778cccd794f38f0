"""The default detector, for one piece of a recording. docs/methods.md tells how it works."""

from typing import NamedTuple

import numpy as np

from processing.arrays import Flags, Floats, running_median
from processing.beats.candidates import Candidates
from processing.beats.overlooked import overlooked_beats, replace_t_waves
from processing.beats.quality import NOISE_PROMINENCE
from processing.beats.sequence import any_rhythm, beat_probability, learnt_rhythm, likely_beats
from processing.beats.template_matching import EVIDENCE, Matcher, TemplateMatch
from processing.beats.working import WorkingEcg

MAX_PASSES = 3
CONVERGED_SHARE = 0.002  # when a pass changes fewer of the beats than this, another would change nothing
MIN_BEATS = 3
FIRST_THRESHOLD = 0.35  # a first guess takes what is a third as tall as the beats around it
T_WAVE_S, P_WAVE_S = 0.45, 0.3
SHADOW_RATIO, SHADOW_COST = 1.3, 15.0
ODD_THRESHOLD, ODD_OVER_NOISE, MAX_ODD_LOG_ODDS = 0.1, 4.0, 5.0  # for a beat that is like no template
LOW_HEIGHT_COST = 1.2
MIN_PROMINENCE = 4.0


class BeatChoice(NamedTuple):
    """Which candidates are beats, and on what evidence. Each field has an entry for every candidate."""

    is_beat: Flags
    probability: Floats
    log_odds: Floats  # from its shape and height, without the rhythm
    match: TemplateMatch
    as_odd_beat: Floats  # the log-odds from its height over the noise alone


def choose_beats(working: WorkingEcg, candidates: Candidates) -> BeatChoice | None:
    """Choose the beats among the candidates; None if there are too few.

    A first guess goes by height alone. Shapes, noise and rhythm are then learnt from the guess, for the next one.
    """
    time_s, height = candidates.time_s, candidates.height
    if time_s.size < MIN_BEATS:
        return None
    log_odds = EVIDENCE * np.log(height / (FIRST_THRESHOLD + candidates.noise))
    log_odds -= SHADOW_COST * _shadow(time_s, height)
    is_beat, probability = likely_beats(time_s, beat_probability(time_s, log_odds, any_rhythm))
    is_beat = replace_t_waves(candidates, is_beat)

    # A beat of a shape never seen before has only its height over the noise to show.
    as_odd_beat = EVIDENCE * np.log(height / (ODD_THRESHOLD + ODD_OVER_NOISE * candidates.noise))
    matcher = Matcher(working, candidates)
    choice, is_overlooked = None, np.zeros_like(is_beat)
    for _ in range(MAX_PASSES):
        if is_beat.sum() < MIN_BEATS:
            return None
        match = matcher.match(is_beat, _training_beats(is_beat, candidates))
        as_known_beat = match.log_odds + LOW_HEIGHT_COST * np.log(np.minimum(height, 1))
        log_odds = np.logaddexp(as_known_beat, np.minimum(as_odd_beat, MAX_ODD_LOG_ODDS))
        is_overlooked |= overlooked_beats(candidates, is_beat, matcher, match)
        log_odds[is_overlooked] = np.maximum(log_odds[is_overlooked], MAX_ODD_LOG_ODDS)
        relative_snr = np.minimum(match.snr / np.quantile(match.snr[is_beat], 0.8), 1)
        weight = (probability * relative_snr) ** 2 * (log_odds > 1)
        rhythm = learnt_rhythm(time_s, is_beat | is_overlooked, weight)
        before = is_beat
        is_beat, probability = likely_beats(time_s, beat_probability(time_s, log_odds, rhythm))
        choice = BeatChoice(is_beat, probability, log_odds, match, as_odd_beat)
        if np.count_nonzero(is_beat != before) <= CONVERGED_SHARE * before.sum():
            break
    return choice if is_beat.sum() >= MIN_BEATS else None


def _training_beats(is_beat: Flags, candidates: Candidates) -> Flags:
    """The beats to learn shapes from. If the electrodes were mostly off, most of a guess is noise, and is excluded."""
    if np.median(candidates.prominence[is_beat]) > MIN_PROMINENCE:
        return is_beat
    prominence = np.zeros(is_beat.size)
    prominence[is_beat] = running_median(candidates.prominence[is_beat], 9)
    prominent = prominence > MIN_PROMINENCE
    is_mostly_noise = np.median(prominence[is_beat]) < NOISE_PROMINENCE
    return prominent if is_mostly_noise and prominent.sum() >= 10 else is_beat


def _shadow(time_s: Floats, height: Floats) -> Floats:
    """How much lower each candidate is than one that it could be the P or T wave of. Neither may become a template."""
    tallest = np.zeros_like(height)
    for k in (1, 2, 3):
        apart_s = time_s[k:] - time_s[:-k]
        tallest[k:] = np.maximum(tallest[k:], height[:-k] * (apart_s < T_WAVE_S))
        tallest[:-k] = np.maximum(tallest[:-k], height[k:] * (apart_s < P_WAVE_S))
    return np.asarray(np.log(np.maximum(np.minimum(tallest, 1) / height / SHADOW_RATIO, 1)))
