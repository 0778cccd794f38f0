"""A quick look at a file before it is imported: how it is read, and its first minute with the beats."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.file_errors import AmbiguousFile, file_error
from acquisition.recording import ReadOptions
from acquisition.stream import Stream
from app.analysis.signal_view import SignalView
from app.common.logs import log_unexpected
from app.importing.import_files import subjects_listed_in
from app.session.identity import samples_key
from app.session.session import Session
from app.storage.open_file import open_any, with_beats
from processing.arrays import Floats
from processing.messages import Message, UserError

WAVE_S = 60.0
INTERVALS_S = 600.0
LIKELY_BPM = 30, 220  # narrower than what a heart can do, since it only asks the user to check the rate
MIN_USABLE = 0.3


class Excerpt(NamedTuple):
    """The cleaned wave, or the intervals in ms."""

    time_s: Floats
    values: Floats
    beats_s: Floats


@dataclass(frozen=True, eq=False)
class Preview:
    """What a quick look at a file has found."""

    stream: Stream | None = None  # None if the file could not be read
    problem: Message | None = None
    is_ambiguous: bool = False  # the problem goes once a channel, a rate or a kind is given
    channels: tuple[str, ...] = ()
    format: str = ""
    remarks: tuple[Message, ...] = ()
    identities: frozenset[str] = frozenset()  # by which a study may know it
    hr_bpm: float | None = None
    warning: Message | None = None
    excerpt: Excerpt | None = None
    subjects: int = 0  # that it lists, if it is no recording but a sheet of them


def preview(path: Path, options: ReadOptions) -> Preview:
    """Read the beginning of a file and detect its beats. It raises nothing: any problem is part of the result."""
    result = Preview()
    try:
        loaded = open_any(path, replace(options, preview=True))
        session = loaded.session
        result = Preview(
            session.stream,
            channels=loaded.channels,
            format=session.source.get("format", ""),
            remarks=session.remarks,
            identities=frozenset({session.id, samples_key(session)} - {""}),
        )
        session = _beginning(session)
        try:
            return _with_excerpt(result, with_beats(path, session))
        except UserError as error:  # the trace may show why it has no beats
            return replace(_with_excerpt(result, session), problem=error.message, warning=None)
    except UserError as error:
        if subjects := subjects_listed_in(path):
            return Preview(subjects=subjects)
        if isinstance(error, AmbiguousFile):
            return Preview(problem=error.message, is_ambiguous=True, channels=tuple(error.channels))
        return replace(result, problem=error.message)
    except Exception as error:  # noqa: BLE001 - no traceback reaches a user
        return replace(result, problem=file_error(path, log_unexpected(error)).message)


def _beginning(session: Session) -> Session:
    if (signal := session.signal) is None:
        return session
    start = replace(signal, samples=signal.samples[: round(WAVE_S * signal.fs_hz)])
    start = replace(start, gaps=tuple(gap for gap in signal.gaps if gap.start < len(start)))
    return replace(session, signals={str(signal.stream.kind): start})


def _with_excerpt(result: Preview, session: Session) -> Preview:
    annotations, end_s = session.annotations, min(session.duration_s, INTERVALS_S)
    beats_s = annotations.beats(0, end_s).time_s
    if session.signal is None:
        assert session.rr_ms is not None
        rr_ms = session.rr_ms[: max(beats_s.size - 1, 0)]
        excerpt = Excerpt(beats_s[1 : rr_ms.size + 1], rr_ms, beats_s)
    else:
        _, values = SignalView(session.signal).between(0, end_s, cleaned=True)
        excerpt = Excerpt(np.arange(values.size) / session.signal.fs_hz, values, beats_s)
    hr_bpm = float(60 / np.median(np.diff(beats_s))) if beats_s.size > 2 else None
    usable = annotations.quality.usable[: int(end_s)]
    warning = None
    if hr_bpm is None or (usable.size and usable.mean() < MIN_USABLE):
        warning = Message("Its beginning has few clear beats. Check the channel, the kind and the rate.")
    elif not LIKELY_BPM[0] <= hr_bpm <= LIKELY_BPM[1]:
        warning = Message("A heart rate of {rate:.0f} bpm is unlikely. Check the sampling rate.", rate=hr_bpm)
    return replace(result, hr_bpm=hr_bpm, warning=warning, excerpt=excerpt)
