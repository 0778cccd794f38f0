"""One session's rows of the study table."""

import logging
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from acquisition.stream import Kind
from app.analysis.hrv import HrvResult, analyse_each, whole_session
from app.analysis.nn_series import NnSeries
from app.analysis.pulse_curves import exponent_cache, has_pulse, pulse_curves, pulse_series
from app.analysis.verdict import Grade
from app.analysis.windows import too_short_message, windows_in
from app.cohort.ratings import ratings_by_phase, scores_of
from app.common.cache import Cache
from app.review.remarks import remarks_of, timing_warnings
from app.session.annotations import Phase
from app.session.identity import samples_key
from app.session.session import Session
from app.settings.analysis_plan import Plan
from app.settings.presets import FIELDS, Preset
from app.storage import store
from app.storage.open_file import with_beats
from app.storage.repair import has_losses
from processing.arrays import Floats
from processing.hrv import INDEX_BY_KEY
from processing.messages import Message, UserError
from processing.time_range import TimeRange

CURVES = {
    "muscle_fatigue": Message("Muscle fatigue"),
    "muscle_fatigue_relative": Message("Muscle fatigue, relative"),
    "arousal": Message("Arousal"),
    "combined": Message("Combined curve"),
}
MIN_COUNTED_PCT = 70.0  # of a phase, for its curves' end values to be compared


@dataclass(frozen=True)
class TableRow:
    """The figures of one phase, or of one window of it."""

    phase: str
    start_s: float
    end_s: float
    phase_start_s: float
    phase_end_s: float
    window: int  # within its phase, from 1
    values: dict[str, float | None]  # the indexes, and the ratings' scores as scale_score
    reasons: dict[str, Message]
    n_beats: int
    corrected_pct: float
    excluded_pct: float
    ectopic_pct: float
    replaced_pct: float
    verdict: str
    warnings: list[Message]
    problem: Message | None = None
    curves: dict[str, list[float]] = field(default_factory=dict)  # of a whole phase with a pulse wave
    variables: dict[str, str] = field(default_factory=dict)  # its phase's; in a study table, those of every level


@dataclass(frozen=True)
class SessionRows:
    """A session's rows and the facts that they share, or the problem that left it without any."""

    rows: list[TableRow] = field(default_factory=list)
    problem: Message | None = None
    id: str = ""
    started_at: str = ""
    subject: dict[str, str] = field(default_factory=dict)
    details: dict[str, str] = field(default_factory=dict)
    kind: str = ""
    fs_hz: float | None = None
    detector: str = ""
    pulse_sensor: str = ""  # what the size of its pulse wave depends on
    n_manual: int = 0
    n_marked_ranges: int = 0  # marked or cleared by hand
    reviewed: bool = False
    simulated: bool = False
    remarks: list[Message] = field(default_factory=list)
    timing_warnings: list[Message] = field(default_factory=list)  # among the remarks; the cache forgets their type
    samples_key: str = ""
    n_samples: int = 0
    n_edits: int = 0
    has_losses: bool = False  # it was recovered from a damaged file


def row_cache(study_folder: Path, preset: Preset, window_s: float) -> Cache[SessionRows]:
    """The rows of a study's sessions under these settings, by the session's file name."""
    settings = [getattr(preset, key) for key in FIELDS if key not in ("detector", "window_s", "step_s")]
    columns = [*INDEX_BY_KEY, *(column.name for kind in (TableRow, SessionRows) for column in fields(kind))]
    return Cache(study_folder, "rows", _decode_rows, [settings, preset.pulse, float(window_s), columns])


def _decode_rows(content: dict[str, Any]) -> SessionRows:
    return replace(SessionRows(**content), rows=[TableRow(**row) for row in content["rows"]])


def session_rows(path: Path, preset: Preset, window_s: float) -> SessionRows:
    """A row for each phase, or with `window_s` for each window in it. A problem is returned, not raised."""
    try:
        return _analyse(path, preset, window_s)
    except UserError as error:
        return SessionRows(problem=_inner_message(error, "problem"))
    except Exception as error:
        logging.getLogger(__name__).exception("Analysing %s failed", path)
        return SessionRows(problem=Message("it cannot be analysed ({cause}).", cause=repr(error)))


