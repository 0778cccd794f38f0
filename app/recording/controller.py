"""Connecting devices, and recording them from Start to Stop. The window and the command both drive this."""

import logging
import math
import queue
import shutil
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from acquisition.devices.device import Device
from acquisition.devices.reader import Arrival, Ended, Reader
from acquisition.stream import MAX_SIGNALS, Kind, Stream
from acquisition.timing import host_clock
from app.common.logs import report_exceptions
from app.recording.active_recording import LEAD, ActiveRecording
from app.recording.heart_rate_trend import HeartRateTrend
from app.recording.keep_awake import KeepAwake
from app.recording.live_analysis import LiveAnalysis
from app.recording.live_curves import LiveCurves
from app.recording.live_prediction import LiveModel, LivePrediction
from app.recording.live_signal import LiveSignal
from app.recording.protocol_runner import ProtocolRunner
from app.settings.presets import Preset
from app.settings.protocol import Visit
from processing.messages import Message

IDLE_S = 0.1
GIVE_UP_S = 5.0  # of silence, once the time that was asked for has passed
DISK_BYTES_PER_SAMPLE = 12  # in the journal and then in the session file, with room to spare
DISK_BYTES_PER_SECOND = 3000  # the journal's record frames


class RecordingController:
    """Owns the devices, and the thread that saves what they send. Saving waits for neither drawing nor detection.

    The first device leads: marks are placed among its samples. Marks, notes and ratings go to `recording` itself.
    """

    def __init__(self, devices: Sequence[Device], *, is_watched: bool = True) -> None:
        """Start the saving thread. Unless `is_watched`, nothing is analysed live."""
        self.readers = [
            Reader(device, partial(self._post, number), number * MAX_SIGNALS) for number, device in enumerate(devices)
        ]
        self.streams: dict[int, Stream] = {}  # by signal, once its samples have come; replaced whole
        self.live_signals = {LEAD: LiveSignal()} if is_watched else {}  # the same
        self.ended: Ended | None = None
        # These belong to one recording.
        self.recording: ActiveRecording | None = None
        self.runner: ProtocolRunner | None = None
        self.keep_awake: KeepAwake | None = None
        self.live_prediction: LivePrediction | None = None
        self.live_curves: LiveCurves | None = None
        # Only the saving thread touches these.
        self._target: ActiveRecording | None = None
        self._analyses: list[tuple[int, LiveAnalysis]] = []  # each with its signal
        self._inbox: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="recording", daemon=True)
        self._thread.start()

    @property
    def live_signal(self) -> LiveSignal:
        """The live view of the leading signal."""
        return self.live_signals[LEAD]

    @property
    def is_ready(self) -> bool:
        """Whether samples are coming from every device."""
        all_have_sent = all(number * MAX_SIGNALS in self.streams for number in range(len(self.readers)))
        return all_have_sent and not any(reader.lost for reader in self.readers)

    @property
    def device_problems(self) -> list[Message]:
        """What is wrong with the devices at this moment."""
        return [problem for reader in self.readers if (problem := reader.problem)]

    def is_silent(self, signal: int = LEAD) -> bool:
        """Whether a signal's samples have stopped coming."""
        reader, live_signal = self.readers[signal // MAX_SIGNALS], self.live_signals.get(signal, self.live_signal)
        return bool(reader.lost) or host_clock.now_s() - live_signal.arrived_at_s > reader.device.silent_s + 1

    def disk_left_s(self, folder: Path) -> float | None:
        """How long the folder's disk has room for these signals, if that can be told."""
        rates_hz = [stream.fs_hz or 1 for stream in self.streams.values()] or [1]
        bytes_per_s = sum(DISK_BYTES_PER_SECOND + DISK_BYTES_PER_SAMPLE * rate_hz for rate_hz in rates_hz)
        try:
            return shutil.disk_usage(folder).free / bytes_per_s
        except OSError:
            return None

    def connect(self) -> None:
        """Begin to read the devices. A recording that is started before this loses none of their samples."""
        for reader in self.readers:
            reader.start()

    def start(
        self, recording: ActiveRecording, visit: Visit | None = None, live_model: LiveModel | None = None
    ) -> None:
        """From now on samples go into the recording, led through the visit's steps and watched by the model."""
        analyses: list[tuple[int, LiveAnalysis]] = []
        if live_model:
            self.live_prediction = LivePrediction(live_model, recording.add_note)
            analyses.append((LEAD, self.live_prediction))
        pulses = [signal for signal, stream in self.streams.items() if stream.kind == Kind.PPG]
        if pulses and self.live_signals:
            self.live_curves = LiveCurves(Preset())
            analyses.append((pulses[0], self.live_curves))
        self.recording, self.keep_awake = recording, KeepAwake()
        self._inbox.put(partial(self._attach, recording, analyses))
        if visit:
            self.runner = ProtocolRunner(visit, recording, self.live_signal, self.is_silent)

    def wait_for_end(
        self, seconds: float | None, interrupted: threading.Event, report: Callable[[Message], None]
    ) -> Message | None:
        """Wait until the recording is full or interrupted, or a problem ends it. That problem is returned.

        A problem that may pass, such as a lost device, is reported once and ends it only after `seconds`. The wait
        for electrodes to be put on does not count.
        """
        assert self.recording is not None
        recording, due_s = self.recording, time.monotonic() + (seconds or math.inf)
        elapsed_s, grew_at_s, reported = 0.0, time.monotonic(), None
        while not (recording.is_full or interrupted.is_set()):
            if self.ended:
                return self.ended.problem
            if not recording.has_begun and any(reader.device.is_waiting for reader in self.readers):
                due_s = time.monotonic() + (seconds or math.inf)
            if recording.elapsed_s > elapsed_s:
                elapsed_s, grew_at_s = recording.elapsed_s, time.monotonic()
            problem = recording.save_problem or next(iter(self.device_problems), None)
            if problem and time.monotonic() > max(due_s, grew_at_s + GIVE_UP_S):
                return problem
            if problem and problem.template != reported:
                report(problem)
            reported = problem.template if problem else None
            time.sleep(0.05)
        return None

    def stop(self) -> ActiveRecording:
        """End the recording now, and hand it over to be saved. The devices stay connected."""
        recording = self.recording
        assert recording is not None
        if self.runner:
            with report_exceptions():  # whatever goes wrong with the last marks, the recording is saved
                self.runner.stop()
        detached = threading.Event()
        self._inbox.put(partial(recording.extend_to, recording.now_s()))
        self._inbox.put(self._detach)
        self._inbox.put(detached.set)
        while self._thread.is_alive() and not detached.wait(IDLE_S):
            pass
        self._forget_recording()
        return recording

    def close(self) -> None:
        """Disconnect. A recording that still runs ends with its last sample, and is the caller's to save."""
        for reader in self.readers:
            reader.stop()
        for reader in filter(Reader.is_alive, self.readers):
            reader.join(timeout=2)  # opening a Bluetooth port can block for much longer
        if self.runner:
            self.runner.stop()
        self._inbox.put(self._detach)
        self._inbox.put(None)
        self._thread.join()
        self._forget_recording()
        for live_signal in self.live_signals.values():
            live_signal.close()

    def _forget_recording(self) -> None:
        if self.keep_awake:
            self.keep_awake.end()
        self.recording = self.runner = self.keep_awake = self.live_prediction = self.live_curves = None

    def _post(self, number: int, item: Arrival | Ended) -> None:
        if isinstance(item, Arrival):
            self._inbox.put(partial(self._add, number, item))
        else:
            self._inbox.put(partial(self._end, number, item))

    def _run(self) -> None:
        """Only a failure to keep the samples themselves ends the recording: later ones would lie in the wrong place."""
        while True:
            try:
                with suppress(queue.Empty):
                    action = self._inbox.get(timeout=IDLE_S)
                    if action is None:
                        return
                    action()
                if self._target:
                    self._target.flush()
            except Exception as error:
                logging.getLogger(__name__).exception("Recording failed")
                for reader in self.readers:
                    reader.stop()
                self.ended = Ended(Message("Recording failed unexpectedly ({cause}).", cause=repr(error)))

    def _attach(self, recording: ActiveRecording, analyses: list[tuple[int, LiveAnalysis]]) -> None:
        self._target, self._analyses = recording, analyses
        recording.begin()

    def _detach(self) -> None:
        for _, analysis in self._analyses:
            analysis.close()
        self._target, self._analyses = None, []

    def _add(self, number: int, arrival: Arrival) -> None:
        if arrival.signal not in self.streams:
            if arrival.stream.kind == Kind.RR and any(stream.kind == Kind.RR for stream in self.streams.values()):
                self.ended = Ended(Message("Both devices send intervals, but a session holds one series of them."))
                return
            self.streams = {**self.streams, arrival.signal: arrival.stream}
        if recording := self._target:
            had_begun = recording.has_begun
            device = self.readers[number].device
            recording.add(arrival, device.description, device.remarks)
            if self.live_signals and recording.has_begun and not had_begun:
                self.live_signal.trend = HeartRateTrend(recording.connected_for_s)
        if self.live_signals:
            with report_exceptions():
                self._show(arrival)

    def _show(self, arrival: Arrival) -> None:
        if arrival.signal not in self.live_signals:
            self.live_signals = dict(sorted({**self.live_signals, arrival.signal: LiveSignal()}.items()))
        for signal, analysis in self._analyses:
            if self._target and signal == arrival.signal:
                analysis.feed(arrival, self._target.start_offset_s(signal))
        self.live_signals[arrival.signal].feed(arrival)

    def _end(self, number: int, ended: Ended) -> None:
        if number and self._target and number * MAX_SIGNALS in self.streams:  # no reason to stop the first
            self.readers[number].device.warning = ended.problem or Message("The second device has ended.")
        else:
            self.ended = self.ended or ended
