"""Whether a window is fit for use. Every command, table, model and view takes its verdict from here."""

from collections.abc import Iterator
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from acquisition.messages import Message
from acquisition.stream import Kind
from app.clock import clock_text
from app.series import Account, Series
from processing.hrv import Intervals
from processing.hrv.rhythm import HALVED

HUMAN_BPM, MIN_USUAL_BPM = (25, 240), 35
# Shares in %: over the first a window needs caution, and over the second it is unfit.
LEFT_OUT_PCT = (5.0, 50.0)
NOISY_PCT = (20.0, 80.0)
CORRECTED_PCT = (5.0, 20.0)
HALVED_PCT = (0.0, 5.0)
IRREGULAR_PCT = (10.0, 25.0)
RMSSD_PCT = (20.0, 30.0)  # of the mean interval, at 60 bpm; a faster sinus rhythm is steadier
RMSSD_SCALED_WITHIN_S = (0.6, 1.4)
MAX_ECTOPIC_PCT = 5.0
MIN_NN_PAIRS, MIN_NN_PAIRS_SHARE = 8, 0.05  # of the beats
MAX_RMSSD_RATIO, MAX_PAUSE_RATIO = 1.25, 1.5  # how far doubtful intervals may move RMSSD
NEGLIGIBLE_MS = 5.0


class Level(StrEnum):
    GOOD = "good"
    CAUTION = "caution"
    UNFIT = "unfit"


LEVEL_NAMES = {Level.GOOD: Message("good"), Level.CAUTION: Message("caution"), Level.UNFIT: Message("unfit")}


class Verdict(NamedTuple):
    level: Level
    warnings: tuple[Message, ...]  # the gravest first; empty only if it is good
    has_heart_rate: bool  # an unfit window has one if its beats are certain, and only their rhythm is at fault


class _Finding(NamedTuple):
    text: Message
    is_unfit: bool = False


def judge_window(series: Series, start_s: float, end_s: float, account: Account) -> Verdict:
    """Weighs missing time, noise, plausibility, ectopic beats and an irregular rhythm."""
    of_signal = list(_signal_findings(series, start_s, end_s, account))
    are_beats_certain = not any(finding.is_unfit for finding in of_signal)
    of_rhythm = list(_rhythm_findings(series, start_s, end_s, account)) if are_beats_certain else []
    findings = sorted(of_signal + of_rhythm, key=lambda finding: not finding.is_unfit)
    if not findings:
        return Verdict(Level.GOOD, (), True)
    warnings = tuple(finding.text for finding in findings)
    if not findings[0].is_unfit:
        return Verdict(Level.CAUTION, warnings, True)
    # An early beat may send no pulse to the finger, and in noise a false beat looks like an early one.
    is_counted_surely = series.session.stream.kind != Kind.PPG and account.noisy_pct <= NOISY_PCT[1] / 2
    return Verdict(Level.UNFIT, warnings, are_beats_certain and is_counted_surely)


def _signal_findings(series: Series, start_s: float, end_s: float, account: Account) -> Iterator[_Finding]:
    for problem in filter(None, (series.problem, series.session.doubt)):
        yield _Finding(problem, is_unfit=True)
    given = series.given.between(start_s, end_s)
    if np.isfinite(given.rr_ms).any():
        yield from _rate_findings(60_000 / np.nanmedian(given.rr_ms))
    halved_pct = np.nansum(series.halved.between(start_s, end_s).rr_ms) / 10 / (end_s - start_s)
    text = Message(
        "The heart rate halves for {pct:.0f} % of the time. Every second beat may be missing.", pct=halved_pct
    )
    yield from _graded(halved_pct, HALVED_PCT, text)
    left_out_pct, noisy_pct, corrected_pct = account.left_out_pct, account.noisy_pct, account.replaced_pct
    yield from _graded(left_out_pct, LEFT_OUT_PCT, Message("{pct:.0f} % of the time was left out.", pct=left_out_pct))
    yield from _graded(noisy_pct, NOISY_PCT, Message("{pct:.0f} % of the signal is noisy.", pct=noisy_pct))
    text = Message("{pct:.1f} % of the beats were corrected.", pct=corrected_pct)
    if corrected_pct > CORRECTED_PCT[0]:
        yield _Finding(text, is_unfit=account.misplaced_pct > CORRECTED_PCT[1])
    impossible_s = series.impossible_s
    if (inside_s := impossible_s[(impossible_s > start_s) & (impossible_s <= end_s)]).size:
        yield _Finding(
            Message(
                "Intervals too short for a heart: {count}, the first at {time}.",
                count=inside_s.size,
                time=clock_text(inside_s[0], 1),
            )
        )
    if series.shapes.is_unreadable:
        yield _Finding(Message("The signal is damaged, so the beats were classified by their timing alone."))


