"""From a session's beats to its HRV. The window, the commands and the exports all come through here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.analysis.nn_series import Account, Series
from app.analysis.verdict import Grade, Verdict, judge_window
from app.session.annotations import REST, Phase
from app.session.session import Session
from app.settings.presets import Preset
from processing.arrays import Progress, ignore_progress, part_of
from processing.hrv import INDEX_BY_KEY, INDEXES, Index, Indexes, Window, compute
from processing.hrv.settings import Correction
from processing.messages import Message, UserError
from processing.reasons import Reason

WHOLE = "all"
SELECTION = "selection"
MOST_WINDOWS = 200_000
RATE_KEYS = ("mean_hr_bpm", "mean_rr_ms", "median_hr_bpm")


@dataclass(frozen=True, eq=False)
class Result:
    phase: Phase
    window: Window
    indexes: Indexes
    account: Account
    verdict: Verdict


def said(reason: Reason) -> Message:
    return Message(reason.template, amount=reason.amount)


def whole(session: Session) -> Phase:
    return Phase(WHOLE, 0.0, session.duration_s)


def analyse_each(
    series: Series,
    phases: Sequence[Phase],
    wanted: Sequence[Index] = INDEXES,
    progress: Progress = ignore_progress,
    known: Sequence[Result] = (),
) -> list[Result]:
    """An unfit window gets no variability indexes, unless the intervals were asked for as they are.

    The indexes of a `known` result are taken over where its intervals and settings are still the same.
    """
    reached_s = np.cumsum([0, *(phase.end_s - phase.start_s for phase in phases)])
    fit = [result for result in known if result.verdict.grade != Grade.UNFIT]

    def analyse(k: int, phase: Phase) -> Result:
        window = Window(series.corrected.between(phase.start_s, phase.end_s), series.settings)
        account = series.account(phase.start_s, phase.end_s)
        verdict = judge_window(series, phase.start_s, phase.end_s, account)
        if verdict.grade == Grade.UNFIT and series.settings.correction != Correction.NONE:
            return Result(phase, window, _of_unfit(series, phase, verdict, wanted), account, verdict)
        if same := next((result for result in fit if result.window.is_same_as(window)), None):
            return Result(phase, same.window, same.indexes, account, verdict)
        indexes = compute(window, wanted, part_of(progress, reached_s[k], reached_s[k + 1], reached_s[-1]))
        return Result(phase, window, indexes, account, verdict)

    return [analyse(k, phase) for k, phase in enumerate(phases)]


def _of_unfit(series: Series, phase: Phase, verdict: Verdict, wanted: Sequence[Index]) -> Indexes:
    """At most the heart rate, which then counts every beat: too few may be normal."""
    window = Window(series.with_ectopic.between(phase.start_s, phase.end_s), series.settings)
    if window.rr_ms.size == 0:
        return compute(window, wanted)
    indexes = Indexes.unavailable(wanted, Reason("the window is unfit"))
    if verdict.has_heart_rate:
        rates = compute(window, [index for index in wanted if index.key in RATE_KEYS])
        indexes.update(rates)
        indexes.reasons = {key: why for key, why in indexes.reasons.items() if key not in rates} | rates.reasons
    return indexes


def by_phase(series: Series, progress: Progress = ignore_progress) -> list[Result]:
    """The whole recording, then each phase."""
    return analyse_each(series, (whole(series.session), *series.annotations.phases), progress=progress)


def by_window(series: Series, length_s: float, step_s: float, progress: Progress = ignore_progress) -> list[Result]:
    """Whole windows inside each phase, or over the recording if it has none."""
    phases = series.annotations.phases or (whole(series.session),)
    return analyse_each(series, _windows(phases, length_s, step_s), progress=progress)


def trend(series: Series, wanted: Sequence[Index], progress: Progress = ignore_progress) -> list[Result]:
    """Indexes in the preset's windows, slid over the whole recording."""
    windows = _windows([whole(series.session)], series.settings.window_s, series.settings.step_s)
    return analyse_each(series, windows, wanted, progress)


def _windows(phases: Sequence[Phase], length_s: float, step_s: float) -> list[Phase]:
    if sum(phase.end_s - phase.start_s for phase in phases) / step_s > MOST_WINDOWS:
        raise UserError("a step of {step:g} s gives too many windows. Choose a longer one.", step=step_s)
    windows = [
        Phase(phase.label, phase.start_s + k * step_s, phase.start_s + k * step_s + length_s)
        for phase in phases
        for k in range(math.floor((phase.end_s - phase.start_s - length_s) / step_s + 1e-9) + 1)
    ]
    if not windows:
        raise UserError("no window of {length:g} s fits. Choose a shorter one.", length=length_s)
    return windows


def baseline(results: list[Result]) -> Result | None:
    """The first rest phase, which changes are measured from."""
    return next((result for result in results if result.phase.label.strip().casefold() == REST), None)


def change_pct(before: float | None, after: float | None) -> float | None:
    return 100 * (after - before) / abs(before) if before and after is not None else None


def glance(session: Session) -> Result:
    """The mean heart rate and the account of the whole recording, under the default preset."""
    return analyse_each(
        Series(session, session.annotations, Preset()), [whole(session)], [INDEX_BY_KEY["mean_hr_bpm"]]
    )[0]
