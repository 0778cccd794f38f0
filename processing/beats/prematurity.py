"""Early, late and extra beats, from their timing alone. docs/methods.md tells how it works.

Intervals are taken as logarithms, so that a difference is a share of the interval. The limit for "early" follows the
spread of the normal intervals only: frequent ectopic beats cannot widen it, and deep breathing does.
"""

from typing import NamedTuple

import numpy as np

from processing.arrays import Flags, Floats, intervals_touching, local_median, shifted

PASSES = 3
MIN_INTERVALS = 4
SPREAD_INTERVALS, LEVEL_INTERVALS = 61, 11
MIN_EARLINESS = 0.08  # the least limit for "early", as a share of the interval
DEFAULT_EARLINESS = 0.15  # the limit until the normal intervals are known; also for runs, and for sums of intervals
LIMIT_OVER_SPREAD = 4.5  # the spread is the median step between normal intervals
LIMIT_OVER_SWING = 3.0  # the swing is the largest step close by
DROP_SHARE, LEVEL_SHARE = 0.7, 0.5  # of the limit: below the interval before, and below the local level
UNLIKE_SHARE = 0.6  # of the limit, for a beat whose shape is abnormal too
BORDERLINE_RATIO = 1.25  # times the limit, or that much less
SLOW_RANGE_MS = (700.0, 1000.0)  # over these intervals, what a breath can do grows
MAX_BREATH_SWING = 0.3
MAX_NORMAL_EXCESS = 0.4  # over the local level; a longer interval does not count toward the level or the spread
FULL_PAUSE_TOLERANCE = 0.06
MIN_REPEATS = 5
SHORT_RUN_BEATS, MAX_SLOW_RUN_BEATS, MAX_RUN_BEATS = 5, 20, 300
FAST_MS = 600.0
BEFORE_RUN_INTERVALS = 6  # so far back, the local level is not yet drawn down by a run


class Prematurity(NamedTuple):
    """What its timing says of each beat."""

    is_early: Flags
    is_displaced: Flags  # late between two beats that are on time, or the first of all and followed by a pause
    is_extra: Flags  # it splits a normal interval
    has_full_pause: Flags  # the next beat comes when it would have anyway
    is_borderline: Flags  # only just early, or only just not


class _Context(NamedTuple):
    """What each interval is compared with. Below, a flag of an interval speaks of the beat that ends it."""

    log_rr: Floats
    level: Floats  # of the normal intervals around it
    limit: Floats
    before: Floats  # the interval before it if that is normal, else the level
    after: Floats  # the next interval, unless that is missing or ends at an ectopic beat

    @property
    def pair_over_level(self) -> Floats:
        """The logarithm of its sum with the next interval, over the level."""
        return np.asarray(np.log(np.exp(self.log_rr) + np.exp(shifted(self.log_rr, 1, np.nan))) - self.level)


def judge_timing(rr_ms: Floats, is_ectopic: Flags, is_unlike_normal: Flags) -> Prematurity:
    """Find the beats that are early, displaced or extra.

    `is_ectopic` marks the beats that are known to be so already. An interval that is NaN is a break.
    """
    none = np.zeros(is_ectopic.size, bool)
    timing = Prematurity(none, none, none, none, none)
    log_rr, log_pair = np.log(rr_ms), np.log(rr_ms + shifted(rr_ms, 1, np.nan))
    if np.isfinite(log_pair).sum() < MIN_INTERVALS:
        return timing
    # Until the normal intervals are known, pairs give the level: an early beat and its pause make up for each other.
    level = local_median(log_pair, np.isfinite(log_pair), LEVEL_INTERVALS) - np.log(2)
    limit, is_nn = np.full(log_rr.size, DEFAULT_EARLINESS), none[1:]
    repeats = _repeats(log_rr, level)
    for done in range(1, PASSES + 1):
        before = np.where(shifted(is_nn, -1), shifted(log_rr, -1, np.nan), level)
        after = np.where(np.isnan(log_pair) | shifted(is_ectopic[1:], 1), level, shifted(log_rr, 1, np.nan))
        timing = _compare(_Context(log_rr, level, limit, before, after), is_ectopic[1:], is_unlike_normal)
        timing = timing._replace(is_early=timing.is_early | repeats, is_borderline=timing.is_borderline & ~repeats)
        is_odd = is_ectopic | timing.is_early | timing.is_displaced | timing.is_extra
        is_nn = ~intervals_touching(is_odd) & (log_rr - level < np.maximum(limit, MAX_NORMAL_EXCESS))
        if done == PASSES or is_nn.sum() < MIN_INTERVALS:
            break
        level, limit = local_median(log_rr, is_nn, LEVEL_INTERVALS), _limit(log_rr, is_nn)
    return timing


def _repeats(log_rr: Floats, level: Floats) -> Flags:
    """The early beats of a bigeminy or trigeminy, in which too few intervals are normal to give a limit."""
    limit = np.maximum(MIN_EARLINESS, _slow_heart_limit(log_rr))
    is_early = (level - log_rr > limit) & (shifted(log_rr, 1, np.nan) - log_rr > 2 * limit)
    repeats = np.zeros(log_rr.size, bool)
    for period in (2, 3):
        places = range(0, MIN_REPEATS * period, period)
        begins = np.logical_and.reduce([shifted(is_early, place) for place in places])
        repeats |= np.logical_or.reduce([shifted(begins, -place) for place in places])
    return np.append(False, repeats)


