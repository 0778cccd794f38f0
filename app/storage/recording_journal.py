"""The journal of a recording: what is written while it runs, and the session that it replays to."""

import json
import struct
from bisect import bisect_right
from dataclasses import asdict, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from acquisition.messages import UserError, explained
from acquisition.recording import Gap
from acquisition.stream import Block, Kind, Loss, Stream
from app.annotations import Annotations, Note, Phase
from app.session import Session, Signal
from app.storage.journal import JSON, SAMPLES, DamagedJournal, JournalWriter, Record, framed, records
from app.storage.numbers import TYPES, narrowed

PURPOSE = "recording"
BLOCK = struct.Struct("<BQcB")  # number of the signal, index of the first sample, type code, loss
LOSSES = (None, Loss.LOST, Loss.LEAD_OFF)
SAMPLES_A_BOOKMARK = 1 << 16


class NothingRecorded(UserError):
    def __init__(self, path: Path) -> None:
        super().__init__("{path}: the recording ended before its first sample, so there is nothing to save.", path=path)


class RecordingJournal(JournalWriter):
    def __init__(self, path: Path, session_id: str, started_at: datetime) -> None:
        super().__init__(path, {"purpose": PURPOSE, "id": session_id, "started_at": started_at.isoformat()})
        self._declarations = [self.header]
        self._marks: list[dict[str, Any]] = []

    def declare(self, signal: int, stream: Stream, source: dict[str, str]) -> None:
        self._declarations.append({"type": "signal", "signal": signal, "stream": asdict(stream), "source": source})
        self.append_json(self._declarations[-1])

    def declare_again(self) -> None:
        """Without these records no other can be read, so one damaged sector must not take their only copy."""
        for content in self._declarations:
            self.append_json(content)

    def rescue_to(self, target: BinaryIO) -> bool:
        """Write a journal of all that can still be had. False if the part on disk could not be read, and is a gap."""
        is_whole = True
        try:
            self.copy_to(target)
        except OSError:
            target.flush()  # if it was the target that failed, this fails again
            is_whole = False
        target.write(self.unwritten)
        for content in self._declarations + self._marks:
            target.write(framed(JSON, json.dumps(content).encode()))
        return is_whole

    def _mark(self, content: dict[str, Any]) -> None:
        self._marks.append(content)
        self.append_json(content)

    def add_block(self, signal: int, first: int, block: Block) -> None:
        code, samples = narrowed(block.samples)
        self.append(SAMPLES, BLOCK.pack(signal, first, code, LOSSES.index(block.loss)) + samples.tobytes())

    def add_clock(self, signal: int, n_samples: int, host_s: float) -> None:
        self.append_json({"type": "clock", "signal": signal, "n_samples": n_samples, "host_s": host_s})

    def mark_phase(self, time_s: float, label: str | None) -> None:
        self._mark({"type": "phase", "time_s": time_s, "label": label})

    def add_note(self, note: Note) -> None:
        self._mark({"type": "note", "time_s": note.time_s, "text": note.text})

    def describe(self, subject: dict[str, str], details: dict[str, str]) -> None:
        self._mark({"type": "describe", "subject": subject, "details": details})


def _unpack(record: Record) -> tuple[int, int, Block]:
    signal, first, code, loss = BLOCK.unpack_from(record.payload)
    return signal, first, Block(np.frombuffer(record.payload, TYPES[code], offset=BLOCK.size), LOSSES[loss])


