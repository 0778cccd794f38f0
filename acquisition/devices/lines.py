"""A board that prints one sample a line, such as an Arduino with an AD8232.

Its lines carry no time, so the host's clock supplies the rate and the length of every gap.
"""

import time
from itertools import groupby

import numpy as np

from acquisition.devices.device import Setup
from acquisition.devices.line_decoder import LineDecoder, Reading
from acquisition.devices.rate_meter import RateMeter
from acquisition.devices.serial_link import SerialLink
from acquisition.messages import Message, UserError
from acquisition.stream import RATE_TOLERANCE, Block, Kind, Loss, Stream

GARBAGE_BYTES = 100
GARBAGE_S = 4.0  # an Arduino takes up to 2 s to restart when its port is opened
FIRST_DATA_S = 10.0
STALL_S = 1.0  # longer than any port holds bytes back
JITTER_S = 0.1


class Lines:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._link = SerialLink(setup.port, setup.baud)
        self._decoder = LineDecoder()
        self._meter = RateMeter()
        self._waiting: list[Reading] = []  # until the rate is known
        self._last_value = 0.0
        self._heard_s = self._unread_bytes = 0.0  # when the last reading came, and how much has come since
        self._any_reading = False
        self._damaged_lines = 0
        self._off_since_s: float | None = None
        self._off_lines = self._off_samples = 0
        self.stream: Stream | None = self._stream_at(setup.fs_hz) if setup.fs_hz else None
        self.warning: Message | None = None
        self.description = {"device": "lines", "port": setup.port, "baud": str(setup.baud)}

    def open(self) -> None:
        self._link.open()
        self._heard_s = time.monotonic()

    def close(self) -> None:
        self._link.close()

    def read(self) -> list[Block]:
        data = self._link.read()
        return self.receive(data, time.monotonic())

    def receive(self, data: bytes, now_s: float) -> list[Block]:
        readings = self._decoder.feed(data)
        if all(reading is Loss.LOST for reading in readings):
            self._damaged_lines += len(readings)
            self._unread_bytes += len(data)
            self._complain(now_s - self._heard_s)
            return []
        blocks = self._interruption(now_s - self._heard_s, len(readings))
        steady = not blocks and now_s - self._heard_s <= STALL_S and not any(isinstance(r, Loss) for r in readings)
        self._meter.add(len(readings), now_s, steady=steady)
        self._waiting += readings
        if self.stream is None and self._meter.rate_hz:
            self.stream = self._stream_at(round(self._meter.rate_hz, 1))
            self.description["rate"] = "measured"
        if self.stream is not None:
            blocks += self._blocks(self._waiting, now_s)
            self._waiting = []
        elif readings[-1] is Loss.LEAD_OFF:
            self._waiting = []
        self.warning = self._trouble(readings[-1])
        self._heard_s, self._unread_bytes, self._any_reading = now_s, 0, True
        return [block for block in blocks if block.samples.size]

    def _stream_at(self, fs_hz: float) -> Stream:
        if self._setup.kind == Kind.RR:
            raise UserError("The device lines sends a wave, not intervals. Choose the kind ecg or ppg.")
        return Stream(self._setup.kind or Kind.ECG, fs_hz, "serial", "count")

    @property
    def _paced_hz(self) -> float | None:
        """The stream's rate if lines really come at it; only then can the clock tell how many are missing."""
        nominal_hz, measured_hz = self.stream and self.stream.fs_hz, self._meter.rate_hz
        if nominal_hz and measured_hz and abs(measured_hz / nominal_hz - 1) <= RATE_TOLERANCE:
            return nominal_hz
        return None

    def _blocks(self, readings: list[Reading], now_s: float) -> list[Block]:
        blocks = []
        for loss, group in groupby(readings, lambda reading: reading if isinstance(reading, Loss) else None):
            run = list(group)
            if loss is Loss.LEAD_OFF:
                blocks.append(self._lead_off(len(run), now_s))
                continue
            blocks.append(self._lead_on())
            if loss is Loss.LOST:
                blocks.append(self._filler(len(run), Loss.LOST))
            else:
                blocks.append(Block(np.array(run, dtype=np.float64)))
                self._last_value = float(run[-1])
        return blocks

    def _lead_off(self, lines: int, now_s: float) -> Block:
        """The mark is shorter than a number, so a sketch paced by its baud rate prints it faster than it samples."""
        if self._off_since_s is None:
            self._off_since_s = self._heard_s
        self._off_lines += lines
        due = self._off_lines
        if fs_hz := self._paced_hz:
            due = min(due, round((now_s - self._off_since_s) * fs_hz))
        count, self._off_samples = max(0, due - self._off_samples), max(due, self._off_samples)
        return self._filler(count, Loss.LEAD_OFF)

    def _lead_on(self) -> Block:
        """Where the lines and the clock nearly agree, the sketch has a timer and the lines are right."""
        surplus = self._off_lines - self._off_samples
        self._off_since_s, self._off_lines, self._off_samples = None, 0, 0
        return self._filler(surplus if surplus <= JITTER_S * (self._paced_hz or 0) else 0, Loss.LEAD_OFF)

    def _interruption(self, lasted_s: float, arrived: int) -> list[Block]:
        """The samples that garbage or a silence has cost. Those that did not arrive in a burst after it never will."""
        missing, self._damaged_lines = self._damaged_lines, 0
        if fs_hz := self._paced_hz:
            short_s = lasted_s - arrived / fs_hz
            if short_s > (JITTER_S if missing or self._unread_bytes > GARBAGE_BYTES else STALL_S):
                missing = round(short_s * fs_hz)
        return [self._lead_on(), self._filler(missing, Loss.LOST)] if missing and self.stream else []

    def _filler(self, count: int, loss: Loss) -> Block:
        return Block(np.full(count, self._last_value), loss)

    def _trouble(self, latest: Reading) -> Message | None:
        if latest is Loss.LEAD_OFF:
            return Message("A lead is off. Press the electrodes on, and check their clips.")
        if self.stream and self._meter.rate_hz and not self._paced_hz:
            return Message(
                "About {measured:.0f} samples a second arrive, but the rate is set to {nominal:g} Hz, so times and "
                "heart rates will be wrong. Connect again with the sketch's true rate.",
                measured=float(f"{self._meter.rate_hz:.2g}"),
                nominal=self.stream.fs_hz,
            )
        return None

    def _complain(self, waited_s: float) -> None:
        port, baud = self._setup.port, self._setup.baud
        if self._unread_bytes > GARBAGE_BYTES and waited_s > (STALL_S if self._any_reading else GARBAGE_S):
            trouble = UserError(
                "{port} sends garbage instead of numbers. The baud rate ({baud}) is probably not the sketch's: "
                "try 9600, 57600 or 115200, and check the cable.",
                port=port,
                baud=baud,
            )
        elif waited_s > (2 * STALL_S if self._any_reading else FIRST_DATA_S):
            trouble = UserError(
                "No samples come from {port}. Check the cable, that this is the sensor's port, and that the sketch "
                "prints at {baud} baud.",
                port=port,
                baud=baud,
            )
        else:
            return
        if not self._any_reading:
            raise trouble
        self.warning = trouble.message
