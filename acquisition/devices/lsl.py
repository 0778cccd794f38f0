"""A Lab Streaming Layer stream. Only this computer is searched, unless the user has configured LSL otherwise."""

import os
import threading
import time
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.device import POLL_S, Device, Port, Setup
from acquisition.stream import INTERVALS, Block, Kind, Loss, SampleBatch, Stream
from acquisition.timing import host_clock
from processing.arrays import Floats
from processing.messages import Message, UserError

SEARCH_S = 1.5
TIMEOUT_S = 4.0
REGULAR_S = 0.5  # after time stamps as even as a clock's for this long, a jump in them is a loss
MAX_STEP_S = 600.0
CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
THIS_COMPUTER_ONLY = (
    "[ports]\nIPv6 = disable\n"
    "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\nInterfaces = {127.0.0.1}\n"
    "[lab]\nKnownPeers = {127.0.0.1}\n"
    "[log]\nlevel = -3\n"
)
KINDS = {"ecg": Kind.ECG, "ekg": Kind.ECG, "ppg": Kind.PPG, "bvp": Kind.PPG, "pulse": Kind.PPG, "rr": Kind.RR}


@cache
def _pylsl() -> Any:
    try:
        import pylsl

        if "LSLAPICFG" not in os.environ and not any(Path(name).expanduser().exists() for name in CONFIG_FILES):
            pylsl.set_config_content(THIS_COMPUTER_ONLY)
    except (ImportError, RuntimeError, OSError) as error:
        raise UserError(
            "The Lab Streaming Layer library is missing or too old. Install liblsl 1.17.7 or later, and set PYLSL_LIB "
            "to its file."
        ) from error
    return pylsl


def _numeric_streams() -> list[Any]:
    pylsl = _pylsl()
    return [info for info in pylsl.resolve_streams(SEARCH_S) if info.channel_format() != pylsl.cf_string]


def find_streams(stopping: threading.Event) -> list[Port]:
    """Search for LSL streams of numbers."""
    return [Port(info.name(), info.type()) for info in _numeric_streams()]


class StampReader:
    """Finds the losses that time stamps show. Stamps that were made at sending time jitter, and show none."""

    def __init__(self, fs_hz: float) -> None:
        self._fs_hz = fs_hz
        self._last_s: float | None = None
        self._last_value = np.zeros(1)
        self._regular_count = 0

    def blocks(self, values: NDArray[Any], stamps_s: Floats) -> list[Block]:
        previous_s = stamps_s[0] - 1 / self._fs_hz if self._last_s is None else self._last_s
        steps = np.diff(stamps_s, prepend=previous_s)
        lost, since = {}, -self._regular_count
        for at in np.flatnonzero(~(np.abs(steps * self._fs_hz - 1) < 0.1)).tolist():
            if at - since >= REGULAR_S * self._fs_hz and 1.5 / self._fs_hz < steps[at] < MAX_STEP_S:
                lost[at] = round(steps[at] * self._fs_hz) - 1
            since = at
        self._regular_count, self._last_s = len(values) - since, stamps_s[-1]
        is_known, blocks = np.isfinite(values), []
        edges = {0, len(values), *lost, *(np.flatnonzero(np.diff(is_known)) + 1).tolist()}
        for start, stop in pairwise(sorted(edges)):
            missing = lost.get(start, 0) + (0 if is_known[start] else stop - start)
            if missing:
                blocks.append(Block(np.full((missing, 1), self._last_value), Loss.LOST))
            if is_known[start]:
                blocks.append(Block(values[start:stop, None]))
                self._last_value = values[stop - 1 : stop]
        return blocks


