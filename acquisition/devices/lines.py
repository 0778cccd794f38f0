"""A board that prints one sample a line, such as an Arduino with an AD8232. Its lines carry no time."""

from itertools import groupby

import numpy as np

from acquisition.devices.device import Setup
from acquisition.devices.line_decoder import LineDecoder, Reading
from acquisition.devices.serial_sensor import SerialSensor
from acquisition.stream import Batch, Block, Loss, Stream
from acquisition.timing.rate_meter import RateMeter
from processing.messages import Message

STALL_S = 1.0  # longer than any port holds bytes back


class Lines(SerialSensor):
    name, baud = "lines", 9600

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._kind = setup.wave_kind
        self._decoder = LineDecoder()
        self._meter = RateMeter()
        self._waiting: list[Reading] = []  # for a good line, or for the rate to be known
        self._last_value = self._received_s = 0.0
        if setup.fs_hz:
            self._use_rate(setup.fs_hz)

    def begin(self) -> None:
        """Reset the decoder. The board sends without being asked."""
        self._decoder = LineDecoder()

    def decode(self, data: bytes, now_s: float) -> Batch | None:
        """The samples in these bytes. They are held back until the sampling rate is known."""
        readings = self._decoder.feed(data)
        self._waiting += readings
        if all(reading is Loss.LOST for reading in readings):
            return None
        if not self.streams:
            self._measure_rate(readings, now_s)
        if not self.streams:
            return Batch([], now_s)
        readings, self._waiting = self._waiting, []
        return Batch([self._block(list(run), loss) for loss, run in groupby(readings, _loss_of)], now_s)

    def silence(self) -> Message:
        """Why no samples come. A lead that is off keeps the rate from being measured."""
        return self.warning or super().silence()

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
            self._use_rate(round(self._meter.rate_hz, 1))
        elif readings[-1] is Loss.LEAD_OFF:
            self._waiting = []
            self.warning = Message("A lead is off, so the rate cannot be measured. Put the electrodes on first.")

    def _use_rate(self, fs_hz: float) -> None:
        self.streams = (Stream(self._kind, fs_hz, "serial", "count"),)


def _loss_of(reading: Reading) -> Loss | None:
    return reading if isinstance(reading, Loss) else None
