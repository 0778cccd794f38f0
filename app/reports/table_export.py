"""The study table for spreadsheets and statistics programs."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from app import __version__
from app.cohort.states import states_in
from app.cohort.table import StudyTable, values_by_subject
from app.common.names import name_key
from app.reports.spreadsheets import RowDict, write_table, write_workbook
from app.settings.analysis_plan import Plan
from app.study.subjects import VISIT_FIELDS
from app.study.variables import Level
from app.study.visit_status import DETAIL_TITLES
from processing.arrays import Floats
from processing.messages import Message, UserError

VISIT_DETAILS = {*VISIT_FIELDS, *DETAIL_TITLES}
PREFIXES = {Level.SUBJECT: "subject_", Level.SESSION: "visit_", Level.PHASE: "phase_"}
SEVERAL = " | "  # between the values of the rows that one mean is taken over


def long_rows(table: StudyTable) -> list[RowDict]:
    """A row for each subject, session, phase and window."""
    rows = []
    headings: dict[str, str] = {}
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
        headings = headings or _headings(table, table.levels, [*place, *values, *quality, *last])
        variables = {name: row.variables.get(name) for name in headings}
        # What the program itself notes about a visit comes after the figures.
        noted = {name for name in variables if name in VISIT_DETAILS and table.levels[name] != Level.SUBJECT}
        before = {headings[name]: text for name, text in variables.items() if name not in noted}
        after = {headings[name]: text for name, text in variables.items() if name in noted}
        rows.append(place | before | values | quality | after | last)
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
    variables = _wide_variables(table, ["subject", "remarks", *columns, *(f"verdict_{name}" for name in states.names)])
    return [
        {"subject": code}
        | {heading: SEVERAL.join(texts.get(code, [])) or None for heading, texts in variables.items()}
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


def _wide_variables(table: StudyTable, taken: Collection[str]) -> dict[str, dict[str, list[str]]]:
    """Each subject's values under each heading. One that changes within a subject has a column for each phase."""
    constant = [name for name in table.group_fields if table.levels[name] != Level.PHASE]
    columns = {heading: table.values_of(name) for name, heading in _headings(table, constant, taken).items()}
    used = {name_key(heading) for heading in (*taken, *columns)}
    for name in (name for name in table.levels if name not in constant):
        for phase in table.phases:
            heading = _unused(f"{name}_{phase}", PREFIXES[table.levels[name]], used)
            columns[heading] = values_by_subject((entry for entry in table.entries if entry.row.phase == phase), name)
    return columns


def _headings(table: StudyTable, names: Collection[str], taken: Iterable[str]) -> dict[str, str]:
    """The heading of each variable: its name, prefixed if one of our columns has that name in any letter case."""
    ours = set(map(name_key, taken))
    used = ours | set(map(name_key, names))
    return {
        name: _unused(name, PREFIXES[table.levels[name]], used) if name_key(name) in ours else name for name in names
    }


def _unused(heading: str, prefix: str, used: set[str]) -> str:
    """The heading, prefixed until it is new. It is added to `used`."""
    while name_key(heading) in used:
        heading = prefix + heading
    used.add(name_key(heading))
    return heading
