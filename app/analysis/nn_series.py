"""From a session's beats to the intervals that HRV is computed on, with a record of what was done on the way."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from acquisition.stream import Kind
from app.analysis.morphology import SessionShapes, shapes_of
from app.session.annotations import SAME_BEAT_S, Annotations, Beats
from app.session.session import Session
from app.session.signal_faults import ARTIFACT_KINDS, GAP_KINDS, MARKED_BAD, FaultKind
from app.settings.presets import Preset
from processing.arrays import Flags, Floats, intervals_touching, is_near
from processing.beats.classes import UNDECIDED, BeatClass, Classes, Classified, classify
from processing.beats.detection import NO_BEATS
from processing.beats.shapes import Morphology
from processing.hrv import Intervals
from processing.hrv.correction import Corrected, ManualEdits, correct, nn_intervals, without_deleted
from processing.hrv.intervals import MAX_INTERVAL_MS, MIN_INTERVAL_MS
from processing.hrv.lipponen import Label, Labels
from processing.hrv.nn_subsets import NnSubsets, nn_subsets
from processing.hrv.settings import Correction
from processing.messages import Message
from processing.time_range import TimeRange, as_rows

EDGE_S = 3.0  # a window's first beat may come this late, and its last this early, with nothing amiss
NOISE_KEYS = ("motion", "muscle")


@dataclass(frozen=True)
class Fault(TimeRange):
    """A time range with a gap or an artifact. Signal with a mild fault is still usable."""

    cause: FaultKind
    usable: bool


def seconds_by_cause(faults: Iterable[Fault]) -> Counter[Message]:
    """How many whole seconds these faults last, by the name of their cause."""
    seconds: Counter[Message] = Counter()
    for fault in faults:
        seconds[fault.cause.name] += round(fault.duration_s)
    return seconds


class WindowQuality(NamedTuple):
    """What was done to the beats of a window."""

    n_beats: int
    n_manual: int
    n_ectopic: int  # of any class but normal
    corrections: dict[str, int]
    excluded_s: float  # in gaps and unusable signal; the time of ectopic beats is not counted
    excluded_pct: float
    noisy_pct: float  # of the time that is not excluded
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
class NnSeries:
    """A session's beats, intervals and corrections under a preset.

    Each step is taken when it is first asked for, so that drawing an edit need not wait for correction.
    """

    session: Session
    annotations: Annotations
    preset: Preset
    start_s: float = -math.inf  # a time range, for a view that needs no more
    end_s: float = math.inf

    @classmethod
    def of(cls, session: Session, preset: Preset) -> Self:
        """The series of a whole session, as its edits have left it."""
        return cls(session, session.annotations, preset)

    @cached_property
    def beats(self) -> Beats:
        return self.annotations.beats(self.start_s, self.end_s)

    @cached_property
    def faults(self) -> list[Fault]:
        """The gaps and artifacts in the order of time, after the manual quality marks."""
        first_s = int(max(self.start_s, 0))
        duration_s = self.session.duration_s
        quality = self.annotations.quality.between(first_s, int(min(self.end_s, duration_s)) + 1)
        faults = [
            Fault(first_s + run.start_s, min(first_s + run.end_s, duration_s), ARTIFACT_KINDS[run.cause], run.usable)
            for run in quality.faults()
            if run.cause in ARTIFACT_KINDS  # missing samples are the gaps, which are known more exactly
        ]
        for mark in self.annotations.marks:
            if mark.end_s > self.start_s and mark.start_s < self.end_s:
                faults = [part for fault in faults for part in fault.outside(mark)]
                if not mark.usable:
                    faults.append(Fault(mark.start_s, mark.end_s, MARKED_BAD, False))
        gaps = (gap for gap in self.session.gaps if gap.end_s > self.start_s and gap.start_s < self.end_s)
        faults += [Fault(gap.start_s, gap.end_s, GAP_KINDS[gap.cause], False) for gap in gaps]
        return sorted(faults, key=lambda fault: fault.start_s)

    @cached_property
    def excluded_s(self) -> Floats:
        """The unusable time, as rows of (start, end)."""
        return as_rows(fault for fault in self.faults if not fault.usable)

    @cached_property
    def rr(self) -> Intervals:
        """The RR intervals of the beats, without those that touch a gap or unusable signal."""
        intervals = Intervals.from_beats(self.beats.time_s, self.beats.amplitude)
        intervals = replace(intervals, guessed_s=self.session.guessed_gap_ends_s)
        return intervals.without(intervals.touching(self.excluded_s))

    @cached_property
    def shapes(self) -> SessionShapes:
        return shapes_of(self.session, self.annotations.detection)

    @cached_property
    def morphology(self) -> Morphology:
        return self.shapes.morphology(self.session.signal, self.beats.time_s)

    @cached_property
    def classified(self) -> Classified:
        """The class of each beat, which is the same under every preset."""
        rr_ms = without_deleted(self.rr, self._edits.emptied).without(self.rr.rr_ms > MAX_INTERVAL_MS).rr_ms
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
        is_clear = ~self.rr.touching(self._noisy_s) & (self.session.stream.kind == Kind.ECG)
        return nn_intervals(self.rr, self.classified, edits, is_clear)

    @cached_property
    def nn_subsets(self) -> NnSubsets:
        has_ecg = self.session.stream.kind == Kind.ECG
        is_unlike = self.morphology.is_unlike_normal & (self.beats.manual_class == UNDECIDED)
        return nn_subsets(self.rr, self.nn, is_unlike, has_ecg=has_ecg)

    @cached_property
    def too_short_s(self) -> Floats:
        """The beats that end an interval too short for a heart, unless correction has dropped one of its beats."""
        is_short = np.diff(self.beats.time_s) * 1000 < MIN_INTERVAL_MS
        return self.beats.time_s[1:][is_short & ~intervals_touching(self.labels == Label.EXTRA)]

    @property
    def corrected(self) -> Intervals:
        """The intervals that the indexes are computed on."""
        return self._correction.intervals

    @cached_property
    def with_ectopic(self) -> Intervals:
        """The corrected intervals, with those that were excluded only for an ectopic beat put back."""
        corrected = self.corrected
        if not self._excludes_ectopic:
            return corrected
        rr_ms = np.diff(corrected.beat_s) * 1000
        at_ectopic = intervals_touching(np.isin(corrected.beat_s, self.beats.time_s[self.labels == Label.ECTOPIC]))
        is_measured = at_ectopic & ~corrected.touching(self.excluded_s) & (rr_ms <= MAX_INTERVAL_MS)
        return replace(corrected, rr_ms=np.where(is_measured, rr_ms, corrected.rr_ms))

    @property
    def labels(self) -> Labels:
        """What the preset's correction found at each beat."""
        return self._correction.labels

    @cached_property
    def problem(self) -> Message | None:
        """Why there is no usable interval at all, if that is so."""
        if np.isfinite(self.rr.rr_ms).any():
            return None
        lengths_s = seconds_by_cause(self.faults)
        if not lengths_s:
            return Message("no usable signal.")
        return Message("no usable signal ({cause}).", cause=lengths_s.most_common(1)[0][0])

    def quality_in(self, start_s: float, end_s: float) -> WindowQuality:
        """How many beats and how much time were corrected or excluded in a time range."""
        inside = slice(np.searchsorted(self.beats.time_s, start_s), np.searchsorted(self.beats.time_s, end_s, "right"))
        counts = np.bincount(self.labels[inside], minlength=len(Label)).tolist()
        corrections = {label.key: counts[label] for label in Label if label and counts[label]}
        edited_s = self.annotations.edited_s
        n_beats = sum(counts)
        n_misplaced = n_beats - counts[Label.NORMAL] - counts[Label.ECTOPIC]
        n_interpolated = 0 if self._excludes_ectopic else counts[Label.ECTOPIC]
        excluded_s = self._time_excluded_s(start_s, end_s)
        noisy_s = float(np.diff(self._noisy_s.clip(start_s, end_s)).sum())
        return WindowQuality(
            n_beats=n_beats,
            n_manual=int(np.count_nonzero((edited_s >= start_s) & (edited_s <= end_s))),
            n_ectopic=int(np.count_nonzero(self.nn.labels[inside] == Label.ECTOPIC)),
            corrections=corrections,
            excluded_s=excluded_s,
            excluded_pct=100 * excluded_s / (end_s - start_s),
            noisy_pct=100 * noisy_s / max(end_s - start_s - excluded_s, noisy_s, 1e-9),
            replaced_pct=100 * (n_misplaced + n_interpolated) / max(n_beats, 1),
            misplaced_pct=100 * n_misplaced / max(n_beats, 1),
        )

    @property
    def _excludes_ectopic(self) -> bool:
        """Whether the indexes come from the NN intervals. Other corrections interpolate ectopic beats, or keep them."""
        return self.preset.correction == Correction.AUTO

    @cached_property
    def _correction(self) -> Corrected:
        if self._excludes_ectopic:
            return self.nn
        if self.preset.correction == Correction.NONE:
            return correct(self.rr, self.preset, self._edits._replace(ectopic=self.beats.ectopic))
        return correct(self.rr, self.preset, self._edits)

    @cached_property
    def _marked_ectopic(self) -> Flags:
        """The beats marked as ectopic by hand, or by the file that they came from."""
        labelled_s = (self.annotations.detection or NO_BEATS).ectopic_s
        return self.beats.ectopic | (is_near(self.beats.time_s, labelled_s, SAME_BEAT_S) & ~self.beats.manual)

    @cached_property
    def _edits(self) -> ManualEdits:
        cleared_s = as_rows(self.annotations.cleared)
        return ManualEdits(
            placed=self.beats.placed,
            normal=self.beats.manual_class == BeatClass.NORMAL,
            ectopic=self._marked_ectopic,
            emptied=self.rr.touching(np.vstack([_point_ranges(self.annotations.removed_s), cleared_s])),
            approved=self.rr.touching(_point_ranges(self.annotations.dismissed_s)),
        )

    @cached_property
    def _noisy_s(self) -> Floats:
        return as_rows(fault for fault in self.faults if fault.usable and fault.cause.key in NOISE_KEYS)

    def _time_excluded_s(self, start_s: float, end_s: float) -> float:
        part = self.with_ectopic.between(start_s, end_s)
        if not np.isfinite(part.rr_ms).any():
            return end_s - start_s
        edges_s = sum(
            last_s - first_s if last_s - first_s > EDGE_S else np.diff(self.excluded_s.clip(first_s, last_s)).sum()
            for first_s, last_s in ((start_s, part.beat_s[0]), (part.beat_s[-1], end_s))
        )
        return float(np.diff(part.beat_s)[np.isnan(part.rr_ms)].sum() + edges_s)


def _point_ranges(times_s: tuple[float, ...]) -> Floats:
    """Times as rows of (start, end) of no length."""
    return np.repeat(np.array(times_s, dtype=np.float64), 2).reshape(-1, 2)
