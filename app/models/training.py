"""Training a model on a study."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, compress

import numpy as np

from app.cohort.states import States, fitting_window_s, states_in
from app.cohort.table import Exclusion, TableEntry, merge_exclusions, study_table
from app.common.parallel import run_each
from app.models.model import Model, model_inputs
from app.settings.presets import Preset
from app.study.study import Study
from processing.arrays import Floats, Progress, ignore_progress, sub_progress
from processing.messages import Message, UserError, name_message
from processing.models.classifiers import DEFAULT_CLASSIFIER
from processing.models.fitting import Examples, ModelSpec, fit
from processing.models.scoring import Scores, evaluate

LINEAR_CLASSIFIER = "logistic"
PERMUTATIONS = 99
MIN_SUBJECTS = 3  # in each class: one to score, one to tune on, one to learn from
MIN_FILLED = 0.8  # of each class's windows, for an index to be an input


@dataclass(frozen=True, eq=False)
class Training:
    """A trained model, with what it was trained on and what was excluded."""

    model: Model
    tasks: list[Scores]  # of three classes: each against the rest, then each pair
    states: States
    exclusions: list[Exclusion]
    notes: list[Message]


def train(
    study: Study, preset: Preset, permutations: int = PERMUTATIONS, progress: Progress = ignore_progress
) -> Training:
    """Train the first of the plan's models. The model has learnt from everyone; its scores are from the folds."""
    classifier = next(iter(preset.study.models), DEFAULT_CLASSIFIER)
    if preset.study.relative and classifier != LINEAR_CLASSIFIER:
        raise UserError(
            "Relative inputs need logistic regression. Any other model learns that the first class lies near the "
            "baseline, and so scores well even where the states do not differ."
        )
    if not preset.study.features:
        raise UserError("A model needs at least one index as its input.")
    states, notes = _windows(study, preset, sub_progress(progress, 0, 1, 5))
    plan = replace(preset.study, window_s=states.table.window_s, models=(classifier,))
    features, dropped = _usable_features(states, plan.features)
    rows, exclusions = _inputs(states, features, plan.relative, by_rating=bool(plan.rating))
    subjects = np.unique([entry.subject for entry, _, _ in rows], return_inverse=True)[1]
    labels = np.array([state for _, state, _ in rows], dtype=np.intp)
    examples = Examples(np.array([inputs for _, _, inputs in rows]), labels, subjects)
    _check_classes(examples, states.names, plan.selection)
    spec = ModelSpec(classifier, plan.selection, plan.pca)
    tasks = list(_tasks(examples, states.names))
    scores, scoring = [], sub_progress(progress, 1, 5, 5)
    for k, task in enumerate(tasks):
        runner = partial(run_each, progress=sub_progress(scoring, k, k + 1, len(tasks)))
        scores.append(evaluate(*task, spec, permutations if k == 0 else 0, runner))
    sessions = list({entry.file: entry.session for entry, _, _ in rows}.values())
    if not (plan.phases or plan.rating or all(session.started_at for session in sessions)):
        template = (
            "Without start times, the order of the classes is taken from names: the model warns of {last}. "
            "Name the phases in their order if that is wrong."
        )
        notes.append(Message(template, last=name_message(states.names[-1])))
    plan = replace(plan, features=features, phases=() if plan.rating else tuple(states.names))
    session_ids = tuple(session.id for session in sessions)
    simulated = any(session.simulated for session in sessions)
    model = Model(replace(states.table.preset, study=plan), fit(examples, spec), scores[0], session_ids, simulated)
    exclusions = merge_exclusions([*states.exclusions, *exclusions])
    return Training(model, scores[1:], states, exclusions, notes + dropped + states.caution_notes)


