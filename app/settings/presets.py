"""Presets: named settings for an analysis, as TOML. A key that a file leaves out keeps its default."""

import difflib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from acquisition.file_errors import errors_about, os_errors_about
from app.common.files import safe_stem
from app.common.format_version import check_version
from app.common.paths import data_folder
from app.common.toml_file import read_toml, write_toml
from app.settings.analysis_plan import Plan, plan_from
from processing.detect import DEFAULT_DETECTOR, DETECTORS
from processing.hrv import Settings
from processing.hrv.settings import Correction, Detrending, Estimator, Recipe
from processing.messages import Message, UserError
from processing.pulse.measures import PulseSettings

FORMAT_VERSION = 1
DEFAULT = "default"
BUILT_IN = (DEFAULT, "kubios", "orchard", "mental", "seating", "harvester", "pilot")


@dataclass(frozen=True)
class Preset(Settings):
    name: str = DEFAULT
    description: str = ""
    detector: str = DEFAULT_DETECTOR  # for a file that has no beats yet
    window_s: float = 120.0  # of the trend
    step_s: float = 30.0
    study: Plan = Plan()  # noqa: RUF009 - it is frozen
    pulse: PulseSettings = PulseSettings()  # noqa: RUF009


class SettingField(NamedTuple):
    """A setting takes one of `choices`, or numbers from `low` to `high`: one or two, as its default has."""

    label: str
    choices: tuple[str, ...] = ()
    low: float = 0
    high: float = 0


FIELDS = {
    "detector": SettingField("Detector", DETECTORS),
    "correction": SettingField("Correction", tuple(Correction)),
    "correction_threshold_s": SettingField("Correction threshold (s)", low=0.01, high=1),
    "detrending": SettingField("Detrending", tuple(Detrending)),
    "detrending_lambda": SettingField("Detrending λ", low=1, high=100_000),
    "window_s": SettingField("Trend window (s)", low=10, high=86_400),
    "step_s": SettingField("Trend step (s)", low=1, high=86_400),
    "segment_s": SettingField("SDANN segment (s)", low=10, high=3600),
    "enough_s": SettingField("No index needs more than (s)", low=10, high=300),
    "entropy_r_sd": SettingField("Entropy tolerance (SD)", low=0.01, high=1),
    "spectrum": SettingField("Spectrum", tuple(Estimator)),
    "recipe": SettingField("Spectral recipe", tuple(Recipe)),
    "resample_hz": SettingField("Resampling (Hz)", low=2, high=20),
    "welch_window_s": SettingField("Spectral segment (s)", low=30, high=3600),
    "ar_order": SettingField("Autoregressive order", low=2, high=64),
    "vlf_hz": SettingField("VLF band (Hz)", low=0, high=1),
    "lf_hz": SettingField("LF band (Hz)", low=0, high=1),
    "hf_hz": SettingField("HF band (Hz)", low=0, high=1),
    "dfa_short_beats": SettingField("DFA α1 (beats)", low=3, high=256),
    "dfa_long_beats": SettingField("DFA α2 (beats)", low=3, high=256),
}
PULSE_RANGES = {
    "block_s": (3, 20),
    "slope_window_s": (120, 1800),
    "slope_step_s": (5, 120),
    "delay_s": (0.01, 0.3),
    "dimension": (2, 6),
    "exponent_window_s": (10, 60),
    "exponent_step_s": (0.5, 10),
}


def user_presets_folder() -> Path:
    return data_folder() / "presets"


def preset_names() -> list[str]:
    return [*BUILT_IN, *sorted(path.stem for path in user_presets_folder().glob("*.toml") if path.stem not in BUILT_IN)]


