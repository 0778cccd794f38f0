"""Correction: from raw RR intervals to those that HRV is computed on. docs/methods.md gives the rules."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import scipy

from processing.arrays import Flags, Floats, Ints, intervals_touching, local_median, runs, shifted
from processing.beats.classes import BeatClass, Classified
from processing.hrv.intervals import DECIMALS_MS, Intervals, is_impossible
from processing.hrv.lipponen import MEDIAN_BEATS, Label, Labels, lipponen_labels, local_median_ms
from processing.hrv.rhythm import DOUBLING_RATIO
from processing.hrv.settings import Correction, HrvSettings

MISSED_BEAT_RATIO, MAX_REPLACED_RATIO = 1.5, 2.5  # times the local median
MAX_INTERPOLATED_RUN = 6  # intervals
MAX_SWING_RATIO = 1.5  # times the local median, or that much less: as far as a breath can take an interval
SLOW_HEART_MS = 1100.0
SWING_INTERVALS, SWING_NEIGHBOURS = 3, 15
# Within these intervals of a gap the test lacks its steps, and an outlier is likely to be another ectopic beat.
NEAR_GAP = 5
PAUSE_RATIO, STILL_SLOW_RATIO = 1.3, 1.1  # times the local median
ODD_INTERVALS = (Label.ECTOPIC, Label.LONG, Label.SHORT)


class Corrected(NamedTuple):
    """The corrected intervals, and what correction did."""

    intervals: Intervals
    labels: Labels  # one for each raw beat
    is_unchanged: Flags  # of each raw interval: it is used as it is


class ManualEdits(NamedTuple):
    """What a person has decided, which correction never overrules."""

    placed: Flags  # of each beat
    normal: Flags  # of each beat
    ectopic: Flags  # of each beat, or labelled so in its file; under `auto` its class says that
    emptied: Flags  # of each interval: a beat in it was deleted
    approved: Flags  # of each interval: a beat suggested in it was turned down, so it is not split

    @classmethod
    def none(cls, intervals: Intervals) -> Self:
        """No edits of these intervals."""
        no_beat = np.zeros(intervals.beat_s.size, dtype=bool)
        return cls(no_beat, no_beat, no_beat, no_beat[1:], no_beat[1:])


def nn_intervals(raw: Intervals, classified: Classified, edits: ManualEdits, is_clear: Flags) -> Corrected:
    """The intervals between normal beats. Those of other beats are excluded; outliers among the rest are corrected.

    `is_clear` marks the intervals that lie in a clean ECG, which would show a missed beat.
    """
    is_extra = classified.is_extra & ~edits.placed
    is_excluded = (classified.classes != BeatClass.NORMAL) & ~is_extra
    is_unusable = intervals_touching(is_excluded) | (is_impossible(raw.rr_ms) & ~intervals_touching(is_extra))
    normal = without_deleted(raw, edits.emptied).without(is_unusable)
    median_ms = local_median_ms(normal.rr_ms)
    labels = np.zeros(raw.beat_s.size, np.uint8)
    if np.isfinite(normal.rr_ms).sum() >= MEDIAN_BEATS:
        labels[1:] = _outliers(normal.rr_ms, median_ms, is_clear)
    labels[shifted(is_extra, -1) | (shifted(is_extra, 1) & (labels == Label.EXTRA))] = Label.NORMAL
    labels[is_extra] = Label.EXTRA
    _keep_edits(labels, edits)
    # One interpolated value cannot stand for an interval that may hold several beats.
    holds_beats = (labels[1:] == Label.LONG) & (normal.rr_ms > MAX_SWING_RATIO * median_ms)
    intervals = _apply_labels(normal.without(holds_beats), labels, median_ms)
    labels[is_excluded] = Label.ECTOPIC
    return Corrected(intervals.without(is_impossible(intervals.rr_ms)), labels, _is_unchanged(normal, labels))


def correct(raw: Intervals, settings: HrvSettings, edits: ManualEdits) -> Corrected:
    """Correct the intervals by a method that sees no beat classes, and interpolates an ectopic beat's intervals."""
    raw = without_deleted(raw, edits.emptied)
    median_ms = local_median_ms(raw.rr_ms)
    labels = np.zeros(raw.beat_s.size, np.uint8)
    if np.isfinite(raw.rr_ms).sum() >= MEDIAN_BEATS:
        if settings.correction == Correction.LIPPONEN:
            labels[1:] = lipponen_labels(raw.rr_ms, median_ms)
        elif settings.correction == Correction.THRESHOLD:
            # The threshold holds at 60 bpm, and shrinks with the mean interval.
            offset = (raw.rr_ms - median_ms) / (settings.correction_threshold_s * np.nanmean(raw.rr_ms))
            labels[1:] = np.select([offset > 1, offset < -1], [Label.LONG, Label.SHORT])
    _keep_edits(labels, edits)
    labels[edits.ectopic] = Label.ECTOPIC
    return Corrected(_apply_labels(raw, labels, median_ms), labels, _is_unchanged(raw, labels))


def without_deleted(raw: Intervals, emptied: Flags) -> Intervals:
    """Exclude the long intervals that deleting a true beat leaves. Deleting a false beat leaves a true interval."""
    untouched = np.isfinite(raw.rr_ms) & ~emptied
    if not (emptied.any() and untouched.any()):
        return raw
    return raw.without(emptied & (raw.rr_ms > MISSED_BEAT_RATIO * local_median(raw.rr_ms, untouched, MEDIAN_BEATS)))