def _limit(log_rr: Floats, is_nn: Flags) -> Floats:
    """The limit for "early", from the steps between each normal interval and the next normal one.

    In trigeminy, that is three intervals later.
    """
    steps = np.full(log_rr.size, np.nan)
    steps[is_nn] = np.abs(np.diff(log_rr[is_nn], prepend=np.nan))
    spread = local_median(steps, np.isfinite(steps), SPREAD_INTERVALS)
    return np.maximum(LIMIT_OVER_SPREAD * spread, MIN_EARLINESS)


def _slow_heart_limit(log_rr: Floats) -> Floats:
    """A wider limit for a slow heart, which one deep breath swings far. An ectopic beat follows closely at any rate."""
    return np.interp(log_rr, np.log(SLOW_RANGE_MS), (0, MAX_BREATH_SWING))


def _breathing_limit(log_rr: Floats) -> Floats:
    """`_slow_heart_limit`, but only as far as the heart swings just before an interval, or just after its pause."""
    steps = np.abs(np.diff(log_rr, prepend=np.nan))
    swing = np.fmax.reduce([shifted(steps, by, np.nan) for by in (-2, -1, 3, 4)])
    return np.asarray(np.fmin(_slow_heart_limit(log_rr), LIMIT_OVER_SWING * swing))


def _compare(context: _Context, ends_at_ectopic: Flags, is_unlike: Flags) -> Prematurity:
    log_rr, level, limit, before, after = context
    beat_limit = np.where(is_unlike[1:], UNLIKE_SHARE * limit, np.maximum(limit, _breathing_limit(log_rr)))
    drop, rise = before - log_rr, after - log_rr
    earliness = np.minimum.reduce([(level - log_rr) / LEVEL_SHARE, drop / DROP_SHARE, rise, (drop + rise) / 2])
    is_early = earliness > beat_limit
    is_borderline = (earliness > beat_limit / BORDERLINE_RATIO) & (earliness < beat_limit * BORDERLINE_RATIO)

    is_extra = _splits_interval(context, beat_limit)
    is_late = _is_late(context, beat_limit) & shifted(is_early, 1) & ~shifted(is_early | ends_at_ectopic, -1)
    is_explained = is_extra | shifted(is_extra | is_late, -1)
    is_early |= _runs(context, may_begin=~(is_early | is_explained | ends_at_ectopic))

    # Nothing shows that the first beat after a break was early, but its pause does.
    pause_limit = np.where(is_unlike[:-1], UNLIKE_SHARE * limit, limit)
    begins_with_pause = np.isnan(shifted(log_rr, -1, np.nan)) & (log_rr - np.maximum(level, after) > pause_limit)
    return Prematurity(
        is_early=np.append(False, is_early & ~is_explained),
        is_displaced=np.append(False, is_late) | np.append(begins_with_pause, False),
        is_extra=np.append(False, is_extra),
        has_full_pause=np.append(False, context.pair_over_level > np.log(2) - FULL_PAUSE_TOLERANCE),
        is_borderline=np.append(False, is_borderline & ~is_explained),
    )


def _splits_interval(context: _Context, beat_limit: Floats) -> Flags:
    """Two short intervals that add up to a normal one. Those of a couplet may too, but a pause follows them."""
    tolerance, excess = np.minimum(context.limit, DEFAULT_EARLINESS), context.log_rr - context.level
    are_short = (-excess > LEVEL_SHARE * beat_limit) & (context.level - shifted(context.log_rr, 1, np.nan) > tolerance)
    splits = are_short & (np.abs(context.pair_over_level) < tolerance)
    return np.asarray(splits & ~shifted(splits, -1) & ~shifted(excess > tolerance, 2))


def _is_late(context: _Context, beat_limit: Floats) -> Flags:
    """A long interval that the next one makes up for, with no pause after that."""
    is_long = context.log_rr - context.before > DROP_SHARE * beat_limit
    is_made_up = np.abs(context.pair_over_level - np.log(2)) < np.minimum(context.limit, DEFAULT_EARLINESS) / 2
    return np.asarray(is_long & is_made_up & shifted(context.log_rr - context.level < context.limit / 2, 2))


def _runs(context: _Context, may_begin: Flags) -> Flags:
    """Early beats in a row. Such a run begins and ends abruptly, which a sinus rhythm does not."""
    log_rr = context.log_rr
    in_run = np.zeros(log_rr.size, bool)
    limit = np.maximum(np.maximum(context.limit, DEFAULT_EARLINESS), _slow_heart_limit(log_rr))
    normal = np.minimum(context.before, context.level)
    normal = np.fmax(normal, shifted(normal, -BEFORE_RUN_INTERVALS, np.nan))
    before = np.minimum(normal, shifted(log_rr, -1, np.nan))
    for start in np.flatnonzero(may_begin & (before - log_rr > limit)).tolist():
        following = log_rr[start : start + MAX_RUN_BEATS + 1]
        length = int(np.argmin(following < before[start] - limit[start] / 2))
        if length and following[length] - following[length - 1] > limit[start]:
            in_run[start : start + length] |= _is_ectopic_run(following[:length], before[start])
    return in_run


def _is_ectopic_run(run: Floats, before: float) -> bool:
    """Whether a run is ectopic. A long, slow one may be sinus rhythm: after waking, or between blocked beats."""
    if run.size <= SHORT_RUN_BEATS or run.mean() < np.log(FAST_MS):
        return True
    return bool(run.size <= MAX_SLOW_RUN_BEATS and before - run.mean() < MAX_NORMAL_EXCESS)