def load_preset(name_or_file: str) -> Preset:
    if name_or_file in BUILT_IN:
        path = Path(str(files("resources") / "presets" / f"{name_or_file}.toml"))
    elif name_or_file in preset_names():
        path = user_presets_folder() / f"{name_or_file}.toml"
    elif (path := Path(name_or_file)).suffix.lower() != ".toml" and not path.is_file():
        known = ", ".join(preset_names())
        raise UserError(
            "There is no preset called {name}. Give a TOML file or one of: {known}.", name=name_or_file, known=known
        )
    values = read_toml(path)
    check_version(path, values.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    with errors_about(path):
        return preset_from(path.stem, values)


def preset_from(name: str, values: Mapping[str, Any]) -> Preset:
    checked = {
        key: _checked(key, value)
        for key, value in values.items()
        if key not in ("name", "description", "study", "pulse")
    }
    checked["study"] = plan_from(values.get("study", {}))
    checked["pulse"] = _pulse_settings(values.get("pulse", {}))
    preset = replace(Preset(name=name, description=str(values.get("description", ""))), **checked)
    for lower, upper in (("vlf_hz", "lf_hz"), ("lf_hz", "hf_hz")):
        if getattr(preset, lower)[1] > getattr(preset, upper)[0]:
            raise UserError("{lower} must end where {upper} begins, or below.", lower=lower, upper=upper)
    return preset


def save_preset(preset: Preset) -> Preset:
    """Among the user's own, under its name made fit for a file."""
    preset = replace(preset, name=safe_stem(preset.name))
    if preset.name.casefold() in BUILT_IN:
        raise UserError("The preset {name} is built in and stays as it is. Give yours another name.", name=preset.name)
    values = {
        key: str(value) if isinstance(value, str) else value for key, value in asdict(preset).items() if key != "name"
    }
    path = user_presets_folder() / f"{preset.name}.toml"
    with os_errors_about(path, writing=True):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_toml(path, {"format_version": FORMAT_VERSION, **values})
    return preset


def allowed(key: str) -> Message:
    field, default = FIELDS[key], getattr(Preset, key)
    if field.choices:
        return Message("one of {choices}", choices=", ".join(field.choices))
    templates = {
        (False, float): "a number from {low:g} to {high:g}",
        (False, int): "a whole number from {low:g} to {high:g}",
        (True, float): "two rising numbers from {low:g} to {high:g}",
        (True, int): "two rising whole numbers from {low:g} to {high:g}",
    }
    is_pair = isinstance(default, tuple)
    return Message(templates[is_pair, type(default[0] if is_pair else default)], low=field.low, high=field.high)


def _pulse_settings(values: object) -> PulseSettings:
    if not isinstance(values, Mapping) or not values.keys() <= PULSE_RANGES.keys():
        raise UserError("[pulse] takes only these settings: {keys}.", keys=", ".join(PULSE_RANGES))
    for key, value in values.items():
        low, high = PULSE_RANGES[key]
        if not _fits(value, getattr(PulseSettings, key), SettingField(key, low=low, high=high)):
            raise UserError("pulse.{key} must be a number from {low:g} to {high:g}.", key=key, low=low, high=high)
    return PulseSettings(**{key: type(getattr(PulseSettings, key))(value) for key, value in values.items()})


def _checked(key: str, value: Any) -> Any:
    if key not in FIELDS:
        keys = difflib.get_close_matches(key.casefold(), FIELDS) or FIELDS
        raise UserError("{key} is not a setting. Allowed: {keys}.", key=key, keys=", ".join(keys))
    field, default = FIELDS[key], getattr(Preset, key)
    if field.choices:
        if (choice := str(value).strip().casefold()) in field.choices:
            return type(default)(choice) if isinstance(default, StrEnum) else choice
    elif not isinstance(default, tuple):
        if _fits(value, default, field):
            return type(default)(value)
    elif (
        isinstance(value, list | tuple)
        and len(value) == 2
        and all(_fits(end, default[0], field) for end in value)
        and value[0] < value[1]
    ):
        return tuple(map(type(default[0]), value))
    raise UserError("{key} is {value}, but must be {allowed}.", key=key, value=repr(value), allowed=allowed(key))


def _fits(value: Any, default: float, field: SettingField) -> bool:
    return type(value) in (int, float) and field.low <= value <= field.high and value == type(default)(value)


def preset_of(protocol: str) -> str:
    """The preset that goes with a study's protocol."""
    return protocol if protocol in BUILT_IN else DEFAULT
