"""A model's state for each window of a recording. The live warning and `predict` both come through here."""

import math
from typing import NamedTuple

import numpy as np

from app.analysis.hrv import WHOLE, analyse_each, whole_session
from app.analysis.nn_series import NnSeries
from app.analysis.windows import windows_in
from app.cohort.rows import TableRow, exclusion_reason, table_row
from app.cohort.table import study_table
from app.common.names import name_key
from app.models.model import Model, model_inputs
from app.session.annotations import Phase
from app.session.session import Session
from app.study.study import Study
from processing.arrays import Floats, Progress, ignore_progress
from processing.hrv import INDEX_BY_KEY
from processing.messages import Message, UserError
from processing.time_range import TimeRange

UNKNOWN, BASELINE = Message("unknown"), Message("baseline")
MIN_PERSISTENCE_S = 60.0  # after its first window, so that the state cannot hang on one odd minute
MIN_WARNING_PROBABILITY = 2 / 3  # twice as likely as not; a toss-up is no ground for a warning
EPISODE_GAP_S = 300.0  # without it for this long, it is a new episode if it comes back


class Prediction(NamedTuple):
    """The state predicted for one window, or the reason why it is unknown."""

    start_s: float
    end_s: float
    state: str
    probabilities: dict[str, float]
    reason: Message | None = None
    warning: bool = False
    cautions: tuple[Message, ...] = ()  # the warnings of its window

    @property
    def probability(self) -> float | None:
        return self.probabilities.get(self.state)


class Predictor:
    """Predicts the windows of one recording in their order, and warns when the last state persists."""

    def __init__(self, model: Model, baseline: Floats | None = None) -> None:
        self.model = model
        self._baseline = baseline if model.preset.study.relative else np.zeros(len(model.features))
        self._baseline_ends_s = 0.0
        self._since_s: float | None = None
        self._last_s = -math.inf
        self._has_warned = False

    def predict(self, series: NnSeries | Message, window: TimeRange, shift_s: float = 0.0) -> Prediction:
        """The state in a window. `series` may be a part that begins at `shift_s`, or the reason why there is none."""
        start_s, end_s = window.start_s, window.end_s
        if isinstance(series, Message):
            return Prediction(start_s, end_s, UNKNOWN, {}, series)
        row = _window_row(self.model, series, Phase(WHOLE, max(0.0, start_s - shift_s), end_s - shift_s))
        inputs = _inputs_of_row(self.model, row)
        if isinstance(inputs, Message):
            return Prediction(start_s, end_s, UNKNOWN, {}, inputs)
        if self._baseline is None:
            self._baseline, self._baseline_ends_s = inputs, end_s
        if start_s < self._baseline_ends_s:
            return Prediction(start_s, end_s, BASELINE, {})
        probabilities = self.model.fitted.probabilities((inputs - self._baseline)[None])[0]
        state = self.model.classes[probabilities.argmax()]
        by_class = dict(zip(self.model.classes, probabilities.tolist(), strict=True))
        is_due = self._is_warning_due(probabilities[-1], end_s)
        return Prediction(start_s, end_s, state, by_class, warning=is_due, cautions=tuple(row.warnings))

    def _is_warning_due(self, probability: float, now_s: float) -> bool:
        """Whether to warn now. Windows whose state is unknown neither end an episode nor begin a new one."""
        if probability < MIN_WARNING_PROBABILITY:
            self._since_s = None
            self._has_warned &= now_s - self._last_s < EPISODE_GAP_S
            return False
        if self._since_s is None or now_s - self._last_s > EPISODE_GAP_S:
            self._since_s = now_s
        self._last_s = now_s
        is_due = now_s - self._since_s >= MIN_PERSISTENCE_S and not self._has_warned
        self._has_warned |= is_due
        return is_due


def _window_row(model: Model, series: NnSeries, window: Phase) -> TableRow:
    (result,) = analyse_each(series, [window], [INDEX_BY_KEY[key] for key in model.features])
    return table_row(result, window)


def _inputs_of_row(model: Model, row: TableRow) -> Floats | Message:
    """The model's inputs, or why the window cannot be used."""
    inputs = model_inputs(row.values, model.features)
    if reason := exclusion_reason(row, model.preset.study):
        return reason
    if np.isfinite(inputs).all():
        return inputs
    return next(iter(row.reasons.values()), Message("the intervals do not vary"))


def predict(
    model: Model,
    session: Session,
    baseline: Floats | None = None,
    step_s: float | None = None,
    progress: Progress = ignore_progress,
) -> list[Prediction]:
    """The state in each window of a session."""
    windows = windows_in(whole_session(session), model.window_s, step_s or model.step_s)
    if not windows:
        raise UserError("it is shorter than the model's window of {length:g} s.", length=model.window_s)
    predictor, series = Predictor(model, baseline), NnSeries.of(session, model.preset)
    predictions = []
    for done, window in enumerate(windows):
        progress(done / len(windows))
        predictions.append(predictor.predict(series, window))
    return predictions


def baseline_from(model: Model, session: Session) -> Floats:
    """The inputs of a session's first usable window, as a baseline."""
    series = NnSeries.of(session, model.preset)
    for window in windows_in(whole_session(session), model.window_s):
        inputs = _inputs_of_row(model, _window_row(model, series, window))
        if not isinstance(inputs, Message):
            return inputs
    raise UserError("it has no usable window of {length:g} s to take as a baseline.", length=model.window_s)


def baseline_in(study: Study, model: Model, code: str) -> Floats | None:
    """A subject's baseline as in training: from their earlier sessions in the study, if they have one."""
    if not (model.preset.study.relative and code and study.session_paths()):
        return None
    phases = [name_key(phase) for phase in model.preset.study.phases[:1]]
    for entry in study_table(study, model.preset, model.window_s).entries:
        if name_key(entry.subject) == name_key(code) and phases in ([], [name_key(entry.row.phase)]):
            inputs = model_inputs(entry.row.values, model.features)
            if np.isfinite(inputs).all():
                return inputs
    return None
