"""A Lab Streaming Layer stream. Only this computer is searched, unless the user has configured LSL otherwise."""

import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.devices.device import POLL_S, Device, Port, Setup
from acquisition.devices.strap import Strap
from acquisition.importers import cells
from acquisition.importers.channels import lsl_kind_of
from acquisition.importers.intervals import MIN_INTERVAL_MS, ms_per_unit
from acquisition.stream import INTERVALS, Block, Kind, SampleBatch, Stream
from acquisition.timing import host_clock
from acquisition.timing.held_values import MAX_EQUAL_BEATS
from acquisition.timing.stamp_reader import HOLD_S, StampReader
from processing.arrays import Floats
from processing.beats.detection import MIN_ECG_RATE_HZ
from processing.messages import Message, UserError

SEARCH_S = 1.5
TIMEOUT_S = 4.0
MAX_BEAT_RATE_HZ = 4.0  # a faster stream of intervals repeats each until the next beat
MIN_INTERVALS, MAX_WAITING_ROWS = 3, 1 << 16  # before their unit is decided
CONFIG_FILES = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")
THIS_COMPUTER_ONLY = (
    "[ports]\nIPv6 = disable\n"
    "[multicast]\nResolveScope = machine\nListenAddress = 127.0.0.1\nInterfaces = {127.0.0.1}\n"
    "[lab]\nKnownPeers = {127.0.0.1}\n"
    "[log]\nlevel = -3\n"
)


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


def _usable_streams() -> list[Any]:
    """The streams of numbers, and those that send intervals as text."""
    pylsl = _pylsl()
    found = pylsl.resolve_streams(SEARCH_S)
    return [info for info in found if info.channel_format() != pylsl.cf_string or _kind_of(info) == Kind.RR]


def _kind_of(info: Any, *channel_hints: str) -> Kind | None:
    return lsl_kind_of([*channel_hints, info.type(), info.name()], info.nominal_srate())


def find_streams(stopping: threading.Event) -> list[Port]:
    """Search for the LSL streams that can be recorded."""
    return [Port(info.name(), info.type()) for info in _usable_streams()]


class _IntervalReader:
    """Picks the intervals out of a stream's rows. The first few show their unit and their column."""

    def __init__(self, column: int | None, fs_hz: float) -> None:
        self._column, self._fs_hz = column, fs_hz
        self._ms_per_unit: float | None = None
        self._rows: deque[list[float]] = deque(maxlen=MAX_WAITING_ROWS)
        self._last_ms, self._held_ms = 0.0, 0.0

    def blocks(self, rows: list[list[Any]]) -> list[Block]:
        self._rows.extend([cells.number(str(value)) or 0.0 for value in row] for row in rows)
        if self._ms_per_unit is None:
            self._find_intervals(np.array(self._rows))
        if self._ms_per_unit is None or self._column is None:
            return []
        values_ms = [self._ms_per_unit * row[self._column] for row in self._rows]
        self._rows.clear()
        if self._fs_hz > MAX_BEAT_RATE_HZ:
            values_ms = [beat_ms for value_ms in values_ms for beat_ms in self._new_beats_ms(value_ms)]
        intervals_ms = [value_ms for value_ms in values_ms if value_ms > MIN_INTERVAL_MS]
        return [Block(np.array(intervals_ms)[:, None])] if intervals_ms else []

    def _find_intervals(self, rows: Floats) -> None:
        columns = range(rows.shape[1]) if self._column is None else [self._column]
        for column in columns:
            values = rows[rows[:, column] > 0, column]
            is_flag = len(columns) > 1 and np.unique(values).size < 2
            if values.size >= MIN_INTERVALS and not is_flag and (factor := ms_per_unit(values)):
                self._column, self._ms_per_unit = column, factor
                return

    def _new_beats_ms(self, value_ms: float) -> list[float]:
        """The beats that a value adds, in a stream that repeats each. How long the last lasted shows equal beats."""
        self._held_ms += 1000 / self._fs_hz
        if value_ms <= 0:  # no beat is held, so this time shows none
            self._last_ms = 0.0
        if value_ms <= 0 or value_ms == self._last_ms:
            return []
        repeats = round((self._held_ms - value_ms) / self._last_ms) if self._last_ms else 0
        if repeats >= MAX_EQUAL_BEATS:  # a dropout
            repeats = 0
        beats_ms = [self._last_ms] * repeats + [value_ms]
        self._last_ms, self._held_ms = value_ms, 0.0
        return beats_ms


