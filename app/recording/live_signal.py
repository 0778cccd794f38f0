"""The live picture of a stream: its last seconds, its beats and its heart rate. It has a thread of its own."""

import queue
import threading
from collections import deque
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import numpy as np

from acquisition.devices.reader import Arrival
from acquisition.stream import Block, Kind, Loss, Stream
from acquisition.timing import host_clock
from app.common.logs import report_exceptions
from app.recording.heart_rate_trend import HeartRateTrend
from app.session.signal_faults import ARTIFACT_KINDS, GAP_KINDS, FaultKind
from processing.arrays import Floats
from processing.beats.detection import Cause, Quality
from processing.beats.live import LiveDetector
from processing.detect import detect
from processing.filters import RunningFilter, live_ecg_filter, live_pulse_filter
from processing.messages import Unavailable
from processing.pulse.wave import MIN_PULSE_RATE_HZ

SHOWN_S = 10.0
PAUSE_S = 0.035  # about a frame: a few large blocks cost far less than many small ones
RATE_INTERVALS = 8
STALE_S = 4.0  # with no beat for this long, there is no heart rate to show
JUDGE_EVERY_S = 1.0
MAX_UNJUDGED_S = 4.0  # however far behind the thread is, every second is judged
SETTLING_S = 4.0  # less signal than this cannot be told from noise


class LiveView(NamedTuple):
    """What the window shows of a signal at one moment. Times count from the first sample after connecting."""

    now_s: float
    fs_hz: float
    trace: Floats  # ends at `now_s`; NaN where nothing was measured
    beats_s: Floats
    heart_rate_bpm: float | None
    fault: FaultKind | None = None
    usable: bool = True
    unusable_for_s: float = 0.0


