"""Which state each row of the table is in, and the one value that a subject has in each state."""

import math
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Self

import numpy as np

from acquisition.importers.cells import number
from app.analysis.windows import SLACK
from app.cohort.table import Exclusion, StudyTable, TableEntry, merge_exclusions, values_by_subject
from app.settings.analysis_plan import Plan
from app.study.subjects import natural_sort_key
from app.study.variables import value_key
from processing.arrays import Flags, Floats
from processing.messages import Message, UserError, join_with_commas, to_message

if TYPE_CHECKING:
    import pandas as pd

MAX_LEVELS = 6  # of a field; one of numbers with more is split at its median


@dataclass(frozen=True, eq=False)
class States:
    """The rows of a study table, each with the state that it is in."""

    table: StudyTable
    names: list[str]
    rows: list[tuple[TableEntry, int]]  # with the number of the state
    exclusions: list[Exclusion]

    @cached_property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys(entry.subject for entry, _ in self.rows))

    @property
    def caution_notes(self) -> list[Message]:
        """A note that some of the rows need caution, if they do."""
        warned = [entry for entry, _ in self.rows if entry.row.warnings]
        if not warned:
            return []
        subjects = {entry.subject for entry in warned}
        text = "{count} of the {total} rows need caution (subjects: {subjects}). The study table has their warnings."
        return [Message(text, count=len(warned), total=len(self.rows), subjects=len(subjects))]

    def of_subjects(self, codes: Collection[str]) -> Self:
        """The same states with only the rows of these subjects."""
        return replace(self, rows=[(entry, state) for entry, state in self.rows if entry.subject in codes])

    def means(self, key: str) -> Floats:
        """A measure's means, with a row for each subject and a column for each state.

        From here on the unit of analysis is the subject, not the window.
        """
        return np.array(self.pivot[key])

    @cached_property
    def lengths_s(self) -> Floats:
        """The mean length of the rows, in the same shape."""
        return self.means("length_s")

    @property
    def is_present(self) -> Flags:
        """Which subject has which state, in the same shape."""
        return np.isfinite(self.lengths_s)

    @property
    def is_repeated(self) -> bool:
        """Whether any subject has more than one state."""
        return bool((self.is_present.sum(axis=1) > 1).any())

    @cached_property
    def usual_lengths_s(self) -> Floats:
        """The mean length in each state that anyone has."""
        return np.array([np.nanmean(column) for column in self.lengths_s.T if np.isfinite(column).any()])

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """The rows, with their subject, state, phase, times and every measure."""
        import pandas as pd

        values = pd.DataFrame([entry.row.values for entry, _ in self.rows], columns=list(self.table.measures))
        places = [
            (subject, state, row.phase, row.start_s - row.phase_start_s, row.end_s - row.start_s)
            for (subject, _, _, row), state in self.rows
        ]
        columns = ["subject", "state", "phase", "offset_s", "length_s"]
        return pd.DataFrame(places, columns=columns).join(values.astype(float))

    @cached_property
    def pivot(self) -> "pd.DataFrame":
        """The mean of each subject, with a column for each measure and state number."""
        import pandas as pd

        keys = ["length_s", *self.table.measures]
        means = self.frame.pivot_table(keys, index="subject", columns="state")
        return means.reindex(index=self.subjects, columns=pd.MultiIndex.from_product([keys, range(len(self.names))]))


def states_in(table: StudyTable, plan: Plan) -> States:
    """Assign the table's rows to states, by their phase or by the plan's rating."""
    if not table.entries:
        first = table.exclusions[0]
        raise UserError("Every row of the study is left out. {file}: {reason}", file=first.file, reason=first.reason)
    phases = table.phases_named(plan.phases) or (table.phases if plan.rating else table.usual_phases)
    entries = [entry for entry in table.entries if entry.row.phase in phases]
    exclusions = [excluded for excluded in table.exclusions if not plan.phases or excluded.phase in ("", *phases)]
    if plan.rating:
        return _by_rating(table, plan, entries, exclusions)
    return States(table, phases, [(entry, phases.index(entry.row.phase)) for entry in entries], exclusions)


