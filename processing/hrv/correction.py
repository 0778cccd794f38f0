"""Automatic correction of intervals. docs/methods.md gives the rules.

The default is Lipponen and Tarvainen's (2019, doi:10.1080/03091902.2019.1640306). Departures: the quartile deviations
are those of the signed differences; both thresholds have a floor; a split or merged interval must come within a
quarter of the median; and what is too long to be one missed beat, or has too few sound neighbours to be interpolated
from, is left out.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from processing.arrays import Flags, Floats, running_median, running_quantile, runs
from processing.hrv.intervals import DECIMALS_MS, Intervals
from processing.hrv.settings import Correction, Settings

ALPHA, C1, C2 = 5.2, 0.13, 0.17
SPREAD_BEATS, MEDIAN_BEATS = 91, 11
FLOOR_MS = 16.0  # two samples at 125 Hz: less than that may be the sampling's doing
HOLDS_A_BEAT, TOO_LONG = 1.5, 2.5  # times the local median
PREMATURE = 0.8
LONGEST_BRIDGE = 6  # intervals

Labels = NDArray[np.uint8]


class Label(IntEnum):
    """Of a beat. The last three speak of the interval that it ends."""

    NORMAL = 0
    ECTOPIC = 1
    EXTRA = 2
    MISSED = 3
    LONG = 4
    SHORT = 5


class Corrected(NamedTuple):
    intervals: Intervals
    labels: Labels  # one for each of the beats that were given


class Handiwork(NamedTuple):
    """What a person has decided, which correction never overrules."""

    placed: Flags  # of each beat
    ectopic: Flags  # of each beat
    emptied: Flags  # of each interval: a beat in it was deleted
    approved: Flags  # of each interval: a beat suggested in it was turned down, so it is not split

    @classmethod
    def none(cls, intervals: Intervals) -> Self:
        no_beat = np.zeros(intervals.beat_s.size, dtype=bool)
        return cls(no_beat, no_beat, no_beat[1:], no_beat[1:])


def correct(given: Intervals, settings: Settings, handiwork: Handiwork) -> Corrected:
    placed, ectopic, emptied, approved = handiwork
    labels = np.zeros(given.beat_s.size, np.uint8)
    median_ms = _where_known(given.rr_ms, lambda rr_ms: running_median(rr_ms, MEDIAN_BEATS))
    # Deleting a false beat leaves a true interval. Deleting a true beat leaves a long one, which is none.
    given = given.without(emptied & (given.rr_ms > HOLDS_A_BEAT * median_ms))
    if settings.correction != Correction.NONE and np.isfinite(given.rr_ms).sum() >= MEDIAN_BEATS:
        if settings.correction == Correction.AUTO:
            labels[1:] = _lipponen(given.rr_ms, median_ms)
        else:
            labels[1:] = _by_threshold(given.rr_ms, median_ms, settings.correction_threshold_s)
        labels[np.append(False, approved) & (labels == Label.MISSED)] = Label.LONG  # a true pause, but not a normal one
        locked = emptied | placed[1:] | placed[:-1]
        is_ectopic, is_extra = labels == Label.ECTOPIC, labels == Label.EXTRA
        labels[np.append(False, locked) & ~is_ectopic] = Label.NORMAL
        labels[np.append(locked, False) & is_extra] = Label.NORMAL
        labels[(placed | np.append(False, emptied) | np.append(emptied, False)) & is_ectopic] = Label.NORMAL
    labels[ectopic] = Label.ECTOPIC
    return Corrected(_mended(given, labels, median_ms) if labels.any() else given, labels)


def _lipponen(rr_ms: Floats, median_ms: Floats) -> Labels:
    """The label of the beat that ends each interval."""
    step_ms = np.diff(rr_ms, prepend=np.nan)
    offset_ms = np.where(rr_ms < median_ms, 2, 1) * (rr_ms - median_ms)
    offset_limit_ms = _threshold(offset_ms)
    step, offset = step_ms / _threshold(step_ms), offset_ms / offset_limit_ms
    before, after, later = (_shifted(step, by, np.nan) for by in (-1, 1, 2))  # beside a break, those there are decide

    # A premature beat is a step down, a larger one up, and one down again; the test finds the middle one.
    is_pause = ((step > 1) & (np.fmax(before, after) < -C1 * step - C2)) | (
        (step < -1) & (np.fmin(before, after) > -C1 * step + C2)
    )
    is_pause &= np.isfinite(before)
    is_long = ((step > 1) & (np.fmin(after, later) < -1)) | (offset > 3)
    is_short = ((step < -1) & (np.fmax(after, later) > 1)) | (offset < -3)
    # The paper's test has no sign of its own: the return to normal after a long interval is not a short one.
    is_long, is_short = is_long & (offset > 0), is_short & (offset < 0)
    fit_ms = np.minimum(offset_limit_ms, median_ms / 4)  # or in deep sleep any long interval would be halved
    is_missed = is_long & (np.abs(rr_ms / 2 - median_ms) < fit_ms)
    is_missed &= ~(is_pause & _shifted(rr_ms < PREMATURE * median_ms, -1))
    is_extra = is_short & (np.abs(rr_ms + _shifted(rr_ms, 1, np.nan) - median_ms) < fit_ms)
    is_extra &= ~_shifted(is_extra, -1)

    labels = np.select(
        [_shifted(is_extra, -1), is_extra, is_missed, _shifted(is_pause & ~is_missed, 1), is_pause, is_long, is_short],
        [Label.NORMAL, Label.EXTRA, Label.MISSED, Label.ECTOPIC, Label.NORMAL, Label.LONG, Label.SHORT],
    )
    return labels.astype(np.uint8)


def _by_threshold(rr_ms: Floats, median_ms: Floats, threshold_s: float) -> Labels:
    """The threshold holds at 60 bpm, and shrinks with the mean interval."""
    offset = (rr_ms - median_ms) / (threshold_s * np.nanmean(rr_ms))
    return np.select([offset > 1, offset < -1], [Label.LONG, Label.SHORT]).astype(np.uint8)


def _mended(given: Intervals, labels: Labels, median_ms: Floats) -> Intervals:
    ends, rr_ms = labels[1:], given.rr_ms.copy()
    replaced = np.isin(ends, (Label.ECTOPIC, Label.LONG, Label.SHORT)) | (labels[:-1] == Label.ECTOPIC)
    rr_ms[replaced & (rr_ms > TOO_LONG * median_ms)] = np.nan
    extra = np.flatnonzero(ends == Label.EXTRA)
    rr_ms[extra + 1] += rr_ms[extra]
    rr_ms[ends == Label.MISSED] /= 2

    # Each interval now stands for none, one or two. Beats keep their recorded times.
    copies = np.select([ends == Label.EXTRA, ends == Label.MISSED], [0, 2], 1)
    rr_ms, replaced, end_s, amplitude = (
        np.repeat(a, copies) for a in (rr_ms, replaced, given.end_s, given.amplitude[1:])
    )
    inserted = (np.cumsum(copies) - 2)[copies == 2]
    end_s[inserted] -= rr_ms[inserted] / 1000
    amplitude[inserted] = np.nan
    amplitude[np.repeat(ends == Label.ECTOPIC, copies)] = np.nan
    rr_ms = np.round(_interpolated(end_s, rr_ms, replaced), DECIMALS_MS)
    return Intervals(np.append(given.beat_s[0], end_s), rr_ms, np.append(given.amplitude[0], amplitude))


def _interpolated(end_s: Floats, rr_ms: Floats, replaced: Flags) -> Floats:
    """A cubic spline through the sound intervals of each unbroken run, held within their range."""
    result = np.where(replaced, np.nan, rr_ms)
    unbroken = np.isfinite(rr_ms)
    for start, stop in runs(replaced):
        unbroken[start:stop] &= stop - start <= LONGEST_BRIDGE
    for start, stop in runs(unbroken):
        wanted, sound = (start + np.flatnonzero(flags[start:stop]) for flags in (replaced, ~replaced))
        if wanted.size and sound.size >= 4:
            spline = scipy.interpolate.CubicSpline(end_s[sound], rr_ms[sound], extrapolate=False)
            result[wanted] = np.clip(spline(end_s[wanted]), rr_ms[sound].min(), rr_ms[sound].max())
    return result


def _threshold(series_ms: Floats) -> Floats:
    def spread(known_ms: Floats) -> Floats:
        return (running_quantile(known_ms, SPREAD_BEATS, 0.75) - running_quantile(known_ms, SPREAD_BEATS, 0.25)) / 2

    return np.maximum(ALPHA * _where_known(series_ms, spread), FLOOR_MS)


def _where_known(series: Floats, running: Callable[[Floats], Floats]) -> Floats:
    known, result = np.isfinite(series), np.full(series.size, np.nan)
    result[known] = running(series[known])
    return result


def _shifted(series: NDArray[Any], by: int, fill: float = 0) -> NDArray[Any]:
    """At each place, the value `by` places later."""
    return np.pad(series, abs(by), constant_values=fill)[abs(by) + by :][: series.size]
