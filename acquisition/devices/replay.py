"""A file played as if it were a device."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from acquisition.devices.device import Device, Finished, PlaybackClock, Setup
from acquisition.recording import Gap, ReadOptions, Recording
from acquisition.remarks import TimingWarning
from acquisition.stream import SampleBatch
from acquisition.timing import host_clock
from processing.arrays import runs
from processing.hrv.intervals import Intervals
from processing.messages import UserError


class Replay(Device):
    is_sensor = False

    def __init__(self, setup: Setup) -> None:
        if not setup.port:
            raise UserError("Choose the file to replay.")
        super().__init__({"device": "replay", "file": Path(setup.port).name})
        self._setup = setup
        self._clock = PlaybackClock(setup.speed)
        self._sent = 0

    def open(self) -> None:
        """Read the file."""
        setup = self._setup
        self._recording = setup.read_file(Path(setup.port), ReadOptions(setup.fs_hz, setup.channel, setup.kind))
        if self._recording.stream.fs_hz is None:
            self._recording = _with_placeholders(self._recording)
            self._ends_s = np.cumsum(self._recording.samples[:]) / 1000
        self.streams = (self._recording.stream,)
        # The recording may begin anywhere in the file, so a warning about some of its times applies to all.
        self.remarks = tuple(one.within(()) for one in self._recording.remarks if isinstance(one, TimingWarning))
        if self._recording.simulated:
            self.description["simulated"] = "yes"

    def read(self) -> SampleBatch:
        """The samples that are due by now. Raises Finished at the end of the file."""
        recording = self._recording
        if self._sent >= len(recording.samples):
            raise Finished
        until_s = self._clock.wait()
        if recording.stream.fs_hz:
            due = min(int(until_s * recording.stream.fs_hz), len(recording.samples))
        else:
            due = int(np.searchsorted(self._ends_s, until_s, side="right"))
        start, self._sent = self._sent, due
        return SampleBatch(recording.blocks(start, due), host_clock.now_s())


def _with_placeholders(recording: Recording) -> Recording:
    """A list of intervals as a device sends it: each gap is a placeholder that holds its length."""
    rr_ms = recording.samples[:]
    ends_s = Intervals.from_rr(rr_ms).end_s if recording.ends_s is None else recording.ends_s
    lengths_ms = np.where(np.isnan(rr_ms), 1000 * np.diff(ends_s, prepend=0), rr_ms)
    return replace(recording, samples=lengths_ms, gaps=tuple(Gap(*run) for run in runs(np.isnan(rr_ms)).tolist()))
