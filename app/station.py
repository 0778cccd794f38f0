"""The operator's station: a device that is watched from the moment it connects, and recorded between Start and Stop."""

import shutil
import time
from pathlib import Path

from acquisition.devices import Setup, make_device
from app.monitor import Monitor
from app.recorder import Recorder
from app.take import Take

SILENT_S = 3.0
DISK_BYTES_A_SAMPLE = 12  # in the journal and then in the session file, with room to spare
DISK_BYTES_A_SECOND = 3000  # the journal's record frames


class Station:
    def __init__(self, device_name: str, setup: Setup) -> None:
        device = make_device(device_name, setup)
        self.monitor = Monitor()
        self.recorder = Recorder(device, self.monitor.watch)
        self.take: Take | None = None
        self.recorder.connect()

    @property
    def is_silent(self) -> bool:
        return time.monotonic() - self.monitor.heard_at_s > SILENT_S

    def start(self, path: Path, subject: dict[str, str], details: dict[str, str]) -> None:
        take = Take(path)
        take.describe(subject, details)
        self.recorder.start(take, began=self.monitor.restart_trend)
        self.take = take

    def stop(self) -> Take:
        """The device stays connected, and the take is the caller's to save."""
        assert self.take is not None
        self.recorder.stop()
        take, self.take = self.take, None
        return take

    def disk_left_s(self, folder: Path) -> float | None:
        fs_hz = self.recorder.stream.fs_hz if self.recorder.stream else None
        try:
            return shutil.disk_usage(folder).free / (DISK_BYTES_A_SECOND + DISK_BYTES_A_SAMPLE * (fs_hz or 1))
        except OSError:
            return None

    def close(self) -> None:
        self.recorder.close()
        self.monitor.close()
