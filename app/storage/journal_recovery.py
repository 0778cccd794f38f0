"""The session that a recording's journal replays to."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.file_errors import os_errors_about
from acquisition.stream import MAX_SIGNALS, Kind, Stream
from acquisition.timing.timeline import fit_rate
from app.session.annotations import Annotations, Note, Phase, Rating
from app.session.session import Session, Signal
from app.storage.journal import JSON, SAMPLES, DamagedJournal, records
from app.storage.journal_samples import JournalSamples
from app.storage.recording_journal import unpack
from processing.arrays import Floats
from processing.messages import UserError

LAG_S = 2.0  # by which one signal may trail another for no reason but its link


class NothingRecorded(UserError):
    def __init__(self, path: Path) -> None:
        super().__init__("{path}: the recording ended before its first sample, so there is nothing to save.", path=path)


@dataclass
class _Contents:
    """Times are as they were while recording: on the leading signal, at its nominal rate."""

    path: Path
    tracks: dict[int, JournalSamples] = field(default_factory=dict)
    streams: dict[int, Stream] = field(default_factory=dict)
    sensors: set[int] = field(default_factory=set)
    source: dict[str, str] = field(default_factory=dict)
    marks: list[tuple[float, str | None]] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    ratings: list[Rating] = field(default_factory=list)
    described: Annotations = field(default_factory=Annotations)
    reach_s: float = 0.0

    def track(self, signal: int) -> JournalSamples:
        if signal not in self.tracks:
            self.tracks[signal] = JournalSamples(self.path, signal)
        return self.tracks[signal]

    def add(self, content: dict[str, Any]) -> None:
        match content:
            case {"type": "signal", "signal": signal, "stream": stream, "source": source}:
                self.streams[signal] = Stream(**stream | {"kind": Kind(stream["kind"])})
                self.sensors |= {signal} if content.get("sensor") else set()
                suffix = str(signal // MAX_SIGNALS + 1) if signal >= MAX_SIGNALS else ""
                self.source |= {key if key == "simulated" else key + suffix: text for key, text in source.items()}
            case {"type": "clock", "signal": signal, "n_samples": n_samples, "host_s": host_s}:
                self.track(signal).clock.append((n_samples, host_s))
            case {"type": "phase", "time_s": time_s, "label": label}:
                self.marks.append((time_s, label))
            case {"type": "note", "time_s": time_s, "text": text}:
                self.notes.append(Note(time_s, text))
            case {"type": "rating", "rating": fields}:
                if (rating := Rating(**fields | {"answers": tuple(fields["answers"])})) not in self.ratings:
                    self.ratings.append(rating)
            case {"type": "reach", "time_s": time_s}:
                self.reach_s = max(self.reach_s, time_s)
            case {"type": "describe", "subject": subject, "details": details}:
                self.described = Annotations(subject=subject, details=details)


def replay(path: Path, header: dict[str, Any]) -> Session:
    contents = _read(path)
    signals = {number: _signal(contents, number) for number, held in sorted(contents.tracks.items()) if len(held)}
    if not signals:
        raise NothingRecorded(path)
    lead = next(iter(signals.values()))
    stretch = lead.nominal_fs_hz / lead.fs_hz if lead.nominal_fs_hz else 1.0
    waves = {number: signal for number, signal in signals.items() if signal.stream.fs_hz}
    end_s = max([contents.reach_s * stretch, *(len(wave) / wave.fs_hz for wave in waves.values())])
    for number, wave in waves.items():  # a sensor that was lost for good must not take the others' time with it
        if len(wave) / wave.fs_hz < end_s - LAG_S:
            contents.tracks[number].lengthen(int(end_s * wave.fs_hz) + 1)
            waves[number] = replace(wave, gaps=tuple(contents.tracks[number].gaps))
    session = Session(
        header["id"], datetime.fromisoformat(header["started_at"]), contents.source, _named(waves.values())
    )
    if intervals := next((signal for signal in signals.values() if not signal.stream.fs_hz), None):
        rr_ms, rr_end_s = _intervals(intervals, end_s)
        session = replace(session, rr_ms=rr_ms, rr_end_s=rr_end_s)
    return replace(session, original=_annotations(contents, stretch, session.duration_s))


def phases_from_marks(marks: list[tuple[float, str | None]], duration_s: float) -> tuple[Phase, ...]:
    """Each mark ends the phase before it, and begins one unless its label is None."""
    phases: list[Phase] = []
    ordered = sorted(mark for mark in dict(marks).items() if mark[0] < duration_s)  # at one time, the later counts
    for (start_s, label), (end_s, _) in pairwise([*ordered, (duration_s, None)]):
        if label and phases and (phases[-1].label, phases[-1].end_s) == (label, start_s):
            start_s = phases.pop().start_s
        phases += [Phase(label, start_s, end_s)] if label else []
    return tuple(phases)


def _read(path: Path) -> _Contents:
    contents = _Contents(path)
    with os_errors_about(path, writing=False), path.open("rb") as file:
        for record in records(file):
            if record.kind == SAMPLES:
                signal, first, block = unpack(record)
                contents.track(signal).register(record.offset, first, block)
            elif record.kind == JSON:
                contents.add(json.loads(record.payload))
    if not contents.tracks.keys() <= contents.streams.keys():
        raise DamagedJournal(path)
    return contents


def _signal(contents: _Contents, number: int) -> Signal:
    stream, held = contents.streams[number], contents.tracks[number]
    signal = Signal(stream, held, tuple(held.gaps), np.reshape(held.clock, (-1, 2)))
    if number not in contents.sensors or stream.fs_hz is None:
        return signal
    if (rate := fit_rate(signal.clock, stream.fs_hz)) is None or rate.used_hz < 1:
        return replace(signal, nominal_fs_hz=stream.fs_hz)
    used = replace(stream, fs_hz=rate.used_hz)
    return replace(signal, stream=used, nominal_fs_hz=stream.fs_hz, measured_fs_hz=rate.measured_hz)


def _named(waves: Iterable[Signal]) -> dict[str, Signal]:
    """An ECG comes first, since beats belong to the first."""
    named, seen = {}, Counter[Kind]()
    for wave in sorted(waves, key=lambda wave: wave.stream.kind != Kind.ECG):
        seen[kind := wave.stream.kind] += 1
        named[f"{kind}{seen[kind] if seen[kind] > 1 else ''}"] = wave
    return named


def _intervals(signal: Signal, end_s: float) -> tuple[Floats, Floats | None]:
    """The intervals, and when each ends. A stand-in is the length of its gap, unless its record was damaged."""
    rr_ms, lengths_ms = signal[:], signal.samples[:].astype(np.float64)
    if not (lengths_ms > 0).all():
        known = lengths_ms > 0
        lengths_ms = np.where(known, lengths_ms, np.median(rr_ms[rr_ms > 0]) if (rr_ms > 0).any() else 1000.0)
    ends_s = np.cumsum(lengths_ms) / 1000
    if ends_s[-1] < end_s - LAG_S:
        return np.append(rr_ms, np.nan), np.append(ends_s, end_s)
    return rr_ms, ends_s if signal.gaps else None


def _annotations(contents: _Contents, stretch: float, duration_s: float) -> Annotations:
    """Every mark keeps its sample when the measured rate takes the nominal one's place."""

    def placed(time_s: float) -> float:
        return min(time_s * stretch, duration_s)

    notes = sorted(dict.fromkeys(contents.notes), key=lambda note: note.time_s)
    ratings = sorted(contents.ratings, key=lambda rating: rating.time_s)
    return replace(
        contents.described,
        phases=phases_from_marks([(time_s * stretch, label) for time_s, label in contents.marks], duration_s),
        notes=tuple(replace(note, time_s=placed(note.time_s)) for note in notes),
        ratings=tuple(replace(rating, time_s=placed(rating.time_s)) for rating in ratings),
    )
