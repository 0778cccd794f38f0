"""How far each second of an ECG can be trusted, and why not."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Flags, Floats, nearest, running_median, without_islands
from processing.beats.detection import Cause, Quality
from processing.beats.faults import FaultLevels

# Evidence is a beat's log-odds from its shape alone. Noise that is searched for beats gives about 2, a clean ECG 15.
FAINT_HEARTBEAT, PLAIN_HEARTBEAT = 2.5, 9.0
WINDOW_BEATS = 31
MAX_HEART_IRREGULARITY = 0.25  # about that of atrial fibrillation; events that come at random have 0.7 or more
WAIT_COST = 2.0  # for the logarithm of the longest wait for a beat, in seconds
STEADY_RHYTHM_EVIDENCE = 1.0
MAX_SMOOTHNESS_COST = 3.0
MIN_EVIDENCE = 0.75
USABLE_EVIDENCE = 2.5  # under this, a beat in four or five is wrong
GOOD_EVIDENCE = 6.0
MIN_SNR_SHARE = 0.2  # a signal-to-noise ratio under this share of the recording's best is reported as noise,
GOOD_SNR = (3.0, 12.0)  # but always under the first of these, and never over the second
SELF_MATCH_BIAS = 25.0  # few beats each make much of their template, and look better by this over their count;
MIN_SELF_MATCH_BIAS = 1.5  # among many, by this, since there are more templates to choose from
IRREGULARITY_COST = 7.0
MAX_INTERVAL_S = 3.5
MIN_USABLE_RUN_S = 3
NOISE_PROMINENCE = 1.9  # the peaks of steady noise stand about 1.6 times over its level
MAX_HUM, MAX_HISS, MAX_WANDER = 0.25, 0.1, 0.7  # of the height of a beat
MAX_CLIPPED_SHARE = 0.015


class Evidence(NamedTuple):
    """What speaks for each beat, and how noisy the signal is around it."""

    time_s: Floats
    log_odds: Floats
    snr: Floats
    is_hiss: Flags


def has_heartbeat(time_s: Floats, log_odds: Floats, sharpness: float, duration_s: float) -> bool:
    """Whether the beats are too like a heart to be noise: faintly for much of the time, or plainly for a while."""
    if np.median(np.diff(time_s)) > MAX_INTERVAL_S:
        return False
    size = min(WINDOW_BEATS, time_s.size)
    randomness = np.maximum(irregularity(time_s) - MAX_HEART_IRREGULARITY, 0)
    # A mean, since half of the beats may be ectopic and unlike each other.
    strength = np.convolve(log_odds - IRREGULARITY_COST * randomness, np.ones(size) / size, "valid")
    strength -= max(SELF_MATCH_BIAS / time_s.size, MIN_SELF_MATCH_BIAS)
    # A heart goes on beating, whereas the peaks of noise that happen to be alike are few and far between.
    waits_s = np.diff(time_s, prepend=0, append=duration_s).clip(min=1)
    strength -= WAIT_COST * np.log(sliding_window_view(waits_s, size + 1).max(axis=1))
    # A steady rhythm is further evidence, which a few beats need.
    if time_s.size < WINDOW_BEATS and interval_changes(time_s).mean() < MAX_HEART_IRREGULARITY:
        strength += STEADY_RHYTHM_EVIDENCE
    # A moving electrode also repeats itself, but in smooth waves.
    threshold = FAINT_HEARTBEAT + np.clip(-np.log(sharpness), 0, MAX_SMOOTHNESS_COST)
    return bool(np.quantile(strength, 0.8) > threshold or strength.max() > PLAIN_HEARTBEAT)


def interval_changes(time_s: Floats) -> Floats:
    """The size of the change from each interval to the next, as a logarithm."""
    return np.asarray(np.abs(np.diff(np.log(np.diff(time_s)))))


def _strength(time_s: Floats, log_odds: Floats, beats: int) -> Floats:
    """The evidence of the beats around each. Noise has no rhythm, so irregular beats must show more."""
    return running_median(log_odds, beats) - IRREGULARITY_COST * irregularity(time_s)


def irregularity(time_s: Floats) -> Floats:
    """Around each beat, the usual change of the logarithm of the interval."""
    if time_s.size < 3:
        return np.zeros(time_s.size)
    logs = np.log(np.diff(time_s) + 1e-3)
    # Against the interval before or, for bigeminy, the one before that.
    changes = np.minimum(*(running_median(np.abs(logs - np.roll(logs, lag))[1:], WINDOW_BEATS) for lag in (1, 2)))
    return np.pad(changes, (2, 0), "edge")


def is_more_than_noise(time_s: Floats, log_odds: Floats, prominence: Floats) -> Flags:
    """Which beats stand out of the noise, in which rhythm alone would go on placing beats.

    `prominence` is height over noise.
    """
    is_weak = running_median(log_odds, 15) < MIN_EVIDENCE
    is_steady_noise = running_median(prominence, 15) < NOISE_PROMINENCE
    if is_steady_noise.any():
        is_steady_noise &= _strength(time_s, log_odds, 15) < USABLE_EVIDENCE
    is_strong = np.minimum(log_odds - GOOD_EVIDENCE, prominence - 2 * NOISE_PROMINENCE) > 0
    return is_strong | ~(is_weak | is_steady_noise)


def assess(faults: FaultLevels, beats: Evidence, beat_height: float) -> Quality:
    """The fault of each second, and whether it is usable. Of several faults, the one assigned last stands."""
    seconds = np.arange(0.5, faults.missing.size, dtype=np.float64)
    cause, usable = np.full(seconds.size, Cause.NO_HEARTBEAT, np.uint8), np.zeros(seconds.size, bool)
    if beats.time_s.size:
        closest = nearest(beats.time_s, seconds)
        evidence = _strength(beats.time_s, beats.log_odds, 7)[closest]
        snr = running_median(beats.snr, 7)[closest]
        beatless = _beatless(beats.time_s, seconds, dead=faults.missing + faults.flat > 0.5)
        # Where there is hardly any noise, beats that are unlike each other are the heart's doing.
        is_clear = snr > GOOD_SNR[1]
        poor = ((evidence < USABLE_EVIDENCE) & ~is_clear) | beatless
        # Islands are closed before dead seconds are added, so that a gap costs only what it covers.
        usable = without_islands(~poor, MIN_USABLE_RUN_S)
        has_hiss = running_median(faults.hiss, 3) > MAX_HISS * beat_height
        has_wander = running_median(faults.wander, 5) > MAX_WANDER * beat_height
        has_low_snr = snr < np.clip(MIN_SNR_SHARE * np.quantile(snr, 0.9), *GOOD_SNR)
        noisy = ~usable | (evidence < GOOD_EVIDENCE) | has_low_snr | has_hiss | has_wander
        is_muscle = (has_hiss | (running_median(beats.is_hiss, 15)[closest] > 0.5)) & ~has_wander
        cause[~beatless] = np.where(noisy, np.where(is_muscle, Cause.MUSCLE, Cause.MOTION), Cause.NONE)[~beatless]
    has_hum = running_median(faults.hum, 3) > MAX_HUM * beat_height
    cause[has_hum & (usable | (cause == Cause.NO_HEARTBEAT))] = Cause.HUM
    cause[faults.clipped > MAX_CLIPPED_SHARE] = Cause.CLIPPED
    cause[(faults.flat > 0.5) & (faults.clipped <= 0.5)] = Cause.FLAT
    cause[faults.missing > 0.5] = Cause.MISSING
    return Quality(cause, usable & (np.maximum.reduce([faults.missing, faults.flat, faults.clipped]) <= 0.5))


def _beatless(beats_s: Floats, seconds: Floats, dead: Flags) -> Flags:
    """Seconds that lie in too long a wait for a beat. Dead seconds do not count toward the wait."""
    edges_s = np.concatenate([[0], beats_s, [seconds.size]])
    alive_s = np.interp(edges_s, np.arange(seconds.size + 1), np.concatenate([[0], np.cumsum(~dead)]))
    wait = np.searchsorted(beats_s, seconds)
    holds_beat = np.isin(np.arange(seconds.size), beats_s.astype(np.intp))
    return np.asarray((np.diff(alive_s)[wait] > MAX_INTERVAL_S) & ~holds_beat)
