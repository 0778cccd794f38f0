"""Whether a window is fit for use. Every command, table, model and view takes its verdict from here."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from acquisition.remarks import TimingWarning
from acquisition.stream import Kind
from app.analysis.nn_series import NnSeries, WindowQuality
from app.session.session import MAX_HUMAN_BPM, MIN_HUMAN_BPM, Session
from processing.hrv import Intervals
from processing.hrv.nn_subsets import NnSubsets
from processing.hrv.rhythm import DOUBLING_RATIO
from processing.messages import Message
from processing.time_range import TimeRange


class Limits(NamedTuple):
    """Over the first a window needs caution, and over the second it is unfit."""

    caution: float
    unfit: float


EXCLUDED_LIMITS_PCT = Limits(5, 50)
NOISY_LIMITS_PCT = Limits(20, 80)
CORRECTED_LIMITS_PCT = Limits(5, 20)
HALVED_LIMITS_PCT = Limits(0, 5)
IRREGULAR_LIMITS_PCT = Limits(10, 25)
RMSSD_LIMITS_PCT = Limits(20, 30)  # of the mean interval, at 60 bpm; a faster sinus rhythm is steadier
RMSSD_SCALED_WITHIN_S = (0.6, 1.4)
MIN_USUAL_BPM = 35
MAX_ECTOPIC_PCT = 5.0
MAX_NOISY_FOR_RATE_PCT = 40.0
MIN_NN_PAIRS, MIN_NN_PAIRS_SHARE = 8, 0.05  # of the beats
# How far RMSSD may be raised by intervals that are wrong, and by those that may well be right.
MAX_WRONG_RATIO, MAX_UNCERTAIN_RATIO = 1.25, 1.5
NEGLIGIBLE_MS = 5.0


class Grade(StrEnum):
    """Whether a window is good, needs caution, or is unfit."""

    GOOD = "good"
    CAUTION = "caution"
    UNFIT = "unfit"


GRADE_NAMES = {Grade.GOOD: Message("good"), Grade.CAUTION: Message("caution"), Grade.UNFIT: Message("unfit")}
GRADE_SIGNS = {Grade.GOOD: "", Grade.CAUTION: "⚠ ", Grade.UNFIT: "✗ "}


class Verdict(NamedTuple):
    """Whether a window's figures can be used, and why not."""

    grade: Grade
    warnings: tuple[Message, ...]  # the most serious first; empty only if it is good
    has_heart_rate: bool  # an unfit window has one if its beats are certain, and only their rhythm is at fault


class _Warning(NamedTuple):
    text: Message
    is_unfit: bool = False


def judge_window(series: NnSeries, window: TimeRange, quality: WindowQuality) -> Verdict:
    """A window's verdict, from its timing, missing time, noise, plausibility, ectopic beats and rhythm."""
    start_s, end_s = window.start_s, window.end_s
    subsets = NnSubsets._make(intervals.between(start_s, end_s) for intervals in series.nn_subsets)
    found = [*_timing_warnings(series.session, window), *_signal_warnings(series, quality)]
    found += _plausibility_warnings(series, start_s, end_s, subsets)
    are_beats_certain = not any(warning.is_unfit for warning in found)
    if are_beats_certain:
        nn, used = (intervals.between(start_s, end_s) for intervals in (series.nn.intervals, series.corrected))
        found += _ectopy_warnings(nn, quality)
        found += _unfit_first(list(_rhythm_warnings(nn, subsets)))[:1]  # they are views of one thing
        found += _influence_warnings(nn, used, subsets)
    if not found:
        return Verdict(Grade.GOOD, (), True)
    warnings = tuple(warning.text for warning in _unfit_first(found))
    if not any(warning.is_unfit for warning in found):
        return Verdict(Grade.CAUTION, warnings, True)
    # An early beat may send no pulse to the finger, and in noise a false beat looks like an early one.
    is_count_reliable = series.session.stream.kind != Kind.PPG and quality.noisy_pct <= MAX_NOISY_FOR_RATE_PCT
    return Verdict(Grade.UNFIT, warnings, are_beats_certain and is_count_reliable)


def _timing_warnings(session: Session, window: TimeRange) -> Iterator[_Warning]:
    if session.rate_warning:
        yield _Warning(session.rate_warning, is_unfit=not session.is_fast_replay)
    for remark in session.remarks:
        if isinstance(remark, TimingWarning) and remark.applies_to(window):
            yield _Warning(remark)


def _signal_warnings(series: NnSeries, quality: WindowQuality) -> Iterator[_Warning]:
    if series.problem:
        yield _Warning(series.problem, is_unfit=True)
    if series.shapes.is_not_ecg:
        yield _Warning(Message("Its waves are too smooth for an ECG, as in breathing or a pulse wave."), is_unfit=True)
    if series.shapes.is_unreadable:
        yield _Warning(Message("The signal is damaged, so the beats were classified by their timing alone."))
    text = Message("{pct:.0f} % of the time was left out.", pct=quality.excluded_pct)
    yield from _graded(quality.excluded_pct, EXCLUDED_LIMITS_PCT, text)
    text = Message("{pct:.0f} % of the signal is noisy.", pct=quality.noisy_pct)
    yield from _graded(quality.noisy_pct, NOISY_LIMITS_PCT, text)
    if quality.replaced_pct > CORRECTED_LIMITS_PCT.caution:
        text = Message("{pct:.1f} % of the beats were corrected.", pct=quality.replaced_pct)
        yield _Warning(text, is_unfit=quality.misplaced_pct > CORRECTED_LIMITS_PCT.unfit)


