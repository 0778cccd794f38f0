"""Values that no sensor measured, as when two numbers of a serial log run together, or a time stamp comes first."""

import numpy as np
import scipy

from processing.arrays import Flags, Floats, interpolate_nans, runs

MIN_RATIO = 20.0  # times the usual range of the signal, and times its range nearby
MAX_RUN = 8  # samples in a row
NEARBY_S = 2.0
JUDGED_SAMPLES = 2000


def without_wild_values(values: Floats, fs_hz: float) -> Floats:
    """The values with a straight line over each wild one, which a filter would spread over many seconds.

    Values that are not finite become NaN. With neither kind, the same array is returned.
    """
    lowest, highest = values.min(initial=np.inf), values.max(initial=-np.inf)
    if not (np.isfinite(lowest) and np.isfinite(highest)):
        values = np.where(np.isfinite(values), values, np.nan)
        lowest, highest = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    subset = values[:: values.size // JUDGED_SAMPLES + 1]
    subset = np.sort(subset[np.isfinite(subset)])
    if subset.size == 0:
        return values
    low, high = float(subset[subset.size // 20]), float(subset[-1 - subset.size // 20])
    reach = MIN_RATIO * (high - low)
    if reach == 0 or (low - reach <= lowest and highest <= high + reach):
        return values
    is_suspect = _in_short_runs((values < low - reach) | (values > high + reach))
    if not is_suspect.any():
        return values
    # Where the electrodes were mostly off, real R waves are that far out too, but so are the waves around them.
    others = interpolate_nans(np.where(is_suspect, np.nan, values))
    size = round(NEARBY_S * fs_hz)
    nearby_range = scipy.ndimage.maximum_filter1d(others, size) - scipy.ndimage.minimum_filter1d(others, size)
    is_wild = is_suspect & (np.abs(values - others) / MIN_RATIO > nearby_range)
    return np.where(is_wild, others, values)


def _in_short_runs(flags: Flags) -> Flags:
    lengths = np.diff(runs(flags)).ravel()
    is_short = np.zeros_like(flags)
    is_short[flags] = np.repeat(lengths <= MAX_RUN, lengths)
    return is_short
