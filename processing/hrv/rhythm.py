"""Whether normal beats come as a sinus rhythm has them."""

import numpy as np

from processing.arrays import Flags, Floats, running_median

NEIGHBOURS = 41  # intervals
MAX_LAG = 6  # beats; a breath takes more only where the steps from beat to beat are small anyway
MAX_SINUS_STEP = 0.125  # of the interval, at 60 bpm
SCALED_WITHIN_S = (0.6, 1.2)  # a faster sinus rhythm is steadier


def is_irregular(rr_ms: Floats) -> Flags:
    """Where intervals differ much from each of the six before them. Breathing swings repeat, so they do not."""
    known = np.isfinite(rr_ms)
    irregular = np.zeros(rr_ms.size, bool)
    log_rr = np.log(rr_ms[known])
    if log_rr.size <= 2 * MAX_LAG:
        return irregular
    limit = MAX_SINUS_STEP * np.clip(running_median(rr_ms[known], NEIGHBOURS) / 1000, *SCALED_WITHIN_S)
    differs = np.ones(log_rr.size, bool)
    for lag in range(1, MAX_LAG + 1):
        step = running_median(np.abs(log_rr[lag:] - log_rr[:-lag]), NEIGHBOURS)
        differs &= np.pad(step, (lag // 2, lag - lag // 2), "edge") > limit
    irregular[known] = differs
    return irregular
