"""Garmin's FIT, whose hrv messages hold intervals in seconds."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone
from typing import Any

import numpy as np

from acquisition.file_errors import parsing
from acquisition.importers.intervals import read_intervals
from acquisition.importers.limits import MAX_BYTES_AT_ONCE, check_size
from acquisition.importers.source_file import SourceFile
from acquisition.recording import Marker, ReadOptions, Recording
from processing.messages import Message, UserError


def recognises(source: SourceFile) -> bool:
    return source.head[8:12] == b".FIT"


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read the intervals, with laps and pauses as markers."""
    import fitdecode

    check_size(source.path, MAX_BYTES_AT_ONCE)
    activity = _Activity()
    with parsing("FIT"), source.path.open("rb") as file:
        if source.head[0] + int.from_bytes(source.head[4:8], "little") > source.path.stat().st_size:
            raise ValueError("it claims more than it holds")
        for frame in fitdecode.FitReader(file, check_crc=fitdecode.CrcCheck.RAISE):
            if isinstance(frame, fitdecode.FitDataMessage):
                activity.add_message(frame.name, {field.name: field.value for field in frame.fields})
    if not activity.rr_ms:
        raise UserError("it holds no beat-to-beat intervals. Record with a chest strap, and with Log HRV turned on.")
    recording = read_intervals(np.array(activity.rr_ms), np.arange(1, len(activity.rr_ms) + 1))
    return replace(recording, started_at=activity.started_at, markers=tuple(activity.markers), remarks=activity.remarks)


class _Activity:
    """Collects a file's messages. Intervals have no stamps, so a lap or a pause is placed by its order among them."""

    def __init__(self) -> None:
        self.rr_ms: list[float] = []
        self.markers: list[Marker] = []
        self.started_at: datetime | None = None
        self.remarks: tuple[Message, ...] = ()
        self._elapsed_s = 0.0
        self._laps = 0

    def add_message(self, name: str, fields: dict[str, Any]) -> None:
        stamp, lap_start = fields.get("timestamp"), fields.get("start_time")
        if name == "hrv":
            times_s = fields["time"] if isinstance(fields["time"], tuple) else [fields["time"]]
            rr_ms = [round(1000 * time_s, 3) for time_s in times_s if time_s]
            self.rr_ms += rr_ms
            self._elapsed_s += sum(rr_ms) / 1000
        elif name == "event" and (fields.get("event"), fields.get("event_type")) == ("timer", "start") and self.rr_ms:
            self.remarks = (Message("The timer was paused. The beats before and after are joined, with a note."),)
            self.markers.append(Marker("pause", self._elapsed_s))
        elif name == "lap" and isinstance(lap_start, datetime) and self.started_at:
            self._laps += 1
            if self._laps > 1:
                self.markers.append(Marker(f"lap {self._laps}", (lap_start - self.started_at).total_seconds()))
        elif name == "activity" and self.started_at and isinstance(stamp, datetime):
            local = fields.get("local_timestamp")
            if isinstance(local, datetime) and abs(local - stamp) <= timedelta(hours=14):
                self.started_at = self.started_at.astimezone(timezone(local - stamp))
        if self.started_at is None and name in ("event", "record") and isinstance(stamp, datetime):
            self.started_at = stamp
