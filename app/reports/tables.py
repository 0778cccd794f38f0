"""Results as rows, for JSON and for spreadsheets."""

import csv
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from acquisition.messages import UserError, explained
from app import __version__
from app.analysis import Result, baseline, by_phase, change_pct, intervals_of
from app.annotations import Annotations
from app.opening import is_session
from app.session import Session
from app.storage.files import replacing
from app.storage.text import storable
from processing.hrv import Index, Settings

Row = dict[str, Any]
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def hrv_rows(file: str, session: Session, annotations: Annotations, results: list[Result]) -> list[Row]:
    """Each row also says what it was derived from."""
    return [
        {
            "file": file,
            "subject": annotations.subject.get("code"),
            "phase": result.phase.label,
            "start_s": result.phase.start_s,
            "end_s": result.phase.end_s,
            "n_beats": result.n_beats,
            **result.indexes,
            "reasons": {key: str(reason) for key, reason in result.indexes.reasons.items()},
            "channel": session.stream.channel,
            "simulated": session.simulated,
            "detector": annotations.detection and annotations.detection.detector,
            "n_manual_beats": len(annotations.manual_beats),
            "n_removed_beats": len(annotations.removed_s),
            "settings": asdict(result.window.settings),
            "software": f"Fieldbeat {__version__}",
        }
        for result in results
    ]


def with_changes(rows: list[Row], results: list[Result]) -> list[Row]:
    """The rows of `by_phase`, with each later phase's change from rest in further columns."""
    rest = baseline(results[1:])
    if rest is None:
        return rows
    return [
        row
        | {
            f"{key}_change_pct": None if result in (results[0], rest) else change_pct(rest.indexes[key], value)
            for key, value in result.indexes.items()
        }
        for row, result in zip(rows, results, strict=True)
    ]


def export_hrv(path: Path, file: str, session: Session, annotations: Annotations, settings: Settings) -> None:
    results = by_phase(session, annotations, settings)
    write_csv(path, with_changes(hrv_rows(file, session, annotations, results), results))


def export_beats(path: Path, session: Session, annotations: Annotations) -> None:
    """`rr_ms` is the interval that the beat ends; it is empty across a gap."""
    beats = annotations.beats()
    rr_ms = [math.nan, *intervals_of(session, annotations).rr_ms.tolist()]
    rows = (
        {
            "time_s": time_s,
            "rr_ms": None if math.isnan(interval_ms) else interval_ms,
            "manual": manual,
            "phase": next(
                (phase.label for phase in annotations.phases if phase.start_s <= time_s <= phase.end_s), None
            ),
        }
        for time_s, interval_ms, manual in zip(beats.time_s.tolist(), rr_ms, beats.manual.tolist(), strict=False)
    )
    write_csv(path, rows)


def figure(index: Index, value: float) -> str:
    return f"{value:.{index.decimals}f}"


def spreadsheet_cell(value: object) -> str:
    """A leading apostrophe keeps text from being run as a formula."""
    if value is None:
        return ""
    if isinstance(value, Mapping):
        return json.dumps(value, ensure_ascii=False) if value else ""
    if isinstance(value, str) and value.lstrip(" ").startswith(FORMULA_STARTS):
        return "'" + value
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    rows = list(rows)
    if path.exists() and is_session(path):
        raise UserError("{path}: this is a session, and is never overwritten. Choose another name.", path=path)
    columns = list({column: None for row in rows for column in row})
    # The byte-order mark is what makes Excel read UTF-8.
    with (
        explained(path, writing=True),
        replacing(path) as temporary,
        temporary.open("w", encoding="utf-8-sig", newline="") as file,
    ):
        writer = csv.writer(file)
        writer.writerow(columns)
        writer.writerows([storable(spreadsheet_cell(row.get(column))) for column in columns] for row in rows)
