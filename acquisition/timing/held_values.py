"""Intervals in rows that come at a fixed pace, where the last value is repeated until the next beat."""

import numpy as np

from processing.arrays import Floats, Ints

MAX_EQUAL_BEATS = 6  # in a row; a value that is held for longer is a dropout


def has_fixed_pace(rr_s: Floats, stamps_s: Floats, min_share: float = 0.9) -> bool:
    """Whether that share of the rows come at a fixed pace, whatever the intervals in them are."""
    steps_s = np.diff(stamps_s)
    usual_s = np.nanmedian(steps_s)
    is_usual = np.abs(steps_s - usual_s) < usual_s / 3
    if is_usual.mean() < min_share:
        return False
    return not any(_are_proportional(steps_s[is_usual], near_s[is_usual]) for near_s in (rr_s[1:], rr_s[:-1]))


def _are_proportional(steps_s: Floats, rr_s: Floats) -> bool:
    rr_s = rr_s / rr_s.mean() - 1
    return bool((steps_s / steps_s.mean() - 1) @ rr_s > (rr_s @ rr_s) / 2)


def rows_of_beats(rr_s: Floats, stamps_s: Floats) -> Ints:
    """The rows that are beats: each new value, and those repeats without which the clock would get ahead."""
    firsts = np.flatnonzero(np.diff(rr_s, prepend=np.nan) != 0)
    stamped = np.flatnonzero(np.isfinite(stamps_s))
    steps_s = np.diff(stamps_s[stamped])
    tick_s = float(np.median(steps_s[steps_s > 0]))
    durations_s = np.diff(np.interp(firsts, stamped, stamps_s[stamped]))
    rows, delay_s = [], 0.0  # above the lowest so far
    runs = zip(firsts.tolist(), np.diff(firsts).tolist(), durations_s.tolist(), strict=False)
    values_s = rr_s[firsts].tolist()
    for (first, size, duration_s), value_s, next_s in zip(runs, values_s, values_s[1:], strict=False):
        delay_s += duration_s - next_s
        max_delay_s = max(tick_s + value_s, 2.2 * tick_s) / 2
        max_count = min(size, int((duration_s + tick_s) / value_s + 0.15))
        count = 1
        while delay_s > max_delay_s and count < max_count <= MAX_EQUAL_BEATS:
            count, delay_s = count + 1, delay_s - value_s
        delay_s = min(max(delay_s, 0.0), max_delay_s)
        rows += [first + size * k // count for k in range(count)]
    return np.array([*rows, firsts[-1]])
