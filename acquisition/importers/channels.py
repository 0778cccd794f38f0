"""Which channel of a file to take, and what it holds."""

import re
from collections.abc import Sequence

from acquisition.messages import Unclear, UserError
from acquisition.recording import ReadOptions
from acquisition.stream import Kind

_NAMES = {
    Kind.ECG: re.compile(r"ecg|ekg|心电|^(lead[ _]?)?(ml)?(i{1,3}|av[rlf]|v[1-6])\b|^lead[ _]?\d"),
    Kind.PPG: re.compile(r"ppg|pleth|bvp|pulse(?![ _]?rate)|脉搏"),
    Kind.RR: re.compile(r"(?<![a-z])(r-?ri?s?|nni?|ibi)(?![a-z])|rrinterval|interval|间期"),
}


def kind_of(name: str) -> Kind | None:
    return next((kind for kind, pattern in _NAMES.items() if pattern.search(name.strip().casefold())), None)


def choose_channel(names: Sequence[str], options: ReadOptions) -> tuple[int, Kind | None]:
    """The named channel, else the first ECG, pulse or interval channel, else the only one; and its kind if known."""
    kinds = [kind_of(name) for name in names]
    if options.channel is not None:
        plain = [name.strip().casefold() for name in names]
        if (wanted := options.channel.strip().casefold()) not in plain:
            raise UserError("it has no channel {name}. It has: {names}.", name=options.channel, names=", ".join(names))
        return plain.index(wanted), options.kind or kinds[plain.index(wanted)]
    for kind in [options.kind] if options.kind else list(Kind):
        if kind in kinds:
            return kinds.index(kind), kind
    if not names:
        raise UserError("it holds no signal.")
    if len(names) > 1:
        unclear = Unclear(
            "no name shows which channel to read. Choose one (--channel) of: {names}.", names=", ".join(names)
        )
        unclear.channels = names
        raise unclear
    return 0, options.kind or kinds[0]


def choose_signal(names: Sequence[str], options: ReadOptions) -> tuple[int, Kind]:
    """The same for a format that holds only sampled waves."""
    channel, kind = choose_channel(names, options)
    if kind == Kind.RR:
        raise UserError("its channel {name} is sampled at a fixed rate, not a list of intervals.", name=names[channel])
    return channel, kind or Kind.ECG
