"""Rebuilding a session from the journal of its recording."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.file_errors import os_errors_about
from acquisition.stream import MAX_SIGNALS, Kind, Stream
from acquisition.timing.sample_clock import check_clock, fit_rate
from app.session.annotations import Annotations, Note, Phase, Rating, merge_adjacent_phases
from app.session.session import Session, Signal
from app.storage.journal import JSON, SAMPLES, DamagedJournal, read_records
from app.storage.journal_intervals import RecordedIntervals, recorded_intervals
from app.storage.journal_samples import JournalSamples
from app.storage.recording_journal import RAW, unpack_block
from app.storage.remark_json import decode_remark
from processing.arrays import Samples
from processing.messages import Message, UserError

MAX_LAG_S = 2.0  # by which one signal may trail another just because of its connection
RESAMPLED = Message(
    "The board's samples were timed by their bytes or by the clock, and resampled. The values that it sent are "
    "stored too."
)


class NothingRecorded(UserError):
    """The journal holds no samples."""

    def __init__(self, path: Path) -> None:
        super().__init__("{path}: the recording ended before its first sample, so there is nothing to save.", path=path)


@dataclass
class _Contents:
    """What a journal's records say. Times are as while recording: on the leading signal, at its nominal rate."""

    path: Path
    samples: dict[int, JournalSamples] = field(default_factory=dict)
    streams: dict[int, Stream] = field(default_factory=dict)
    remarks: dict[int, list[Message]] = field(default_factory=dict)  # that a device brought along
    sensors: set[int] = field(default_factory=set)
    source: dict[str, str] = field(default_factory=dict)
    marks: list[tuple[float, str | None]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    ratings: list[Rating] = field(default_factory=list)
    description: Annotations = field(default_factory=Annotations)
    min_duration_s: float = 0.0

    def samples_of(self, signal: int) -> JournalSamples:
        if signal not in self.samples:
            self.samples[signal] = JournalSamples(self.path, signal)
        return self.samples[signal]

    def add(self, content: dict[str, Any]) -> None:
        match content:
            case {"type": "signal", "signal": signal, "stream": stream, "source": source}:
                self.streams[signal] = Stream(**stream | {"kind": Kind(stream["kind"])})
                self.remarks[signal] = [decode_remark(remark) for remark in content.get("remarks", ())]
                if content.get("sensor"):
                    self.sensors.add(signal)
                suffix = str(signal // MAX_SIGNALS + 1) if signal >= MAX_SIGNALS else ""
                self.source |= {key if key == "simulated" else key + suffix: text for key, text in source.items()}
            case {"type": "clock", "signal": signal, "n_samples": n_samples, "host_s": host_s}:
                self.samples_of(signal).clock.append((n_samples, host_s))
            case {"type": "phase", "time_s": time_s, "label": label}:
                self.marks.append((time_s, label))
            case {"type": "note", "time_s": time_s, "text": text}:
                self.notes.append(Note(time_s, text))
            case {"type": "rating", "rating": fields}:
                rating = Rating(**fields | {"answers": tuple(fields["answers"])})
                if rating not in self.ratings:
                    self.ratings.append(rating)
            case {"type": "reach", "time_s": time_s}:
                self.min_duration_s = max(self.min_duration_s, time_s)
            case {"type": "describe", "subject": subject, "details": details}:
                self.description = Annotations(subject=subject, details=details)


def replay(path: Path, header: dict[str, Any]) -> Session:
    """The session that a recording's journal holds. Its samples are read from the journal on demand."""
    contents = _read(path)
    numbers = [number for number in sorted(contents.samples) if number < RAW and contents.samples[number]]
    signals = {number: _signal(contents, number) for number in numbers}
    if not signals:
        raise NothingRecorded(path)
    intervals = None
    strap = next((number for number in numbers if not signals[number].stream.fs_hz), None)
    if strap is not None:
        intervals = recorded_intervals(signals[strap])
        intervals = intervals._replace(remarks=(*contents.remarks[strap], *intervals.remarks))
    time_scale = _time_scale(signals[numbers[0]], intervals)
    waves = {number: signal for number, signal in signals.items() if signal.stream.fs_hz}
    end_s = max([contents.min_duration_s * time_scale, *(len(wave) / wave.fs_hz for wave in waves.values())])
    session = Session(header["id"], datetime.fromisoformat(header["started_at"]), contents.source, {})
    for name, number in _numbers_by_name(waves).items():
        session = _with_wave(session, name, contents, number, waves[number], end_s)
    if intervals:
        session = _with_intervals(session, intervals, end_s)
    return replace(session, original=_annotations(contents, time_scale, session.duration_s))


def phases_from_marks(marks: list[tuple[float, str | None]], duration_s: float) -> tuple[Phase, ...]:
    """The phases that marks lay out. Each mark ends the phase before it, and begins one unless its label is None."""
    ordered = sorted(mark for mark in dict(marks).items() if mark[0] < duration_s)  # at one time, the later counts
    pairs = pairwise([*ordered, (duration_s, None)])
    return tuple(merge_adjacent_phases(Phase(label, start_s, end_s) for (start_s, label), (end_s, _) in pairs if label))


def _read(path: Path) -> _Contents:
    contents = _Contents(path)
    with os_errors_about(path, writing=False), path.open("rb") as file:
        for record in read_records(file):
            if record.kind == SAMPLES:
                signal, first, block = unpack_block(record)
                contents.samples_of(signal).register(record.offset, first, block)
            elif record.kind == JSON:
                contents.add(json.loads(record.payload))
    if not {number % RAW for number in contents.samples} <= contents.streams.keys():
        raise DamagedJournal(path)
    return contents


def _signal(contents: _Contents, number: int) -> Signal:
    stream, samples = contents.streams[number], contents.samples[number]
    signal = Signal(stream, samples, tuple(samples.gaps), np.reshape(samples.clock, (-1, 2)))
    if number not in contents.sensors or stream.fs_hz is None:
        return signal
    rate = fit_rate(signal.clock, stream.fs_hz)
    if rate is None or rate.used_hz < 1:
        return replace(signal, nominal_fs_hz=stream.fs_hz)
    fitted = replace(stream, fs_hz=rate.used_hz)
    return replace(signal, stream=fitted, nominal_fs_hz=stream.fs_hz, measured_fs_hz=rate.measured_hz)


def _time_scale(lead: Signal, intervals: RecordedIntervals | None) -> float:
    """The session's seconds in one of the running recording's, so that a mark keeps its sample or its beat."""
    if intervals and not lead.stream.fs_hz:
        return intervals.time_scale
    return lead.nominal_fs_hz / lead.fs_hz if lead.nominal_fs_hz else 1.0


def _numbers_by_name(waves: Mapping[int, Signal]) -> dict[str, int]:
    """The signals as ecg, ecg2, ppg and so on. An ECG comes first, since beats belong to the first signal."""
    named, seen = {}, Counter[Kind]()
    for number in sorted(waves, key=lambda number: waves[number].stream.kind != Kind.ECG):
        kind = waves[number].stream.kind
        seen[kind] += 1
        named[f"{kind}{seen[kind]}" if seen[kind] > 1 else str(kind)] = number
    return named


def _with_wave(session: Session, name: str, contents: _Contents, number: int, wave: Signal, end_s: float) -> Session:
    remarks = list(contents.remarks[number])
    if wave.measured_fs_hz:
        remarks += check_clock(wave.clock, wave.fs_hz, wave.gaps)
    if raw := contents.samples.get(RAW + number):
        remarks.append(RESAMPLED)
    if len(wave) / wave.fs_hz < end_s - MAX_LAG_S:  # a sensor that was lost for good must not shorten the session
        contents.samples[number].lengthen(int(end_s * wave.fs_hz) + 1)
        wave = replace(wave, gaps=tuple(contents.samples[number].gaps))
    return _with_remarks_and_raw(replace(session, signals={**session.signals, name: wave}), name, remarks, raw)


def _with_intervals(session: Session, intervals: RecordedIntervals, end_s: float) -> Session:
    rr_ms, ends_s = intervals.rr_ms, intervals.ends_s
    if ends_s[-1] < end_s - MAX_LAG_S:
        rr_ms, ends_s = np.append(rr_ms, np.nan), np.append(ends_s, end_s)
    session = replace(session, rr_ms=rr_ms, rr_end_s=ends_s if np.isnan(rr_ms).any() else None)
    return _with_remarks_and_raw(session, str(Kind.RR), intervals.remarks, intervals.raw)


def _with_remarks_and_raw(session: Session, name: str, remarks: Sequence[Message], raw: Samples | None) -> Session:
    if remarks:
        session = replace(session, remarks_by_stream={**session.remarks_by_stream, name: tuple(remarks)})
    return session if raw is None else replace(session, raw_by_stream={**session.raw_by_stream, name: raw})


def _annotations(contents: _Contents, time_scale: float, duration_s: float) -> Annotations:
    """The phases, notes and ratings, at the times of the session."""

    def placed(time_s: float) -> float:
        return min(time_s * time_scale, duration_s)

    notes = sorted(dict.fromkeys(contents.notes), key=lambda note: note.time_s)
    ratings = sorted(contents.ratings, key=lambda rating: rating.time_s)
    return replace(
        contents.description,
        phases=phases_from_marks([(time_s * time_scale, label) for time_s, label in contents.marks], duration_s),
        notes=tuple(replace(note, time_s=placed(note.time_s)) for note in notes),
        ratings=tuple(replace(rating, time_s=placed(rating.time_s)) for rating in ratings),
    )
