"""Options that several commands share."""

import math
from typing import Annotated

import typer

from acquisition.messages import UserError
from acquisition.stream import Kind

Fs = Annotated[float | None, typer.Option("--fs", metavar="HZ", help="Sampling rate, when the file does not say.")]
Channel = Annotated[
    str | None, typer.Option("--channel", metavar="NAME", help="Default: the first ECG channel, else the first pulse.")
]
KindOption = Annotated[Kind | None, typer.Option("--kind", case_sensitive=False, help="What the file holds.")]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON.")]


def check_seconds(option: str, seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise UserError("{option} must be a number of seconds above 0.", option=option)
