"""Applying a model while a recording runs. It has a thread of its own, and nothing waits for it."""

import logging
import queue
import threading
from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from acquisition.messages import Message, UserError
from acquisition.reader import Arrival
from acquisition.stream import Stream
from app.analysis import said
from app.annotations import Note
from app.models.model import Model
from app.models.prediction import Judge, State, baseline_in
from app.series import Series
from app.session import Session, Signal
from app.study import Study
from processing.arrays import Floats
from processing.reasons import Unavailable

BEFORE_S, AFTER_S = 40.0, 4.0  # detection and correction look beyond a window's edges


class Watch(NamedTuple):
    model: Model
    study: Study  # in which the subject's baseline may be
    code: str


class Lookout:
    def __init__(self, watch: Watch, warn: Callable[[Note], None]) -> None:
        self.model = watch.model
        self.states: list[State] = []
        self._watch, self._warn = watch, warn
        self._inbox: queue.SimpleQueue[tuple[Arrival, float] | None] = queue.SimpleQueue()
        self._times_s: list[Floats] = []  # when each sample or interval ends
        self._values: list[Floats] = []
        threading.Thread(target=self._run, name="lookout", daemon=True).start()

    def watch(self, arrival: Arrival, zero_s: float) -> None:
        """`zero_s` is how much of the signal came before the recording."""
        self._inbox.put((arrival, zero_s))

    def close(self) -> None:
        self._inbox.put(None)

    def _run(self) -> None:
        try:
            baseline = baseline_in(self._watch.study, self.model, self._watch.code)
        except UserError:
            baseline = None
        judge = Judge(self.model, baseline)
        while item := self._inbox.get():
            arrival, zero_s = item
            position = arrival.position
            for block in arrival.blocks:
                position = self._keep(arrival.stream, block.samples, bool(block.loss), position, zero_s)
                while self._times_s[-1][-1] >= len(self.states) * judge.step_s + self.model.window_s + AFTER_S:
                    self._judge(judge, arrival)

    def _keep(self, stream: Stream, samples: Floats, is_gap: bool, position: float, zero_s: float) -> float:
        ends = position + (np.arange(1.0, samples.size + 1) if stream.fs_hz else np.nancumsum(samples))
        self._times_s.append(ends / stream.ticks_hz - zero_s)
        self._values.append(np.full(samples.size, np.nan) if is_gap else samples * stream.gain + stream.offset)
        return float(ends[-1])

    def _judge(self, judge: Judge, arrival: Arrival) -> None:
        start_s = len(self.states) * judge.step_s
        times_s, values = np.concatenate(self._times_s), np.concatenate(self._values)
        first = min(int(np.searchsorted(times_s, max(0, start_s - BEFORE_S), "right")), times_s.size - 1)
        self._times_s, self._values = [times_s := times_s[first:]], [values := values[first:]]
        stop = max(1, int(np.searchsorted(times_s, start_s + self.model.window_s + AFTER_S, "right")))
        try:
            series, shift_s = self._series(arrival, times_s[:stop], values[:stop], start_s)
            state = judge.judge(series, start_s, shift_s)
        except Unavailable as error:
            state = judge.judge(said(error.reason), start_s)
        except Exception as error:
            logging.getLogger(__name__).exception("Applying the model failed")
            state = judge.judge(Message("the model failed ({cause})", cause=repr(error)), start_s)
        self.states.append(state)
        if state.warning:
            self._warn(Note(state.end_s, f"Model warning: {state.state} persists ({state.probability:.0%})"))

    def _series(self, arrival: Arrival, times_s: Floats, values: Floats, start_s: float) -> tuple[Series, float]:
        stream, now = arrival.stream, datetime.now()
        if stream.fs_hz:
            true_hz = arrival.rate_hz or stream.fs_hz
            session = Session("", now, {}, {stream.kind: Signal(Stream(stream.kind, true_hz), values)})
            shift_s = start_s - (start_s - times_s[0] + 1 / stream.fs_hz) * stream.fs_hz / true_hz
        else:
            shift_s = min(start_s, times_s[0] - np.nan_to_num(values[0]) / 1000)
            session = Session("", now, {}, {}, values, rr_end_s=times_s - shift_s)
        session = session.with_beats()
        return Series(session, session.annotations, self.model.preset), shift_s
