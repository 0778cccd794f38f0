"""The study table for spreadsheets and statistics programs."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from app import __version__
from app.cohort.states import states_in
from app.cohort.table import StudyTable
from app.reports.spreadsheets import Row, write_table, write_workbook
from app.settings.analysis_plan import Plan
from processing.messages import UserError


def long_rows(table: StudyTable) -> list[Row]:
    """A row for each subject, session, phase and window."""
    rows = []
    for subject, file, session, row in table.entries:
        place: Row = {"subject": subject, "session": file, "started_at": session.started_at or None, "phase": row.phase}
        place |= {"window": row.window, "start_s": row.start_s, "end_s": row.end_s}
        values = {key: row.values.get(key) for key in table.measures}
        quality: Row = {"n_beats": row.n_beats, "corrected_pct": row.corrected_pct, "left_out_pct": row.excluded_pct}
        quality |= {"ectopic_pct": row.ectopic_pct, "verdict": row.verdict, "warnings": row.warnings}
        quality |= {"reviewed": session.reviewed, "simulated": session.simulated}
        last = {"preset": table.preset.name, "reasons": row.reasons}
        taken = {*place, *values, *quality, *last}
        fields = _apart(_fields(table, subject), taken)
        rows.append(place | fields | values | quality | _apart(session.details, taken | set(fields), "visit") | last)
    return rows


def wide_rows(table: StudyTable) -> list[Row]:
    """A row for each subject, with the mean of each index in each phase."""
    states = states_in(table, Plan(tuple(table.phases)))
    columns = {
        f"{key}_{phase}": own
        for key in table.measures
        for phase, own in zip(states.names, states.means(key).T, strict=True)
    }
    # A mean needs caution if any of its rows does, so those come last.
    entries = sorted(table.entries, key=lambda entry: bool(entry.row.warnings))
    verdicts = {(entry.subject, entry.row.phase): entry.row.verdict for entry in entries}
    return [
        {"subject": code}
        | _apart(_fields(table, code), {"subject", *columns})
        | {name: float(own[k]) if np.isfinite(own[k]) else None for name, own in columns.items()}
        | {f"verdict_{phase}": verdicts.get((code, phase)) for phase in states.names}
        for k, code in enumerate(states.subjects)
    ]


def left_out_rows(table: StudyTable) -> list[Row]:
    return [one._asdict() for one in table.exclusions]


def export_table(path: Path, table: StudyTable, *, wide: bool = False) -> None:
    """A workbook holds both shapes, what was left out, and the settings."""
    states_in(table, Plan())  # says why, if there is no row
    if path.suffix.lower() == ".csv":
        write_table(path, wide_rows(table) if wide else long_rows(table))
    elif path.suffix.lower() == ".xlsx":
        limits = {key: value for key, value in asdict(table.preset.study).items() if key.startswith("most_")}
        used = asdict(table.preset) | limits | {"window_s": table.window_s, "software": f"Fieldbeat {__version__}"}
        settings = [
            {"setting": key, "value": value}
            for key, value in used.items()
            if key not in ("study", "step_s", "detector")
        ]
        sheets = {
            "long": long_rows(table),
            "wide": wide_rows(table),
            "left out": left_out_rows(table),
            "settings": settings,
        }
        write_workbook(path, sheets)
    else:
        raise UserError("{path}: the table is saved as .csv or .xlsx.", path=path)


def _fields(table: StudyTable, code: str) -> dict[str, str | None]:
    return {key: table.subjects[code].get(key) for key in table.fields}


def _apart(fields: dict[str, Any], taken: set[str], prefix: str = "subject") -> Row:
    """A field that a user called "phase" must not take the place of ours."""
    return {f"{prefix}_{key}" if key in taken else key: value for key, value in fields.items()}
