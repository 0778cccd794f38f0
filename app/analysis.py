"""From a session's beats to its HRV. The window, the commands and the exports all come through here."""

import math
from dataclasses import dataclass

import numpy as np

from acquisition.messages import Message, UserError
from app.annotations import REST, Annotations, Phase
from app.session import Session
from processing.hrv import INDEX_BY_KEY, Indexes, Intervals, Settings, Window, compute
from processing.reasons import Reason

WHOLE = "all"
MOST_WINDOWS = 200_000


@dataclass(frozen=True, eq=False)
class Result:
    phase: Phase
    window: Window
    indexes: Indexes

    @property
    def n_beats(self) -> int:
        return self.window.intervals.beat_s.size


def said(reason: Reason) -> Message:
    return Message(reason.template, amount=reason.amount)


def intervals_of(session: Session, annotations: Annotations) -> Intervals:
    beats = annotations.beats()
    intervals = Intervals.from_beats(beats.time_s, beats.amplitude)
    gaps_s = np.array([(gap.start_s, gap.end_s) for gap in session.gaps]).reshape(-1, 2)
    return intervals.without(intervals.touching(gaps_s))


def whole(session: Session) -> Phase:
    return Phase(WHOLE, 0.0, session.duration_s)


def analyse(intervals: Intervals, phase: Phase, settings: Settings) -> Result:
    window = Window(intervals.between(phase.start_s, phase.end_s), settings)
    return Result(phase, window, compute(window))


def by_phase(session: Session, annotations: Annotations, settings: Settings) -> list[Result]:
    """The whole recording, then each phase."""
    intervals = intervals_of(session, annotations)
    return [analyse(intervals, phase, settings) for phase in (whole(session), *annotations.phases)]


def by_window(
    session: Session, annotations: Annotations, settings: Settings, length_s: float, step_s: float
) -> list[Result]:
    """Whole windows inside each phase, or over the recording if it has none."""
    if session.duration_s / step_s > MOST_WINDOWS:
        raise UserError("a step of {step:g} s gives too many windows. Choose a longer one.", step=step_s)
    intervals = intervals_of(session, annotations)
    windows = [
        Phase(phase.label, phase.start_s + k * step_s, phase.start_s + k * step_s + length_s)
        for phase in annotations.phases or (whole(session),)
        for k in range(math.floor((phase.end_s - phase.start_s - length_s) / step_s + 1e-9) + 1)
    ]
    if not windows:
        raise UserError("no window of {length:g} s fits into it or its phases. Choose a shorter one.", length=length_s)
    return [analyse(intervals, window, settings) for window in windows]


def baseline(results: list[Result]) -> Result | None:
    """The first rest phase, which changes are measured from."""
    return next((result for result in results if result.phase.label.strip().casefold() == REST), None)


def change_pct(before: float | None, after: float | None) -> float | None:
    return 100 * (after - before) / abs(before) if before and after is not None else None


def mean_heart_rate_bpm(session: Session) -> float | None:
    window = Window(intervals_of(session, session.annotations), Settings())
    return compute(window, [INDEX_BY_KEY["mean_hr_bpm"]])["mean_hr_bpm"]
