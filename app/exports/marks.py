"""What is said about a recording, in the same words for every format."""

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
class Mark(TimeRange):
    kind: Literal["phase", "bad", "note", "rating", "beat"]
    text: str


def marks_of(series: NnSeries) -> list[Mark]:
    """All but the beats, in the order of time."""
    state = series.annotations
    marks = [Mark(0, 0, "note", SIMULATED)] if series.session.simulated else []
    marks += [Mark(phase.start_s, phase.end_s, "phase", one_line(phase.label)) for phase in state.phases]
    marks += [Mark(span.start_s, span.end_s, "bad", BAD + span.cause.key) for span in series.faults if not span.usable]
    marks += [Mark(note.time_s, note.time_s, "note", one_line(note.text)) for note in state.notes]
    marks += [Mark(rating.time_s, rating.time_s, "rating", _in_words(rating)) for rating in state.ratings]
    return sorted(dict.fromkeys(mark for mark in marks if mark.text), key=lambda mark: mark.start_s)


def beats_of(series: NnSeries) -> list[Mark]:
    """As they stand after the corrections by hand. The text is what automatic correction takes each for."""
    names = {label: label.name.lower() for label in Label}
    beats = zip(series.beats.time_s.tolist(), series.labels.tolist(), strict=True)
    return [Mark(time_s, time_s, "beat", names[label]) for time_s, label in beats]


def one_line(text: str) -> str:
    return _CONTROLS.sub(" ", storable_text(text)).strip()


def pieces(text: str, most_bytes: int) -> list[str]:
    """Never cut inside a character."""
    cut = []
    while text:
        cut.append(text.encode()[:most_bytes].decode(errors="ignore"))
        text = text[len(cut[-1]) :]
    return cut


def _in_words(rating: Rating) -> str:
    scores = (f"{name}={'missing' if score is None else format(score, 'g')}" for name, score in rating.scores.items())
    return one_line(f"rating {rating.scale}: {' '.join(scores)}")