def _plausibility_warnings(series: NnSeries, start_s: float, end_s: float, subsets: NnSubsets) -> Iterator[_Warning]:
    rr_ms = series.rr.between(start_s, end_s).rr_ms
    if not np.isfinite(rr_ms).any():
        return
    median_bpm = 60_000 / np.nanmedian(rr_ms)
    if not MIN_HUMAN_BPM <= median_bpm <= MAX_HUMAN_BPM:
        text = Message("The heart rate is not between {low} and {high} bpm.", low=MIN_HUMAN_BPM, high=MAX_HUMAN_BPM)
        yield _Warning(text, is_unfit=True)
    elif median_bpm < MIN_USUAL_BPM:
        yield _Warning(Message("The heart rate is under {low} bpm. Check that no beats are missed.", low=MIN_USUAL_BPM))
    halved_s = np.nansum(subsets.halved.rr_ms) / 1000
    pct = 100 * halved_s / (end_s - start_s)
    text = Message("The heart rate halves for {pct:.0f} % of the time. Every second beat may be missing.", pct=pct)
    yield from _graded(pct, HALVED_LIMITS_PCT, text)
    count = np.count_nonzero((series.too_short_s > start_s) & (series.too_short_s <= end_s))
    if count:
        yield _Warning(Message("Intervals too short for a heart: {count}.", count=int(count)))


def _ectopy_warnings(nn: Intervals, quality: WindowQuality) -> Iterator[_Warning]:
    if quality.ectopic_pct > MAX_ECTOPIC_PCT:
        yield _Warning(Message("{pct:.0f} % of the beats are ectopic.", pct=quality.ectopic_pct))
        if np.isfinite(np.diff(nn.rr_ms)).sum() < max(MIN_NN_PAIRS, MIN_NN_PAIRS_SHARE * quality.n_beats):
            yield _Warning(Message("Too few normal beats follow each other."), is_unfit=True)


def _rhythm_warnings(nn: Intervals, subsets: NnSubsets) -> Iterator[_Warning]:
    if not np.isfinite(nn.rr_ms).any():
        return
    irregular_pct = 100 * (1 - np.isfinite(subsets.regular.rr_ms).sum() / np.isfinite(nn.rr_ms).sum())
    text = Message("Irregular rhythm in {pct:.0f} % of the intervals.", pct=irregular_pct)
    if _exceeds(nn, subsets.regular, MAX_WRONG_RATIO):
        yield _Warning(text, is_unfit=True)
    yield from _graded(irregular_pct, IRREGULAR_LIMITS_PCT, text)
    mean_ms = np.nanmean(nn.rr_ms)
    rmssd_pct = 100 * nn.rmssd_ms / mean_ms / np.clip(mean_ms / 1000, *RMSSD_SCALED_WITHIN_S)
    text = Message("Irregular rhythm: the intervals vary more than is usual at this heart rate.")
    yield from _graded(rmssd_pct, RMSSD_LIMITS_PCT, text)
    if (np.abs(np.diff(np.log(nn.rr_ms))) > np.log(DOUBLING_RATIO)).any():
        yield _Warning(Message("The heart rate jumps from one beat to the next."))


def _influence_warnings(nn: Intervals, used: Intervals, subsets: NnSubsets) -> Iterator[_Warning]:
    """Warnings that a few intervals, or the choice of correction, decide the result."""
    if _exceeds(used, nn, MAX_WRONG_RATIO):
        template = (
            "Ectopic or wrong beats remain: RMSSD is {used:.0f} ms with them, and {normal:.0f} ms without. "
            "The correction auto excludes them."
        )
        yield _Warning(Message(template, used=used.rmssd_ms, normal=nn.rmssd_ms))
    elif _exceeds(used, subsets.without_pauses, MAX_UNCERTAIN_RATIO):
        other_ms = subsets.without_pauses.rmssd_ms
        yield _Warning(Message("Pauses raise RMSSD. Without them it would be {ms:.0f} ms.", ms=other_ms))
    elif _exceeds(used, subsets.normal_shape, MAX_UNCERTAIN_RATIO):
        other_ms = subsets.normal_shape.rmssd_ms
        yield _Warning(Message("Beats of odd shape raise RMSSD. Without them it would be {ms:.0f} ms.", ms=other_ms))
    elif _exceeds(subsets.with_pauses, used, MAX_UNCERTAIN_RATIO):
        other_ms = subsets.with_pauses.rmssd_ms
        yield _Warning(Message("Pauses were corrected. With them RMSSD would be {ms:.0f} ms.", ms=other_ms))


def _graded(pct: float, limits_pct: Limits, text: Message) -> Iterator[_Warning]:
    if pct > limits_pct.caution:
        yield _Warning(text, is_unfit=pct > limits_pct.unfit)


def _unfit_first(warnings: list[_Warning]) -> list[_Warning]:
    return sorted(warnings, key=lambda warning: not warning.is_unfit)


def _exceeds(intervals: Intervals, other: Intervals, ratio: float) -> bool:
    """Whether the RMSSD of the first is that many times the other's."""
    rmssd_ms, other_ms = intervals.rmssd_ms, other.rmssd_ms
    return rmssd_ms > ratio * other_ms and rmssd_ms > other_ms + NEGLIGIBLE_MS
