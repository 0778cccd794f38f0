"""The operator's station: devices that are watched from the moment they connect, and recorded from Start to Stop."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from acquisition.devices import Setup, make_device
from acquisition.reader import Arrival
from acquisition.stream import MAX_SIGNALS, Kind
from acquisition.timing import host_clock
from app.recording.active_recording import ActiveRecording
from app.recording.heart_rate_trend import HeartRateTrend
from app.recording.keep_awake import KeepAwake
from app.recording.live_analysis import LiveAnalysis
from app.recording.live_curves import LiveCurves
from app.recording.live_prediction import LivePrediction, Watch
from app.recording.live_signal import LiveSignal
from app.recording.recorder import Recorder
from app.session.annotations import Note, Rating
from app.settings.presets import Preset

DISK_BYTES_A_SAMPLE = 12  # in the journal and then in the session file, with room to spare
DISK_BYTES_A_SECOND = 3000  # the journal's record frames


class RecordingController:
    def __init__(self, devices: Sequence[tuple[str, Setup]]) -> None:
        self.recorder = Recorder([make_device(name, setup) for name, setup in devices], self._watch)
        self.live_signal = LiveSignal()  # of the signal that leads
        self.live_signals = {0: self.live_signal}  # by signal; replaced whole
        self.recording: ActiveRecording | None = None
        self.keep_awake: KeepAwake | None = None
        self.live_prediction: LivePrediction | None = None
        self.live_curves: LiveCurves | None = None
        self._followers: list[tuple[int | None, LiveAnalysis]] = []  # each with its signal
        self._shown_take: ActiveRecording | None = None
        self.recorder.connect()

    @property
    def is_silent(self) -> bool:
        return self.is_silent_at(0)

    @property
    def is_ready(self) -> bool:
        return self.recorder.is_ready and not any(reader.lost for reader in self.recorder.readers)

    def is_silent_at(self, signal: int) -> bool:
        reader, monitor = self.recorder.readers[signal // MAX_SIGNALS], self.live_signals.get(signal, self.live_signal)
        return bool(reader.lost) or host_clock.now_s() - monitor.heard_at_s > reader.device.silent_s + 1

    def now_s(self) -> float:
        return self.recording.time_at(host_clock.now_s()) if self.recording else 0.0

    def start(self, path: Path, subject: dict[str, str], details: dict[str, str], watch: Watch | None = None) -> None:
        take = ActiveRecording(path)
        take.describe(subject, details)
        pulse = next((signal for signal, stream in self.recorder.streams.items() if stream.kind == Kind.PPG), None)
        self.live_prediction = LivePrediction(watch, self.add_note) if watch else None
        self.live_curves = None if pulse is None else LiveCurves(Preset())
        self._followers = [
            (signal, one) for signal, one in ((0, self.live_prediction), (pulse, self.live_curves)) if one
        ]
        self.recorder.start(take)
        self.recording, self.keep_awake = take, KeepAwake()

    def mark_phase(self, label: str | None, time_s: float | None = None) -> None:
        at_s = self.now_s() if time_s is None else time_s
        self.recorder.tell(lambda take: take.mark_phase(label, at_s))

    def add_note(self, note: Note) -> None:
        self.recorder.tell(lambda take: take.add_note(note))

    def add_rating(self, rating: Rating) -> None:
        self.recorder.tell(lambda take: take.add_rating(rating))

    def describe(self, subject: dict[str, str], details: dict[str, str]) -> None:
        self.recorder.tell(lambda take: take.describe(subject, details))

    def good_s(self, start_s: float, end_s: float) -> float | None:
        """How much of that stretch of the take is usable signal; None while its end is still to be judged."""
        zero_s = self.recording.connected_for_s if self.recording else 0.0
        if self.live_signal.judged_until_s < zero_s + end_s and not self.is_silent:
            return None
        return self.good_so_far_s(start_s, end_s)

    def good_so_far_s(self, start_s: float, end_s: float) -> float:
        zero_s = self.recording.connected_for_s if self.recording else 0.0
        return min(self.live_signal.good_s(zero_s + start_s, zero_s + end_s), end_s - start_s)

    def stop(self) -> ActiveRecording:
        """The devices stay connected, and the take is the caller's to save."""
        assert self.recording is not None
        assert self.keep_awake is not None
        now_s = self.now_s()
        self.recorder.tell(lambda take: take.end_at(now_s))
        self.recorder.stop()
        self.keep_awake.end()
        for _, follower in self._followers:
            follower.close()
        take, self.recording, self.keep_awake = self.recording, None, None
        return take

    def disk_left_s(self, folder: Path) -> float | None:
        rates_hz = [stream.fs_hz or 1 for stream in self.recorder.streams.values()] or [1]
        try:
            return shutil.disk_usage(folder).free / sum(DISK_BYTES_A_SECOND + DISK_BYTES_A_SAMPLE * r for r in rates_hz)
        except OSError:
            return None

    def close(self) -> None:
        self.recorder.close()
        for monitor in self.live_signals.values():
            monitor.close()

    def _watch(self, arrival: Arrival) -> None:
        if arrival.signal not in self.live_signals:
            self.live_signals = dict(sorted({**self.live_signals, arrival.signal: LiveSignal()}.items()))
        if (take := self.recording) and take is not self._shown_take and take.has_begun:
            self._shown_take = take
            self.live_signal.trend = HeartRateTrend(take.connected_for_s)
        if take and (zero_s := take.zero_of(arrival.signal)) is not None:
            for follower in (one for signal, one in self._followers if signal == arrival.signal):
                follower.watch(arrival, zero_s)
        self.live_signals[arrival.signal].watch(arrival)
