"""Applying a model while a recording runs."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from app.analysis.nn_series import NnSeries
from app.models.model import Model
from app.models.prediction import Prediction, Predictor, baseline_in
from app.recording.live_analysis import LiveAnalysis
from app.session.annotations import Note
from app.study.study import Study
from processing.messages import Message, UserError
from processing.time_range import TimeRange


class LiveModel(NamedTuple):
    """A model to apply while recording, and the subject that it is applied to."""

    model: Model
    study: Study  # in which the subject's baseline may be
    code: str


class LivePrediction(LiveAnalysis):
    """Predicts each window as it is recorded, and hands a note to `warn` when the model warns."""

    def __init__(self, live_model: LiveModel, warn: Callable[[Note], None]) -> None:
        super().__init__(live_model.model.preset)
        self.model = live_model.model
        self.predictions: list[Prediction] = []
        self._live_model, self._warn = live_model, warn

    def next_range(self) -> TimeRange:
        start_s = len(self.predictions) * self.model.step_s
        return TimeRange(start_s, start_s + self.model.window_s)

    def analyse(self, series: NnSeries | Message, shift_s: float) -> None:
        result = self._predictor.predict(series, self.next_range(), shift_s)
        self.predictions.append(result)
        if result.warning:
            self._warn(Note(result.end_s, f"Model warning: {result.state} persists ({result.probability:.0%})"))

    @cached_property
    def _predictor(self) -> Predictor:
        with suppress(UserError):
            return Predictor(self.model, baseline_in(self._live_model.study, self.model, self._live_model.code))
        return Predictor(self.model)
