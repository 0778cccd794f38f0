"""A board that prints one sample a line, such as an Arduino with an AD8232. Its lines carry no time."""

import re
from functools import partial
from itertools import groupby

import numpy as np

from acquisition.devices.device import Setup
from acquisition.devices.serial_sensor import SerialSensor
from acquisition.stream import Block, Loss, SampleBatch, Stream
from acquisition.timing.rate_meter import RateMeter
from processing.messages import Message

STALL_S = 1.0  # longer than any port holds bytes back
Reading = float | Loss

_NUMBER = rb"[-+]?\d{1,15}(?:\.\d{0,20})?"
_LABEL = rb"(?:[A-Za-z_][\w]*[:=]\s*)?"
# "512", "Signal 512", "S512", "ecg:512", or several columns of which the wave is the last.
_SAMPLE = re.compile(rb"(?:Signal\s+|S|(?:%b%b[,;\s]+)*%b)(%b)[,;]?" % (_LABEL, _NUMBER, _LABEL, _NUMBER))
_REMARK = re.compile(rb"[BQ]\d+|(?=.*[A-Za-z]{3})[\t -~]*|\D*")
MAX_LINE_BYTES = 256
READINGS_TO_LOCK = 5  # noise at a wrong baud rate spells a number now and then, but not several in a row


class Lines(SerialSensor):
    """A sketch that prints its samples as text. Its rate is measured unless the user gives it."""

    name, baud = "lines", 9600

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._stream_at = partial(Stream, setup.wave_kind, channel="serial", unit="count")
        self._decoder = LineDecoder()
        self._meter = RateMeter()
        self._waiting: list[Reading] = []  # for a good line, or for the rate to be known
        self._last_value = self._received_s = 0.0
        if setup.fs_hz:
            self.streams = (self._stream_at(setup.fs_hz),)

    def begin(self) -> None:
        """Reset the decoder. The board sends without being asked."""
        self._decoder = LineDecoder()

    def decode(self, data: bytes, now_s: float) -> SampleBatch | None:
        """The samples in these bytes. They are held back until the sampling rate is known."""
        readings = self._decoder.feed(data)
        self._waiting += readings
        if all(reading is Loss.LOST for reading in readings):
            return None
        if not self.streams:
            self._measure_rate(readings, now_s)
        if not self.streams:
            return SampleBatch([], now_s)
        readings, self._waiting = self._waiting, []
        return SampleBatch([self._block(list(run), loss) for loss, run in groupby(readings, _loss_of)], now_s)

    def silence_message(self) -> Message:
        """Why no samples come. A lead that is off keeps the rate from being measured."""
        return self.warning or super().silence_message()

    def _block(self, run: list[Reading], loss: Loss | None) -> Block:
        if loss:
            return Block(np.full((len(run), 1), self._last_value), loss)
        self._last_value = float(run[-1])
        return Block(np.array(run, np.float64)[:, None])

    def _measure_rate(self, readings: list[Reading], now_s: float) -> None:
        steady = now_s - self._received_s <= STALL_S and not any(isinstance(reading, Loss) for reading in readings)
        self._meter.add(len(readings), now_s, steady=steady)
        self._received_s, self.warning = now_s, None
        if self._meter.rate_hz:
            self.streams = (self._stream_at(round(self._meter.rate_hz, 1)),)
        elif readings[-1] is Loss.LEAD_OFF:
            self._waiting = []
            self.warning = Message("A lead is off, so the rate cannot be measured. Put the electrodes on first.")


def _loss_of(reading: Reading) -> Loss | None:
    return reading if isinstance(reading, Loss) else None


class LineDecoder:
    """Turns the text that Arduino sketches print into readings. The result depends on the bytes alone."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._first_line = True
        self._unconfirmed: list[Reading] | None = []  # None once READINGS_TO_LOCK have come in a row

    def feed(self, data: bytes) -> list[Reading]:
        *lines, unfinished = re.split(rb"[\r\n]", self._unfinished + data)
        self._unfinished = unfinished[: MAX_LINE_BYTES + 1]
        if self._first_line and lines:  # the port may have been opened in the middle of it
            self._first_line, lines = False, lines[1:]
        readings: list[Reading] = []
        for line in lines:
            reading = _parse(line) if len(line) <= MAX_LINE_BYTES else Loss.LOST
            if self._unconfirmed is None:
                if reading is not None:
                    readings.append(reading)
            elif reading is Loss.LOST or (reading is None and not line.isascii()):
                self._unconfirmed = []
            elif reading is not None:
                self._unconfirmed.append(reading)
                if len(self._unconfirmed) == READINGS_TO_LOCK:
                    readings, self._unconfirmed = self._unconfirmed, None
        return readings


def _parse(line: bytes) -> Reading | None:
    """A line's reading; None if it stands for no sample. A line with digits but no words is a damaged sample."""
    line = line.strip()
    if line == b"!":
        return Loss.LEAD_OFF
    if sample := _SAMPLE.fullmatch(line):
        return float(sample[1])
    return None if _REMARK.fullmatch(line) else Loss.LOST