def _rate_findings(median_bpm: float) -> Iterator[_Finding]:
    if not HUMAN_BPM[0] <= median_bpm <= HUMAN_BPM[1]:
        text = Message("The heart rate is not between {low} and {high} bpm.", low=HUMAN_BPM[0], high=HUMAN_BPM[1])
        yield _Finding(text, is_unfit=True)
    elif median_bpm < MIN_USUAL_BPM:
        yield _Finding(Message("The heart rate is under {low} bpm. Check that no beats are missed.", low=MIN_USUAL_BPM))


def _rhythm_findings(series: Series, start_s: float, end_s: float, account: Account) -> Iterator[_Finding]:
    nn = series.nn.intervals.between(start_s, end_s)
    if account.ectopic_pct > MAX_ECTOPIC_PCT:
        yield _Finding(Message("{pct:.0f} % of the beats are ectopic.", pct=account.ectopic_pct))
        if np.isfinite(np.diff(nn.rr_ms)).sum() < max(MIN_NN_PAIRS, MIN_NN_PAIRS_SHARE * account.n_beats):
            yield _Finding(Message("Too few normal beats follow each other."), is_unfit=True)
    if np.isfinite(nn.rr_ms).any():
        irregular = _irregular_findings(nn, series.regular.between(start_s, end_s))
        yield from sorted(irregular, key=lambda finding: not finding.is_unfit)[:1]
        yield from _correction_findings(series, start_s, end_s, _rmssd_ms(nn))


def _irregular_findings(nn: Intervals, regular: Intervals) -> Iterator[_Finding]:
    """Three views of one thing, so only the gravest is told."""
    rmssd_ms, mean_ms = _rmssd_ms(nn), np.nanmean(nn.rr_ms)
    irregular_pct = 100 * (1 - np.isfinite(regular.rr_ms).sum() / np.isfinite(nn.rr_ms).sum())
    text = Message("Irregular rhythm in {pct:.0f} % of the intervals.", pct=irregular_pct)
    if _exceeds(rmssd_ms, _rmssd_ms(regular), MAX_RMSSD_RATIO):
        yield _Finding(text, is_unfit=True)
    yield from _graded(irregular_pct, IRREGULAR_PCT, text)
    rmssd_pct = 100 * rmssd_ms / mean_ms / np.clip(mean_ms / 1000, *RMSSD_SCALED_WITHIN_S)
    text = Message("Irregular rhythm: the intervals vary more than is usual at this heart rate.")
    yield from _graded(rmssd_pct, RMSSD_PCT, text)
    if (np.abs(np.diff(np.log(nn.rr_ms))) > np.log(HALVED)).any():
        yield _Finding(Message("The heart rate jumps from one beat to the next."))


def _correction_findings(series: Series, start_s: float, end_s: float, nn_rmssd_ms: float) -> Iterator[_Finding]:
    """Where the choice of correction decides the result."""
    used_ms = _rmssd_ms(series.corrected.between(start_s, end_s))
    if _exceeds(used_ms, nn_rmssd_ms, MAX_RMSSD_RATIO):
        yield _Finding(
            Message(
                "Ectopic or wrong beats remain: RMSSD is {used:.0f} ms with them, and {normal:.0f} ms without. "
                "The correction auto excludes them.",
                used=used_ms,
                normal=nn_rmssd_ms,
            )
        )
    without_pauses_ms = _rmssd_ms(series.without_pauses.between(start_s, end_s))
    if _exceeds(min(used_ms, nn_rmssd_ms), without_pauses_ms, MAX_PAUSE_RATIO):
        yield _Finding(Message("Pauses raise RMSSD. Without them it would be {ms:.0f} ms.", ms=without_pauses_ms))
    with_pauses_ms = _rmssd_ms(series.with_pauses.between(start_s, end_s))
    if _exceeds(with_pauses_ms, used_ms, MAX_PAUSE_RATIO):
        yield _Finding(Message("Pauses were corrected. With them RMSSD would be {ms:.0f} ms.", ms=with_pauses_ms))


def _graded(pct: float, limits_pct: tuple[float, float], text: Message) -> Iterator[_Finding]:
    if pct > limits_pct[0]:
        yield _Finding(text, is_unfit=pct > limits_pct[1])


def _exceeds(rmssd_ms: float, other_ms: float, ratio: float) -> bool:
    return rmssd_ms > ratio * other_ms and rmssd_ms > other_ms + NEGLIGIBLE_MS


def _rmssd_ms(intervals: Intervals) -> float:
    """Without detrending, and NaN where no intervals adjoin."""
    steps_ms = np.diff(intervals.rr_ms)
    steps_ms = steps_ms[np.isfinite(steps_ms)]
    return float(np.sqrt(np.mean(steps_ms**2))) if steps_ms.size else np.nan
