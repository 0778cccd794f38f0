"""The study table for spreadsheets and statistics programs."""

from collections import defaultdict
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from app import __version__
from app.cohort.states import states_in
from app.cohort.table import StudyTable
from app.reports.spreadsheets import RowDict, write_table, write_workbook
from app.settings.analysis_plan import Plan
from processing.arrays import Floats
from processing.messages import Message, UserError


def long_rows(table: StudyTable) -> list[RowDict]:
    """A row for each subject, session, phase and window."""
    rows = []
    for subject, file, session, row in table.entries:
        place: RowDict = {
            "subject": subject,
            "session": file,
            "started_at": session.started_at or None,
            "phase": row.phase,
        }
        place |= {"window": row.window, "start_s": row.start_s, "end_s": row.end_s}
        values = {key: row.values.get(key) for key in table.measures}
        quality: RowDict = {
            "n_beats": row.n_beats,
            "corrected_pct": row.corrected_pct,
            "left_out_pct": row.excluded_pct,
        }
        quality |= {"ectopic_pct": row.ectopic_pct, "verdict": row.verdict, "warnings": row.warnings}
        quality |= {"reviewed": session.reviewed, "simulated": session.simulated}
        last = {"preset": table.preset.name, "reasons": row.reasons, "remarks": session.remarks}
        taken = {*place, *values, *quality, *last}
        fields = _without_clashes(_subject_fields(table, subject), taken)
        details = _without_clashes(session.details, taken | set(fields), "visit")
        rows.append(place | fields | values | quality | details | last)
    return rows


def wide_rows(table: StudyTable) -> list[RowDict]:
    """A row for each subject, with the mean of each index in each phase."""
    states = states_in(table, Plan(tuple(table.phases)))
    columns: dict[str, Floats] = {}
    for key in table.measures:
        columns |= {f"{key}_{phase}": means for phase, means in zip(states.names, states.means(key).T, strict=True)}
    # A mean needs caution if any of its rows does, so those come last.
    entries = sorted(table.entries, key=lambda entry: bool(entry.row.warnings))
    verdicts = {(entry.subject, entry.row.phase): entry.row.verdict for entry in entries}
    remarks: dict[str, list[Message]] = defaultdict(list)
    for entry in table.entries:
        remarks[entry.subject] += entry.session.remarks
    return [
        {"subject": code}
        | _without_clashes(_subject_fields(table, code), {"subject", "remarks", *columns})
        | {name: float(means[k]) if np.isfinite(means[k]) else None for name, means in columns.items()}
        | {f"verdict_{phase}": verdicts.get((code, phase)) for phase in states.names}
        | {"remarks": list(dict.fromkeys(remarks[code]))}
        for k, code in enumerate(states.subjects)
    ]


def export_table(path: Path, table: StudyTable, *, wide: bool = False) -> None:
    """Save the study table. A CSV file holds one shape; a workbook holds both, the exclusions and the settings."""
    states_in(table, Plan())  # says why, if there is no row
    if path.suffix.lower() == ".csv":
        write_table(path, wide_rows(table) if wide else long_rows(table))
    elif path.suffix.lower() == ".xlsx":
        limits = {key: value for key, value in asdict(table.preset.study).items() if key.startswith("most_")}
        used = asdict(table.preset) | limits | {"window_s": table.window_s, "software": f"Fieldbeat {__version__}"}
        settings = [{"setting": key, "value": used[key]} for key in used if key not in ("study", "step_s", "detector")]
        excluded = [exclusion._asdict() for exclusion in table.exclusions]
        sheets = {"long": long_rows(table), "wide": wide_rows(table), "left out": excluded, "settings": settings}
        write_workbook(path, sheets)
    else:
        raise UserError("{path}: the table is saved as .csv or .xlsx.", path=path)


def _subject_fields(table: StudyTable, code: str) -> dict[str, str | None]:
    return {key: table.subjects[code].get(key) for key in table.fields}


def _without_clashes(fields: dict[str, Any], taken: set[str], prefix: str = "subject") -> RowDict:
    """The fields, prefixed where a name is taken: a user's field "phase" must not replace our column."""
    return {f"{prefix}_{key}" if key in taken else key: value for key, value in fields.items()}