class JournalSamples:
    """One signal's samples, read from the journal on demand so that memory does not grow with a recording."""

    def __init__(self, path: Path, signal: int) -> None:
        self._path, self._signal = path, signal
        self._size = 0
        self._dtype: np.dtype[Any] = np.dtype(np.int16)
        self._bookmarks = [(0, 0)]  # (first sample, offset in the file)
        self.gaps: list[Gap] = []
        self.clock: list[tuple[int, float]] = []

    def register(self, offset: int, first: int, block: Block) -> None:
        if first > self._size:  # the records in between were damaged
            self._add_gap(Gap(self._size, first))
        self._size = first + block.samples.size
        if block.loss:
            self._add_gap(Gap(first, self._size, block.loss))
        if first >= self._bookmarks[-1][0] + SAMPLES_A_BOOKMARK:
            self._bookmarks.append((first, offset))
        self._dtype = np.promote_types(self._dtype, block.samples.dtype)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        start, stop, _ = part.indices(self._size)
        samples = np.zeros(max(0, stop - start), self._dtype)
        _, offset = self._bookmarks[bisect_right(self._bookmarks, start, key=lambda bookmark: bookmark[0]) - 1]
        with explained(self._path, writing=False), self._path.open("rb") as file:
            for signal, first, block in (_unpack(record) for record in records(file, offset) if record.kind == SAMPLES):
                if signal == self._signal:
                    if first >= stop:
                        break
                    piece = block.samples[max(0, start - first) : stop - first]
                    samples[max(0, first - start) :][: piece.size] = piece
        return samples

    def _add_gap(self, gap: Gap) -> None:
        if self.gaps and (self.gaps[-1].stop, self.gaps[-1].loss) == (gap.start, gap.loss):
            gap = gap._replace(start=self.gaps.pop().start)
        self.gaps.append(gap)


def replay(path: Path, header: dict[str, Any]) -> Session:
    tracks: dict[int, JournalSamples] = {}
    streams: dict[int, Stream] = {}
    source: dict[str, str] = {}
    marks: list[tuple[float, str | None]] = []
    notes: list[Note] = []
    original = Annotations()

    def track(signal: int) -> JournalSamples:
        return tracks[signal] if signal in tracks else tracks.setdefault(signal, JournalSamples(path, signal))

    with explained(path, writing=False), path.open("rb") as file:
        for record in records(file):
            if record.kind == SAMPLES:
                signal, first, block = _unpack(record)
                track(signal).register(record.offset, first, block)
                continue
            match json.loads(record.payload) if record.kind == JSON else None:
                case {"type": "signal", "signal": signal, "stream": stream, "source": device}:
                    streams[signal] = Stream(**stream | {"kind": Kind(stream["kind"])})
                    source |= device
                case {"type": "clock", "signal": signal, "n_samples": n_samples, "host_s": host_s}:
                    track(signal).clock.append((n_samples, host_s))
                case {"type": "phase", "time_s": time_s, "label": label}:
                    marks.append((time_s, label))
                case {"type": "note", "time_s": time_s, "text": text}:
                    notes.append(Note(time_s, text))
                case {"type": "describe", "subject": subject, "details": details}:
                    original = Annotations(subject=subject, details=details)

    if not tracks.keys() <= streams.keys():
        raise DamagedJournal(path)
    signals = {
        str(streams[number].kind): Signal(streams[number], held, tuple(held.gaps), np.reshape(held.clock, (-1, 2)))
        for number, held in tracks.items()
        if len(held)
    }
    if not signals:
        raise NothingRecorded(path)
    rr_ms = signals.pop(Kind.RR)[:] if Kind.RR in signals else None
    session = Session(header["id"], datetime.fromisoformat(header["started_at"]), source, signals, rr_ms)
    phases = phases_from_marks(list(dict.fromkeys(reversed(marks)))[::-1], session.duration_s)
    return replace(
        session, original=replace(original, phases=phases, notes=tuple(sorted(dict.fromkeys(notes), key=_time_of)))
    )


def phases_from_marks(marks: list[tuple[float, str | None]], duration_s: float) -> tuple[Phase, ...]:
    """Each mark ends the phase before it, and begins one unless its label is None."""
    ordered = sorted((mark for mark in marks if mark[0] < duration_s), key=lambda mark: mark[0])
    return tuple(
        Phase(label, start_s, end_s)
        for (start_s, label), (end_s, _) in pairwise([*ordered, (duration_s, None)])
        if label and end_s > start_s
    )


def _time_of(note: Note) -> float:
    return note.time_s
