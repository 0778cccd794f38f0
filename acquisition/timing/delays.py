"""What the delays of time stamps tell. A delay is a stamp less the time that the data before it accounts for.

Jitter and stalls raise single delays, and later stamps make up for them. A loss raises all later delays. So what
counts is their floor: the level of the lowest among some neighbours.
"""

import numpy as np

from processing.arrays import Flags, Floats, Ints

FLOOR_QUANTILE = 0.2  # not the minimum, since a few stamps may be early
MEDIAN = 0.5
CATCH_UP_DELAYS_PER_S = 5  # how many more delays are examined for each second of a rise
MAX_CATCH_UP_DELAYS = 500
MIN_LASTING_SHARE = 0.25  # of a rise, that is still there after those
CHUNK_ROWS = 1 << 11
DRIFT_PERCENTILES = (5, 70)  # delays outside them are clipped, so that stalls do not tilt the line
DRIFT_ITERATIONS = 4


def levels(delays: Floats, starts: Ints, stops: Ints, quantile: float = FLOOR_QUANTILE) -> Floats:
    """A quantile of the delays in each of the slices `start:stop`, which are short and not empty."""
    found = np.empty(starts.size)
    offsets = np.arange((stops - starts).max(initial=1))
    for first in range(0, starts.size, CHUNK_ROWS):
        part = slice(first, first + CHUNK_ROWS)
        counts = stops[part] - starts[part]
        rows = np.where(offsets < counts[:, None], delays.take(starts[part, None] + offsets, mode="clip"), np.inf)
        rows.sort(axis=1)
        found[part] = rows[np.arange(counts.size), (quantile * counts).astype(np.intp)]
    return found


def floor_shifts(delays: Floats, at: Ints, window: int, quantile: float = FLOOR_QUANTILE) -> Floats:
    """By how much the floor of the delays from each position on lies above that of the delays before it."""
    after = levels(delays, at, np.minimum(at + window, delays.size), quantile)
    return after - levels(delays, np.maximum(at - window, 0), at, quantile)


def mean_shifts(delays: Floats, window: int) -> Floats:
    """Like `floor_shifts` at every position, but of means: a quick way to find where to look. It is 0 at the first."""
    sums = np.cumsum(np.append(0, delays - delays[0]))
    at = np.arange(1, delays.size)
    first, stop = np.maximum(at - window, 0), np.minimum(at + window, delays.size)
    return np.append(0, (sums[stop] - sums[at]) / (stop - at) - (sums[at] - sums[first]) / (at - first))


def lasting_rises(
    delays: Floats, min_rises: Floats, is_break: Flags, window: int, max_spikes: Floats
) -> tuple[Ints, Floats]:
    """The positions from which the floor stays higher by `min_rises` or more, and by how much.

    Every step up is a candidate, and the weakest are merged away. One at a known break always stays. A rise that only
    one or two delays confirm must also exceed `max_spikes`, which is how late a single stamp may be.
    """
    steps = np.diff(delays, prepend=delays[0])
    is_candidate = (steps > min_rises) | ((steps > 0) & (mean_shifts(delays, window) > min_rises / 2))
    at = np.flatnonzero((is_candidate | is_break)[1:]) + 1
    while at.size:
        edges = np.concatenate([[0], at, [delays.size]])
        first, stop = np.maximum(at - window, edges[:-2]), np.minimum(at + window, edges[2:])
        floors_before = levels(delays, first, at)
        rises = levels(delays, at, stop) - floors_before
        # A few early stamps can lower a floor, so the median must rise too.
        certain = np.minimum(rises, levels(delays, at, stop, MEDIAN) - levels(delays, first, at, MEDIAN))
        is_weak = (certain < min_rises[at] + max_spikes[at] / (stop - at) ** 2) & ~is_break[at]
        if not is_weak.any():  # a long backlog may take several times as long to be worked off
            catch_up = np.minimum(CATCH_UP_DELAYS_PER_S * np.abs(rises), MAX_CATCH_UP_DELAYS).astype(np.intp)
            far = np.minimum(at + window + catch_up, edges[2:])
            lasting = levels(delays, (at + far) // 2, far) - floors_before
            is_weak = (lasting < MIN_LASTING_SHARE * rises) & ~is_break[at]
        if not is_weak.any():
            return at, rises
        at = at[~_weakest(np.where(is_weak, certain, np.inf))]
    return at, np.empty(0)


def _weakest(rises: Floats) -> Flags:
    """The finite rises that are no larger than their neighbours; of several in a row, every second one."""
    padded = np.pad(rises, 1, constant_values=np.inf)
    is_least = np.isfinite(rises) & (rises <= padded[:-2]) & (rises <= padded[2:])
    positions = np.arange(rises.size)
    in_run = positions - np.maximum.accumulate(np.where(is_least, -1, positions))
    return np.asarray(is_least & (in_run % 2 == 1))


def drift(elapsed: Floats, delays: Floats, is_start: Flags) -> float:
    """How fast the delays grow with the time elapsed. From each start on, they may lie at another level."""
    parts = np.cumsum(is_start) - is_start[0]
    sizes = np.bincount(parts)

    def centred(values: Floats) -> Floats:
        return np.asarray(values - (np.bincount(parts, values) / sizes)[parts])

    elapsed, delays, slope = centred(elapsed), centred(delays), 0.0
    spread = float(elapsed @ elapsed)
    if not spread > 0:
        return 0.0
    for _ in range(DRIFT_ITERATIONS):
        slope += float(elapsed @ delays) / spread
        delays = delays - elapsed * (elapsed @ delays) / spread
        delays = centred(delays.clip(*np.percentile(delays, DRIFT_PERCENTILES)))
    return slope
