"""Presets: named settings for an analysis, as TOML. A key that a file leaves out keeps its default."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

from acquisition.file_errors import errors_about, os_errors_about
from app.common.files import safe_stem
from app.common.paths import data_folder
from app.common.toml_file import read_versioned_toml, write_toml
from app.common.validation import ANYTHING, TABLE, Rule, list_of, number_within, one_of, rising, validated
from app.settings.analysis_plan import Plan, plan_from
from processing.detect import DEFAULT_DETECTOR, DETECTORS
from processing.hrv import HrvSettings
from processing.hrv.settings import Correction, Detrending, Estimator, SpectrumVariant
from processing.messages import Message, UserError
from processing.pulse.measures import PulseSettings

FORMAT_VERSION = 1
DEFAULT = "default"
BUILT_IN = (DEFAULT, "kubios", "orchard", "mental", "seating", "harvester", "pilot")


@dataclass(frozen=True)
class Preset(HrvSettings):
    """Named settings for an analysis: those of HRV, and those of detection, trends, studies and pulse waves."""

    name: str = DEFAULT
    description: str = ""
    detector: str = DEFAULT_DETECTOR  # for a file that has no beats yet
    window_s: float = 120.0  # of the trend
    step_s: float = 30.0
    study: Plan = Plan()  # noqa: RUF009 - it is frozen
    pulse: PulseSettings = PulseSettings()  # noqa: RUF009


class SettingField(NamedTuple):
    """A setting as the window offers it."""

    label: str
    rule: Rule
    choices: tuple[str, ...] = ()


def _choice(label: str, choices: Iterable[str], convert: Callable[[str], str] = str) -> SettingField:
    return SettingField(label, one_of(tuple(choices)).then(convert), tuple(choices))


_BAND = list_of(number_within(0, 1), Message("two rising numbers from {low:g} to {high:g}", low=0, high=1), 2)
_SCALES = list_of(
    number_within(3, 256, whole=True), Message("two rising whole numbers from {low:g} to {high:g}", low=3, high=256), 2
)
FIELDS = {
    "detector": _choice("Detector", DETECTORS),
    "correction": _choice("Correction", Correction, Correction),
    "correction_threshold_s": SettingField("Correction threshold (s)", number_within(0.01, 1)),
    "detrending": _choice("Detrending", Detrending, Detrending),
    "detrending_lambda": SettingField("Detrending λ", number_within(1, 100_000)),
    "window_s": SettingField("Trend window (s)", number_within(10, 86_400)),
    "step_s": SettingField("Trend step (s)", number_within(1, 86_400)),
    "segment_s": SettingField("SDANN segment (s)", number_within(10, 3600)),
    "enough_s": SettingField("No index needs more than (s)", number_within(10, 300)),
    "entropy_r_sd": SettingField("Entropy tolerance (SD)", number_within(0.01, 1)),
    "spectrum": _choice("Spectrum", Estimator, Estimator),
    "recipe": _choice("Spectral recipe", SpectrumVariant, SpectrumVariant),
    "resample_hz": SettingField("Resampling (Hz)", number_within(2, 20)),
    "welch_window_s": SettingField("Spectral segment (s)", number_within(30, 3600)),
    "ar_order": SettingField("Autoregressive order", number_within(2, 64, whole=True)),
    "vlf_hz": SettingField("VLF band (Hz)", _BAND.then(rising)),
    "lf_hz": SettingField("LF band (Hz)", _BAND.then(rising)),
    "hf_hz": SettingField("HF band (Hz)", _BAND.then(rising)),
    "dfa_short_beats": SettingField("DFA α1 (beats)", _SCALES.then(rising)),
    "dfa_long_beats": SettingField("DFA α2 (beats)", _SCALES.then(rising)),
}
_RULES = {key: field.rule for key, field in FIELDS.items()}
_RULES |= {"name": ANYTHING, "description": ANYTHING.then(str), "study": TABLE, "pulse": TABLE}
_PULSE_RULES = {
    "block_s": number_within(3, 20),
    "slope_window_s": number_within(120, 1800),
    "slope_step_s": number_within(5, 120),
    "delay_s": number_within(0.01, 0.3),
    "dimension": number_within(2, 6, whole=True),
    "exponent_window_s": number_within(10, 60),
    "exponent_step_s": number_within(0.5, 10),
}


def user_presets_folder() -> Path:
    return data_folder() / "presets"


def preset_names() -> list[str]:
    """The built-in presets, then the user's."""
    return [*BUILT_IN, *sorted(path.stem for path in user_presets_folder().glob("*.toml") if path.stem not in BUILT_IN)]


def load_preset(name_or_file: str) -> Preset:
    """The preset of that name, or the one in that TOML file."""
    if name_or_file in BUILT_IN:
        path = Path(str(files("resources") / "presets" / f"{name_or_file}.toml"))
    elif name_or_file in preset_names():
        path = user_presets_folder() / f"{name_or_file}.toml"
    else:
        path = Path(name_or_file)
        if path.suffix.lower() != ".toml" and not path.is_file():
            template = "There is no preset called {name}. Give a TOML file or one of: {known}."
            raise UserError(template, name=name_or_file, known=", ".join(preset_names()))
    values = read_versioned_toml(path, FORMAT_VERSION)
    with errors_about(path):
        return preset_from(path.stem, values)


def preset_from(name: str, values: Mapping[str, Any]) -> Preset:
    """A preset from the content of its file. Raises a UserError that names the first wrong setting."""
    valid = validated(values, _RULES)
    valid["study"] = plan_from(valid.get("study", {}))
    valid["pulse"] = PulseSettings(**validated(valid.get("pulse", {}), _PULSE_RULES, "pulse"))
    preset = replace(Preset(**valid), name=name)
    for lower, upper in (("vlf_hz", "lf_hz"), ("lf_hz", "hf_hz")):
        if getattr(preset, lower)[1] > getattr(preset, upper)[0]:
            raise UserError("{lower} must end where {upper} begins, or below.", lower=lower, upper=upper)
    return preset


def save_preset(preset: Preset) -> Preset:
    """Save a preset among the user's, and return it with its name made fit for a file."""
    preset = replace(preset, name=safe_stem(preset.name))
    if preset.name.casefold() in BUILT_IN:
        raise UserError("The preset {name} is built in and stays as it is. Give yours another name.", name=preset.name)
    values = {key: str(value) if isinstance(value, str) else value for key, value in asdict(preset).items()}
    del values["name"]  # that is the file's name
    path = user_presets_folder() / f"{preset.name}.toml"
    with os_errors_about(path, writing=True):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_toml(path, {"format_version": FORMAT_VERSION, **values})
    return preset
