"""Chooses a file's channel, and infers its kind and unit from its name."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from acquisition.file_errors import AmbiguousFile
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import Kind, Stream
from processing.messages import UserError

_NAMES = {
    Kind.ECG: re.compile(
        r"ecg|ekg|electrocardio|экг|心電|心电|导联|^(lead[ _]?)?(ml)?(i{1,3}|av[rlf]|v[1-6])\b|^lead[ _]?\d|^(mcl|cm)\d"
    ),
    Kind.PPG: re.compile(r"ppg|pleth|bvp|puls|脉搏|光电容积|^(ir|infrared)[ _]?(value|raw|led)?$"),
    Kind.RR: re.compile(
        r"(?<![a-z])(r[-_]?ri?s?|nni?|ibis?|ppis?)(data|values?|list|ms)?(?![a-z])|interval|inter.?beat|间期|间隔"
    ),
}
# What is derived from a wave, or stored beside it, is often named after it.
_NO_WAVE = re.compile(
    r"(?<![a-z])(time|rate|hr|resp|ibi|rr|peaks?|index|count)(?![a-z])|stamp|tohr|(pulse|heart)rate|to_hr|bpm|status|quality"
    r"|onset|offset|lead.?off|interval|时间|率"
)
_NO_INTERVALS = re.compile(r"breath|resp|[br]pm|sampl(?!es\W*$)")
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")  # as in heartRate and RRData
_HEART_RATE = re.compile(r"(?<![a-z])(hr|bpm|pulse?)(?![a-z])|(heart|pulse).?rate|心率")
_VOLTS = re.compile(r"(?<![a-z])(milli|micro|[mμu]?)v(?:olts?)?(?![a-z\d])|(毫|微)伏")
MIN_WAVE_HZ = 10.0  # a monitor's "Pulse" at 1 Hz is a rate


class ChannelChoice(NamedTuple):
    """A file's channels, the position of the chosen one, and its kind if that is known."""

    names: Sequence[str]
    position: int
    kind: Kind | None

    @property
    def name(self) -> str:
        return self.names[self.position]

    def stream(self, fs_hz: float, unit: str, gain: float = 1.0, offset: float = 0.0) -> Stream:
        """The channel as a wave. One of unknown kind is called an ECG."""
        return Stream(self.kind or Kind.ECG, fs_hz, self.name, unit, gain, offset)

    def add_to(self, recording: Recording) -> Recording:
        """The recording with the channels that could have been chosen, and whether its kind is known."""
        return replace(recording, channels=tuple(self.names), is_kind_known=self.kind is not None)


def words_of(name: str) -> str:
    """A name in lower case, with its words apart."""
    return _WORD_START.sub("_", name.strip()).casefold()


def kind_of(name: str) -> Kind | None:
    """The kind of signal that a channel's name suggests."""
    name = words_of(name)
    for kind, pattern in _NAMES.items():
        if pattern.search(name) and not (_NO_INTERVALS if kind == Kind.RR else _NO_WAVE).search(name):
            return kind
    return None


def may_name_heart_rate(name: str) -> bool:
    """Whether a channel of that name may hold heart rates. Some call a pulse wave so too."""
    return _HEART_RATE.search(words_of(name)) is not None


def wave_kind_of(name: str, fs_hz: float) -> Kind | None:
    kind = kind_of(name)
    return kind if kind != Kind.RR and fs_hz >= MIN_WAVE_HZ else None


def lsl_kind_of(hints: Sequence[str], fs_hz: float) -> Kind | None:
    """The kind of an LSL channel, by the first of its label, type and stream's name that tells. `fs_hz` may be 0."""
    kinds = [kind for kind in map(kind_of, hints) if kind == Kind.RR or (kind and not 0 < fs_hz < MIN_WAVE_HZ)]
    if not fs_hz and Kind.RR in kinds:  # senders give their intervals the type of the sensor, such as ECG
        return Kind.RR
    return next(iter(kinds), None)


def unit_in(text: str) -> str:
    """The unit of voltage that the text names: V, mV or µV; otherwise an empty string."""
    if (volts := _VOLTS.search(text.casefold())) is None:
        return ""
    return {"": "V", "m": "mV", "milli": "mV", "毫": "mV"}.get(volts[2] or volts[1], "µV")


def choose_channel(names: Sequence[str], kinds: Sequence[Kind | None], options: ReadOptions) -> ChannelChoice:
    """The named channel, else the first ECG, pulse or interval channel, else the only one; and its kind if known."""
    if options.channel is not None:
        position = _position_of(options.channel, names)
        return ChannelChoice(names, position, options.kind or kinds[position])
    for kind in [options.kind] if options.kind else list(Kind):
        if kind in kinds:
            return ChannelChoice(names, kinds.index(kind), kind)
    if not names:
        raise UserError("it holds no signal.")
    if len(names) > 1:
        raise AmbiguousFile(
            "no name shows which channel to read. Choose one (--channel) of: {names}.", names=_short_list(names)
        ).with_channels(names)
    return ChannelChoice(names, 0, options.kind or kinds[0])


def choose_wave(names: Sequence[str], kinds: Sequence[Kind | None], options: ReadOptions) -> ChannelChoice:
    """Like `choose_channel`, for a format that holds only sampled waves."""
    choice = choose_channel(names, kinds, options)
    if choice.kind == Kind.RR:
        raise UserError("its channel {name} is sampled at a fixed rate, not a list of intervals.", name=choice.name)
    return choice


def unique_names(names: Sequence[str]) -> list[str]:
    """The names with a number added to each repeat, so that every channel can be chosen."""
    repeats = [names[:k].count(name) for k, name in enumerate(names)]
    return [f"{name} ({count + 1})" if count else name for name, count in zip(names, repeats, strict=True)]


def _position_of(wanted: str, names: Sequence[str]) -> int:
    """The position of the named channel. The unit after its name may be omitted."""
    for ending in ("$", r"\s*[\[(].*[\])]$"):
        plain = [re.sub(ending, "", name.strip().casefold()) for name in names]
        if wanted.strip().casefold() in plain:
            return plain.index(wanted.strip().casefold())
    raise UserError("it has no channel {name}. It has: {names}.", name=wanted, names=_short_list(names))


def _short_list(names: Sequence[str]) -> str:
    return ", ".join(name[:60] for name in names[:40]) + (", …" if len(names) > 40 else "")
