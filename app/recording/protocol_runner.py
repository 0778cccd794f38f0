"""Leading an operator through one visit. Steps run on the recording's time, so a busy window cannot stretch them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from app.recording.controller import RecordingController
from app.session.annotations import GIVEN_UP, Note
from app.settings.protocol import Step, Visit

EXTENSION_S = 60.0


class GoodSignal(NamedTuple):
    good_s: float
    needed_s: float

    @property
    def is_enough(self) -> bool:
        return self.good_s >= self.needed_s


@dataclass(eq=False)
class Attempt:
    number: int  # of the step, from 0
    step: Step
    start_s: float
    end_s: float  # infinite while a step without a length runs
    good_signal: GoodSignal | None = None

    def needed_s(self, now_s: float) -> float:
        length_s = self.step.length_s or min(now_s, self.end_s) - self.start_s
        return max(1.0, length_s * self.step.least_good_pct / 100)


class ProtocolRunner:
    def __init__(self, visit: Visit, station: RecordingController) -> None:
        self.visit, self._station = visit, station
        self.done: list[Attempt] = []
        self.running: Attempt | None = None  # None once the visit is through
        self.due_ratings: list[str] = []  # the scales that are due, oldest first
        self._begin(0, 0.0)

    @property
    def next_step(self) -> Step | None:
        return next(iter(self.visit.steps[self.running.number + 1 :]), None) if self.running else None

    @property
    def last_judged(self) -> Attempt | None:
        return next((attempt for attempt in reversed(self.done) if attempt.good_signal), None)

    @property
    def last_failed(self) -> Attempt | None:
        return next((one for one in reversed(self.done) if one.good_signal and not one.good_signal.is_enough), None)

    def progress(self) -> GoodSignal | None:
        """Of the step that runs, if it is one that is measured."""
        if self.running is None or not self.running.step.phase:
            return None
        now_s = max(self._station.now_s(), self.running.start_s)
        return GoodSignal(self._station.good_so_far_s(self.running.start_s, now_s), self.running.needed_s(now_s))

    def follow_clock(self) -> None:
        now_s = self._station.now_s()
        while self.running and self.running.end_s <= now_s:
            self._end(self.running, self.running.end_s)
        for attempt in (attempt for attempt in self.done if attempt.step.phase and not attempt.good_signal):
            if (good_s := self._station.good_s(attempt.start_s, attempt.end_s)) is not None:
                attempt.good_signal = GoodSignal(good_s, attempt.needed_s(now_s))

    def next(self) -> None:
        if attempt := self.running:
            if not attempt.step.minutes:  # it is left without the ratings that it was waiting for
                self.due_ratings = self.due_ratings[: max(0, len(self.due_ratings) - len(attempt.step.ratings))]
            self._end(attempt, min(max(self._station.now_s(), attempt.start_s), attempt.end_s))

    def extend(self) -> None:
        if self.running:
            self.running.end_s += EXTENSION_S

    def repeat(self, attempt: Attempt | None = None) -> None:
        """Begin that step anew, else the one that runs or ran last. What is given up stays, under another name."""
        attempts = [*self.done, *filter(None, [self.running])]
        at = attempts.index(attempt) if attempt else len(attempts) - 1
        now_s = max(self._station.now_s(), attempts[-1].start_s)
        for old in attempts[at:]:
            self._station.mark_phase(GIVEN_UP.format(phase=old.step.phase) if old.step.phase else None, old.start_s)
        self._station.add_note(Note(now_s, f"Step {attempts[at].number + 1} begun again"))
        self.done, self.due_ratings = attempts[:at], []
        self._begin(attempts[at].number, now_s)

    def rated(self, scale: str) -> None:
        """A form was filled in, or passed over."""
        if scale in self.due_ratings:
            self.due_ratings.remove(scale)
            if self.running and self.running.step.waits_for_ratings and not self.due_ratings:
                self.next()

    def _begin(self, number: int, start_s: float) -> None:
        step = self.visit.steps[number] if number < len(self.visit.steps) else None
        self._station.mark_phase(step.phase if step and step.phase else None, start_s)
        self.running = Attempt(number, step, start_s, start_s + (step.length_s or math.inf)) if step else None
        if step and not step.minutes:
            self.due_ratings += step.ratings

    def _end(self, attempt: Attempt, end_s: float) -> None:
        attempt.end_s = end_s
        self.done.append(attempt)
        if attempt.step.minutes:
            self.due_ratings += attempt.step.ratings
        self._begin(attempt.number + 1, end_s)
