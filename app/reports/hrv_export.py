"""One session's HRV and beats as rows, for JSON and for spreadsheets."""

import math
from pathlib import Path
from typing import Any

from app import __version__
from app.analysis.hrv import HrvResult, change_pct, hrv_by_phase, hrv_by_window, hrv_trend, rest_result
from app.analysis.nn_series import NnSeries
from app.common.names import CODE
from app.reports.spreadsheets import RowDict, write_table
from app.review.remarks import remarks_of
from app.settings.presets import FIELDS
from processing.arrays import Progress
from processing.beats.classes import BeatClass
from processing.hrv import INDEXES, Index
from processing.hrv.lipponen import Label


def hrv_rows(file: str, series: NnSeries, results: list[HrvResult]) -> list[RowDict]:
    """A row for each result, which also says what it was derived from."""
    session, annotations = series.session, series.annotations
    return [
        {
            "file": file,
            "subject": annotations.subject.get(CODE),
            "phase": result.phase.label,
            "start_s": result.phase.start_s,
            "end_s": result.phase.end_s,
            "n_beats": result.quality.n_beats,
            **result.indexes,
            "n_corrected": result.quality.n_corrected,
            "corrected_pct": result.quality.corrected_pct,
            "corrections": result.quality.corrections,
            "left_out_s": result.quality.excluded_s,
            "n_ectopic": result.quality.n_ectopic,
            "ectopic_pct": result.quality.ectopic_pct,
            "verdict": result.verdict.grade,
            "warnings": list(result.verdict.warnings),
            "reasons": {key: str(reason) for key, reason in result.indexes.reasons.items()},
            "kind": session.stream.kind,
            "channel": session.stream.channel,
            "simulated": session.simulated,
            "detector": annotations.detection and annotations.detection.detector,
            "n_manual_beats": result.quality.n_manual,
            "reviewed": annotations.reviewed,
            "preset": series.preset.name,
            "settings": {key: getattr(series.preset, key) for key in FIELDS if key != "detector"},
            "software": f"Fieldbeat {__version__}",
            "remarks": remarks_of(session),
        }
        for result in results
    ]


def beat_columns(series: NnSeries) -> dict[str, list[Any]]:
    """The beats as columns. `rr_ms` is the interval that each beat ends, before correction; None if excluded."""
    beats = series.beats
    rr_ms = [None, *(None if math.isnan(value) else value for value in series.rr.rr_ms.tolist())]
    return {
        "time_s": beats.time_s.tolist(),
        "label": [Label(code).key for code in series.labels],
        "beat_class": [BeatClass(code).key for code in series.classes],
        "rr_ms": rr_ms[: beats.time_s.size],
        "confidence": beats.confidence.round(4).tolist(),
        "manual": beats.manual.tolist(),
    }


def with_changes(rows: list[RowDict], results: list[HrvResult]) -> list[RowDict]:
    """The rows of `hrv_by_phase`, with each later phase's change from rest in further columns."""
    rest = rest_result(results[1:])
    if rest is None:
        return rows
    extended = [dict(row) for row in rows]
    for row, result in zip(extended, results, strict=True):
        is_compared = result not in (results[0], rest)
        for key, value in result.indexes.items():
            row[f"{key}_change_pct"] = change_pct(rest.indexes[key], value) if is_compared else None
    return extended


def export_hrv(path: Path, file: str, series: NnSeries, progress: Progress) -> None:
    """Save the indexes of the whole session and of each phase."""
    results = hrv_by_phase(series, progress)
    write_table(path, with_changes(hrv_rows(file, series, results), results))


def export_windows(path: Path, file: str, series: NnSeries, progress: Progress) -> None:
    """Save the indexes of each of the preset's windows."""
    results = hrv_by_window(series, series.preset.window_s, series.preset.step_s, progress)
    write_table(path, hrv_rows(file, series, results))


def export_trend(path: Path, file: str, series: NnSeries, progress: Progress) -> None:
    """Save the trend of every index."""
    write_table(path, hrv_rows(file, series, hrv_trend(series, INDEXES, progress)))


def export_beats(path: Path, file: str, series: NnSeries, progress: Progress) -> None:
    """Save a row for each beat, with its phase."""
    phases, columns = series.annotations.phases, beat_columns(series)

    def phase_at(time_s: float) -> str | None:
        return next((phase.label for phase in phases if phase.start_s <= time_s <= phase.end_s), None)

    columns["phase"] = [phase_at(time_s) for time_s in columns["time_s"]]
    write_table(path, [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)])


def index_text(index: Index, value: float) -> str:
    """An index's value as text. Powers span six decades, so a small one gets more decimals."""
    decimals = index.decimals
    if index.unit == "ms²" and value < 100:
        decimals += 2 if value < 10 else 1
    return f"{value:.{decimals}f}"
