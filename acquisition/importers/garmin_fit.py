"""Garmin's FIT, whose hrv messages hold intervals in seconds."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from typing import Any

import numpy as np

from acquisition.file_errors import parsing
from acquisition.importers.interval_stamps import IntervalStamps
from acquisition.importers.intervals import as_recording, read_intervals, time_intervals
from acquisition.importers.limits import MAX_BYTES_AT_ONCE, check_size
from acquisition.importers.source_file import SourceFile
from acquisition.importers.time_column import TimeColumn
from acquisition.recording import Marker, ReadOptions, Recording
from acquisition.timing.interval_clock import TimedIntervals, mismatch_warning
from processing.messages import UserError

MIN_LAST_GAP_S = 10.0  # from the last beat to the end of the activity
MAX_ZONE_OFFSET = timedelta(hours=14)


def recognises(source: SourceFile) -> bool:
    return source.head[8:12] == b".FIT"


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read the intervals, with laps and the ends of pauses as markers."""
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
    return activity.recording()


class _Activity:
    """Collects a file's messages. Intervals have no time, so each takes that of the next record or timer event."""

    def __init__(self) -> None:
        self.rr_ms: list[float] = []
        self._stamps: list[datetime] = []  # for as many of the intervals as have one yet
        self._first: datetime | None = None
        self._last: datetime | None = None
        self._restarts: list[datetime] = []
        self._laps: list[datetime] = []
        self._zone: timezone = UTC

    def add_message(self, name: str, fields: dict[str, Any]) -> None:
        stamp, lap_start, local = (fields.get(key) for key in ("timestamp", "start_time", "local_timestamp"))
        if name == "hrv":
            times_s = fields["time"] if isinstance(fields["time"], tuple) else [fields["time"]]
            self.rr_ms += [round(1000 * time_s, 3) for time_s in times_s if time_s]
        elif name == "lap" and isinstance(lap_start, datetime):  # some watches write their laps before all else
            self._laps.append(lap_start)
        elif not isinstance(stamp, datetime):
            return
        elif name == "record" or (name == "event" and fields.get("event") == "timer"):
            if self._first and name == "event" and fields.get("event_type") == "start":
                self._restarts.append(stamp)
            self._first, self._last = self._first or stamp, stamp
            self._stamps += [stamp] * (len(self.rr_ms) - len(self._stamps))
        elif name == "activity" and isinstance(local, datetime) and abs(local - stamp) <= MAX_ZONE_OFFSET:
            self._zone = timezone(local - stamp)

    def recording(self) -> Recording:
        values, lines = np.array(self.rr_ms), np.arange(1, len(self.rr_ms) + 1)
        if self._first is None or self._last is None:
            return read_intervals(values, lines)
        first = self._first
        stamps_s = np.full(values.size, np.nan)
        stamps_s[: len(self._stamps)] = [(stamp - first).total_seconds() for stamp in self._stamps]
        stamps = IntervalStamps(TimeColumn("timestamp", unit_s=1.0), stamps_s, start_s=0.0)
        timed = time_intervals(values, lines, stamps, unit_hz=1000.0)
        recording = _with_last_gap(as_recording(timed), timed, (self._last - first).total_seconds())
        named = [(f"lap {number}", start) for number, start in enumerate(sorted(self._laps), 1)][1:]
        named += [("pause", restart) for restart in self._restarts if restart > first]
        markers = tuple(Marker(label, (at - first).total_seconds()) for label, at in named)
        return replace(recording, started_at=first.astimezone(self._zone), markers=markers)


def _with_last_gap(recording: Recording, timed: TimedIntervals, end_s: float) -> Recording:
    """The recording with a gap up to the end of the activity, if its intervals stop before that."""
    summed_s = float(timed.row_starts_s[-1])
    if end_s - summed_s < MIN_LAST_GAP_S:
        return recording
    if timed.ends_s is None:  # they are not among the records, so nothing tells where some are missing
        return recording.with_remark(mismatch_warning(summed_s, end_s))
    return replace(recording, samples=np.append(timed.rr_ms, np.nan), ends_s=np.append(timed.ends_s, end_s))
