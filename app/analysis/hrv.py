"""From a session's beats to its HRV. The window, the commands and the exports all come through here."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.analysis.nn_series import NnSeries, WindowQuality
from app.analysis.verdict import Grade, Verdict, judge_window
from app.analysis.windows import windows_in
from app.common.names import name_key
from app.session.annotations import REST, Phase
from app.session.session import Session
from processing.arrays import Progress, ignore_progress, sub_progress
from processing.hrv import INDEX_BY_KEY, INDEXES, Index, Window, compute
from processing.hrv.indexes import Indexes
from processing.hrv.settings import Correction
from processing.messages import Message, UserError

WHOLE = "all"
SELECTION = "selection"
MAX_WINDOWS = 200_000
RATE_KEYS = ("mean_hr_bpm", "mean_rr_ms", "median_hr_bpm")


@dataclass(frozen=True, eq=False)
class HrvResult:
    """The indexes of one phase or window, with its quality and verdict."""

    phase: Phase
    window: Window
    indexes: Indexes
    quality: WindowQuality
    verdict: Verdict


def whole_session(session: Session) -> Phase:
    """A phase that covers the whole recording."""
    return Phase(WHOLE, 0.0, session.duration_s)


def analyse_each(
    series: NnSeries,
    phases: Sequence[Phase],
    wanted: Sequence[Index] = INDEXES,
    progress: Progress = ignore_progress,
    known: Sequence[HrvResult] = (),
) -> list[HrvResult]:
    """The HRV of each phase.

    An unfit window gets no variability indexes, unless the intervals were asked for as they are.
    The indexes of a `known` result are taken over where its intervals and settings are still the same.
    """
    reached_s = np.cumsum([0, *(phase.duration_s for phase in phases)])
    fit = [result for result in known if result.verdict.grade != Grade.UNFIT]

    def analyse(k: int, phase: Phase) -> HrvResult:
        window = Window(series.corrected.between(phase.start_s, phase.end_s), series.preset)
        quality = series.quality_in(phase.start_s, phase.end_s)
        verdict = judge_window(series, phase, quality)
        if verdict.grade == Grade.UNFIT and series.preset.correction != Correction.NONE:
            return HrvResult(phase, window, _unfit_indexes(series, phase, verdict, wanted), quality, verdict)
        for result in fit:
            if result.window.is_same_as(window):
                return HrvResult(phase, result.window, result.indexes, quality, verdict)
        indexes = compute(window, wanted, sub_progress(progress, reached_s[k], reached_s[k + 1], reached_s[-1]))
        return HrvResult(phase, window, indexes, quality, verdict)

    return [analyse(k, phase) for k, phase in enumerate(phases)]


def _unfit_indexes(series: NnSeries, phase: Phase, verdict: Verdict, wanted: Sequence[Index]) -> Indexes:
    """The indexes of an unfit window: at most the heart rate, from every beat, since too few may be normal."""
    window = Window(series.with_ectopic.between(phase.start_s, phase.end_s), series.preset)
    if window.rr_ms.size == 0:
        return compute(window, wanted)
    indexes = Indexes.unavailable(wanted, Message("the window is unfit"))
    if verdict.has_heart_rate:
        rates = compute(window, [index for index in wanted if index.key in RATE_KEYS])
        indexes.update(rates)
        indexes.reasons = {key: reason for key, reason in indexes.reasons.items() if key not in rates} | rates.reasons
    return indexes


def hrv_by_phase(series: NnSeries, progress: Progress = ignore_progress) -> list[HrvResult]:
    """The HRV of the whole recording, then of each phase."""
    return analyse_each(series, (whole_session(series.session), *series.annotations.phases), progress=progress)


def hrv_by_window(
    series: NnSeries, length_s: float, step_s: float | None, progress: Progress = ignore_progress
) -> list[HrvResult]:
    """The HRV of whole windows inside each phase, or over the recording if it has none."""
    phases = series.annotations.phases or (whole_session(series.session),)
    return analyse_each(series, _windows(phases, length_s, step_s), progress=progress)


def hrv_trend(series: NnSeries, wanted: Sequence[Index], progress: Progress = ignore_progress) -> list[HrvResult]:
    """Indexes in the preset's windows, slid over the whole recording."""
    windows = _windows([whole_session(series.session)], series.preset.window_s, series.preset.step_s)
    return analyse_each(series, windows, wanted, progress)


def _windows(phases: Sequence[Phase], length_s: float, step_s: float | None) -> list[Phase]:
    step_s = step_s or length_s
    if sum(phase.duration_s for phase in phases) / step_s > MAX_WINDOWS:
        raise UserError("a step of {step:g} s gives too many windows. Choose a longer one.", step=step_s)
    windows = [window for phase in phases for window in windows_in(phase, length_s, step_s)]
    if not windows:
        raise UserError("no window of {length:g} s fits. Choose a shorter one.", length=length_s)
    return windows


def rest_result(results: list[HrvResult]) -> HrvResult | None:
    """The first rest phase, which changes are measured from."""
    return next((result for result in results if name_key(result.phase.label) == REST), None)


def change_pct(before: float | None, after: float | None) -> float | None:
    """The change in per cent of the size of `before`; None if a value is missing or `before` is 0."""
    return 100 * (after - before) / abs(before) if before and after is not None else None


def quick_summary(series: NnSeries) -> HrvResult:
    """Only the mean heart rate and the quality of the whole recording."""
    return analyse_each(series, [whole_session(series.session)], [INDEX_BY_KEY["mean_hr_bpm"]])[0]