class Lsl(Device):
    counter_period, settling_s, silent_s = 1, HOLD_S, HOLD_S + 2.5

    def __init__(self, setup: Setup) -> None:
        super().__init__({"device": "lsl"})
        self._setup, self._name = setup, setup.port
        self._inlet: Any = None
        self._reader: StampReader | _IntervalReader | None = None
        self._offset_s = 0.0  # from the sender's stamps to the host's clock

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
        self.streams = (stream,)
        if stream.fs_hz:
            self._reader = StampReader(stream.fs_hz)
        else:
            self._reader = _IntervalReader(self._column, info.nominal_srate())
            self.give_up_s = Strap.give_up_s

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
        # A sender may stamp its samples by another clock, and then only their arrival gives the time.
        return self.receive(rows, stamps_s, host_clock.now_s() - (age_s if abs(age_s) < Device.give_up_s else 0))

    def receive(self, rows: list[list[Any]], stamps_s: Sequence[float], sent_s: float) -> SampleBatch:
        """The samples of these rows, of which the last was stamped at `sent_s` on the host's clock."""
        self._offset_s = sent_s - stamps_s[-1]
        if isinstance(self._reader, StampReader):
            blocks = self._reader.add(np.array(rows, dtype=np.float64)[:, self._column or 0], np.asarray(stamps_s))
            return SampleBatch(blocks, self._reader.last_s + self._offset_s)
        assert self._reader is not None
        return SampleBatch(self._reader.blocks(rows), sent_s)

    def flush(self) -> SampleBatch:
        """The samples that were held after a jump in their stamps."""
        if not isinstance(self._reader, StampReader):
            return super().flush()
        return SampleBatch(self._reader.flush(), self._reader.last_s + self._offset_s)

    def close(self) -> None:
        """Unsubscribe from the stream."""
        if self._inlet is not None:
            self._inlet.close_stream()
        self._inlet = None

    def silence_message(self) -> Message:
        """Point the user to the program that sends the stream."""
        return Message("No samples come from the LSL stream {name}. Check the program that sends it.", name=self._name)

    def _choose(self) -> Any:
        offered = _usable_streams()
        named = [info for info in offered if self._name.casefold() in ("", info.name().casefold())]
        of_each_kind = ([info for info in named if _kind_of(info) == kind] for kind in self._wanted_kinds())
        matches = next(filter(None, of_each_kind), named)
        if len(matches) == 1:
            return matches[0]
        if not offered:
            raise UserError("No LSL stream was found on this computer. Start the program that sends it.")
        raise UserError("Choose one of these LSL streams: {names}.", names=", ".join(info.name() for info in offered))

    def _describe(self, info: Any) -> tuple[int | None, Stream]:
        """The stream, and its column if a name or the user tells."""
        labels, units = _channels(info)
        fs_hz, column = self._setup.fs_hz or info.nominal_srate(), self._wanted_column(labels)
        if column is None:
            kinds = [lsl_kind_of([label], fs_hz) for label in labels]
            column = next((kinds.index(kind) for kind in self._wanted_kinds() if kind in kinds), None)
        label = labels[column or 0]
        kind = self._setup.kind or _kind_of(info, label) or (Kind.PPG if 0 < fs_hz < MIN_ECG_RATE_HZ else Kind.ECG)
        if kind == Kind.RR:
            return column, INTERVALS
        if not fs_hz:
            raise UserError("The LSL stream {name} has no regular rate. Give its rate.", name=self._name)
        return column, Stream(kind, fs_hz, label, units[column or 0])

    def _wanted_kinds(self) -> list[Kind]:
        """The kinds that may be recorded, the preferred one first."""
        return [self._setup.kind] if self._setup.kind else list(Kind)

    def _wanted_column(self, labels: list[str]) -> int | None:
        wanted, folded = self._setup.channel, [label.casefold() for label in labels]
        if wanted is None:
            return None
        if wanted.casefold() in folded:
            return folded.index(wanted.casefold())
        if wanted.isdecimal() and 1 <= int(wanted) <= len(labels):
            return int(wanted) - 1
        raise UserError("The stream has no channel {name}. It has: {names}.", name=wanted, names=", ".join(labels))


def _channels(info: Any) -> tuple[list[str], list[str]]:
    """The labels and units of a stream's channels. A sender may omit both."""
    channel, labels, units = info.desc().child("channels").child("channel"), [], []
    for number in range(1, info.channel_count() + 1):
        labels.append(channel.child_value("label") or str(number))
        units.append(channel.child_value("unit"))
        channel = channel.next_sibling()
    return labels, units
