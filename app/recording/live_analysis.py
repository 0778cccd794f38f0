"""Analysing the last minutes of a signal while it is recorded, in a thread that nothing waits for."""

import logging
import queue
import threading
from abc import ABC, abstractmethod
from datetime import datetime

import numpy as np

from acquisition.devices.reader import Arrival
from acquisition.stream import Stream
from app.analysis.nn_series import NnSeries
from app.session.session import Session, Signal
from app.settings.presets import Preset
from processing.arrays import Floats
from processing.messages import Message, Unavailable
from processing.time_range import TimeRange

BEFORE_S, AFTER_S = 40.0, 4.0  # detection and correction look beyond the edges of a time range


class LiveAnalysis(ABC):
    """The base of analyses that take one time range after another, as soon as its samples have come."""

    def __init__(self, preset: Preset) -> None:
        self._preset = preset
        self._inbox: queue.SimpleQueue[tuple[Arrival, float] | None] = queue.SimpleQueue()
        self._times_s: list[Floats] = []  # when each sample or interval ends
        self._values: list[Floats] = []
        self._thread = threading.Thread(target=self._run, name=type(self).__name__, daemon=True)

    @abstractmethod
    def next_range(self) -> TimeRange:
        """The time range that is to be analysed next."""

    @abstractmethod
    def analyse(self, series: NnSeries | Message, shift_s: float) -> None:
        """Analyse that range in a series that begins at `shift_s`. A Message says why there is no series."""

    def feed(self, arrival: Arrival, zero_s: float) -> None:
        """Hand new samples to the thread. `zero_s` is how much of the signal came before the recording."""
        if self._thread.ident is None:
            self._thread.start()
        self._inbox.put((arrival, zero_s))

    def close(self) -> None:
        """End the thread once it has caught up, without waiting for it."""
        self._inbox.put(None)

    def _run(self) -> None:
        while item := self._inbox.get():
            arrival, zero_s = item
            stream, position = arrival.stream, arrival.position
            for block in arrival.blocks:
                samples = block.samples
                ends = position + (np.arange(1.0, samples.size + 1) if stream.fs_hz else np.nancumsum(samples))
                position = float(ends[-1])
                self._times_s.append(ends / stream.ticks_hz - zero_s)
                values = np.full(samples.size, np.nan) if block.loss else samples * stream.gain + stream.offset
                self._values.append(values)
                while self._times_s[-1][-1] >= self.next_range().end_s + AFTER_S:
                    self._step(arrival, self.next_range())

    def _step(self, arrival: Arrival, time_range: TimeRange) -> None:
        start_s, end_s = time_range.start_s, time_range.end_s
        times_s, values = np.concatenate(self._times_s), np.concatenate(self._values)
        first = min(int(np.searchsorted(times_s, max(0, start_s - BEFORE_S), "right")), times_s.size - 1)
        times_s, values = times_s[first:], values[first:]
        self._times_s, self._values = [times_s], [values]
        stop = max(1, int(np.searchsorted(times_s, end_s + AFTER_S, "right")))
        try:
            self.analyse(*self._series(arrival, times_s[:stop], values[:stop], start_s))
        except Unavailable as error:
            self.analyse(error.message, 0)
        except Exception as error:
            logging.getLogger(__name__).exception("Analysing the live signal failed")
            self.analyse(Message("the analysis failed ({cause})", cause=repr(error)), 0)

    def _series(self, arrival: Arrival, times_s: Floats, values: Floats, start_s: float) -> tuple[NnSeries, float]:
        stream, now = arrival.stream, datetime.now()
        if stream.fs_hz:
            true_hz = arrival.rate_hz or stream.fs_hz
            session = Session("", now, {}, {stream.kind: Signal(Stream(stream.kind, true_hz), values)})
            shift_s = start_s - (start_s - times_s[0] + 1 / stream.fs_hz) * stream.fs_hz / true_hz
        else:
            shift_s = min(start_s, times_s[0] - np.nan_to_num(values[0]) / 1000)
            session = Session("", now, {}, {}, values, rr_end_s=times_s - shift_s)
        session = session.with_beats()
        return NnSeries.of(session, self._preset), shift_s
