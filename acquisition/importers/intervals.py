"""Telling a list of beat-to-beat intervals from other numbers, and its unit."""

import numpy as np
from numpy.typing import NDArray

from acquisition.messages import UserError

PLAUSIBLE_MS = (230.0, 2500.0)  # of the median
SHORTEST_WAVE = 600  # samples; fewer hold too few beats to be worth reading as an ECG


def milliseconds_a_unit(values: NDArray[np.float64]) -> float | None:
    usual = np.nanmedian(values)
    return next((factor for factor in (1.0, 1000.0) if PLAUSIBLE_MS[0] <= usual * factor <= PLAUSIBLE_MS[1]), None)


def look_like_intervals(values: NDArray[np.float64]) -> bool:
    """An Arduino's counts lie about 500 too, but they draw a wave. In doubt the answer is no, and the user is asked."""
    if milliseconds_a_unit(values) is None or np.mean(values <= 0) > 0.05:
        return False
    head = np.clip(values[np.isfinite(values)][:20_000], -1e9, 1e9)
    return head.size < SHORTEST_WAVE or not (_has_flanks(head) or _has_regular_spikes(head))


def _has_flanks(values: NDArray[np.float64]) -> bool:
    """In a wave one large step leads to another the same way; an odd interval is followed by a step back."""
    steps = np.diff(values)
    steps = np.clip(steps, *np.percentile(steps, (0.3, 99.7)))
    large = steps * np.abs(steps)
    return bool(large[1:] @ large[:-1] > 0.35 * (large @ large))


def _has_regular_spikes(values: NDArray[np.float64]) -> bool:
    steepness = np.abs(np.convolve(values, [1, 1, 1, 1, -1, -1, -1, -1], "valid"))
    spacing = np.diff(np.flatnonzero(steepness > 0.6 * np.percentile(steepness, 99.7)))
    spacing = spacing[spacing > 40]  # closer ones belong to one spike
    return spacing.size >= 8 and bool(np.mean(np.abs(spacing / np.median(spacing) - 1) < 0.2) > 0.7)


def intervals_ms(values: NDArray[np.float64], lines: NDArray[np.int64]) -> NDArray[np.float64]:
    """Empty cells and zeros, which straps write for a beat they missed, become NaN."""
    factor = milliseconds_a_unit(values)
    if factor is None:
        raise UserError(
            "its values, about {usual:g}, are not intervals in ms or in s. Check the channel and the kind.",
            usual=np.nanmedian(values),
        )
    rr_ms = np.clip(values, -1e9, 1e9) * factor
    if (odd := np.flatnonzero((rr_ms != 0) & ((rr_ms < 3) | (rr_ms > 1e5 * (1 if factor > 1 else 1000))))).size:
        raise UserError(
            "line {line} holds {value:g}, which is no interval in the unit of the others. Save the file with one "
            "unit and without thousands separators.",
            line=lines[odd[0]],
            value=values[odd[0]],
        )
    return np.where(rr_ms > 0, np.round(rr_ms, 6), np.nan)
