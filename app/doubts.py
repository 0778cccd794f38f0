"""The places that deserve a person's look, least sure first."""

from enum import Enum
from itertools import compress
from typing import NamedTuple

import numpy as np

from acquisition.messages import Message
from app.annotations import SAME_BEAT_S, Annotations
from app.series import Series
from processing.arrays import Flags, Floats, is_near, is_within, running_median
from processing.beats.detection import Detection
from processing.hrv.correction import Handiwork, Label, correct
from processing.hrv.settings import Settings

SURE_ENOUGH = 0.8
HOPEFUL_ENOUGH = 0.04
ROOMY = 1.3


class Kind(Enum):
    UNSURE = Message("This may not be a beat.")
    SUGGESTED = Message("A beat may be missing here.")
    EXTRA = Message("This beat splits a usual interval in two.")
    ODD = Message("The interval that ends here is unusual.")


class Doubt(NamedTuple):
    time_s: float
    kind: Kind
    sureness: float


# How sure the rhythm alone leaves us. With a signal, a clear beat that comes early is no reason for doubt.
RHYTHM = {
    Label.EXTRA: (Kind.EXTRA, 0.3),
    Label.MISSED: (Kind.SUGGESTED, 0.3),
    Label.LONG: (Kind.ODD, 0.8),
    Label.SHORT: (Kind.ODD, 0.8),
    Label.ECTOPIC: (Kind.ODD, 0.9),
}


def find_doubts(series: Series) -> list[Doubt]:
    """Of the whole recording, which takes a moment. Time that is left out anyway needs no look."""
    beats, detection = series.beats, series.annotations.detection
    unsure = beats.confidence < SURE_ENOUGH
    doubts = [
        Doubt(time_s, Kind.UNSURE, sure)
        for time_s, sure in zip(beats.time_s[unsure].tolist(), beats.confidence[unsure].tolist(), strict=True)
    ]
    if detection and beats.time_s.size > 1:
        doubts += _suggestions(detection, beats.time_s)
    known_s = np.sort([doubt.time_s for doubt in doubts])
    rhythm = _from_rhythm(series)
    doubts += compress(rhythm, ~is_near(_times_s(rhythm), known_s, 1.5 * SAME_BEAT_S))
    counted = ~is_within(_times_s(doubts), series.left_out_s)
    return sorted(still_open(list(compress(doubts, counted)), series.annotations), key=lambda doubt: doubt.sureness)


def still_open(doubts: list[Doubt], annotations: Annotations) -> list[Doubt]:
    """Quick, so that the count can follow each key press. An edit at a doubt settles it."""
    edited_s = np.sort(
        [*(beat.time_s for beat in annotations.manual_beats), *annotations.removed_s, *annotations.dismissed_s]
    )
    stretches_s = np.array(
        [*annotations.cleared_s, *(mark[:2] for mark in annotations.marks if not mark.usable)]
    ).reshape(-1, 2)
    time_s = _times_s(doubts)
    settled: Flags = is_near(time_s, edited_s, 1.5 * SAME_BEAT_S) | is_within(time_s, stretches_s)
    return list(compress(doubts, ~settled))


def _suggestions(detection: Detection, beats_s: Floats) -> list[Doubt]:
    """A near miss is more likely a beat where the interval has room for one."""
    time_s, intervals_s = detection.suggested_s, np.diff(beats_s)
    has_room = (intervals_s > ROOMY * running_median(intervals_s, 11)).take(
        np.searchsorted(beats_s, time_s) - 1, mode="clip"
    )
    hope = np.where(has_room, detection.suggested_hope, detection.suggested_hope**2)
    wanted = (hope > HOPEFUL_ENOUGH) & ~is_near(time_s, beats_s, 2 * SAME_BEAT_S)
    return [
        Doubt(t, Kind.SUGGESTED, 1 - h) for t, h in zip(time_s[wanted].tolist(), hope[wanted].tolist(), strict=True)
    ]


def _from_rhythm(series: Series) -> list[Doubt]:
    """Whatever the preset's correction, and as if nothing were locked: accepting one beat vouches for no other."""
    given = series.given
    labels = correct(given, Settings(), Handiwork.none(given)).labels
    wanted = RHYTHM if series.session.signal is None else (Label.EXTRA, Label.MISSED)
    doubts = []
    for beat in np.flatnonzero(np.isin(labels, list(wanted))):
        time_s = given.beat_s[beat - 1 : beat + 1].mean() if labels[beat] == Label.MISSED else given.beat_s[beat]
        kind, sureness = RHYTHM[Label(labels[beat])]
        is_plain_pause = kind == Kind.SUGGESTED and series.session.signal is not None  # the detector saw nothing there
        doubts.append(Doubt(float(time_s), kind, SURE_ENOUGH if is_plain_pause else sureness))
    return doubts


def _times_s(doubts: list[Doubt]) -> Floats:
    return np.array([doubt.time_s for doubt in doubts])
