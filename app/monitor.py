"""The live picture of a stream: its last seconds, its beats and its heart rate. It has a thread of its own."""

import queue
import threading
from array import array
from collections import deque
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from acquisition.reader import Arrival
from acquisition.stream import Block, Kind, Stream
from app.quality import LOSSES, TROUBLES, Trouble
from processing.arrays import Floats
from processing.beats import detect
from processing.beats.detection import Cause
from processing.beats.live import LiveDetector
from processing.filters import RunningFilter, monitor_filter
from processing.reasons import Unavailable

SHOWN_S = 10.0
RATE_INTERVALS = 8
STALE_S = 4.0  # with no beat for this long, there is no heart rate to show
TREND_EVERY_S = JUDGE_EVERY_S = 1.0
SETTLING_S = 4.0  # less signal than this cannot be told from noise


class LiveView(NamedTuple):
    """Times count from the first sample after connecting."""

    now_s: float
    fs_hz: float
    trace: Floats  # ends at `now_s`; NaN where nothing was measured
    beats_s: Floats
    heart_rate_bpm: float | None
    trouble: Trouble | None = None
    usable: bool = True


class Monitor:
    def __init__(self) -> None:
        self._inbox: queue.SimpleQueue[Arrival | str] = queue.SimpleQueue()
        self._stream: Stream | None = None
        self._filter: RunningFilter | None = None
        self._detector: LiveDetector | None = None
        self._n_samples = 0
        self._now_s = self._gap_end_s = self._trend_from_s = 0.0
        self._trace = self._raw = np.empty(0)
        self._judged_at_s = SETTLING_S
        self._trouble: Trouble | None = None
        self._usable = True
        self._judged_beats_s: Floats | None = None
        self._beats_s: deque[float] = deque(maxlen=64)
        self._trend = array("d")  # pairs of (seconds since the start, bpm)
        self.view: LiveView | None = None  # replaced whole, so that a reader needs no lock
        self.heard_at_s = 0.0  # on the monotonic clock
        self._thread = threading.Thread(target=self._run, name="monitor", daemon=True)
        self._thread.start()

    def watch(self, arrival: Arrival) -> None:
        self._inbox.put(arrival)

    def restart_trend(self) -> None:
        self._inbox.put("restart")

    def close(self) -> None:
        self._inbox.put("close")

    def trend(self) -> Floats:
        """Rows of (seconds since the start, heart rate), NaN where there was none."""
        return np.frombuffer(self._trend[:]).reshape(-1, 2)

    def _run(self) -> None:
        while (item := self._inbox.get()) != "close":
            if isinstance(item, Arrival):
                self._show(item)
            else:
                self._trend, self._trend_from_s = array("d"), self._now_s

    def _show(self, arrival: Arrival) -> None:
        stream, self.heard_at_s = arrival.stream, arrival.monotonic_s
        if self._stream is None:
            self._prepare(stream)
        for block in arrival.blocks:
            if stream.fs_hz:
                self._add_samples(block, stream, stream.fs_hz)
            else:
                self._add_intervals(block)
            if block.loss:
                self._gap_end_s = self._now_s
                self._trouble, self._usable = LOSSES[block.loss], False
        if self._detector and stream.fs_hz and self._now_s >= self._judged_at_s + JUDGE_EVERY_S and self._inbox.empty():
            self._judge(stream.fs_hz)
        rate_bpm = self._heart_rate_bpm() if self._usable else None
        since_start_s = self._now_s - self._trend_from_s
        if not self._trend or since_start_s >= self._trend[-2] + TREND_EVERY_S:
            self._trend.extend(array("d", (since_start_s, rate_bpm or np.nan)))
        beats_s = np.array(self._beats_s if self._usable else [])
        self.view = LiveView(
            self._now_s, stream.fs_hz or 1.0, self._trace, beats_s, rate_bpm, self._trouble, self._usable
        )

    def _prepare(self, stream: Stream) -> None:
        self._stream = stream
        if stream.fs_hz and stream.kind == Kind.ECG:
            with suppress(Unavailable):  # too low a rate: the raw trace is still worth showing
                self._detector = LiveDetector(stream.fs_hz)
                self._filter, self._judged_beats_s = monitor_filter(stream.fs_hz), np.empty(0)

    def _add_samples(self, block: Block, stream: Stream, fs_hz: float) -> None:
        values = block.samples.astype(np.float64) * stream.gain + stream.offset
        if self._detector:
            self._beats_s.extend(beat_s for beat_s in self._detector.push(values) if not block.loss)
        shown = self._filter(values) if self._filter else values
        shown = np.full(values.size, np.nan) if block.loss else shown
        self._trace = np.concatenate([self._trace, shown])[-round(SHOWN_S * fs_hz) :]
        self._raw = np.concatenate([self._raw, np.where(np.isnan(shown), np.nan, values)])[-self._trace.size :]
        self._n_samples += values.size
        self._now_s = self._n_samples / fs_hz

    def _judge(self, fs_hz: float) -> None:
        """The same check as in review, on the last seconds. The very last is only half known, so two speak."""
        self._judged_at_s = self._now_s
        if self._now_s == self._gap_end_s:
            return
        try:
            whole_seconds = self._raw[int(self._raw.size % fs_hz) :]
            found = detect(whole_seconds, fs_hz)
            quality, self._judged_beats_s = found.quality, found.time_s + self._now_s - whole_seconds.size / fs_hz
            cause, self._usable = Cause(quality.cause[-2:].min() and quality.cause[-1]), bool(quality.usable[-2:].any())
        except Unavailable:
            cause, self._usable = Cause.NO_HEARTBEAT, False
        self._trouble = TROUBLES.get(cause)

    def _add_intervals(self, block: Block) -> None:
        for rr_ms in block.samples[np.isfinite(block.samples)]:
            self._now_s += float(rr_ms) / 1000
            self._beats_s.append(self._now_s)

    def _heart_rate_bpm(self) -> float | None:
        """For an ECG, from the offline detector: it is a second late, but noise seldom fools it."""
        beats_s = self._beats_s if self._judged_beats_s is None else self._judged_beats_s.tolist()
        recent_s = [beat_s for beat_s in beats_s if beat_s >= self._gap_end_s][-RATE_INTERVALS - 1 :]
        if len(recent_s) < 3 or self._now_s - recent_s[-1] > STALE_S:
            return None
        intervals_s = np.diff(recent_s)
        usual_s = np.sort(intervals_s)[intervals_s.size // 2]
        return 60 / float(intervals_s[np.abs(intervals_s / usual_s - 1) < 0.45].mean())  # without missed beats
