"""One recording and everything that belongs to it."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Self

import numpy as np

from acquisition.recording import Gap, LabelledBeats
from acquisition.stream import INTERVALS, RATE_TOLERANCE, Kind, Loss, Stream
from app.session.annotations import Annotations
from app.session.edits import DetectAgain, EditHistory, LogEntry, phase_values_as_log
from processing.arrays import Floats, Progress, Samples, ignore_progress
from processing.beats.detection import Detection
from processing.beats.labelled import with_labels
from processing.detect import DEFAULT_DETECTOR, detect
from processing.hrv import Intervals
from processing.messages import Message
from processing.time_range import TimeRange

MIN_HUMAN_BPM, MAX_HUMAN_BPM = 25, 240


@dataclass(frozen=True, eq=False)
class Signal:
    """One channel.

    Slicing it gives values in the stream's unit, with NaN in the gaps; `samples` are as the device sent them.
    """

    stream: Stream
    samples: Samples
    gaps: tuple[Gap, ...] = ()
    clock: Floats = field(default_factory=lambda: np.empty((0, 2)))  # rows of (samples so far, host seconds)
    nominal_fs_hz: float | None = None  # of a sensor; the stream has the rate that is used
    measured_fs_hz: float | None = None

    @property
    def fs_hz(self) -> float:
        assert self.stream.fs_hz is not None
        return self.stream.fs_hz

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, part: slice, /) -> Floats:
        start, stop, _ = part.indices(len(self))
        values = self.samples[start:stop].astype(np.float64) * self.stream.gain + self.stream.offset
        first = bisect_right(self.gaps, start, key=lambda gap: gap.stop)
        for gap in self.gaps[first : bisect_left(self.gaps, stop, key=lambda gap: gap.start)]:
            values[max(0, gap.start - start) : gap.stop - start] = np.nan
        return values


@dataclass(frozen=True)
class GapRange(TimeRange):
    """The time range of a gap, in a signal or in a list of intervals."""

    cause: Loss


@dataclass(frozen=True, eq=False)
class Session:
    """One recording with its annotations and its log of edits."""

    id: str
    started_at: datetime
    source: Mapping[str, str]  # the device or file that it came from
    signals: Mapping[str, Signal]
    rr_ms: Floats | None = None
    original: Annotations = field(default_factory=Annotations)
    log: tuple[LogEntry, ...] = ()
    rr_end_s: Floats | None = None  # when each interval ends, where their sum would not tell
    labelled_beats: LabelledBeats | None = None  # of a file of another format, until `with_beats` takes them in
    remarks_by_stream: Mapping[str, tuple[Message, ...]] = field(default_factory=dict)  # named as in `streams`
    raw_by_stream: Mapping[str, Samples] = field(default_factory=dict)  # as sent, where other values are used

    @property
    def signal(self) -> Signal | None:
        """The signal that the beats belong to: the first, unless there are intervals and it is no ECG."""
        first = next(iter(self.signals.values()), None)
        return None if self.rr_ms is not None and first is not None and first.stream.kind != Kind.ECG else first

    @property
    def stream(self) -> Stream:
        return INTERVALS if self.signal is None else self.signal.stream

    @property
    def streams(self) -> dict[str, Stream]:
        """Of each signal, and of the intervals if it has some, by name."""
        streams = {name: signal.stream for name, signal in self.signals.items()}
        return streams if self.rr_ms is None else streams | {str(Kind.RR): INTERVALS}

    @property
    def remarks(self) -> tuple[Message, ...]:
        """What was inferred or doubted when the signal that the beats belong to was read or recorded."""
        name = Kind.RR if self.signal is None else next(iter(self.signals))
        return self.remarks_by_stream.get(name, ())

    @property
    def has_start_time(self) -> bool:
        """Whether the start is known. If a file did not say, `started_at` is only when it was last changed."""
        return self.source.get("start") != "unknown"

    @cached_property
    def contradicting_rate_hz(self) -> float | None:
        """The rate at which a sensor's samples really arrived, if that is far from the one it was recorded with."""
        if self.signal is None or "port" not in self.source or len(self.signal.clock) < 5:
            return None
        samples, host_s = np.diff(self.signal.clock, axis=0).T
        if self.signal.measured_fs_hz or not (host_s > 0).all():
            return None
        measured_hz = float(np.median(samples / host_s))
        return measured_hz if abs(measured_hz / self.signal.fs_hz - 1) > RATE_TOLERANCE else None

    @property
    def rate_warning(self) -> Message | None:
        """A warning if the sampling rate is contradicted, which puts all its figures in question."""
        if self.contradicting_rate_hz is None:
            return None
        return Message(
            "Recorded as {nominal:g} Hz, but {measured:.0f} samples a second arrived, so its times may be wrong.",
            nominal=self.stream.fs_hz,
            measured=self.contradicting_rate_hz,
        )

    @property
    def is_fast_replay(self) -> bool:
        """Whether samples came so fast that beats plausible at the stated rate would be no heart's at that one."""
        stated_hz, arrived_hz = self.stream.fs_hz, self.contradicting_rate_hz
        return bool(stated_hz and arrived_hz and arrived_hz / stated_hz > MAX_HUMAN_BPM / MIN_HUMAN_BPM)

    @property
    def simulated(self) -> bool:
        return self.source.get("simulated") == "yes"

    @cached_property
    def annotations(self) -> Annotations:
        """The annotations after all edits."""
        return EditHistory(self.original, self.log).annotations

    @property
    def n_samples(self) -> int:
        if self.signal is not None:
            return len(self.signal)
        n_missing = 0 if self.rr_end_s is None else np.isnan(self._intervals.rr_ms).sum()
        return int(self._intervals.rr_ms.size - n_missing)

    @property
    def has_beats(self) -> bool:
        """Whether it has beats already, which a preset's detector does not replace."""
        return self.original.detection is not None or self.labelled_beats is not None

    @property
    def duration_s(self) -> float:
        return float(self._intervals.beat_s[-1]) if self.signal is None else len(self.signal) / self.signal.fs_hz

    @cached_property
    def gaps(self) -> list[GapRange]:
        if self.signal is None:
            beat_s, missing = self._intervals.beat_s.tolist(), np.flatnonzero(np.isnan(self._intervals.rr_ms))
            return [GapRange(beat_s[k], beat_s[k + 1], Loss.LOST) for k in missing]
        fs_hz = self.signal.fs_hz
        return [GapRange(gap.start / fs_hz, gap.stop / fs_hz, gap.loss) for gap in self.signal.gaps]

    @property
    def guessed_gap_ends_s(self) -> Floats:
        """Where a list of intervals lacks one, and nothing tells how long it was."""
        return self._intervals.guessed_s if self.signal is None else np.empty(0)

    def detect(self, detector: str = DEFAULT_DETECTOR, progress: Progress = ignore_progress) -> Detection:
        """Find the beats of its signal, or take them from its intervals."""
        if self.signal is None:
            beat_s = self._intervals.beat_s
            return Detection("intervals", beat_s, self._intervals.amplitude, np.ones(beat_s.size))
        return detect(self.signal, self.signal.fs_hz, self.stream.kind, detector, progress)

    def with_beats(self, detector: str | None = None, progress: Progress = ignore_progress) -> Self:
        """A copy with the named detector's beats; without a name, with those it has, else the default detector's."""
        if self.original.detection is None:
            detection = self.detect(detector or DEFAULT_DETECTOR, progress)
            if self.labelled_beats and self.signal and detector is None:
                detection = with_labels(detection, self.signal, self.signal.fs_hz, *self.labelled_beats)
            return replace(self, original=replace(self.original, detection=detection))
        if detector is None:
            return self
        edit = DetectAgain.of(self.detect(detector, progress), 0, self.duration_s)
        return replace(self, log=(*self.log, LogEntry.now(edit)))

    def with_only_signal(self, name: str, annotations: Annotations | None = None) -> Self:
        """A session of one of its other signals, or of its intervals, with no beats yet."""
        original = Annotations().with_description_of(annotations or self.annotations)
        log = phase_values_as_log(original.phase_values)
        other = replace(self, id=f"{self.id}@{name}", original=replace(original, phase_values={}), log=log)
        if name == Kind.RR:
            return replace(other, signals={})
        return replace(other, signals={name: self.signals[name]}, rr_ms=None, rr_end_s=None)

    @cached_property
    def _intervals(self) -> Intervals:
        intervals = Intervals.from_rr([] if self.rr_ms is None else self.rr_ms)
        if self.rr_end_s is None:
            return intervals
        first_s = max(0.0, np.nan_to_num(self.rr_end_s[0] - intervals.rr_ms[0] / 1000))
        return replace(intervals, beat_s=np.append(first_s, self.rr_end_s), guessed_s=np.empty(0))
