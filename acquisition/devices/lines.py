"""A board that prints one sample a line, such as an Arduino with an AD8232. Its lines carry no time."""

import re
from collections import deque
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from acquisition.devices.device import Setup
from acquisition.devices.serial_sensor import SerialSensor
from acquisition.stream import Block, Loss, SampleBatch, Stream
from acquisition.timing.line_pace import LinePace, Resampler
from acquisition.timing.rate_meter import RateMeter
from processing.arrays import Floats, Ints
from processing.messages import Message

Reading = float | Loss
LOSSES = (None, Loss.LOST, Loss.LEAD_OFF)  # between two lines, a sample has the loss that comes later here
MIN_LEAD_OFF_STEP = 0.2  # the share of a sample that a "!" line takes at least
MAX_HOLD_S = 6.0  # for which the first samples wait for a measurement, where a rate was given
MAX_UNSENT_RAW = 10_000  # values; enough for the first measurement of the pace
_NUMBER = rb"[-+]?\d{1,15}(?:\.\d{0,20})?"
_LABEL = rb"(?:[A-Za-z_][\w]*[:=]\s*)?"
# "512", "Signal 512", "S512", "ecg:512", or several columns of which the wave is the last.
_SAMPLE = re.compile(rb"(?:Signal\s+|S|(?:%b%b[,;\s]+)*%b)(%b)[,;]?" % (_LABEL, _NUMBER, _LABEL, _NUMBER))
_REMARK = re.compile(rb"[BQ]\d+|(?=.*[A-Za-z]{3})[\t -~]*|\D*")
MAX_LINE_BYTES = 256
READINGS_TO_LOCK = 5  # noise at a wrong baud rate spells a number now and then, but not several in a row


class Line(NamedTuple):
    """A line that stands for a sample."""

    reading: Reading
    size: int  # bytes from the start of the sample before to its own start


class Lines(SerialSensor):
    """A sketch that prints its samples as text. Its rate is measured unless the user gives it."""

    name, baud = "lines", 9600

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.measures_rate = setup.fs_hz is None
        self._stream_at = partial(Stream, setup.wave_kind, channel="serial", unit="count")
        self._decoder, self._meter, self._resampler = LineDecoder(), RateMeter(), Resampler()
        self._pace = LinePace(self.link.baud, setup.fs_hz)
        self._damaged: list[Line] = []  # that wait for a good line
        self._waiting: list[tuple[list[Line], float]] = []  # for the rate to be known, each with its arrival
        self._raw: deque[float] = deque(maxlen=MAX_UNSENT_RAW)
        self._received_s = self._released_s = self._last_value = 0.0
        self._is_holding, self._has_new_pace = True, False
        if setup.fs_hz:
            self.streams = (self._stream_at(setup.fs_hz),)

    def begin(self) -> None:
        """Reset the decoder. The board sends without being asked."""
        self._decoder, self._meter, self._resampler = LineDecoder(), RateMeter(), Resampler()
        self.is_waiting = False

    def decode(self, data: bytes, now_s: float) -> SampleBatch | None:
        """The samples in these bytes. They are held back until the sampling rate is known."""
        lines = self._decoder.feed(data)
        self._damaged += lines
        has_readings = not all(line.reading is Loss.LOST for line in lines)
        self.is_waiting &= has_readings or now_s - self._received_s < self.silent_s
        if has_readings:
            self._waiting.append((self._damaged, now_s))
            self._damaged, self._received_s = [], now_s
            self._measure(lines, now_s)
        if self._waiting and self._pace.fs_hz and not self._may_be_full(now_s):
            return self.flush()
        return SampleBatch([], now_s) if has_readings else None

    def flush(self) -> SampleBatch:
        """The samples that wait, if their rate is known."""
        if self._pace.fs_hz is None or not self._waiting:
            return super().flush()
        if self._is_holding:  # the bytes of a full line give the rate more surely than a user does
            self.streams = (self._stream_at(self._pace.full_line_hz or self._pace.fs_hz),)
        *earlier, last = (self._batch(lines, arrived_s) for lines, arrived_s in self._waiting)
        self._waiting, self._is_holding = [], False
        return last._replace(earlier=tuple(earlier))

    def _measure(self, lines: list[Line], now_s: float) -> None:
        is_lead_off = any(line.reading is Loss.LEAD_OFF for line in lines)
        self.is_waiting, self.warning = is_lead_off and self._pace.fs_hz is None, None
        if self.is_waiting:
            self.warning = Message("A lead is off. The signal begins as soon as the electrodes are on.")
            self._waiting = []
            self._meter.restart()
        elif rates := self._meter.add(len(lines), sum(line.size for line in lines), now_s, is_lead_off=is_lead_off):
            self._has_new_pace |= self._pace.update(rates) and not self._is_holding

    def _may_be_full(self, now_s: float) -> bool:
        """Whether the first samples must wait for a measurement, although their rate was given."""
        if self._pace.is_measured or not self._is_holding:
            return False
        size, elapsed_s = sum(line.size for lines, _ in self._waiting for line in lines), now_s - self._waiting[0][1]
        return elapsed_s < MAX_HOLD_S and self._pace.may_be_full(size, elapsed_s)

    def _batch(self, lines: list[Line], arrived_s: float) -> SampleBatch:
        values, codes = self._values_of(lines)
        self._raw.extend(np.where(codes, np.nan, values).tolist())
        steps = self._pace.lengths(np.array([line.size for line in lines]))
        if not self._pace.is_measured and codes.all():  # the sign of a lead off may come faster than samples do
            samples_due = (arrived_s - self._released_s) * self.streams[0].ticks_hz
            steps *= np.clip(samples_due / steps.size, MIN_LEAD_OFF_STEP, 1)
        elif self._pace.is_even:
            self._resampler.align()
        samples, codes = self._resampler.add(values, codes, steps)
        raw = None
        if not self._pace.is_even:
            raw, samples = np.array(self._raw), samples.astype(np.float32)
            self._raw.clear()
        runs = groupby(zip(samples, codes.tolist(), strict=True), lambda sample: sample[1])
        blocks = [Block(np.array([[value] for value, _ in run]), LOSSES[code]) for code, run in runs]
        has_new_pace, self._has_new_pace, self._released_s = self._has_new_pace, False, arrived_s
        return SampleBatch(blocks, arrived_s, raw, has_new_pace)

    def _values_of(self, lines: list[Line]) -> tuple[Floats, Ints]:
        """Each line's value, or the last one before it, and its place in LOSSES."""
        values, codes = np.empty(len(lines)), np.zeros(len(lines), np.intp)
        for k, (reading, _) in enumerate(lines):
            if isinstance(reading, Loss):
                codes[k] = LOSSES.index(reading)
            else:
                self._last_value = reading
            values[k] = self._last_value
        return values, codes