def trim_last_state(states: States, last_s: float) -> States:
    """Keep, of the last state, only the windows in the last `last_s` that each of its phases has."""
    ends_s = {(entry.file, entry.row.phase_start_s): entry.row.end_s for entry, _ in states.rows}

    def is_at_end(entry: TableEntry) -> bool:
        row = entry.row
        starts_late = row.start_s >= ends_s[entry.file, row.phase_start_s] - last_s * (1 + SLACK)
        return starts_late and row.end_s > row.phase_end_s - last_s  # a lost end is not replaced by earlier windows

    last = len(states.names) - 1
    return replace(states, rows=[(entry, state) for entry, state in states.rows if state < last or is_at_end(entry)])


def groups_by(states: States, wanted: str) -> dict[str, list[int]]:
    """The subjects at each level of a field, by their place in `states.subjects`."""
    table = states.table
    field = table.field_named(wanted)
    if field is None:
        known = ", ".join(table.group_fields) or "–"
        raise UserError("No subject has the field {name}. There are: {known}.", name=wanted, known=known)
    # A subject's value may stand in another phase than those that are compared, as a rating after work does.
    values = table.values_of(field) | values_by_subject((entry for entry, _ in states.rows), field)
    texts, spellings = {}, dict[str | float, str]()
    for k, code in enumerate(states.subjects):
        if len(values.get(code, [])) > 1:
            template = "Subjects cannot be grouped by {name}, as {code} has several values: {values}."
            raise UserError(template, name=field, code=code, values=join_with_commas(values[code]))
        if code in values:
            texts[k] = spellings.setdefault(value_key(values[code][0]), values[code][0])
    numbers = {k: value for k, text in texts.items() if (value := number(text)) is not None}
    if len(set(texts.values())) > MAX_LEVELS:
        if len(numbers) < len(texts):
            raise UserError("The field {name} has over {count} different values.", name=field, count=MAX_LEVELS)
        median = np.median(list(numbers.values()))
        texts = {k: f"{'≤' if value <= median else '>'} {median:g}" for k, value in numbers.items()}
    levels = sorted(set(texts.values()), key=lambda text: natural_sort_key(text.replace("≤", "<")))
    return {level: [k for k, text in texts.items() if text == level] for level in levels}


def fitting_window_s(whole: States, longest_s: float) -> float:
    """A window length: `longest_s`, or the longest round one that most subjects have room for in every state."""
    longest_rows_s = whole.frame.pivot_table("length_s", index="subject", columns="state", aggfunc="max")
    room_s = float(longest_rows_s.median().min()) * (1 + SLACK)
    step_s = 30 if room_s >= 30 else 10
    return longest_s if room_s >= longest_s else max(10, math.floor(room_s / step_s) * step_s)


def _by_rating(table: StudyTable, plan: Plan, entries: list[TableEntry], exclusions: list[Exclusion]) -> States:
    scale = table.study.scales[plan.rating]
    title = to_message(scale.title)
    if scale.name not in table.scales:
        raise UserError("No session has a {scale} rating.", scale=title)
    cutoffs = plan.cutoffs or scale.cutoffs
    if not cutoffs:
        raise UserError("{scale} has no cut-offs between its states. Give them here, or in study.toml.", scale=title)
    names = list(scale.states)
    if len(names) != len(cutoffs) + 1:
        middle = (Message("{low:g} to {high:g}", low=low, high=high) for low, high in pairwise(cutoffs))
        names = [Message("up to {high:g}", high=cutoffs[0]), *middle, Message("over {low:g}", low=cutoffs[-1])]
    rows = []
    for entry in entries:
        score = entry.row.values.get(scale.main_key)
        if score is None:
            exclusions = [*exclusions, entry.excluded(Message("it has no {scale} rating.", scale=title))]
        else:
            rows.append((entry, bisect_left(cutoffs, score)))
    used = sorted({state for _, state in rows})
    rows = [(entry, used.index(state)) for entry, state in rows]
    return States(table, [names[state] for state in used], rows, merge_exclusions(exclusions))
