"""Any readable file as a session, whether it is one of ours or not."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from acquisition.file_errors import file_error, os_errors_about
from acquisition.importers import FORMATS, format_of, is_unrelated_archive, main_file, read_recording
from acquisition.importers.source_file import SourceFile
from acquisition.recording import ReadOptions, Recording
from acquisition.remarks import moved
from app.common.files import UNFINISHED_SUFFIX, journal_of, session_of
from app.common.paths import SET_ASIDE, TRASH
from app.common.validation import check_choice
from app.session.annotations import Annotations, Note, Phase
from app.session.edits import phase_values_as_log
from app.session.session import Session
from app.storage import store
from app.storage.from_recording import as_session
from app.storage.hdf5_file import is_hdf5
from processing.arrays import Progress, ignore_progress
from processing.detect import DETECTORS
from processing.messages import Message, Unavailable

SESSION_SUFFIX = ".h5"
SUFFIXES = tuple(dict.fromkeys([SESSION_SUFFIX, *(suffix for known in FORMATS for suffix in known.suffixes)]))


def is_session(path: Path) -> bool:
    """Whether the path is a Fieldbeat session, even a damaged one, and not a file of another format."""
    path = session_of(path)
    if path.name and journal_of(path).exists():
        return True
    if not path.is_file():
        return path.suffix == SESSION_SUFFIX
    with os_errors_about(path, writing=False):
        return (path.suffix == SESSION_SUFFIX or is_hdf5(path)) and format_of(SourceFile(path)) is None


def open_any(path: Path, options: ReadOptions, progress: Progress = ignore_progress) -> store.LoadedSession:
    """Open a session, or a file of another format as one. Nothing is written, and beats are not yet detected."""
    if not is_session(path):
        return as_session(main_file(path), read_recording(path, options, progress))
    loaded = store.load(session_of(path))
    if options.channel or options.kind:
        loaded = loaded._replace(session=_with_channel(path, loaded.session, options))
    if options.fs_hz and loaded.session.contradicting_rate_hz:
        return loaded._replace(session=_at_rate(loaded.session, options.fs_hz))
    return loaded


def with_beats(
    path: Path, session: Session, detector: str | None = None, progress: Progress = ignore_progress
) -> Session:
    """The session with its beats detected. `path` names the file in an error."""
    if detector is not None:
        check_choice(Message("detector"), detector, DETECTORS)
    try:
        return session.with_beats(detector, progress)
    except Unavailable as error:
        raise file_error(path, Message("{reason}.", reason=error.message)) from error


def with_preset_beats(path: Path, session: Session, preset_detector: str, detector: str | None = None) -> Session:
    """A session keeps the beats that it was reviewed with, unless a detector is named. Any other gets the preset's."""
    return with_beats(path, session, detector or (None if session.has_beats else preset_detector))


def read_for_replay(path: Path, options: ReadOptions) -> Recording:
    """The samples of a session or any other readable file, for the replay device."""
    if not is_session(path):
        return read_recording(path, options)
    session = open_any(path, options).session
    if session.signal is None:
        assert session.rr_ms is not None
        recording = Recording(session.stream, session.rr_ms, ends_s=session.rr_end_s)
    else:
        recording = Recording(session.stream, session.signal.samples[:], session.signal.gaps)
    return replace(recording, simulated=session.simulated, remarks=session.remarks)


def recordings_among(paths: Iterable[Path]) -> list[Path]:
    """The recordings among these files and in these folders, at any depth. A WFDB record's files count once."""
    distinct: dict[Path, Path] = {}
    for path in paths:
        inside = _recordings_in(path) if path.is_dir() else []
        for file in inside or [path]:
            distinct.setdefault(main_file(file), file)
    return list(distinct.values())


def _recordings_in(folder: Path) -> list[Path]:
    with os_errors_about(folder, writing=False):
        inside = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    inside = [path for path in inside if path.suffix != UNFINISHED_SUFFIX]
    files = [path for path in inside if path.suffix.lower() in SUFFIXES and path.is_file()]
    files = [path for path in files if not is_unrelated_archive(path)]
    for path in inside:
        if path.is_dir() and not path.is_symlink() and path.name not in (TRASH, SET_ASIDE):
            files += _recordings_in(path)
    return files


def _with_channel(path: Path, session: Session, options: ReadOptions) -> Session:
    streams = session.streams
    wanted = (options.channel or options.kind or "").casefold()
    names = [name for name, stream in streams.items() if wanted in (name, (stream.channel or "").casefold())]
    if options.channel and not names:
        problem = Message("it has no channel {name}. It has: {names}.", name=options.channel, names=", ".join(streams))
        raise file_error(path, problem)
    return session.with_only_signal(names[0]) if names and streams[names[0]] is not session.stream else session


def _at_rate(session: Session, fs_hz: float) -> Session:
    """A new session of the same samples, in which every mark keeps its sample. Beats are detected again."""
    assert session.signal is not None
    scale, annotations = session.signal.fs_hz / fs_hz, session.annotations
    original = Annotations(
        phases=tuple(Phase(phase.label, phase.start_s * scale, phase.end_s * scale) for phase in annotations.phases),
        notes=tuple(Note(note.time_s * scale, note.text) for note in annotations.notes),
        ratings=tuple(replace(rating, time_s=rating.time_s * scale) for rating in annotations.ratings),
        subject=annotations.subject,
        details=annotations.details,
    )
    corrected = replace(session.signal, stream=replace(session.stream, fs_hz=fs_hz))
    signals = {name: corrected if signal is session.signal else signal for name, signal in session.signals.items()}
    name = next(iter(signals))
    remarks = {**session.remarks_by_stream, name: tuple(moved(one, lambda s: s * scale) for one in session.remarks)}
    session = replace(session, signals=signals, remarks_by_stream=remarks)
    scaled = dict(zip(annotations.phases, original.phases, strict=True))
    log = phase_values_as_log({scaled[phase]: values for phase, values in annotations.phase_values.items()})
    return replace(session, id=f"{session.id}@{fs_hz:g}", original=original, log=log)