def _windows(study: Study, preset: Preset, progress: Progress) -> tuple[States, list[Message]]:
    """The windows to train on. All have one length, or a model could tell the classes by that."""
    plan, notes = preset.study, []
    window_s = plan.window_s
    if not window_s:
        whole = states_in(study_table(study, preset, 0, sub_progress(progress, 0, 1, 2)), plan)
        window_s = fitting_window_s(whole, preset.window_s)
        if window_s < preset.window_s:
            template = "Windows of {length:g} s were taken, since the phases hold no longer ones."
            notes.append(Message(template, length=window_s))
    # As an input, an index need only be computed alike in every window, not be good enough to report.
    for_inputs = replace(preset, enough_s=min(preset.enough_s, max(10.0, 0.9 * window_s)))
    table = study_table(study, for_inputs, window_s, sub_progress(progress, 1, 2, 2))
    if not plan.phases and not plan.rating and len(table.phases) < 2:
        for lost in sorted({row.phase for row in table.exclusions} - {"", *table.phases}):
            table.phases_named([lost])  # raises with why that class was lost
    return states_in(table, plan), notes


def _usable_features(states: States, wanted: tuple[str, ...]) -> tuple[tuple[str, ...], list[Message]]:
    inputs = np.array([model_inputs(entry.row.values, wanted) for entry, _ in states.rows]).reshape(-1, len(wanted))
    labels, problems = np.array([state for _, state in states.rows]), {}
    for key, column in zip(wanted, inputs.T, strict=True):
        known = np.isfinite(column)
        if min(known[labels == label].mean() for label in set(labels)) < MIN_FILLED:
            lacking = (entry for entry, _ in compress(states.rows, ~known))
            reasons = Counter(entry.row.reasons.get(key, Message("it is 0")) for entry in lacking)
            problems[key] = reasons.most_common(1)[0][0]
        elif np.ptp(column[known]) <= 1e-9 * np.abs(column[known]).max():
            problems[key] = Message("it does not vary")
    notes = [
        Message("{index} is no input: {reason}.", index=states.table.measures[key].label, reason=problem)
        for key, problem in problems.items()
    ]
    kept = tuple(key for key in wanted if key not in problems)
    if not kept:
        raise UserError("No index is left to learn from. {first}", first=notes[0])
    return kept, notes


def _inputs(
    states: States, features: tuple[str, ...], relative: bool, *, by_rating: bool
) -> tuple[list[tuple[TableEntry, int, Floats]], list[Exclusion]]:
    """Each window's inputs, and those excluded.

    A baseline is a subject's first window of the first phase, and is not scored.
    """
    rows, exclusions, baselines = [], [], dict[str, Floats]()
    for entry, state in states.rows:
        inputs = model_inputs(entry.row.values, features)
        if not np.isfinite(inputs).all():
            missing = states.table.measures[features[np.isnan(inputs).argmax()]]
            exclusions.append(entry.excluded(Message("{index} is missing.", index=missing.label)))
        elif relative and entry.subject not in baselines and (by_rating or state == 0):
            baselines[entry.subject] = inputs
        else:
            rows.append((entry, state, inputs))
    if relative:
        no_baseline = Message("the subject has no baseline.")
        exclusions += [entry.excluded(no_baseline) for entry, _, _ in rows if entry.subject not in baselines]
        rows = [(e, state, inputs - baselines[e.subject]) for e, state, inputs in rows if e.subject in baselines]
    return rows, exclusions


def _check_classes(examples: Examples, names: list[str], selection: str) -> None:
    if len(names) < 2:
        raise UserError("A model needs two classes, but there is only {name}.", name=name_message(names[0]))
    people = [set(examples.subjects[examples.labels == k].tolist()) for k in range(len(names))]
    for name, members in zip(names, people, strict=True):
        if len(members) < MIN_SUBJECTS:
            text = "Too few subjects have windows of the class {name}: {count}. Scoring on unseen ones needs {fewest}."
            raise UserError(text, name=name_message(name), count=len(members), fewest=MIN_SUBJECTS)
    if selection == "friedman" and len(set.intersection(*people)) < MIN_SUBJECTS:
        raise UserError("Selection by Friedman's test needs subjects who have every class. Select by ANOVA instead.")


def _tasks(examples: Examples, names: list[str]) -> Iterator[tuple[Examples, list[str]]]:
    yield examples, names
    if len(names) == 3:
        for k, name in enumerate(names):
            yield examples._replace(labels=(examples.labels != k).astype(np.intp)), [name, Message("the others")]
        for pair in combinations(range(3), 2):
            both = examples.where(np.isin(examples.labels, pair))
            yield both._replace(labels=np.searchsorted(pair, both.labels)), [names[k] for k in pair]
