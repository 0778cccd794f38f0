"""The places that deserve a person's look, in the order of their effect on the result."""

from collections.abc import Iterable, Iterator
from enum import Enum
from itertools import compress
from typing import NamedTuple

import numpy as np

from app.analysis.nn_series import NnSeries
from app.session.annotations import SAME_BEAT_S, Annotations
from processing.arrays import Flags, Floats, is_near, is_within, nearest, running_median
from processing.beats.classes import UNDECIDED, BeatClass
from processing.beats.detection import Detection
from processing.hrv.correction import ManualEdits
from processing.hrv.influence import rmssd_changes_pct, step_sums
from processing.hrv.intervals import is_impossible
from processing.hrv.lipponen import Label, Labels
from processing.messages import Message
from processing.time_range import as_rows

MIN_CONFIDENCE = 0.8
MIN_SUGGESTION_SCORE = 0.04
MIN_ROOM_RATIO, T_WAVE_SHARE = 1.3, 0.4  # of the usual interval
SAME_PLACE_S = 1.5 * SAME_BEAT_S
NEGLIGIBLE_PCT = 2.0  # of RMSSD
NO_PHASE = -1


class SuspectKind(Enum):
    """Why a beat is suspect, as it is told to the user."""

    IMPOSSIBLE = Message("Two beats are too close for a heart. Delete one.")
    EXTRA = Message("This beat splits a usual interval in two.")
    UNSURE = Message("This may not be a beat.")
    SUGGESTED = Message("A beat may be missing here.")
    MAYBE_ECTOPIC = Message("A little early, and counted as normal.")
    MAYBE_NORMAL = Message("A little early, and excluded as ectopic.")
    PAUSE = Message("A pause, counted as normal. Press 4 to exclude it.")
    ODD = Message("The interval that ends here is unusual.")


class SuspectBeat(NamedTuple):
    """A place that deserves a look, and how much it matters."""

    time_s: float
    kind: SuspectKind
    effect_pct: float  # the change of RMSSD in its phase, or in the whole recording, if it were decided otherwise
    phase: int  # its number


def find_suspect_beats(series: NnSeries) -> list[SuspectBeat]:
    """The suspect beats of the whole recording, which takes a moment. Excluded time needs no look."""
    places_s, kinds = np.empty(0), list[SuspectKind]()
    # As if nothing were locked, and whatever the preset: accepting one beat vouches for no other.
    labels = series.nn_under(ManualEdits.none(series.rr)).labels
    for kind, time_s in _candidates(series, labels):
        is_new = ~is_near(time_s, np.sort(places_s), SAME_PLACE_S) & ~is_within(time_s, series.excluded_s)
        places_s = np.append(places_s, time_s[is_new])
        kinds += [kind] * np.count_nonzero(is_new)
    suspects = unresolved(list(_with_effects(series, places_s, kinds)), series.annotations)
    return sorted(suspects, key=lambda beat: (beat.kind is not SuspectKind.IMPOSSIBLE, -abs(beat.effect_pct)))


def unresolved(suspects: list[SuspectBeat], annotations: Annotations) -> list[SuspectBeat]:
    """Those suspect beats that no edit has settled. Quick, so that the count can follow each key press."""
    edited_s = np.sort(np.concatenate([annotations.edited_s, annotations.dismissed_s]))
    ranges_s = as_rows([*annotations.cleared, *(mark for mark in annotations.marks if not mark.usable)])
    time_s = np.array([suspect.time_s for suspect in suspects])
    # It is an edit that makes an impossible interval, so an edit nearby does not settle it.
    is_impossible_interval = np.array([suspect.kind is SuspectKind.IMPOSSIBLE for suspect in suspects], dtype=bool)
    settled = (is_near(time_s, edited_s, SAME_PLACE_S) & ~is_impossible_interval) | is_within(time_s, ranges_s)
    return list(compress(suspects, ~settled))


def remaining_effect_pct(suspects: Iterable[SuspectBeat]) -> float:
    """The most that these can move an RMSSD together: if all that move it one way were decided otherwise."""
    totals_pct: dict[tuple[int, bool], float] = {}
    for suspect in suspects:
        key = suspect.phase, suspect.effect_pct > 0
        totals_pct[key] = totals_pct.get(key, 0) + abs(suspect.effect_pct)
    return max(totals_pct.values(), default=0.0)


