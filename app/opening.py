"""Any readable file as a session, whether it is one of ours or not."""

import hashlib
import uuid
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from acquisition.importers import FORMATS, main_file, read_recording
from acquisition.messages import Message, UserError, about, explained
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import INTERVALS, Kind
from app.analysis import said
from app.annotations import Annotations, Note, Phase
from app.session import Session, Signal
from app.storage import store
from app.storage.files import journal_of, session_of
from app.storage.numbers import narrowed
from app.storage.session_reader import is_hdf5
from processing.arrays import Progress, ignore_progress
from processing.beats import DETECTORS
from processing.reasons import Unavailable

SESSION_SUFFIX = ".h5"
SUFFIXES = (SESSION_SUFFIX, *(suffix for known in FORMATS for suffix in known.suffixes))


def is_session(path: Path) -> bool:
    path = session_of(path)
    if path.name and journal_of(path).exists():
        return True
    return path.suffix == SESSION_SUFFIX or (path.is_file() and is_hdf5(path))


def open_any(path: Path, options: ReadOptions) -> store.Loaded:
    """Nothing is written, and beats are not yet sought."""
    if not is_session(path):
        return store.Loaded(_as_session(main_file(path), read_recording(path, options)))
    loaded = store.load(session_of(path))
    if options.channel or options.kind:
        loaded = loaded._replace(session=_with_channel(path, loaded.session, options))
    if options.fs_hz and loaded.session.contradicting_rate_hz:
        return loaded._replace(session=_at_rate(loaded.session, options.fs_hz))
    return loaded


def with_beats(
    path: Path, session: Session, detector: str | None = None, progress: Progress = ignore_progress
) -> Session:
    if detector is not None and detector not in DETECTORS:
        raise UserError(
            "There is no detector called {name}. Choose from: {known}.", name=detector, known=", ".join(DETECTORS)
        )
    try:
        return session.with_beats(detector, progress)
    except Unavailable as error:
        raise about(path, Message("{reason}.", reason=said(error.reason))) from error


def read_any(path: Path, options: ReadOptions) -> Recording:
    """For the replay device, which then plays sessions too."""
    if not is_session(path):
        return read_recording(path, options)
    session = open_any(path, options).session
    if session.signal is None:
        assert session.rr_ms is not None
        return Recording(session.stream, session.rr_ms, simulated=session.simulated)
    return Recording(session.stream, session.signal.samples[:], session.signal.gaps, simulated=session.simulated)


def recordings_among(paths: Iterable[Path]) -> list[Path]:
    """Folders give the recordings in them, and the several files of a WFDB record count once."""
    found: list[Path] = []
    for path in paths:
        with explained(path, writing=False):
            inside = sorted(path.iterdir()) if path.is_dir() else []
        found += [file for file in inside if file.suffix.lower() in SUFFIXES and file.name[0] != "."] or [path]
    distinct: dict[Path, Path] = {}
    for path in found:
        distinct.setdefault(main_file(path), path)
    return list(distinct.values())


def _with_channel(path: Path, session: Session, options: ReadOptions) -> Session:
    streams = {name: signal.stream for name, signal in session.signals.items()}
    streams |= {} if session.rr_ms is None else {str(Kind.RR): INTERVALS}
    wanted = (options.channel or options.kind or "").casefold()
    names = [name for name, stream in streams.items() if wanted in (name, (stream.channel or "").casefold())]
    if options.channel and not names:
        raise about(
            path, Message("it has no channel {name}. It has: {names}.", name=options.channel, names=", ".join(streams))
        )
    return session.only(names[0]) if names and streams[names[0]] is not session.stream else session


def _at_rate(session: Session, fs_hz: float) -> Session:
    """A new session of the same samples, in which every mark keeps its sample. Beats are found anew."""
    assert session.signal is not None
    stretch, state = session.signal.fs_hz / fs_hz, session.annotations
    original = Annotations(
        phases=tuple(Phase(phase.label, phase.start_s * stretch, phase.end_s * stretch) for phase in state.phases),
        notes=tuple(Note(note.time_s * stretch, note.text) for note in state.notes),
        ratings=tuple(replace(rating, time_s=rating.time_s * stretch) for rating in state.ratings),
        subject=state.subject,
        details=state.details,
    )
    mended = replace(session.signal, stream=replace(session.stream, fs_hz=fs_hz))
    signals = {name: mended if signal is session.signal else signal for name, signal in session.signals.items()}
    return replace(session, id=f"{session.id}@{fs_hz:g}", signals=signals, original=original, log=())


def _as_session(path: Path, recording: Recording) -> Session:
    source = {"file": path.name}
    started_at = recording.started_at
    if started_at is None or not 1971 <= started_at.year <= 2999:
        started_at, source["start"] = datetime.fromtimestamp(max(int(path.stat().st_mtime), 86400)), "unknown"
    _, samples = narrowed(recording.samples)
    if recording.stream.kind == Kind.RR:
        signals, rr_ms = {}, recording.samples
    else:
        signals, rr_ms = {str(recording.stream.kind): Signal(recording.stream, samples, recording.gaps)}, None
    # The same samples get the same id, by which a study knows what it already holds.
    session_id = str(uuid.UUID(bytes=hashlib.sha256(samples.tobytes() + repr(recording.stream).encode()).digest()[:16]))
    end_s = samples.size / (recording.stream.fs_hz or 1)
    markers = [marker for marker in recording.markers if marker.label.strip() and 0 <= marker.start_s < end_s]
    original = Annotations(
        phases=tuple(
            Phase(label, start_s, min(start_s + duration_s, end_s))
            for label, start_s, duration_s in markers
            if duration_s > 0
        ),
        notes=tuple(Note(start_s, label) for label, start_s, duration_s in markers if duration_s <= 0),
    )
    rr_end_s = recording.first_beat_s + np.cumsum(recording.samples) / 1000 if recording.first_beat_s else None
    started_at = started_at if started_at.tzinfo else started_at.astimezone()
    return Session(session_id, started_at, source, signals, rr_ms, original, rr_end_s=rr_end_s)