class Lsl(Device):
    counter_period = 1

    def __init__(self, setup: Setup) -> None:
        super().__init__({"device": "lsl"})
        self._setup, self._name = setup, setup.port
        self._inlet: Any = None

    def open(self) -> None:
        """Find the stream and subscribe to it."""
        pylsl, info = _pylsl(), self._choose()
        self._name = self.description["port"] = info.name()
        try:
            self._inlet = pylsl.StreamInlet(info, recover=False)
            self._column, stream = self._describe(self._inlet.info(TIMEOUT_S))
            self._inlet.time_correction(TIMEOUT_S)  # only the first call is slow
            self._inlet.open_stream(TIMEOUT_S)
        except RuntimeError as error:
            raise UserError(self.silence_message()) from error
        if self.streams not in ((), (stream,)):
            raise UserError("The LSL stream {name} has come back with other settings.", name=self._name)
        self.streams, self._stamps = (stream,), StampReader(stream.ticks_hz)

    def read(self) -> SampleBatch:
        """The samples that have arrived, timed by their stamps."""
        time.sleep(POLL_S)
        try:
            rows, stamps_s = self._inlet.pull_chunk(max_samples=1 << 14)
            if not len(stamps_s):
                return SampleBatch([], host_clock.now_s())
            age_s = _pylsl().local_clock() - stamps_s[-1] - self._inlet.time_correction(TIMEOUT_S)
        except RuntimeError as error:
            raise UserError("The LSL stream {name} has ended. Start it again.", name=self._name) from error
        values = np.array(rows, dtype=np.float64)[:, self._column]
        if self.streams[0].fs_hz:
            blocks = self._stamps.blocks(values, np.asarray(stamps_s))
        else:  # no heart takes 10 s over a beat, nor less than 10 ms
            blocks = [Block(np.where(values < 10, 1000 * values, values)[values > 0, None])]
        # A sender may stamp its samples by another clock, and then only their arrival gives the time.
        return SampleBatch(blocks, host_clock.now_s() - (age_s if 0 < age_s < self.give_up_s else 0))

    def close(self) -> None:
        """Unsubscribe from the stream."""
        if self._inlet is not None:
            self._inlet.close_stream()
        self._inlet = None

    def silence_message(self) -> Message:
        """Point the user to the program that sends the stream."""
        return Message("No samples come from the LSL stream {name}. Check the program that sends it.", name=self._name)

    def _choose(self) -> Any:
        offered = _numeric_streams()
        named = [info for info in offered if self._name.casefold() in ("", info.name().casefold())]
        matches = [info for info in named if info.type().casefold() in KINDS] or named
        if len(matches) == 1:
            return matches[0]
        if not offered:
            raise UserError("No LSL stream was found on this computer. Start the program that sends it.")
        raise UserError("Choose one of these LSL streams: {names}.", names=", ".join(info.name() for info in offered))

    def _describe(self, info: Any) -> tuple[int, Stream]:
        labels, units = _channels(info)
        wanted, folded = self._setup.channel, [label.casefold() for label in labels]
        if wanted is None:
            column = next((k for k, label in enumerate(folded) if label[:3] in KINDS), 0)
        elif wanted.casefold() in folded:
            column = folded.index(wanted.casefold())
        elif wanted.isdecimal() and 1 <= int(wanted) <= len(labels):
            column = int(wanted) - 1
        else:
            raise UserError("The stream has no channel {name}. It has: {names}.", name=wanted, names=", ".join(labels))
        kind = self._setup.kind or KINDS.get(folded[column][:3]) or KINDS.get(info.type().casefold(), Kind.ECG)
        if kind == Kind.RR:
            return column, INTERVALS
        fs_hz = self._setup.fs_hz or info.nominal_srate()
        if not fs_hz:
            raise UserError("The LSL stream {name} has no regular rate. Give its rate.", name=self._name)
        return column, Stream(kind, fs_hz, labels[column], units[column])


def _channels(info: Any) -> tuple[list[str], list[str]]:
    """The labels and units of a stream's channels. A sender may omit both."""
    channel, labels, units = info.desc().child("channels").child("channel"), [], []
    for number in range(1, info.channel_count() + 1):
        labels.append(channel.child_value("label") or str(number))
        units.append(channel.child_value("unit"))
        channel = channel.next_sibling()
    return labels, units