def _candidates(series: NnSeries, labels: Labels) -> Iterator[tuple[SuspectKind, Floats]]:
    """The times of each kind of suspect beat. Where several kinds meet, the first counts."""
    beats, detection = series.beats, series.annotations.detection
    # Of two beats that are too close, the one placed by hand is the likelier slip.
    second = np.searchsorted(beats.time_s, series.too_short_s)
    yield SuspectKind.IMPOSSIBLE, beats.time_s[np.where(beats.placed[second - 1], second - 1, second)]
    yield SuspectKind.EXTRA, beats.time_s[labels == Label.EXTRA]
    # A ventricular shape that recurs is a beat, however unsure the detector was of each.
    yield SuspectKind.UNSURE, beats.time_s[(beats.confidence < MIN_CONFIDENCE) & ~series.morphology.is_ventricular]
    if detection and beats.time_s.size > 1:
        yield SuspectKind.SUGGESTED, _suggestions_s(detection, beats.time_s)
    missed = np.flatnonzero(labels == Label.MISSED)
    yield SuspectKind.SUGGESTED, (beats.time_s[missed - 1] + beats.time_s[missed]) / 2
    is_normal, is_borderline = series.classes == BeatClass.NORMAL, series.classified.is_borderline
    yield SuspectKind.MAYBE_NORMAL, beats.time_s[is_borderline & ~is_normal]
    yield SuspectKind.ODD, beats.time_s[np.isin(labels, (Label.LONG, Label.SHORT))]
    regular, without_pauses = series.nn_subsets.regular, series.nn_subsets.without_pauses
    yield SuspectKind.PAUSE, regular.end_s[np.isfinite(regular.rr_ms) & np.isnan(without_pauses.rr_ms)]
    yield SuspectKind.MAYBE_ECTOPIC, beats.time_s[is_borderline & is_normal]
    yield SuspectKind.UNSURE, beats.time_s[(series.classes == BeatClass.UNKNOWN) & (beats.manual_class == UNDECIDED)]


def _suggestions_s(detection: Detection, beats_s: Floats) -> Floats:
    """A near miss is more likely a beat where the interval has room for one, after the T wave."""
    time_s, intervals_s = detection.suggested_s, np.diff(beats_s)
    interval = (np.searchsorted(beats_s, time_s) - 1).clip(0, intervals_s.size - 1)
    usual_s = running_median(intervals_s, 11)[interval]
    is_long = intervals_s[interval] > MIN_ROOM_RATIO * usual_s
    has_room = is_long & (time_s - beats_s[interval] > T_WAVE_SHARE * usual_s)
    score = np.where(has_room, detection.suggested_score, detection.suggested_score**2)
    return time_s[(score > MIN_SUGGESTION_SCORE) & ~is_near(time_s, beats_s, 2 * SAME_BEAT_S)]


def _with_effects(series: NnSeries, places_s: Floats, kinds: list[SuspectKind]) -> Iterator[SuspectBeat]:
    """The suspect beats with their effects on RMSSD.

    Deciding otherwise drops the intervals at a place from RMSSD, or, if they were ruled out, brings them in.
    """
    if not kinds:
        return
    rr = series.rr
    used_ms = rr.without(~series.nn.is_unchanged).rr_ms
    phases = np.full(places_s.size, NO_PHASE)
    totals = np.tile(step_sums(used_ms), (places_s.size, 1))
    for number, phase in enumerate(series.annotations.phases):
        inside = (places_s >= phase.start_s) & (places_s <= phase.end_s)
        first, stop = np.searchsorted(rr.end_s, (phase.start_s, phase.end_s))
        phases[inside], totals[inside] = number, step_sums(used_ms[first + 1 : stop])

    # A suggested beat lies in the interval that the next beat ends.
    is_suggested = _is_any_of(kinds, SuspectKind.SUGGESTED)
    beat = np.where(is_suggested, np.searchsorted(rr.beat_s, places_s), nearest(rr.beat_s, places_s))
    possible_ms = np.pad(rr.without(is_impossible(rr.rr_ms)).rr_ms, (1, 2), constant_values=np.nan)
    is_ruled_out = _is_any_of(kinds, SuspectKind.MAYBE_NORMAL, SuspectKind.ODD)
    other_ms = np.where(is_ruled_out[:, None], possible_ms[beat[:, None] + np.arange(2)], np.nan)
    both_sides = ~_is_any_of(kinds, SuspectKind.SUGGESTED, SuspectKind.ODD)
    effects_pct = rmssd_changes_pct(used_ms, other_ms, beat, both_sides, totals)
    yield from map(SuspectBeat, places_s.tolist(), kinds, effects_pct.tolist(), phases.tolist())


def _is_any_of(kinds: list[SuspectKind], *wanted: SuspectKind) -> Flags:
    return np.array([kind in wanted for kind in kinds])