class LineDecoder:
    """Turns the text that Arduino sketches print into readings. The result depends on the bytes alone."""

    def __init__(self) -> None:
        self._unfinished = b""
        self._unfinished_size = 0  # which may be more than is kept of it
        self._size = 0  # bytes since the start of the last sample
        self._first_line = True
        self._unconfirmed: list[Line] | None = []  # None once READINGS_TO_LOCK have come in a row

    def feed(self, data: bytes) -> list[Line]:
        *texts, unfinished = re.split(rb"[\r\n]", self._unfinished + data)
        dropped = self._unfinished_size - len(self._unfinished)
        lines: list[Line] = []
        for text in texts:
            reading = _parse(text) if len(text) <= MAX_LINE_BYTES else Loss.LOST
            if self._first_line:  # the port may have been opened in the middle of it
                self._first_line = False
            else:
                lines += self._confirmed(reading, text)
            self._size = len(text) + 1 + dropped + (self._size if reading is None else 0)
            dropped = 0
        self._unfinished, self._unfinished_size = unfinished[: MAX_LINE_BYTES + 1], len(unfinished) + dropped
        return lines

    def _confirmed(self, reading: Reading | None, text: bytes) -> list[Line]:
        lines = [] if reading is None else [Line(reading, self._size)]
        if self._unconfirmed is None:
            return lines
        if reading is Loss.LOST or (reading is None and not text.isascii()):
            self._unconfirmed = []
            return []
        self._unconfirmed += lines
        if len(self._unconfirmed) < READINGS_TO_LOCK:
            return []
        lines, self._unconfirmed = self._unconfirmed, None
        return lines


def _parse(line: bytes) -> Reading | None:
    """A line's reading; None if it stands for no sample. A line with digits but no words is a damaged sample."""
    line = line.strip()
    if line == b"!":
        return Loss.LEAD_OFF
    if sample := _SAMPLE.fullmatch(line):
        return float(sample[1])
    return None if _REMARK.fullmatch(line) else Loss.LOST
