"""From a session's beats to the intervals that HRV is computed on, with an account of what was done on the way."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from acquisition.stream import Kind
from app.analysis.morphology import SessionShapes, shapes_of
from app.session.annotations import SAME_BEAT_S, Annotations, Beats, Mark
from app.session.session import Session
from app.session.signal_faults import LOSSES, MARKED_BAD, TROUBLES, Trouble
from app.settings.presets import Preset
from processing.arrays import Flags, Floats, intervals_touching, is_near
from processing.beats.classes import UNDECIDED, BeatClass, Classes, Classified, classify
from processing.beats.detection import NO_BEATS
from processing.beats.shapes import Morphology
from processing.hrv import Intervals
from processing.hrv.correction import (
    Corrected,
    ManualEdits,
    correct,
    nn_intervals,
    without_deleted,
)
from processing.hrv.intervals import MAX_INTERVAL_MS, MIN_INTERVAL_MS
from processing.hrv.lipponen import Label, Labels
from processing.hrv.nn_subsets import NnSubsets, nn_subsets
from processing.hrv.settings import Correction
from processing.messages import Message

EDGE_S = 3.0  # a window's first beat may come this late, and its last this early, with nothing amiss
NOISES = ("motion", "muscle")


class FaultSpan(NamedTuple):
    start_s: float
    end_s: float
    cause: Trouble
    usable: bool

    def outside(self, mark: Mark) -> list["FaultSpan"]:
        before, after = (
            self._replace(end_s=min(self.end_s, mark.start_s)),
            self._replace(start_s=max(self.start_s, mark.end_s)),
        )
        return [part for part in (before, after) if part.start_s < part.end_s]


class Account(NamedTuple):
    """What was done to the beats of a window."""

    n_beats: int
    n_manual: int
    n_ectopic: int  # of any class but normal
    corrections: dict[str, int]
    left_out_s: float  # in gaps and unusable signal; the time of ectopic beats is not counted
    left_out_pct: float
    noisy_pct: float  # of the time that is not left out
    replaced_pct: float  # of the beats: corrected, and not merely excluded as ectopic
    misplaced_pct: float  # of the beats: extra, missed, or at an odd interval

    @property
    def n_corrected(self) -> int:
        return sum(self.corrections.values())

    @property
    def corrected_pct(self) -> float | None:
        return 100 * self.n_corrected / self.n_beats if self.n_beats else None

    @property
    def ectopic_pct(self) -> float:
        return 100 * self.n_ectopic / max(self.n_beats, 1)


@dataclass(frozen=True, eq=False)
class Series:
    """Each step is taken when it is first asked for, so that drawing an edit need not wait for correction."""

    session: Session
    annotations: Annotations
    settings: Preset
    start_s: float = -math.inf  # a stretch, for a view that needs no more
    end_s: float = math.inf

    @cached_property
    def beats(self) -> Beats:
        return self.annotations.beats(self.start_s, self.end_s)

    @cached_property
    def spans(self) -> list[FaultSpan]:
        first_s = int(max(self.start_s, 0))
        spans = [
            FaultSpan(
                first_s + span.start_s,
                min(first_s + span.end_s, self.session.duration_s),
                TROUBLES[span.cause],
                span.usable,
            )
            for span in self.annotations.quality.between(
                first_s, int(min(self.end_s, self.session.duration_s)) + 1
            ).spans()
            if span.cause in TROUBLES  # missing samples are the gaps, which are known more exactly
        ]
        for mark in self.annotations.marks:
            if mark.end_s > self.start_s and mark.start_s < self.end_s:
                spans = [part for span in spans for part in span.outside(mark)]
                spans += [] if mark.usable else [FaultSpan(mark.start_s, mark.end_s, MARKED_BAD, False)]
        gaps = (gap for gap in self.session.gaps if gap.end_s > self.start_s and gap.start_s < self.end_s)
        spans += [FaultSpan(gap.start_s, gap.end_s, LOSSES[gap.cause], False) for gap in gaps]
        return sorted(spans, key=lambda span: span.start_s)

    @cached_property
    def left_out_s(self) -> Floats:
        """Rows of (start, end)."""
        return _edges([span for span in self.spans if not span.usable])

    @cached_property
    def given(self) -> Intervals:
        """As the beats have them, less those that touch a gap or unusable signal."""
        intervals = Intervals.from_beats(self.beats.time_s, self.beats.amplitude)
        intervals = replace(intervals, guessed_s=self.session.guessed_gap_ends_s)
        return intervals.without(intervals.touching(self.left_out_s))

    @cached_property
    def shapes(self) -> SessionShapes:
        return shapes_of(self.session, self.annotations.detection)

    @cached_property
    def morphology(self) -> Morphology:
        return self.shapes.morphology(self.session.signal, self.beats.time_s)

    @cached_property
    def classified(self) -> Classified:
        """The same under every preset."""
        rr_ms = without_deleted(self.given, self._edits.emptied).without(self.given.rr_ms > MAX_INTERVAL_MS).rr_ms
        return classify(rr_ms, self.morphology, self._marked_ectopic, self.beats.manual_class)

    @property
    def classes(self) -> Classes:
        return self.classified.classes

    @property
    def normal_s(self) -> Floats:
        return np.compress(self.classes == BeatClass.NORMAL, self.beats.time_s)

    @cached_property
    def nn(self) -> Corrected:
        """The intervals between normal beats. The verdict rests on them, whichever correction gives the indexes."""
        return self.nn_under(self._edits)

    def nn_under(self, edits: ManualEdits) -> Corrected:
        """The NN intervals as they would be with these edits."""
        is_clear = ~self.given.touching(self._noisy_s) & (self.session.stream.kind == Kind.ECG)
        return nn_intervals(self.given, self.classified, edits, is_clear)

    @cached_property
    def nn_subsets(self) -> NnSubsets:
        has_ecg = self.session.stream.kind == Kind.ECG
        is_unlike = self.morphology.is_unlike_normal & (self.beats.manual_class == UNDECIDED)
        return nn_subsets(self.given, self.nn, is_unlike, has_ecg=has_ecg)

    @cached_property
    def too_short_s(self) -> Floats:
        """The beats that end an interval too short for a heart, unless correction has dropped one of its beats."""
        is_short = np.diff(self.beats.time_s) * 1000 < MIN_INTERVAL_MS
        return self.beats.time_s[1:][is_short & ~intervals_touching(self.labels == Label.EXTRA)]

    @property
    def corrected(self) -> Intervals:
        return self._correction.intervals

    @cached_property
    def with_ectopic(self) -> Intervals:
        """The corrected intervals, with those that were excluded only for an ectopic beat put back."""
        corrected = self.corrected
        if self.settings.correction != Correction.AUTO:
            return corrected
        rr_ms = np.diff(corrected.beat_s) * 1000
        at_ectopic = intervals_touching(np.isin(corrected.beat_s, self.beats.time_s[self.labels == Label.ECTOPIC]))
        is_measured = at_ectopic & ~corrected.touching(self.left_out_s) & (rr_ms <= MAX_INTERVAL_MS)
        return replace(corrected, rr_ms=np.where(is_measured, rr_ms, corrected.rr_ms))

    @property
    def labels(self) -> Labels:
        return self._correction.labels

    @cached_property
    def problem(self) -> Message | None:
        if np.isfinite(self.given.rr_ms).any():
            return None
        lengths_s: Counter[Message] = Counter()
        for span in self.spans:
            lengths_s[span.cause.name] += round(span.end_s - span.start_s)
        if not lengths_s:
            return Message("no usable signal.")
        return Message("no usable signal ({cause}).", cause=lengths_s.most_common(1)[0][0])

    def account(self, start_s: float, end_s: float) -> Account:
        inside = slice(np.searchsorted(self.beats.time_s, start_s), np.searchsorted(self.beats.time_s, end_s, "right"))
        counts = np.bincount(self.labels[inside], minlength=len(Label)).tolist()
        corrections = {label.name.lower(): counts[label] for label in Label if label and counts[label]}
        edited_s, n_beats = self.annotations.edited_s, sum(counts)
        n_misplaced = n_beats - counts[Label.NORMAL] - counts[Label.ECTOPIC]
        n_interpolated = 0 if self.settings.correction == Correction.AUTO else counts[Label.ECTOPIC]
        left_out_s = self._time_left_out_s(start_s, end_s)
        noisy_s = float(np.diff(self._noisy_s.clip(start_s, end_s)).sum())
        return Account(
            n_beats=n_beats,
            n_manual=int(np.count_nonzero((edited_s >= start_s) & (edited_s <= end_s))),
            n_ectopic=int(np.count_nonzero(self.nn.labels[inside] == Label.ECTOPIC)),
            corrections=corrections,
            left_out_s=left_out_s,
            left_out_pct=100 * left_out_s / (end_s - start_s),
            noisy_pct=100 * noisy_s / max(end_s - start_s - left_out_s, noisy_s, 1e-9),
            replaced_pct=100 * (n_misplaced + n_interpolated) / max(n_beats, 1),
            misplaced_pct=100 * n_misplaced / max(n_beats, 1),
        )

    @cached_property
    def _correction(self) -> Corrected:
        if self.settings.correction == Correction.AUTO:
            return self.nn
        if self.settings.correction == Correction.NONE:
            return correct(self.given, self.settings, self._edits._replace(ectopic=self.beats.ectopic))
        return correct(self.given, self.settings, self._edits)

    @cached_property
    def _marked_ectopic(self) -> Flags:
        """By hand, or by the file that the beats came from."""
        labelled_s = (self.annotations.detection or NO_BEATS).ectopic_s
        return self.beats.ectopic | (is_near(self.beats.time_s, labelled_s, SAME_BEAT_S) & ~self.beats.manual)

    @cached_property
    def _edits(self) -> ManualEdits:
        state = self.annotations
        cleared_s = np.reshape(state.cleared_s, (-1, 2))
        return ManualEdits(
            placed=self.beats.placed,
            normal=self.beats.manual_class == BeatClass.NORMAL,
            ectopic=self._marked_ectopic,
            emptied=self.given.touching(np.vstack([_moments(state.removed_s), cleared_s])),
            approved=self.given.touching(_moments(state.dismissed_s)),
        )

    @cached_property
    def _noisy_s(self) -> Floats:
        return _edges([span for span in self.spans if span.usable and span.cause.key in NOISES])

    def _time_left_out_s(self, start_s: float, end_s: float) -> float:
        part = self.with_ectopic.between(start_s, end_s)
        if not np.isfinite(part.rr_ms).any():
            return end_s - start_s
        edges_s = sum(
            last_s - first_s if last_s - first_s > EDGE_S else np.diff(self.left_out_s.clip(first_s, last_s)).sum()
            for first_s, last_s in ((start_s, part.beat_s[0]), (part.beat_s[-1], end_s))
        )
        return float(np.diff(part.beat_s)[np.isnan(part.rr_ms)].sum() + edges_s)


def _moments(times_s: tuple[float, ...]) -> Floats:
    """As spans of no length."""
    return np.repeat(np.array(times_s, dtype=np.float64), 2).reshape(-1, 2)


def _edges(spans: list[FaultSpan]) -> Floats:
    return np.array([span[:2] for span in spans], dtype=np.float64).reshape(-1, 2)
