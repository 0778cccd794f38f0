"""Lipponen and Tarvainen's test of intervals (2019, doi:10.1080/03091902.2019.1640306).

Departures: the quartile deviations are those of the signed differences; both thresholds have a floor; and a split or
merged interval must come within a quarter of the median.
"""

from collections.abc import Callable
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats, running_median, running_quantile, shifted

ALPHA, C1, C2 = 5.2, 0.13, 0.17
SPREAD_BEATS, MEDIAN_BEATS = 91, 11
FLOOR_MS = 16.0  # two samples at 125 Hz: less than that may be the sampling's doing
EARLY_BEFORE_PAUSE_RATIO = 0.8  # of the median; a pause after a shorter interval is compensatory, not a missed beat

Labels = NDArray[np.uint8]


class Label(IntEnum):
    """What correction makes of a beat. The last three speak of the interval that it ends."""

    NORMAL = 0
    ECTOPIC = 1
    EXTRA = 2
    MISSED = 3
    LONG = 4
    SHORT = 5

    @property
    def key(self) -> str:
        """Its name in files and JSON."""
        return self.name.lower()


def local_median_ms(rr_ms: Floats) -> Floats:
    """The running median of the known intervals; NaN where the interval is."""
    return _where_known(rr_ms, lambda known_ms: running_median(known_ms, MEDIAN_BEATS))


def lipponen_labels(rr_ms: Floats, median_ms: Floats) -> Labels:
    """The label of the beat that ends each interval."""
    step_ms = np.diff(rr_ms, prepend=np.nan)
    offset_ms = np.where(rr_ms < median_ms, 2, 1) * (rr_ms - median_ms)
    offset_limit_ms = _threshold(offset_ms)
    step, offset = step_ms / _threshold(step_ms), offset_ms / offset_limit_ms
    before, after, later = (shifted(step, by, np.nan) for by in (-1, 1, 2))  # beside a break, those there are decide

    # A premature beat is a step down, a larger one up, and one down again; the test finds the middle one.
    is_peak = (step > 1) & (np.fmax(before, after) < -C1 * step - C2)
    is_trough = (step < -1) & (np.fmin(before, after) > -C1 * step + C2)
    is_pause = (is_peak | is_trough) & np.isfinite(before)
    is_long = ((step > 1) & (np.fmin(after, later) < -1)) | (offset > 3)
    is_short = ((step < -1) & (np.fmax(after, later) > 1)) | (offset < -3)
    # The paper's test has no sign of its own: the return to normal after a long interval is not a short one.
    is_long, is_short = is_long & (offset > 0), is_short & (offset < 0)
    fit_ms = np.minimum(offset_limit_ms, median_ms / 4)  # or in deep sleep any long interval would be halved
    is_missed = is_long & (np.abs(rr_ms / 2 - median_ms) < fit_ms)
    is_missed &= ~(is_pause & shifted(rr_ms < EARLY_BEFORE_PAUSE_RATIO * median_ms, -1))
    is_extra = is_short & (np.abs(rr_ms + shifted(rr_ms, 1, np.nan) - median_ms) < fit_ms)
    is_extra &= ~shifted(is_extra, -1)

    labels = np.select(
        [shifted(is_extra, -1), is_extra, is_missed, shifted(is_pause & ~is_missed, 1), is_pause, is_long, is_short],
        [Label.NORMAL, Label.EXTRA, Label.MISSED, Label.ECTOPIC, Label.NORMAL, Label.LONG, Label.SHORT],
    )
    return labels.astype(np.uint8)


def _threshold(series_ms: Floats) -> Floats:
    def spread(known_ms: Floats) -> Floats:
        return (running_quantile(known_ms, SPREAD_BEATS, 0.75) - running_quantile(known_ms, SPREAD_BEATS, 0.25)) / 2

    return np.maximum(ALPHA * _where_known(series_ms, spread), FLOOR_MS)


def _where_known(series: Floats, running: Callable[[Floats], Floats]) -> Floats:
    known, result = np.isfinite(series), np.full(series.size, np.nan)
    result[known] = running(series[known])
    return result