def _outliers(nn_ms: Floats, median_ms: Floats, is_clear: Flags) -> Labels:
    """Label the outliers among NN intervals, none of them as ectopic. Breathing swings and true pauses stay normal."""
    labels = lipponen_labels(nn_ms, median_ms)
    ratio = nn_ms / median_ms
    fold = np.maximum(ratio, 1 / ratio)
    is_near_gap = _count_nearby(np.isnan(nn_ms), NEAR_GAP) > 0

    could_be_swing = np.isin(labels, ODD_INTERVALS) & (fold < MAX_SWING_RATIO) & ~is_near_gap
    recurs = _count_nearby(could_be_swing, SWING_NEIGHBOURS) >= SWING_INTERVALS
    labels[could_be_swing & (recurs | (median_ms > SLOW_HEART_MS))] = Label.NORMAL

    is_odd = np.isin(labels, ODD_INTERVALS) | shifted(labels == Label.ECTOPIC, -1)
    is_odd |= is_near_gap & (fold > PAUSE_RATIO) & (labels == Label.NORMAL)
    labels[is_odd] = np.where(ratio > 1, Label.LONG, Label.SHORT)[is_odd]

    # A pause is true if the ECG shows no beat in it, or if the rate recovers gradually, as a sinus node does.
    is_disturbed = np.isnan(nn_ms) | (labels == Label.SHORT)
    is_pause = np.isin(labels, (Label.LONG, Label.MISSED)) & (ratio > PAUSE_RATIO) & (ratio < DOUBLING_RATIO)
    is_pause &= ~(shifted(is_disturbed, -1) | shifted(is_disturbed, 1))
    labels[is_pause & (is_clear | (shifted(ratio, 1) > STILL_SLOW_RATIO))] = Label.NORMAL
    return labels


def _is_unchanged(raw: Intervals, labels: Labels) -> Flags:
    follows_odd_beat = np.isin(labels[:-1], (Label.ECTOPIC, Label.EXTRA))
    return np.asarray(np.isfinite(raw.rr_ms) & (labels[1:] == Label.NORMAL) & ~follows_odd_beat)


def _count_nearby(flags: Flags, size: int) -> Ints:
    return np.asarray(scipy.ndimage.convolve1d(flags.astype(np.intp), np.ones(size), mode="constant"))


def _keep_edits(labels: Labels, edits: ManualEdits) -> None:
    """Take back the labels that a person has overruled."""
    if labels.size == 0:
        return
    labels[np.append(False, edits.approved) & (labels == Label.MISSED)] = Label.LONG  # a pause, but not a normal one
    is_ectopic, is_extra = labels == Label.ECTOPIC, labels == Label.EXTRA
    locked = edits.emptied | intervals_touching(edits.placed)
    labels[np.append(False, locked) & ~is_ectopic] = Label.NORMAL
    at_normal = np.append(False, intervals_touching(edits.normal))
    labels[at_normal & np.isin(labels, (Label.LONG, Label.SHORT))] = Label.NORMAL
    labels[(np.append(locked, False) | edits.normal) & is_extra] = Label.NORMAL
    at_deleted = np.append(False, edits.emptied) | np.append(edits.emptied, False)
    labels[(edits.placed | edits.normal | at_deleted) & is_ectopic] = Label.NORMAL


def _apply_labels(raw: Intervals, labels: Labels, median_ms: Floats) -> Intervals:
    """Remove extra beats, insert missed ones, and interpolate the other labelled intervals."""
    if not labels.any():
        return raw
    ends, rr_ms = labels[1:], raw.rr_ms.copy()
    replaced = np.isin(ends, ODD_INTERVALS) | (labels[:-1] == Label.ECTOPIC)
    rr_ms[replaced & (rr_ms > MAX_REPLACED_RATIO * median_ms)] = np.nan
    extra = np.flatnonzero(ends == Label.EXTRA)
    rr_ms[extra + 1] += rr_ms[extra]
    rr_ms[ends == Label.MISSED] /= 2

    # Each interval now stands for none, one or two. Beats keep their recorded times.
    copies = np.select([ends == Label.EXTRA, ends == Label.MISSED], [0, 2], 1)
    columns = rr_ms, replaced, raw.end_s, raw.amplitude[1:]
    rr_ms, replaced, end_s, amplitude = (np.repeat(column, copies) for column in columns)
    inserted = (np.cumsum(copies) - 2)[copies == 2]
    end_s[inserted] -= rr_ms[inserted] / 1000
    amplitude[inserted] = np.nan
    amplitude[np.repeat(ends == Label.ECTOPIC, copies)] = np.nan
    rr_ms = np.round(_interpolated(end_s, rr_ms, replaced), DECIMALS_MS)
    beat_s, amplitude = np.append(raw.beat_s[0], end_s), np.append(raw.amplitude[0], amplitude)
    return replace(raw, beat_s=beat_s, rr_ms=rr_ms, amplitude=amplitude)


def _interpolated(end_s: Floats, rr_ms: Floats, replaced: Flags) -> Floats:
    """Replace intervals by a cubic spline through the others of each unbroken run, held within their range."""
    result = np.where(replaced, np.nan, rr_ms)
    unbroken = np.isfinite(rr_ms)
    for start, stop in runs(replaced):
        unbroken[start:stop] &= stop - start <= MAX_INTERPOLATED_RUN
    for start, stop in runs(unbroken):
        wanted, kept = (start + np.flatnonzero(flags[start:stop]) for flags in (replaced, ~replaced))
        if wanted.size and kept.size >= 4:
            spline = scipy.interpolate.CubicSpline(end_s[kept], rr_ms[kept], extrapolate=False)
            result[wanted] = np.clip(spline(end_s[wanted]), rr_ms[kept].min(), rr_ms[kept].max())
    return result
