"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from acquisition.stream import Kind
from app.settings.presets import BUILT_IN
from processing.hrv.settings import Correction

Fs = Annotated[float | None, typer.Option("--fs", metavar="HZ", help="Sampling rate, when the file does not say.")]
Channel = Annotated[
    str | None, typer.Option("--channel", metavar="NAME", help="Default: the first ECG channel, else the first pulse.")
]
KindOption = Annotated[Kind | None, typer.Option("--kind", case_sensitive=False, help="What the file holds.")]
CorrectionOption = Annotated[
    Correction | None,
    typer.Option(
        "--correction",
        help="auto takes the intervals between normal beats, and none all as they are. Default: the preset's.",
    ),
]
PresetName = Annotated[
    str | None,
    typer.Option(
        "--preset", metavar="NAME", help=f"{', '.join(BUILT_IN)}, your own, or a TOML file. Default: the study's."
    ),
]
Levels = Annotated[
    list[str] | None,
    typer.Option("--level", metavar="NAME=LEVEL", help="A column's level: subject, session or phase."),
]
File = Annotated[
    Path, typer.Argument(metavar="FILE", readable=False, help="A session, or a recording of any known format.")
]
StudyFolder = Annotated[Path, typer.Argument(metavar="STUDY", readable=False, help="A study's folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