class LiveSignal:
    """Follows one signal as it arrives, and keeps `view` up to date."""

    def __init__(self) -> None:
        self._inbox: queue.SimpleQueue[Arrival] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._stream: Stream | None = None
        self._filter: RunningFilter | None = None
        self._detector: LiveDetector | None = None
        self._n_samples = 0
        self._now_s = self._gap_end_s = 0.0
        self._trace = self._raw = np.empty(0)
        self._judged_at_s = SETTLING_S
        self._fault: FaultKind | None = None
        self._usable = True
        self._judged_beats_s: Floats | None = None
        self._beats_s: deque[float] = deque(maxlen=64)
        self.trend = HeartRateTrend()
        self._is_good = bytearray()  # each second since connecting
        self._usable_at_s = self.judged_until_s = 0.0
        self.view: LiveView | None = None  # replaced whole, so that a reader needs no lock
        self.arrived_at_s = 0.0  # on the host's clock
        self._thread = threading.Thread(target=self._run, name="live-signal", daemon=True)
        self._thread.start()

    @property
    def finds_beats(self) -> bool:
        return self._judged_beats_s is not None or (self._stream is not None and self._stream.fs_hz is None)

    def feed(self, arrival: Arrival) -> None:
        """Hand new samples to the thread."""
        self.arrived_at_s = host_clock.now_s()
        self._inbox.put(arrival)

    def close(self) -> None:
        """End the thread, without waiting for it."""
        self._closed.set()

    def good_s(self, start_s: float, end_s: float) -> float:
        """How many seconds of a time range were usable."""
        return float(self._is_good.count(1, max(0, round(start_s)), round(end_s)))

    def _run(self) -> None:
        while not self._closed.wait(PAUSE_S):
            arrivals = [self._inbox.get() for _ in range(self._inbox.qsize())]
            if arrivals:
                with report_exceptions():
                    self._show(arrivals[0].stream, _joined(arrivals))

    def _show(self, stream: Stream, blocks: list[Block]) -> None:
        if self._stream is None:
            self._prepare(stream)
        size = max(1, int(MAX_UNJUDGED_S * (stream.fs_hz or 1)))
        for block in blocks:
            for start in range(0, block.samples.size, size):
                if self._closed.is_set():
                    return
                self._add(Block(block.samples[start : start + size], block.loss), stream)
                if self._now_s >= self._judged_at_s + MAX_UNJUDGED_S:
                    self._judge(stream)
            if block.loss == Loss.LOST and stream.ticks([block]) > stream.ticks_hz:
                self._usable_at_s = self._now_s  # a silence, which was an alarm of its own and is over
        if self._now_s >= self._judged_at_s + JUDGE_EVERY_S:
            self._judge(stream)
        rate_bpm = self._heart_rate_bpm() if self._usable else None
        self.trend.add(self._now_s, rate_bpm)
        if self._usable:
            self._usable_at_s = self._now_s
        beats_s, unusable_s = np.array(self._beats_s if self._usable else []), self._now_s - self._usable_at_s
        self.view = LiveView(
            self._now_s, stream.fs_hz or 1.0, self._trace, beats_s, rate_bpm, self._fault, self._usable, unusable_s
        )

    def _add(self, block: Block, stream: Stream) -> None:
        start_s = self._now_s
        if stream.fs_hz:
            self._add_samples(block, stream, stream.fs_hz)
        else:
            self._add_intervals(block)
        if block.loss:
            self._gap_end_s = self._now_s
            self._fault, self._usable = GAP_KINDS[block.loss], False
        elif not stream.fs_hz:
            self._fault, self._usable = None, True
            self._note_good(round(start_s), bytes([1]) * (round(self._now_s) - round(start_s)))

    def _note_good(self, first_s: int, is_good: bytes) -> None:
        self._is_good.extend(bytes(max(0, first_s - len(self._is_good))))
        self._is_good[first_s : first_s + len(is_good)] = is_good

    def _prepare(self, stream: Stream) -> None:
        self._stream = stream
        if stream.fs_hz and stream.kind == Kind.ECG:
            with suppress(Unavailable):  # too low a rate: the raw trace is still worth showing
                self._detector = LiveDetector(stream.fs_hz)
                self._filter, self._judged_beats_s = live_ecg_filter(stream.fs_hz), np.empty(0)
        elif stream.fs_hz and stream.fs_hz >= MIN_PULSE_RATE_HZ:
            self._filter = live_pulse_filter(stream.fs_hz)
            self._judged_beats_s = np.empty(0)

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

    def _judge(self, stream: Stream) -> None:
        """Check the quality of the last seconds as in review. The very last is only half known, so two decide."""
        self._judged_at_s = self._now_s
        if stream.fs_hz and self._raw.size > 2 * stream.fs_hz:
            whole_seconds = self._raw[int(self._raw.size % stream.fs_hz) :]
            start_s = self._now_s - whole_seconds.size / stream.fs_hz
            quality = self._quality(whole_seconds, stream.fs_hz, start_s)
            skip = 1 if start_s >= 1 else 0  # the first second was seen better by an earlier check
            self._note_good(round(start_s) + skip, quality.usable[skip:].tobytes())
            if self._now_s > self._gap_end_s + JUDGE_EVERY_S:
                cause = Cause(quality.cause[-2:].min() and quality.cause[-1])
                self._fault, self._usable = ARTIFACT_KINDS.get(cause), bool(quality.usable[-2:].any())
        self.judged_until_s = self._now_s

    def _quality(self, values: Floats, fs_hz: float, start_s: float) -> Quality:
        seconds = np.array_split(values, max(1, round(values.size / fs_hz)))
        if self._judged_beats_s is not None and self._stream:
            with suppress(Unavailable):
                detection = detect(values, fs_hz, self._stream.kind)
                self._judged_beats_s = detection.time_s + start_s
                if not self._detector:  # a pulse is marked by the same detector as in review, up to a second late
                    self._beats_s = deque(self._judged_beats_s.tolist(), self._beats_s.maxlen)
                return detection.quality
            return Quality(np.full(len(seconds), Cause.NO_HEARTBEAT, np.uint8), np.zeros(len(seconds), bool))
        # Without a detector, all that can be told is whether the signal is there and moves.
        amplitudes = np.array([np.ptp(second) for second in seconds])
        cause = np.select([np.isnan(amplitudes), amplitudes == 0], [Cause.MISSING, Cause.FLAT], Cause.NONE)
        return Quality(cause.astype(np.uint8), cause == Cause.NONE)

    def _add_intervals(self, block: Block) -> None:
        for rr_ms in block.samples[np.isfinite(block.samples)]:
            self._now_s += float(rr_ms) / 1000
            self._beats_s.append(self._now_s)

    def _heart_rate_bpm(self) -> float | None:
        """The current heart rate.

        For an ECG it is from the offline detector: a second late, but noise seldom fools it.
        """
        beats_s = self._beats_s if self._judged_beats_s is None else self._judged_beats_s.tolist()
        recent_s = [beat_s for beat_s in beats_s if beat_s >= self._gap_end_s][-RATE_INTERVALS - 1 :]
        if len(recent_s) < 3 or self._now_s - recent_s[-1] > STALE_S:
            return None
        intervals_s = np.diff(recent_s)
        usual_s = np.sort(intervals_s)[intervals_s.size // 2]
        return 60 / float(intervals_s[np.abs(intervals_s / usual_s - 1) < 0.45].mean())  # without missed beats


def _joined(arrivals: list[Arrival]) -> list[Block]:
    runs = groupby((block for arrival in arrivals for block in arrival.blocks), lambda block: block.loss)
    joined: list[Block] = []
    for loss, run in runs:  # a gap may be hours long, so it stays in its pieces
        joined += run if loss else [Block(np.concatenate([block.samples for block in run]))]
    return joined
