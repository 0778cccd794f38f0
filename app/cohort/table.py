"""The study table: a row for each subject, session, phase and window."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from app.cohort.rows import CURVES, SessionRows, TableRow, exclusion_reason, row_cache, session_rows
from app.common.files import session_stamp
from app.common.names import CODE, name_key, subject_key, variable_key
from app.common.parallel import run_each
from app.session.annotations import FATIGUE, REST
from app.settings.presets import Preset
from app.study.copies import copies_among, copy_message
from app.study.study import Study
from app.study.study_variables import SessionValues, StudyVariables
from app.study.subjects import Subject, natural_sort_key
from app.study.variables import Level, distinct_values
from processing.arrays import Progress, ignore_progress
from processing.hrv import INDEXES
from processing.messages import Message, UserError, join_with_commas, name_message, to_message
from processing.stats.significance import MIN_SUBJECTS

FIRST_PHASES = ("before", "pre", "baseline", "awake", "alert")
LAST_PHASES = ("after", "post", "drowsy", "tired")


class Exclusion(NamedTuple):
    """Rows that are excluded from the table, and why. Without a phase it is the whole session."""

    subject: str
    file: str
    phase: str
    reason: Message
    rows: int = 1


class TableEntry(NamedTuple):
    """A usable row, with the subject and the session that it belongs to."""

    subject: str
    file: str
    session: SessionRows
    row: TableRow

    def excluded(self, reason: Message) -> Exclusion:
        """This row as an exclusion."""
        return Exclusion(self.subject, self.file, self.row.phase, reason)


class Measure(NamedTuple):
    """An index, or a rating's score."""

    label: Message
    unit: str = ""
    decimals: int = 1
    is_rating: bool = False

    @property
    def title(self) -> Message:
        return Message("{label} ({unit})", label=self.label, unit=to_message(self.unit)) if self.unit else self.label


@dataclass(frozen=True, eq=False)
class StudyTable:
    """The usable rows of a study under one preset, and those that were excluded."""

    study: Study
    preset: Preset
    window_s: float  # 0 for whole phases
    entries: list[TableEntry]  # by subject, and then in the order of time
    exclusions: list[Exclusion]
    subjects: dict[str, Subject]
    computed: list[str]  # the files that were not in the cache
    levels: dict[str, Level] = field(default_factory=dict)  # of the variables that its rows have

    @cached_property
    def measures(self) -> dict[str, Measure]:
        """The curves, indexes and ratings' scores that are its columns, by key."""
        keys = {key for entry in self.entries for key in entry.row.values}
        measures = {key: Measure(label, decimals=self._decimals(key)) for key, label in CURVES.items() if key in keys}
        measures |= {index.key: Measure(to_message(index.label), index.unit, index.decimals) for index in INDEXES}
        for scale in self.study.scales.values():
            for key, name in scale.score_keys.items():
                label = to_message(scale.title)
                if len(scale.scores) > 1:
                    label = Message("{scale}, {score}", scale=label, score=to_message(name))
                if key in keys:
                    measures[key] = Measure(label, is_rating=True)
        return measures

    def _decimals(self, key: str) -> int:
        """Decimals for three figures of the largest value, since a curve's size depends on the sensor's gain."""
        largest = max(abs(entry.row.values.get(key) or 0) for entry in self.entries) or 1
        return int(np.clip(2 - np.floor(np.log10(largest)), 0, 8))

    @property
    def scales(self) -> list[str]:
        """The rating scales that have a score in the table."""
        return [name for name, scale in self.study.scales.items() if scale.main_key in self.measures]

    @cached_property
    def phases(self) -> list[str]:
        """The phases, in the order in which subjects went through them."""
        places: dict[str, list[int]] = {}
        seen: Counter[str] = Counter()
        for subject, phase in dict.fromkeys((entry.subject, entry.row.phase) for entry in self.entries):
            places.setdefault(phase, []).append(seen[subject])
            seen[subject] += 1
        ends = {REST: -2, FATIGUE: 2}
        if not all(entry.session.started_at for entry in self.entries):  # then only the names tell the order
            ends |= dict.fromkeys(FIRST_PHASES, -1) | dict.fromkeys(LAST_PHASES, 1)
        return sorted(places, key=lambda phase: (ends.get(name_key(phase), 0), np.mean(places[phase])))

    @cached_property
    def usual_phases(self) -> list[str]:
        """The phases that enough subjects have for a test; all, if that leaves nothing to compare."""
        counts = Counter(phase for _, phase in {(entry.subject, entry.row.phase) for entry in self.entries})
        common = [phase for phase in self.phases if counts[phase] >= MIN_SUBJECTS]
        return common if len(common) > 1 else self.phases

    @property
    def fields(self) -> list[str]:
        """The variables of subjects."""
        return [name for name, level in self.levels.items() if level == Level.SUBJECT]

    def values_of(self, name: str) -> dict[str, list[str]]:
        """The different values that each subject has of a variable, in the order of time."""
        return values_by_subject(self.entries, name)

    @property
    def group_fields(self) -> list[str]:
        """The variables by which subjects can be grouped: those in which none has two values."""
        return [name for name in self.levels if all(len(texts) == 1 for texts in self.values_of(name).values())]

    @property
    def sessions(self) -> list[SessionRows]:
        return list({entry.file: entry.session for entry in self.entries}.values())

    def field_named(self, name: str) -> str | None:
        """A variable as the study spells it, if any row has it."""
        return next((known for known in self.levels if variable_key(known) == variable_key(name)), None)

    def phases_named(self, names: Sequence[str]) -> list[str]:
        """These phases as the table spells them. Raises a UserError that says why one is missing."""
        known = {name_key(phase): phase for phase in self.phases}
        missing = [name for name in names if name_key(name) not in known]
        if missing:
            name = name_message(missing[0])
            reasons = [row.reason for row in self.exclusions if name_key(row.phase) == name_key(missing[0])]
            if reasons:
                raise UserError("Every row of the phase {name} is left out: {reason}", name=name, reason=reasons[0])
            phases = join_with_commas(map(name_message, self.phases))
            raise UserError("No session has the phase {name}. There are: {known}.", name=name, known=phases)
        if len({name_key(name) for name in names}) < len(names):
            raise UserError("A phase is named twice.")
        return [known[name_key(name)] for name in names]