def table_row(result: HrvResult, phase: Phase, window: int = 1, problem: Message | None = None) -> TableRow:
    """The table row of a result, which covers that phase or a window of it."""
    return TableRow(
        result.phase.label,
        result.phase.start_s,
        result.phase.end_s,
        phase.start_s,
        phase.end_s,
        window,
        dict(result.indexes),
        dict(result.indexes.reasons),
        n_beats=result.quality.n_beats,
        corrected_pct=result.quality.corrected_pct or 0.0,
        excluded_pct=result.quality.excluded_pct,
        ectopic_pct=result.quality.ectopic_pct,
        replaced_pct=result.quality.replaced_pct,
        verdict=result.verdict.grade,
        warnings=list(result.verdict.warnings),
        problem=problem,
    )


def exclusion_reason(row: TableRow, plan: Plan) -> Message | None:
    """Why no number of this row should be used: its verdict, or the study's own stricter limits."""
    if row.problem:
        return row.problem
    if row.verdict == Grade.UNFIT:
        return row.warnings[0]
    if row.excluded_pct > plan.most_left_out_pct:
        return Message("over {pct:g} % of the time has no usable beats.", pct=plan.most_left_out_pct)
    if row.replaced_pct > plan.most_corrected_pct:
        return Message("over {pct:g} % of the beats needed correction.", pct=plan.most_corrected_pct)
    return None


def _analyse(path: Path, preset: Preset, window_s: float) -> SessionRows:
    if not path.exists():
        raise UserError("it is being recorded, or waits to be recovered.")
    session = with_beats(path, store.load(path).session)
    series = NnSeries.of(session, preset)
    phases = session.annotations.phases or [whole_session(session)]
    rows = []
    for phase, ratings in ratings_by_phase(session.annotations.ratings, phases).items():
        windows = windows_in(phase, window_s) if window_s else [phase]
        problem = None
        if phase.is_given_up:
            problem = Message("the step was redone.")
        elif not windows:
            problem = too_short_message(window_s)
        results = analyse_each(series, windows) if windows else analyse_each(series, [phase], wanted=())
        for number, result in enumerate(results, 1):
            rows.append(table_row(result, phase, number, problem))
            rows[-1].values.update(scores_of(ratings, phase, result.phase))
            rows[-1].variables.update(session.annotations.phase_values.get(phase, {}))
    if has_pulse(session) and not window_s:
        _add_curves(rows, series, exponent_cache(path.parent))
    return replace(session_facts(series), rows=rows)


def _add_curves(rows: list[TableRow], series: NnSeries, cache: Cache[Floats]) -> None:
    """Give each row its curves, which start again in each phase, and add their end values to its indexes."""
    for row in rows:
        try:
            curves = pulse_curves(pulse_series(series), TimeRange(row.start_s, row.end_s), cache)
            if curves.counted_pct < MIN_COUNTED_PCT:
                raise UserError("under {pct:g} % of the time counts toward the curves", pct=MIN_COUNTED_PCT)
            row.curves.update({key: getattr(curves, key).tolist() for key in CURVES})
        except UserError as error:
            row.reasons.update(dict.fromkeys(CURVES, _inner_message(error, "reason")))
        row.values.update({key: row.curves[key][-1] if row.curves else None for key in CURVES})


def _inner_message(error: UserError, key: str) -> Message:
    """The message that an error wraps under that key, without the file's name or full stop; else its whole message."""
    inner = error.message.values.get(key)
    return inner if isinstance(inner, Message) else error.message


def _pulse_sensor(session: Session) -> str:
    if not has_pulse(session):
        return ""
    stream = session.signals[Kind.PPG].stream
    devices = [text for key, text in session.source.items() if key.startswith("device")]
    return " ".join(filter(None, [*devices, stream.channel, stream.unit, f"×{stream.gain:g}"]))


def session_facts(series: NnSeries) -> SessionRows:
    """The facts that all rows of a session share, with no rows yet."""
    session, annotations = series.session, series.annotations
    remarks = remarks_of(session)
    return SessionRows(
        id=session.id,
        started_at=session.started_at.isoformat() if session.has_start_time else "",
        subject=dict(annotations.subject),
        details=dict(annotations.details),
        kind=str(session.stream.kind),
        fs_hz=session.stream.fs_hz,
        detector=annotations.detection.detector if annotations.detection else "",
        pulse_sensor=_pulse_sensor(session),
        n_manual=annotations.edited_s.size,
        n_marked_ranges=len(annotations.marks) + len(annotations.cleared),
        reviewed=annotations.reviewed,
        simulated=session.simulated,
        remarks=remarks,
        timing_warnings=[*timing_warnings(remarks)],
        samples_key=samples_key(session),
        n_samples=session.n_samples,
        n_edits=len(session.log),
        has_losses=has_losses(session),
    )
