"""One signal of a running recording, placed on the recording's time axis."""

import math
from typing import NamedTuple

import numpy as np

from acquisition.devices.reader import Arrival
from acquisition.stream import Block, Loss
from app.storage.recording_journal import RecordingJournal

CLOCK_EVERY_S = 1.0


class _Position(NamedTuple):
    ticks: float
    taken_s: float = 0.0  # when the last of them was taken, on the host's clock
    rate_hz: float | None = None


def first_taken_s(arrival: Arrival) -> float:
    """When the arrival's first sample began, as well as is known."""
    length_s = arrival.stream.ticks(arrival.blocks) / (arrival.rate_hz or arrival.stream.ticks_hz)
    return (arrival.arrived_s if arrival.taken_s is None else arrival.taken_s) - length_s


class ChannelWriter:
    """Writes one signal's samples and clock readings to the journal."""

    def __init__(self, journal: RecordingJournal, first: Arrival, zero_s: float, limit_s: float | None) -> None:
        """Samples taken before `zero_s` are dropped, and a signal that begins later begins with a gap."""
        self.stream, self.is_full = first.stream, False
        self._journal, self._signal, self._zero_s = journal, first.signal, zero_s
        self._limit = math.inf if limit_s is None else max(1, round(limit_s * self.stream.ticks_hz))
        self._early_ticks: float = round((zero_s - first_taken_s(first)) * (first.rate_hz or self.stream.ticks_hz))
        self.connected_for_s = (first.position + self._early_ticks) / self.stream.ticks_hz  # at time zero
        self._n_samples = self._n_raw = 0
        self._ticks = 0.0
        self._position = _Position(0.0)  # replaced whole, so that another thread needs no lock
        self._earliest: tuple[float, int, float] | None = None  # how late, samples so far, host seconds
        self._clock_due_s = first.arrived_s + CLOCK_EVERY_S

    @property
    def elapsed_s(self) -> float:
        return self._position.ticks / self.stream.ticks_hz

    def time_at(self, host_s: float) -> float:
        """Where the sample that was being taken then lies, whether or not it has arrived."""
        ticks, taken_s, rate_hz = self._position
        return max(0.0, ticks + (host_s - taken_s) * (rate_hz or 0)) / self.stream.ticks_hz

    def add(self, arrival: Arrival) -> None:
        """Write the samples of an arrival."""
        if arrival.raw is not None and not self.is_full:
            self._journal.add_raw(self._signal, self._n_raw, arrival.raw)
            self._n_raw += arrival.raw.size
        was_full = self.is_full
        for block in arrival.blocks:
            for part in self._from_zero(block):
                self._write(part)
        if self._early_ticks <= 0:
            self._position = _Position(self._ticks, arrival.taken_s or 0.0, None if self.is_full else arrival.rate_hz)
        if self._n_samples and self.stream.fs_hz and not self.is_full:
            self._read_clock(arrival)
        elif self._n_samples and not (self.stream.fs_hz or was_full) and arrival.taken_s is not None:
            self._journal.add_clock(self._signal, self._n_samples, round(arrival.arrived_s - self._zero_s, 6))

    def _from_zero(self, block: Block) -> list[Block]:
        samples = block.samples
        if self._early_ticks > 0:
            lengths = np.ones(samples.size) if self.stream.fs_hz else np.nan_to_num(samples)
            count = int(np.searchsorted(np.cumsum(lengths) - lengths, self._early_ticks))
            self._early_ticks -= float(lengths[:count].sum())
            samples = samples[count:]
        late, self._early_ticks = -min(self._early_ticks, 0), max(self._early_ticks, 0)
        gap = np.zeros(int(late), np.int16) if self.stream.fs_hz else np.full(int(late > 0), late)
        return [part for part in (Block(gap, Loss.LOST), Block(samples, block.loss)) if part.samples.size]

    def _write(self, block: Block) -> None:
        if self.is_full:
            return
        if self.stream.fs_hz and self._limit < math.inf:
            block = Block(block.samples[: int(self._limit) - self._n_samples], block.loss)
        self._journal.add_block(self._signal, self._n_samples, block)
        self._n_samples += block.samples.size
        self._ticks += self.stream.ticks([block])
        self.is_full = self._ticks >= self._limit

    def _read_clock(self, arrival: Arrival) -> None:
        """Note a clock reading each second: that of the arrival which was delayed least."""
        if self._earliest and arrival.arrived_s >= self._clock_due_s:
            self._journal.add_clock(self._signal, *self._earliest[1:])
            self._earliest, self._clock_due_s = None, arrival.arrived_s + CLOCK_EVERY_S
        host_s = round(arrival.arrived_s - self._zero_s, 6)
        reading = host_s - self._n_samples / (arrival.rate_hz or self.stream.ticks_hz), self._n_samples, host_s
        self._earliest = min(reading, self._earliest or reading)
