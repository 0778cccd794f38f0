"""Whole families of beats that a first guess misses. They are then learnt as noise, so no later pass finds them."""

import numpy as np

from processing.arrays import Flags, Floats, running_median
from processing.beats.candidates import BANDS_HZ, Candidates
from processing.beats.quality import MAX_HEART_IRREGULARITY, interval_changes, irregularity
from processing.beats.template_matching import Matcher, TemplateMatch

MIN_SMALL_BEAT_CORRELATION, MIN_ROUGH_CORRELATION = 0.8, 0.6
MAX_OFF_MIDDLE = 0.1  # as a share of the interval
AFTER_T_WAVE_S, BEFORE_P_WAVE_S = 0.34, 0.3
SLOW_BAND, WIDE_BAND, SHARP_BAND = map(BANDS_HZ.index, (6, 10, 22))
MIN_WIDE_HEIGHT, MIN_SHARP_HEIGHT = 0.45, 0.15  # beside the tallest beats, in that band
QRS_BANDS = [BANDS_HZ.index(15), SHARP_BAND]
T_DELAY_S = (0.17, AFTER_T_WAVE_S)
MIN_SHARPNESS = 2.0
MIN_PROMINENCE, MAX_NOISE = 6.0, 0.06  # a moving electrode repeats itself too
NEIGHBOURS, MIN_REPEATS, MIN_SIMILARITY = 4, 2, 0.9  # of the neighbours on each side
MAX_REPEAT_DISTANCE_S = 4.0  # as in a slow trigeminy; rarer beats do not become the noise that is learnt


def overlooked_beats(candidates: Candidates, is_beat: Flags, matcher: Matcher, match: TemplateMatch) -> Flags:
    """The candidates that belong to such a family."""
    is_small = _small_beats(candidates.time_s, is_beat, match)
    restores_rhythm = _beats_that_restore_the_rhythm(candidates.time_s, is_beat, match)
    return is_small | restores_rhythm | _beats_of_another_shape(candidates, is_beat, matcher)


def _small_beats(time_s: Floats, is_beat: Flags, match: TemplateMatch) -> Flags:
    """Candidates of the usual shape that halve interval after interval: there, every second beat is small."""
    beats_s = time_s[is_beat]
    others = np.flatnonzero(~is_beat & (match.correlation > MIN_SMALL_BEAT_CORRELATION))
    interval, phase = np.divmod(np.interp(time_s[others], beats_s, np.arange(beats_s.size)), 1)
    is_midway = np.abs(phase - 0.5) < MAX_OFF_MIDDLE
    others, interval = others[is_midway], interval[is_midway].astype(np.intp)
    is_halved = np.bincount(interval, minlength=beats_s.size - 1) > 0
    is_small = np.zeros_like(is_beat)
    is_small[others] = running_median(is_halved, 9)[interval] > 0.5
    return is_small


def _beats_that_restore_the_rhythm(time_s: Floats, is_beat: Flags, match: TemplateMatch) -> Flags:
    """Candidates roughly of the usual shape, if the beats come at random without them and steadily with them."""
    is_similar = ~is_beat & (match.correlation > MIN_ROUGH_CORRELATION)
    if np.median(irregularity(time_s[is_beat])) < 2 * MAX_HEART_IRREGULARITY:
        return np.zeros_like(is_beat)
    return is_similar & (np.median(interval_changes(time_s[is_beat | is_similar])) < MAX_HEART_IRREGULARITY)


def _beats_of_another_shape(candidates: Candidates, is_beat: Flags, matcher: Matcher) -> Flags:
    """Candidates that stand clear of the noise and of the P and T waves, look like a QRS complex, and recur.

    They are wide ventricular beats among sharp normal ones, or small normal beats among large ventricular ones.
    """
    time_s, (slow, wide, sharp) = candidates.time_s, candidates.band_height[[SLOW_BAND, WIDE_BAND, SHARP_BAND]]
    # A P wave that is not conducted is small too, but no sharper than the beats around it.
    is_qrs = (wide > MIN_WIDE_HEIGHT) | ((sharp > MIN_SHARP_HEIGHT) & (sharp > MIN_SHARPNESS * slow))
    is_clear = (candidates.noise < MAX_NOISE) & (candidates.best_prominence > MIN_PROMINENCE)
    others = np.flatnonzero(~is_beat & is_qrs & is_clear)
    edges_s = np.concatenate([[-np.inf], time_s[is_beat], [np.inf]])
    following = np.searchsorted(edges_s, time_s[others])
    since_s, until_s = time_s[others] - edges_s[following - 1], edges_s[following] - time_s[others]
    others = others[(since_s > AFTER_T_WAVE_S) & (until_s > BEFORE_P_WAVE_S)]
    # Of a wide beat and its own T wave, only the first counts.
    others = others[np.diff(time_s[others], prepend=-np.inf) > AFTER_T_WAVE_S]
    repeats = np.zeros(others.size)
    for step in range(1, min(NEIGHBOURS + 1, others.size)):
        is_repeat = matcher.similarity(others[:-step], others[step:]) > MIN_SIMILARITY
        is_repeat &= time_s[others[step:]] - time_s[others[:-step]] < MAX_REPEAT_DISTANCE_S
        repeats[:-step] += is_repeat
        repeats[step:] += is_repeat
    is_overlooked = np.zeros_like(is_beat)
    is_overlooked[others[repeats >= MIN_REPEATS]] = True
    return is_overlooked


def replace_t_waves(candidates: Candidates, is_beat: Flags) -> Flags:
    """Replace a guess whose beats mostly follow a sharper candidate, as T waves do, by those candidates."""
    time_s, sharp = candidates.time_s, candidates.band_height[QRS_BANDS].min(axis=0)
    beats = np.flatnonzero(is_beat)
    earlier = np.maximum(beats[:, None] - np.arange(1, 5), 0)
    delay_s = time_s[beats, None] - time_s[earlier]
    rival = np.where((delay_s > T_DELAY_S[0]) & (delay_s < T_DELAY_S[1]) & ~is_beat[earlier], sharp[earlier], 0)
    is_t_wave = rival.max(axis=1, initial=0) > sharp[beats]
    if 2 * np.count_nonzero(is_t_wave) <= beats.size:
        return is_beat
    is_qrs = np.zeros_like(is_beat)
    is_qrs[earlier[is_t_wave, rival[is_t_wave].argmax(axis=1)]] = True
    return is_qrs
