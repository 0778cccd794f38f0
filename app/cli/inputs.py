"""Checking the options that several commands share, and opening what they name."""

import math
from dataclasses import replace
from pathlib import Path

from app.cli.output import print_error
from app.exports.staging import check_free
from app.settings.presets import DEFAULT, Preset, load_preset
from app.study.study import Study
from processing.hrv.settings import Correction
from processing.messages import UserError


def check_seconds(option: str, seconds: float | None) -> None:
    """Refuse a length of time that is not a number above 0."""
    if seconds is not None and not 0 < seconds < math.inf:
        raise UserError("{option} must be a number of seconds above 0.", option=option)


def check_new(path: Path | None) -> None:
    """Refuse an output path that exists, or whose folder does not."""
    if path:
        check_free(path)


def chosen_preset(study: Study | None, name: str | None, correction: Correction | None = None) -> Preset:
    """The preset that was named, else the study's, else the default. It says when that is not the study's."""
    preset = load_preset(name or (study.preset_name if study else DEFAULT))
    if study and preset.name != study.preset_name:
        print_error(f"{study.folder}: the study's preset is {study.preset_name}, but {preset.name} is used.")
    return replace(preset, correction=correction or preset.correction)


def study_in(folder: Path | None) -> Study | None:
    """The study around a session, if it has one. A session can be analysed even if its study cannot be read."""
    try:
        return Study(folder) if folder else None
    except UserError as error:
        print_error(f"{error.message} The study's settings are not used.")
        return None
