"""A trained model and its file: JSON, with a version and a checksum."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.file_errors import os_errors_about
from app import __version__
from app.common.files import atomic_write, json_checksum, safe_stem, unused_path
from app.common.format_version import check_version
from app.session.session import Session
from app.settings.presets import Preset, preset_from
from processing.arrays import Floats
from processing.hrv import INDEX_BY_KEY
from processing.messages import Message, UserError
from processing.models.fitting import Fitted
from processing.models.scoring import Scores
from processing.stats.significance import ALPHA

FORMAT = "fieldbeat-model"
FORMAT_VERSION = 1
FOLDER, SUFFIX = "models", ".json"
STEP_S = 30.0  # between the windows that it is applied to
MAX_FILE_BYTES = 100_000_000
# Across people these are log-normal, and it is their ratio to a baseline that means something.
LOG_SCALED = frozenset(key for key, index in INDEX_BY_KEY.items() if index.unit == "ms²") | frozenset(
    ("sdnn_ms", "rmssd_ms", "sdsd_ms", "sd1_ms", "sd2_ms", "cv", "lf_hf")
)


@dataclass(frozen=True, eq=False)
class Model:
    """A trained model with its scores.

    Its preset's plan says how it was trained: window, features, selection, PCA and baseline.
    """

    preset: Preset
    fitted: Fitted
    scores: Scores
    session_ids: tuple[str, ...]
    simulated: bool

    @property
    def classes(self) -> list[str]:
        """The states that it predicts. The last is the one that it warns of."""
        return self.scores.classes

    @property
    def window_s(self) -> float:
        return self.preset.study.window_s

    @property
    def step_s(self) -> float:
        return min(STEP_S, self.window_s)

    @property
    def features(self) -> tuple[str, ...]:
        return self.preset.study.features

    @property
    def beats_chance(self) -> bool:
        """Whether it is shown to be better than guessing."""
        scores = self.scores
        return scores.interval[0] > scores.chance and (scores.has_interval if scores.p is None else scores.p < ALPHA)

    def cautions(self, session: Session | None = None) -> list[Message]:
        """Reasons to distrust the model, in general or on this session."""
        is_real = session is None or not session.simulated
        cautions = []
        if not self.beats_chance:
            cautions.append(Message("This model is not shown to be better than guessing."))
        if self.simulated and is_real:
            cautions.append(Message("This model has learnt from simulated data, and says nothing about people."))
        if session and session.id in self.session_ids:
            cautions.append(Message("The model has learnt from this very session."))
        return cautions


def model_inputs(values: Mapping[str, float | None], features: Sequence[str]) -> Floats:
    """A model's inputs from a row's values, some as logarithms. NaN for one that is missing."""
    inputs = np.array([values.get(key) for key in features], dtype=np.float64)
    logged = np.isin(features, list(LOG_SCALED))
    return np.where(logged, np.log(np.where(logged & (inputs > 0), inputs, np.nan)), inputs)


def models_in(study_folder: Path) -> list[Path]:
    """The paths of a study's models."""
    return sorted(path for path in (study_folder / FOLDER).glob(f"*{SUFFIX}") if not path.name.startswith("."))


def add_model_to_study(study_folder: Path, name: str, model: Model) -> Path:
    """Save a model among the study's, never in place of another, and return its path."""
    path = unused_path(study_folder / FOLDER / f"{safe_stem(name.strip() or 'model')}{SUFFIX}")
    with os_errors_about(path, writing=True):
        path.parent.mkdir(exist_ok=True)
    save_model(path, model)
    return path


def save_model(path: Path, model: Model) -> None:
    """Write a model to a file, all or nothing."""
    content = json.loads(json.dumps(asdict(model), default=np.ndarray.tolist, allow_nan=False))
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "software": f"Fieldbeat {__version__}"}
    with os_errors_about(path, writing=True), atomic_write(path) as temporary:
        temporary.write_text(json.dumps(head | {"sha256": json_checksum(content), "model": content}), encoding="ascii")


def load_model(path: Path) -> Model:
    """Read a model, and refuse one that is damaged or was edited."""
    with os_errors_about(path, writing=False), path.open("rb") as file:
        data = file.read(MAX_FILE_BYTES)
    damaged = UserError("{path}: the model is damaged or was edited. Copy it again, or train it anew.", path=path)
    try:
        stored = json.loads(data)
    except (ValueError, RecursionError):
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        if FORMAT.encode() in data[:100]:
            raise damaged
        raise UserError("{path}: this is not a Fieldbeat model. Make one by training.", path=path)
    check_version(path, stored.get("format_version"), FORMAT_VERSION)
    try:
        if stored["sha256"] != json_checksum(stored["model"]):
            raise damaged
        model = _model_from(stored["model"])
        with np.errstate(all="raise", under="ignore"):
            probabilities = model.fitted.probabilities(np.zeros((1, len(model.features))) + model.fitted.centre)
    except (UserError, ValueError, TypeError, LookupError, AttributeError, ArithmeticError) as error:
        raise damaged from error
    if probabilities.shape != (1, len(model.classes)) or not np.isfinite(probabilities).all() or not model.window_s:
        raise damaged
    return model


def _model_from(content: dict[str, Any]) -> Model:
    fitted = content["fitted"]
    arrays = {key: np.array(fitted[key], dtype=np.float64) for key in ("centre", "projection")}
    weights = {key: np.array(value, dtype=np.float64) for key, value in fitted["weights"].items()}
    return Model(
        preset_from(str(content["preset"]["name"]), content["preset"]),
        Fitted(**fitted | arrays | {"weights": weights}),
        Scores(**content["scores"] | {"interval": tuple(content["scores"]["interval"])}),
        tuple(content["session_ids"]),
        bool(content["simulated"]),
    )
