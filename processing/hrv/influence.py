"""How much RMSSD would change if the intervals at one place were used, or were not."""

import numpy as np

from processing.arrays import Flags, Floats, Ints


def step_sums(rr_ms: Floats) -> Floats:
    """The sum of the squared successive differences, and their count, along the last axis."""
    squares = np.diff(rr_ms) ** 2
    return np.stack([np.nansum(squares, axis=-1), np.isfinite(squares).sum(axis=-1)], axis=-1)


def rmssd_changes_pct(used_ms: Floats, other_ms: Floats, beat: Ints, both_sides: Flags, totals: Floats) -> Floats:
    """For each beat, the change if the interval that it ends, or both of its intervals, took other values.

    `other_ms` has a row of those two values for each beat; NaN excludes one. `totals` has a row of `step_sums` for each
    beat: those of the window that its change is a share of.
    """
    nearby_ms = np.pad(used_ms, (2, 3), constant_values=np.nan)[beat[:, None] + np.arange(4)]
    changed_ms = nearby_ms.copy()
    changed_ms[:, 1] = other_ms[:, 0]
    changed_ms[both_sides, 2] = other_ms[both_sides, 1]
    changed_totals = totals - step_sums(nearby_ms) + step_sums(changed_ms)
    return np.asarray(100 * (np.sqrt(_mean_square(changed_totals) / _mean_square(totals)) - 1))


def _mean_square(sums: Floats) -> Floats:
    """Never under 1 ms², so that constant intervals give a change too."""
    return np.asarray(np.maximum(sums[:, 0] / np.maximum(sums[:, 1], 1), 1))
