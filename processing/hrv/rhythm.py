"""Signs that normal beats do not come in a sinus rhythm: irregularity, and a halved rate."""

import numpy as np
import scipy

from processing.arrays import Flags, Floats, running_median

NEIGHBOURS, PATTERN_NEIGHBOURS = 41, 81  # intervals
MAX_LAG = 6  # beats; a breath takes more only where the steps from beat to beat are small anyway
MAX_SINUS_STEP = 0.125  # of the interval, at 60 bpm
SCALED_WITHIN_S = (0.6, 1.2)  # a faster sinus rhythm is steadier
MAX_PATTERNLESS_STEP = 0.1  # of the interval, at any rate
MIN_PATTERN = 1.4  # the largest mean step over the smallest, among the lags
DOUBLING_RATIO, STILL_DOUBLED_RATIO = 1.85, 1.5  # over the interval before
MAX_HALVED_BEATS = 2000
MIN_HALVED_MS, MIN_HALVED_INTERVALS = 1000.0, 8


def is_irregular(rr_ms: Floats) -> Flags:
    """Where intervals differ much from each of the six before them. Breathing swings repeat, so they do not.

    A slow heart may swing far. But then some lags give much smaller steps than others, which is a pattern.
    """
    known = np.isfinite(rr_ms)
    irregular = np.zeros(rr_ms.size, bool)
    log_rr = np.log(rr_ms[known])
    if log_rr.size <= 2 * MAX_LAG:
        return irregular
    lags = range(1, MAX_LAG + 1)
    steps = [np.pad(np.abs(log_rr[lag:] - log_rr[:-lag]), (lag // 2, lag - lag // 2), "reflect") for lag in lags]
    typical = np.min([running_median(step, NEIGHBOURS) for step in steps], axis=0)
    means = scipy.ndimage.uniform_filter1d(steps, PATTERN_NEIGHBOURS, mode="mirror")
    limit = MAX_SINUS_STEP * np.clip(running_median(rr_ms[known], NEIGHBOURS) / 1000, *SCALED_WITHIN_S)
    is_patternless = (means.max(axis=0) < MIN_PATTERN * means.min(axis=0)) & (means.min(axis=0) > MAX_PATTERNLESS_STEP)
    # Means can be raised by a few large steps alone, so the typical step must be large too.
    irregular[known] = (typical > limit) | (is_patternless & (typical > MAX_PATTERNLESS_STEP / 2))
    return irregular


def is_halved(rr_ms: Floats) -> Flags:
    """Where a slow rate begins or ends with a jump of twofold, as if every second beat were missed."""
    known = np.isfinite(rr_ms)
    halved = np.zeros(rr_ms.size, bool)
    halved[known] = _follows_doubling(rr_ms[known]) | _follows_doubling(rr_ms[known][::-1])[::-1]
    return halved


def _follows_doubling(rr_ms: Floats) -> Flags:
    follows = np.zeros(rr_ms.size, bool)
    for last in np.flatnonzero((rr_ms[1:] > DOUBLING_RATIO * rr_ms[:-1]) & (rr_ms[1:] > MIN_HALVED_MS)).tolist():
        later_ms = rr_ms[last + 1 : last + MAX_HALVED_BEATS]
        slow_ms = later_ms[: np.argmin(np.append(later_ms > STILL_DOUBLED_RATIO * rr_ms[last], False))]
        if slow_ms.size >= MIN_HALVED_INTERVALS and np.median(slow_ms) > MIN_HALVED_MS:
            follows[last + 1 : last + 1 + slow_ms.size] = True
    return follows
