"""Applying a model while a recording runs."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from app.analysis.nn_series import Series
from app.models.model import Model
from app.models.prediction import Judge, State, baseline_in
from app.recording.live_analysis import Follower
from app.session.annotations import Note
from app.study.study import Study
from processing.messages import Message, UserError


class Watch(NamedTuple):
    model: Model
    study: Study  # in which the subject's baseline may be
    code: str


class Lookout(Follower):
    def __init__(self, watch: Watch, warn: Callable[[Note], None]) -> None:
        super().__init__(watch.model.preset)
        self.model = watch.model
        self.states: list[State] = []
        self._watch, self._warn = watch, warn

    def next_span_s(self) -> tuple[float, float]:
        start_s = len(self.states) * self.model.step_s
        return start_s, start_s + self.model.window_s

    def analyse(self, series: Series | Message, shift_s: float) -> None:
        self.states.append(state := self._judge.judge(series, self.next_span_s()[0], shift_s))
        if state.warning:
            self._warn(Note(state.end_s, f"Model warning: {state.state} persists ({state.probability:.0%})"))

    @cached_property
    def _judge(self) -> Judge:
        with suppress(UserError):
            return Judge(self.model, baseline_in(self._watch.study, self.model, self._watch.code))
        return Judge(self.model)
