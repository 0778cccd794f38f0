"""A board that sends its samples in binary frames. Each such device only describes itself."""

from collections import deque
from collections.abc import Mapping
from functools import partial
from itertools import groupby
from typing import ClassVar, NamedTuple

import numpy as np

from acquisition.devices.device import Setup
from acquisition.devices.frames import Frame, FrameDecoder, Framing
from acquisition.devices.serial_sensor import SerialSensor
from acquisition.stream import MAX_SIGNALS, Block, Kind, Loss, SampleBatch, Stream
from processing.messages import UserError

PAUSE_S = 0.2
Sample = tuple[Loss | None, list[float]]  # with a value for each chosen channel


class Channel(NamedTuple):
    """One input of a board: its column in a frame's rows, and its scale."""

    column: int
    kind: Kind | None = None  # None for an input that takes any sensor
    unit: str = "count"  # this, the gain and the offset hold for an ECG; a pulse stays in counts
    gain: float = 1.0
    offset: float = 0.0
    delay_samples: int = 0  # of a filter on the board


class PacketSensor(SerialSensor):
    """A serial board that a subclass describes by its name, baud rate, sampling rate, channels and framing."""

    fs_hz: ClassVar[float]
    channels: ClassVar[Mapping[str, Channel]]  # the first is the default
    framing: Framing

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.chosen = self._channels_named(setup.channel)
        kinds = (setup.wave_kind, Kind.PPG)  # for inputs that take any sensor
        self.streams = tuple(map(partial(self._stream, setup.fs_hz or self.fs_hz), self.chosen, kinds))
        self.columns = [self.channels[name].column for name in self.chosen]
        self.counter_period = self.framing.counter_period
        self._decoder = FrameDecoder(self.framing)
        self._last_row: list[float] | None = None
        self._delays = [self.channels[name].delay_samples for name in self.chosen]
        self._recent: deque[Sample] = deque(maxlen=max(self._delays) - min(self._delays) + 1)
        self._has_contact = True
        self._received_s = 0.0

    def begin(self) -> None:
        """Reset the decoder."""
        self._decoder, self._has_contact = FrameDecoder(self.framing), True
        self._recent.clear()

    def decode(self, data: bytes, now_s: float) -> SampleBatch | None:
        """The samples of the frames that these bytes complete; None if there is no such frame."""
        frames = []
        if data:
            self._received_s = now_s
            frames = self._decoder.feed(data)
        elif now_s - self._received_s > PAUSE_S:
            frames = self._decoder.flush()
        return self._batch(frames) if frames else None

    def flush(self) -> SampleBatch:
        """The samples of a last frame that was waiting for the next to confirm it."""
        return self._batch(self._decoder.flush())

    def _batch(self, frames: list[Frame]) -> SampleBatch:
        samples: list[Sample] = []
        for frame in frames:
            if frame.lost_before and self._last_row:
                samples += [(Loss.LOST, self._last_row)] * frame.lost_before
            if frame.contact is not None and self.streams[0].kind == Kind.ECG:
                self._has_contact = frame.contact
            for row in frame.rows:
                if len(row) <= max(self.columns):
                    raise UserError(
                        "This board's firmware does not send {name} with each sample.", name=self.chosen[-1]
                    )
                self._last_row = [row[column] for column in self.columns]
                samples.append((None if self._has_contact else Loss.LEAD_OFF, self._last_row))
        if len(set(self._delays)) > 1:
            samples = self._lined_up(samples)
        blocks = [Block(np.array([row for _, row in run]), loss) for loss, run in groupby(samples, lambda s: s[0])]
        late_s = (max(self._delays) + self._decoder.waiting) / self.streams[0].ticks_hz
        return SampleBatch(blocks, self._received_s - late_s)

    def _lined_up(self, samples: list[Sample]) -> list[Sample]:
        """The samples with each channel held back until the most delayed one has reached the same moment."""
        lined_up, shortest = [], min(self._delays)
        for sample in samples:
            self._recent.append(sample)
            if len(self._recent) == self._recent.maxlen:
                parts = [self._recent[delay - shortest] for delay in self._delays]
                loss = next((loss for loss, _ in parts if loss), None)
                lined_up.append((loss, [row[column] for column, (_, row) in enumerate(parts)]))
        return lined_up

    def _channels_named(self, wanted: str | None) -> list[str]:
        known = {name.casefold(): name for name in self.channels}
        names = [name.strip().casefold() for name in (wanted or next(iter(known))).split("+")]
        if not set(names) <= known.keys() or not len(set(names)) == len(names) <= MAX_SIGNALS:
            raise UserError(
                "The device {device} has no channel {name}. Choose one of {names}; or two, joined by +.",
                device=self.name,
                name=wanted,
                names=", ".join(self.channels),
            )
        return sorted((known[name] for name in names), key=lambda name: self.channels[name].kind == Kind.PPG)

    def _stream(self, fs_hz: float, name: str, kind: Kind) -> Stream:
        channel = self.channels[name]
        if (channel.kind or kind) == Kind.PPG:
            return Stream(Kind.PPG, fs_hz, name, "count")
        return Stream(Kind.ECG, fs_hz, name, channel.unit, channel.gain, channel.offset)
