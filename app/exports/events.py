"""A session's phases, faults, notes, ratings and beats as events, in the same words for every format."""

import re
from dataclasses import dataclass
from typing import Literal

from acquisition.recording import BAD, SIMULATED
from app.analysis.nn_series import NnSeries
from app.common.files import storable_text
from app.session.annotations import Rating
from processing.hrv.lipponen import Label
from processing.time_range import TimeRange

_CONTROLS = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]+")  # they end a field or a line in one format or another


@dataclass(frozen=True)
class ExportEvent(TimeRange):
    """An event to export. An instant has no duration."""

    kind: Literal["phase", "bad", "note", "rating", "beat"]
    text: str


def events_of(series: NnSeries) -> list[ExportEvent]:
    """All events but the beats, in the order of time."""
    annotations = series.annotations
    events = [ExportEvent(0, 0, "note", SIMULATED)] if series.session.simulated else []
    events += [ExportEvent(phase.start_s, phase.end_s, "phase", one_line(phase.label)) for phase in annotations.phases]
    events += [
        ExportEvent(bad.start_s, bad.end_s, "bad", BAD + bad.cause.key) for bad in series.faults if not bad.usable
    ]
    events += [ExportEvent(note.time_s, note.time_s, "note", one_line(note.text)) for note in annotations.notes]
    events += [
        ExportEvent(rating.time_s, rating.time_s, "rating", _rating_text(rating)) for rating in annotations.ratings
    ]
    return sorted(dict.fromkeys(event for event in events if event.text), key=lambda event: event.start_s)


def beats_of(series: NnSeries) -> list[ExportEvent]:
    """The beats after manual edits, as events. The text is the label that automatic correction gives each."""
    names = {label: label.key for label in Label}
    beats = zip(series.beats.time_s.tolist(), series.labels.tolist(), strict=True)
    return [ExportEvent(time_s, time_s, "beat", names[label]) for time_s, label in beats]


def one_line(text: str) -> str:
    """The text with spaces for its control characters."""
    return _CONTROLS.sub(" ", storable_text(text)).strip()


def split_utf8(text: str, max_bytes: int) -> list[str]:
    """The text in pieces of at most that many UTF-8 bytes, never cut inside a character."""
    parts = []
    while text:
        parts.append(text.encode()[:max_bytes].decode(errors="ignore"))
        text = text[len(parts[-1]) :]
    return parts


def _rating_text(rating: Rating) -> str:
    scores = (f"{name}={'missing' if score is None else format(score, 'g')}" for name, score in rating.scores.items())
    return one_line(f"rating {rating.scale}: {' '.join(scores)}")
