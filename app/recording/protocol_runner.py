"""Leading an operator through one visit. Steps run on the recording's time, so a busy window cannot stretch them."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from app.common.logs import report_exceptions
from app.recording.active_recording import ActiveRecording
from app.recording.live_signal import LiveSignal
from app.session.annotations import Note, Rating, given_up_label
from app.settings.protocol import Step, Visit

EXTENSION_S = 60.0
TICK_S = 0.05


class GoodSignal(NamedTuple):
    """The usable signal of a step, and how much the protocol asks for."""

    good_s: float
    needed_s: float

    @property
    def is_enough(self) -> bool:
        return self.good_s >= self.needed_s


@dataclass(eq=False)
class Attempt:
    """One try at a step."""

    number: int  # of the step, from 0
    step: Step
    start_s: float
    end_s: float  # infinite while a step without a length runs
    good_signal: GoodSignal | None = None


class _DueRating(NamedTuple):
    step_number: int
    scale: str
    time_s: float


class ProtocolRunner:
    """Runs the steps in a thread of its own, from its making until `stop`. Any thread may ask it and steer it.

    To steer it, name the attempt that the operator sees: if the clock has just ended that, the next one is left alone.
    """

    def __init__(
        self, visit: Visit, recording: ActiveRecording, live_signal: LiveSignal, is_silent: Callable[[], bool]
    ) -> None:
        self.visit = visit
        self.done: list[Attempt] = []
        self.running: Attempt | None = None  # None once the visit is through
        self._recording, self._live_signal, self._is_silent = recording, live_signal, is_silent
        self._due: list[_DueRating] = []
        self._due_before_repeat_s: dict[str, float] = {}  # when each scale was asked that a repeat found unanswered
        self._lock, self._stopped = threading.RLock(), threading.Event()
        self._begin(0, 0.0)
        self._thread = threading.Thread(target=self._run, name="protocol", daemon=True)
        self._thread.start()

    @property
    def due_ratings(self) -> list[str]:
        """The scales that are still to be asked, oldest first. None are once it has stopped."""
        return [] if self._stopped.is_set() else [due.scale for due in self._due]

    @property
    def last_judged(self) -> Attempt | None:
        """The latest attempt whose usable signal has been counted."""
        return next((attempt for attempt in reversed(self.done) if attempt.good_signal), None)

    @property
    def last_failed(self) -> Attempt | None:
        """The latest attempt that had too little usable signal."""
        failed = [attempt for attempt in self.done if attempt.good_signal and not attempt.good_signal.is_enough]
        return failed[-1] if failed else None

    def step_after(self, attempt: Attempt) -> Step | None:
        """The step that follows an attempt; None after the last."""
        return next(iter(self.visit.steps[attempt.number + 1 :]), None)

    def good_signal_so_far(self, attempt: Attempt) -> GoodSignal:
        """How much usable signal an attempt has, and how much it needs."""
        end_s = min(max(self._recording.now_s(), attempt.start_s), attempt.end_s)
        zero_s = self._recording.connected_for_s
        good_s = self._live_signal.good_s(zero_s + attempt.start_s, zero_s + end_s)
        length_s = attempt.step.length_s or end_s - attempt.start_s
        return GoodSignal(min(good_s, end_s - attempt.start_s), max(1.0, length_s * attempt.step.least_good_pct / 100))

    def next(self, attempt: Attempt) -> None:
        """End a running step now."""
        with self._lock:
            if attempt is self.running:
                # A step without a length is left without the ratings that it was waiting for.
                self._due = [due for due in self._due if due.step_number != attempt.number]
                self._end(attempt, min(max(self._recording.now_s(), attempt.start_s), attempt.end_s))

    def extend(self, attempt: Attempt) -> None:
        """Give a running step one more minute."""
        with self._lock:
            if attempt is self.running:
                attempt.end_s += EXTENSION_S

    def repeat(self, attempt: Attempt) -> None:
        """Begin a step again. It and the steps after it stay in the session, as phases that were given up."""
        with self._lock:
            attempts = [*self.done, self.running] if self.running else self.done
            if attempt not in attempts:
                return
            position, now_s = attempts.index(attempt), max(self._recording.now_s(), attempts[-1].start_s)
            for old in attempts[position:]:
                self._recording.mark_phase(given_up_label(old.step.phase) if old.step.phase else None, old.start_s)
            self._recording.add_note(Note(now_s, f"Step {attempt.number + 1} begun again"))
            self.done = attempts[:position]
            self._due_before_repeat_s |= {due.scale: due.time_s for due in reversed(self._due)}
            self._due = [due for due in self._due if due.step_number < attempt.number]
            self._begin(attempt.number, now_s)

    def rated(self, scale: str, rating: Rating | None) -> None:
        """Keep the rating of a form, or pass the form over.

        One that was asked before a repeat gets the time of the question, so that it stays with its own phase.
        """
        with self._lock:
            asked_s = self._due_before_repeat_s.pop(scale, math.inf)
            if rating:
                self._recording.add_rating(replace(rating, time_s=min(rating.time_s, asked_s)))
            if scale in self.due_ratings:
                del self._due[self.due_ratings.index(scale)]
                if self.running and self.running.step.waits_for_ratings and not self._due:
                    self.next(self.running)

    def stop(self) -> None:
        """End the steps whose time is up, and no more after them."""
        self._stopped.set()
        self._thread.join()
        self._follow_clock()

    def _run(self) -> None:
        while not self._stopped.wait(TICK_S):
            with report_exceptions():
                self._follow_clock()

    def _follow_clock(self) -> None:
        with self._lock:
            while self.running and self.running.end_s <= self._recording.now_s():
                self._end(self.running, self.running.end_s)
            judged_until_s = self._live_signal.judged_until_s - self._recording.connected_for_s
            for attempt in self.done:
                is_known = judged_until_s >= attempt.end_s or self._is_silent()
                if attempt.step.phase and is_known and not attempt.good_signal:
                    attempt.good_signal = self.good_signal_so_far(attempt)

    def _begin(self, number: int, start_s: float) -> None:
        if number == len(self.visit.steps):
            self._recording.mark_phase(None, start_s)
            self.running = None
            return
        step = self.visit.steps[number]
        self._recording.mark_phase(step.phase or None, start_s)
        if not step.minutes:
            self._ask(number, start_s)
        self.running = Attempt(number, step, start_s, start_s + (step.length_s or math.inf))

    def _end(self, attempt: Attempt, end_s: float) -> None:
        attempt.end_s = end_s
        self.done.append(attempt)
        if attempt.step.minutes:
            self._ask(attempt.number, end_s)
        self._begin(attempt.number + 1, end_s)

    def _ask(self, number: int, time_s: float) -> None:
        for scale in self.visit.steps[number].ratings:
            if scale not in self.due_ratings:  # a form that is still open now answers this question
                self._due_before_repeat_s.pop(scale, None)
            self._due.append(_DueRating(number, scale, time_s))
