"""A file of another format as a session."""

import hashlib
import uuid
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from acquisition.importers.spool import iter_chunks
from acquisition.recording import BAD, SIMULATED, Gap, Marker, Recording
from acquisition.stream import Kind, Loss
from app.session.annotations import Annotations, Note, Phase, merge_adjacent_phases
from app.session.edits import LogEntry, MarkQuality
from app.session.session import Session, Signal
from app.storage.store import LoadedSession
from processing.messages import Message
from processing.time_range import TimeRange

LOSS_BY_LABEL = {BAD + loss: loss for loss in Loss}


def as_session(path: Path, recording: Recording) -> LoadedSession:
    """A session of the recording, with its markers as phases, notes and quality marks. Beats are not yet detected."""
    fingerprint = _fingerprint(recording)
    source = {"file": path.name, "format": recording.format, "fingerprint": fingerprint}
    if any(marker.label == SIMULATED for marker in recording.markers):
        source["simulated"] = "yes"
    started_at = recording.started_at
    if started_at is None or not 1971 <= started_at.year <= 2999:
        started_at = datetime.fromtimestamp(max(int(path.stat().st_mtime), 86400))
        source["start"] = "unknown"
    started_at = started_at if started_at.tzinfo else started_at.astimezone()
    if recording.stream.kind == Kind.RR:
        session = Session(fingerprint, started_at, source, {}, recording.samples[:], rr_end_s=recording.ends_s)
    else:
        signals = {str(recording.stream.kind): Signal(recording.stream, recording.samples, _gaps(recording))}
        session = Session(fingerprint, started_at, source, signals, labelled_beats=recording.beats)
    markers = [m for m in dict.fromkeys(recording.markers) if m.label.strip() and 0 <= m.start_s <= session.duration_s]
    events = [marker for marker in markers if not _is_bad(marker) and marker.label != SIMULATED]
    unusable = (
        MarkQuality(start_s, min(start_s + length_s, session.duration_s), usable=False, from_file=True)
        for label, start_s, length_s in filter(_is_bad, markers)
        if label not in LOSS_BY_LABEL and start_s < session.duration_s - 1e-3
    )
    log = tuple(map(LogEntry.now, unusable))
    session = replace(session, original=_annotations(events, session.duration_s), log=log)
    remarks = list(recording.remarks)
    if recording.beats is not None:
        remarks.append(Message("Its own labelled beats are used, unless a detector is chosen."))
    session = replace(session, remarks_by_stream={str(recording.stream.kind): tuple(remarks)})
    if recording.raw is not None:
        session = replace(session, raw_by_stream={str(recording.stream.kind): recording.raw})
    return LoadedSession(session, channels=recording.channels)


def _fingerprint(recording: Recording) -> str:
    """A hash by which a study recognises samples that it already holds, whatever their file is called."""
    digest = hashlib.sha256(f"{recording.stream.kind} {recording.stream.fs_hz or 0:.9g}".encode())
    for piece in iter_chunks(recording.samples):
        digest.update(piece.tobytes())
    return str(uuid.UUID(bytes=digest.digest()[:16]))


def _is_bad(marker: Marker) -> bool:
    return marker.label.startswith(BAD) and marker.duration_s > 0


def _gaps(recording: Recording) -> tuple[Gap, ...]:
    """The recording's gaps. A format that cannot store a missing sample has only markers for them."""
    if recording.gaps:
        return recording.gaps
    gaps: list[Gap] = []
    for label, start_s, length_s in sorted(recording.markers, key=lambda marker: marker.start_s):
        start, stop = (round(at_s * recording.stream.ticks_hz) for at_s in (start_s, start_s + length_s))
        start, stop = max(start, gaps[-1].stop if gaps else 0), min(stop, len(recording.samples))
        if label in LOSS_BY_LABEL and start < stop:
            gaps.append(Gap(start, stop, LOSS_BY_LABEL[label]))
    return tuple(gaps)


def _annotations(markers: Sequence[Marker], duration_s: float) -> Annotations:
    """Markers as phases and notes.

    Phases cannot overlap, so the labels that cover the most time go first, and what overlaps them becomes a note.
    """
    covered_s: Counter[str] = Counter()
    for marker in markers:
        covered_s[marker.label] += round(marker.duration_s)
    phases: list[Phase] = []
    notes: list[Note] = []
    for label, start_s, length_s in sorted(markers, key=lambda marker: -covered_s[marker.label]):
        start_s, end_s = round(start_s, 9), min(round(start_s + max(length_s, 0), 9), duration_s)
        index = bisect_left(phases, start_s, key=lambda phase: phase.start_s)
        neighbours = phases[max(index - 1, 0) : index + 1]
        is_free = not any(phase.overlap_s(TimeRange(start_s, end_s)) for phase in neighbours)
        if end_s > start_s and is_free:
            phases.insert(index, Phase(label, start_s, end_s))
        else:
            notes.append(Note(start_s, f"{label} ({length_s:g} s)" if end_s > start_s else label))
    notes.sort(key=lambda note: note.time_s)
    return Annotations(phases=tuple(merge_adjacent_phases(phases)), notes=tuple(notes))
