"""The group's curve over time, and the principal components of its indexes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.cohort.states import States
from processing.arrays import Floats
from processing.messages import UserError
from processing.stats.components import Components, principal_components
from processing.stats.effects import mean_with_ci
from processing.stats.significance import MIN_SUBJECTS

MIN_FILLED = 0.9  # of the rows, for an index to take part


class CurveSegment(NamedTuple):
    phase: str
    number: int  # within its phase, from 1
    mean: float
    low: float
    high: float


class Pca(NamedTuple):
    """A principal component analysis of a study's indexes."""

    keys: list[str]
    components: Components
    scores: Floats  # a row for each subject and state
    states: list[int]


def group_curve(states: States, key: str, segment_s: float) -> list[CurveSegment]:
    """The mean of the subjects in each segment, for as long as most of them are there."""
    rows = states.frame.assign(
        phase=states.frame["phase"].map(states.table.phases.index),
        segment=(states.frame["offset_s"] / segment_s + 1e-6).astype(int),
    )
    means = rows.pivot_table(key, index=["phase", "segment"], columns="subject")
    counts = means.count(axis="columns")
    return [
        CurveSegment(states.table.phases[phase], segment + 1, *mean_with_ci(values.dropna().to_numpy()))
        for (phase, segment), values in means.iterrows()
        if values.count() >= max(MIN_SUBJECTS, counts.get((phase, 0), 0) / 2)
    ]


def pca_of(states: States, keys: Sequence[str]) -> Pca:
    """The principal components of each subject's mean in each state."""
    present = states.is_present
    columns = {key: states.means(key)[present] for key in keys if not states.table.measures[key].is_rating}
    columns = {key: column for key, column in columns.items() if np.isfinite(column).mean() >= MIN_FILLED}
    complete = np.isfinite(list(columns.values())).all(axis=0)
    columns = {key: column[complete] for key, column in columns.items()}
    columns = {key: column for key, column in columns.items() if column.size > 2 and np.ptp(column) > 0}
    if len(columns) < 2:
        raise UserError("Principal components need at least two indexes that vary and that nearly every row has.")
    rows = np.column_stack(list(columns.values()))
    standardised = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    components = principal_components(standardised)
    return Pca(list(columns), components, standardised @ components.axes, np.nonzero(present)[1][complete].tolist())