def study_table(study: Study, preset: Preset, window_s: float = 0, progress: Progress = ignore_progress) -> StudyTable:
    """The table of every session of a study, in whole phases or in windows of `window_s`."""
    stamps = {path: session_stamp(path) for path in study.session_paths()}
    if not stamps:
        raise UserError("{path}: the study has no sessions yet. Record or import some.", path=study.folder)
    cache = row_cache(study.folder, preset, window_s)
    sessions = {path.name: rows for path, stamp in stamps.items() if (rows := cache.get(path.name, stamp))}
    stale = [path for path in stamps if path.name not in sessions]
    jobs = [partial(session_rows, path, preset, window_s) for path in stale]
    try:
        for path, rows in zip(stale, run_each(jobs, progress), strict=True):
            sessions[path.name] = rows
            if not rows.problem:  # such a session is tried again each time
                cache.put(path.name, rows, stamps[path])
    finally:
        cache.save()
    files = sorted(sessions, key=lambda file: (_start_timestamp_s(sessions[file]), natural_sort_key(file), file))
    ordered = {file: sessions[file] for file in files}
    copies = copies_among(ordered)
    counted = [session for file, session in ordered.items() if file not in copies]
    held = (SessionValues(each.subject, each.details, [row.variables for row in each.rows]) for each in counted)
    variables = StudyVariables(study.register, held)
    subjects = variables.subjects
    outcomes = list(_rows(ordered, copies, variables, preset))
    entries = [row for row in outcomes if isinstance(row, TableEntry)]
    entries.sort(key=lambda entry: natural_sort_key(entry.subject))
    present = {entry.subject: subjects[name_key(entry.subject)] for entry in entries}
    exclusions = merge_exclusions(row for row in outcomes if isinstance(row, Exclusion))
    used = {name for entry in entries for name in entry.row.variables} | set(variables.differing)
    levels = {name: level for name, level in variables.levels.items() if name in used}
    return StudyTable(study, preset, window_s, entries, exclusions, present, [path.name for path in stale], levels)


def values_by_subject(entries: Iterable[TableEntry], name: str) -> dict[str, list[str]]:
    """The different values of a variable in each subject's rows. A subject without any is absent."""
    texts: dict[str, list[str]] = {}
    for entry in entries:
        if name in entry.row.variables:
            texts.setdefault(entry.subject, []).append(entry.row.variables[name])
    return {subject: distinct_values(values) for subject, values in texts.items()}


def merge_exclusions(exclusions: Iterable[Exclusion]) -> list[Exclusion]:
    """One line for all the windows of a phase that share a reason. Its figures are those of the first."""
    merged: dict[tuple[str, ...], Exclusion] = {}
    for row in exclusions:
        key = row.subject, row.file, row.phase, row.reason.template
        first = merged.get(key, row._replace(rows=0))
        merged[key] = first._replace(rows=first.rows + row.rows)
    return sorted(merged.values(), key=lambda row: (natural_sort_key(row.subject), natural_sort_key(row.file)))


def _start_timestamp_s(session: SessionRows) -> float:
    return datetime.fromisoformat(session.started_at).timestamp() if session.started_at else 0


def _identity(session: SessionRows) -> str:
    """A key that is equal for the same beats, which must not count twice even under two subjects."""
    spreads = [(row.n_beats, sdnn_ms) for row in session.rows if (sdnn_ms := row.values.get("sdnn_ms"))]
    return repr(spreads) if spreads else session.id


def _rows(
    sessions: dict[str, SessionRows], copies: dict[str, str], variables: StudyVariables, preset: Preset
) -> Iterator[TableEntry | Exclusion]:
    spellings: dict[str, str] = {}
    originals: dict[str, str] = {}
    for file, session in sessions.items():
        code = variables.subjects.get(subject_key(session.subject), {}).get(CODE, "")
        if session.problem:
            yield Exclusion(code, file, "", session.problem)
        elif file in copies:
            yield Exclusion(code, file, "", copy_message(copies[file]))
        elif not code:
            yield Exclusion(code, file, "", Message("it has no subject code. Give it one in Review."))
        elif (original := originals.setdefault(_identity(session), file)) != file:
            yield Exclusion(code, file, "", copy_message(original))
        else:
            noted = replace(session, remarks=[*session.remarks, *variables.conflicts_of(session.subject)])
            for row in session.rows:
                phase = spellings.setdefault(name_key(row.phase), row.phase.strip())
                if reason := exclusion_reason(row, preset.study):
                    yield Exclusion(code, file, phase, reason)
                else:
                    values = variables.values(session.subject, session.details, row.variables)
                    yield TableEntry(code, file, noted, replace(row, phase=phase, variables=values))
