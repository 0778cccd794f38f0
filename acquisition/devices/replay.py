"""A file played as if it were a device."""

from pathlib import Path

import numpy as np

from acquisition.devices.device import Device, Finished, PlaybackClock, Setup
from acquisition.recording import ReadOptions
from acquisition.stream import SampleBatch
from acquisition.timing import host_clock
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
        self.streams = (self._recording.stream,)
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
            due = int(np.searchsorted(np.nancumsum(recording.samples[:]), until_s * 1000, side="right"))
        start, self._sent = self._sent, due
        return SampleBatch(recording.blocks(start, due), host_clock.now_s())
