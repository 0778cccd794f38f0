"""A session without names, free text and dates. It is rebuilt from what is known to be harmless."""

import re
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from acquisition.importers.cells import number
from acquisition.remarks import TimingWarning
from app.analysis.nn_series import NnSeries
from app.common.names import CODE, name_key, subject_key
from app.review.remarks import timing_warnings
from app.session import edits
from app.session.annotations import Annotations, Phase, given_up_label
from app.session.session import Session, Signal
from app.settings import protocol
from app.study.study import DEFAULT_PHASES
from app.study.subjects import SEX, SEXES
from processing.detect import DETECTORS
from processing.messages import Message

NO_DATE = datetime(1985, 1, 1, tzinfo=UTC)  # as in EDF+
SUBJECT_NUMBERS = ("age", "height_cm", "weight_kg")
VISIT_NUMBERS = ("temperature_c", "humidity_pct")  # altitude and air pressure would hint at the place
UNITS = re.compile("[mun\u00b5\u03bc]?V|counts?|adu|a\\.?u\\.?|NU|%", re.IGNORECASE)


class Anonymiser:
    """Removes what could identify a person. A subject or phase gets the same new name in every session it cleans."""

    def __init__(self) -> None:
        self._codes: dict[str, str] = {}
        self._phases: dict[str, tuple[str, str]] = {}  # the new name and the typed one, by `name_key`

    @property
    def remarks(self) -> list[Message]:
        if not self._phases:
            return []
        names = ", ".join(f"{new} = {old}" for new, old in self._phases.values())
        return [Message("Phases with typed names are numbered: {names}.", names=names)]

    def clean(self, series: NnSeries, *, numbered: bool = False) -> NnSeries:
        """An anonymous copy. The code goes too, as it may be a name; if `numbered`, a number takes its place."""
        session, annotations = series.session, series.annotations
        subject = _numbers(annotations.subject, SUBJECT_NUMBERS)
        if annotations.subject.get(SEX) in SEXES:
            subject[SEX] = annotations.subject[SEX]
        if numbered:
            subject[CODE] = self._codes.setdefault(subject_key(annotations.subject), f"P{len(self._codes) + 1:03}")
        built_in = _built_in_phases()
        detection = annotations.detection
        if detection and not set(detection.detector.split(" + ")) <= {*DETECTORS, "intervals"}:
            detection = replace(detection, detector="other")
        original = Annotations(
            detection=detection,
            phases=tuple(replace(phase, label=self._label(phase, built_in)) for phase in annotations.phases),
            ratings=annotations.ratings,
            subject=subject,
            details=_numbers(annotations.details, VISIT_NUMBERS),
        )
        source = {"start": "unknown"}
        if session.simulated:
            source["simulated"] = "yes"
        signals = {name: _signal(signal) for name, signal in session.signals.items()}
        if session.rate_warning:  # it is derived from the arrival times of a device's samples
            source["port"] = "unknown"
            signals = {name: _with_arrival_times(signals[name], signal) for name, signal in session.signals.items()}
        cleaned = Session(
            str(uuid.uuid4()),
            NO_DATE,
            source,
            signals,
            session.rr_ms,
            original,
            tuple(edits.LogEntry(change, "", NO_DATE) for change in _minimal_edits(annotations)),
            session.rr_end_s,
            remarks_by_stream={name: _remarks(remarks) for name, remarks in session.remarks_by_stream.items()},
        )
        return NnSeries.of(cleaned, series.preset)

    def _label(self, phase: Phase, built_in: set[str]) -> str:
        label = phase.planned_label
        if name_key(label) not in built_in:
            label, _ = self._phases.setdefault(name_key(label), (f"phase {len(self._phases) + 1}", label))
        return given_up_label(label) if phase.is_given_up else label


def _built_in_phases() -> set[str]:
    """The names that come with Fieldbeat; any other was typed by someone, and may say anything."""
    visits = (visit for name in protocol.BUILT_IN for visit in protocol.load_protocol(Path(), name).visits)
    names = {*DEFAULT_PHASES, *(phase for visit in visits for phase in visit.phases)}
    return set(map(name_key, names))


def _numbers(fields: Mapping[str, str], keys: tuple[str, ...]) -> dict[str, str]:
    values = {key: number(fields.get(key, "")) for key in keys}
    return {key: f"{value:g}" for key, value in values.items() if value is not None}


def _signal(signal: Signal) -> Signal:
    unit = signal.stream.unit if UNITS.fullmatch(signal.stream.unit) else ""
    stream = replace(signal.stream, channel=str(signal.stream.kind), unit=unit)
    return Signal(stream, signal.samples, signal.gaps)


def _with_arrival_times(cleaned: Signal, signal: Signal) -> Signal:
    """The times count from the first arrival, since the host's clock may tell the date."""
    clock = signal.clock.copy()
    clock[:, 1] -= signal.clock[:1, 1]
    return replace(cleaned, clock=clock, measured_fs_hz=signal.measured_fs_hz)


def _remarks(remarks: Iterable[Message]) -> tuple[Message, ...]:
    """Only which times are in doubt. A remark's words and figures may come from a file, and name a person."""
    warnings = timing_warnings(remarks)
    if not warnings:
        return ()
    doubt = TimingWarning("Its times are in doubt. The cause is not part of this anonymous copy.")
    if not all(warning.ranges for warning in warnings):
        return (doubt,)
    ranges = {times for warning in warnings for times in warning.ranges}
    return (doubt.within(sorted(ranges, key=lambda times: (times.start_s, times.end_s))),)


def _minimal_edits(annotations: Annotations) -> list[edits.Change]:
    """The fewest edits that lead from the detector's beats to these. The real log says who made them, and when."""
    changes: list[edits.Change] = [edits.DeleteBeats(part.start_s, part.end_s) for part in annotations.cleared]
    changes += [edits.DeleteBeat(time_s) for time_s in annotations.removed_s]
    if annotations.manual_beats or annotations.dismissed_s:
        changes.append(edits.AcceptBeats(annotations.manual_beats, annotations.dismissed_s))
    changes += [edits.ClassifyBeats(*manual_class) for manual_class in annotations.manual_classes]
    changes += [edits.MarkQuality(**vars(mark)) for mark in annotations.marks]
    if annotations.bend_s is not None:
        changes.append(edits.MoveBend(annotations.bend_s))
    if annotations.reviewed:
        changes.append(edits.MarkReviewed(True))
    return changes
