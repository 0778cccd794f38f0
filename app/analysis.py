"""From a session's beats to its HRV. The window, the commands and the exports all come through here."""

import math
from dataclasses import dataclass

from acquisition.messages import Message, UserError
from app.annotations import REST, Phase
from app.series import Account, Series
from app.session import Session
from processing.hrv import INDEX_BY_KEY, Indexes, Settings, Window, compute
from processing.reasons import Reason

WHOLE = "all"
MOST_WINDOWS = 200_000


@dataclass(frozen=True, eq=False)
class Result:
    phase: Phase
    window: Window
    indexes: Indexes
    account: Account


def said(reason: Reason) -> Message:
    return Message(reason.template, amount=reason.amount)


def whole(session: Session) -> Phase:
    return Phase(WHOLE, 0.0, session.duration_s)


def analyse(series: Series, phase: Phase) -> Result:
    window = Window(series.corrected.between(phase.start_s, phase.end_s), series.settings)
    return Result(phase, window, compute(window), series.account(phase.start_s, phase.end_s))


def by_phase(series: Series) -> list[Result]:
    """The whole recording, then each phase."""
    return [analyse(series, phase) for phase in (whole(series.session), *series.annotations.phases)]


def by_window(series: Series, length_s: float, step_s: float) -> list[Result]:
    """Whole windows inside each phase, or over the recording if it has none."""
    if series.session.duration_s / step_s > MOST_WINDOWS:
        raise UserError("a step of {step:g} s gives too many windows. Choose a longer one.", step=step_s)
    windows = [
        Phase(phase.label, phase.start_s + k * step_s, phase.start_s + k * step_s + length_s)
        for phase in series.annotations.phases or (whole(series.session),)
        for k in range(math.floor((phase.end_s - phase.start_s - length_s) / step_s + 1e-9) + 1)
    ]
    if not windows:
        raise UserError("no window of {length:g} s fits into it or its phases. Choose a shorter one.", length=length_s)
    return [analyse(series, window) for window in windows]


def baseline(results: list[Result]) -> Result | None:
    """The first rest phase, which changes are measured from."""
    return next((result for result in results if result.phase.label.strip().casefold() == REST), None)


def change_pct(before: float | None, after: float | None) -> float | None:
    return 100 * (after - before) / abs(before) if before and after is not None else None


def mean_heart_rate_bpm(session: Session) -> float | None:
    window = Window(Series(session, session.annotations, Settings()).corrected, Settings())
    return compute(window, [INDEX_BY_KEY["mean_hr_bpm"]])["mean_hr_bpm"]
