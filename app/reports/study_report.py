"""The report of a study, as its preset's plan asks for it."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from acquisition.importers.cells import number
from app.cohort.comparison import Comparison, applicable_plan, compare
from app.cohort.group_summaries import pca_of
from app.cohort.rows import CURVES
from app.cohort.states import States, fitting_window_s, states_in
from app.cohort.table import StudyTable, TableEntry, merge_exclusions, study_table
from app.models.training import Training, train
from app.reports import group_charts, group_tables, methods, model_report, pulse_charts
from app.reports.document import (
    MISSING,
    Block,
    Document,
    Heading,
    Paragraph,
    Table,
    new_report,
    number_text,
    with_range,
)
from app.reports.remark_groups import group_remarks
from app.settings.analysis_plan import TESTS, Plan
from app.settings.presets import Preset
from app.study.study import Study
from app.study.subjects import VISIT_FIELDS
from processing.arrays import Progress, ignore_progress, sub_progress
from processing.messages import Message, UserError, join_with_commas, name_message

DEFAULT_KEYS = ("mean_hr_bpm", "sdnn_ms", "rmssd_ms", "pnn50_pct", "lf_ms2", "hf_ms2", "lf_hf", "sampen_rr")
MAX_PANELS = 12


def study_report(
    study: Study, preset: Preset, progress: Progress = ignore_progress, model_plan: Plan | None = None
) -> Document:
    """The report of a study: summary, subjects, comparison, models and methods.

    A caution takes the place of what the study cannot give. Without `model_plan`, the models follow the preset too.
    """
    table = study_table(study, preset, preset.study.window_s, sub_progress(progress, 0, 2, 10))
    plan, cautions = _adapted_plan(table, preset.study)
    comparison, trainings = None, []
    try:
        comparison = compare(table, plan, sub_progress(progress, 2, 3, 10))
    except UserError as error:
        cautions.append(Message("The states could not be compared. {why}", why=error.message))
    model_plan = _adapted_plan(table, model_plan)[0] if model_plan else plan
    try:
        for k, name in enumerate(model_plan.models):
            share = sub_progress(sub_progress(progress, 3, 10, 10), k, k + 1, len(model_plan.models))
            trainings.append(train(study, replace(preset, study=replace(model_plan, models=(name,))), progress=share))
    except UserError as error:
        cautions.append(Message("No model could be trained. {why}", why=error.message))
    blocks: list[Block] = [Heading(Message("Summary")), *_summary_section(table, comparison, trainings)]
    blocks += [Paragraph([caution], is_caution=True) for caution in cautions]
    states = comparison.states if comparison else None
    blocks += [Heading(Message("Subjects and signal")), *_data_section(table, states)]
    if any(session.remarks for session in table.sessions):
        blocks += [Heading(Message("Remarks")), *_remarks_section(table)]
    paragraphs = [[*methods.beat_methods(table.sessions, preset), methods.exclusion_methods(plan)]]
    if comparison:
        blocks += [Heading(Message("Comparison")), *_comparison_section(comparison)]
        paragraphs.append(list(methods.comparison_methods(comparison)))
    if trainings:
        blocks += [Heading(Message("Models")), *_models_section(trainings)]
        paragraphs += [list(methods.model_methods(training.model)) for training in trainings]
    blocks += [Heading(Message("Methods")), *map(Paragraph, paragraphs)]
    simulated = any(session.simulated for session in table.sessions)
    return new_report(study.name, Message("Study report"), blocks, simulated=simulated)


def windowed_states(comparison: Comparison, progress: Progress = ignore_progress) -> tuple[States, float]:
    """The comparison's subjects in windows, for a curve over time, and the length of its segments."""
    table, plan = comparison.states.table, replace(comparison.plan, rating="")
    if not table.window_s:
        window_s = fitting_window_s(states_in(table, plan), table.preset.window_s)
        table = study_table(table.study, table.preset, window_s, progress)
    return states_in(table, plan).of_subjects(comparison.states.subjects), max(plan.segment_s, table.window_s)


def plotted_keys(comparison: Comparison) -> list[str]:
    """The keys to plot: the plan's indexes or the default ones, and each rating, where they could be tested."""
    tested = {finding.index for finding in comparison.findings if finding.p is not None}
    ratings = [scale.main_key for scale in comparison.states.table.study.scales.values()]
    return [key for key in (*CURVES, *(comparison.plan.indexes or DEFAULT_KEYS), *ratings) if key in tested]


def _adapted_plan(table: StudyTable, plan: Plan) -> tuple[Plan, list[Message]]:
    """The plan as this study allows it, and cautions. A paper's plan may name phases, ratings or fields it lacks."""
    cautions = []
    if plan.by and table.field_named(plan.by) is None:
        name = group_tables.field_title(plan.by)
        cautions.append(Message("No subject has the field {name}, so there are no groups.", name=name))
        plan = replace(plan, by="")
    try:
        states_in(table, plan)
    except UserError as error:
        if not table.entries:
            return plan, cautions
        cautions.append(Message("{why} The study's own phases are compared instead.", why=error.message))
        plan = replace(plan, phases=(), rating="")
    return applicable_plan(table, plan), cautions


def _summary_section(
    table: StudyTable, comparison: Comparison | None, trainings: Sequence[Training]
) -> Iterator[Block]:
    sentences = [
        Message(
            "Subjects with usable signal: {subjects}. Sessions with it: {sessions} of {all}. Phases: {phases}.",
            subjects=len(table.subjects),
            sessions=len(table.sessions),
            all=len({row.file for row in table.entries} | {row.file for row in table.exclusions}),
            phases=join_with_commas(map(name_message, table.phases)) or MISSING,
        )
    ]
    if comparison:
        tested = [finding for finding in next(group_tables.families(comparison)) if finding.p is not None]
        found = [finding for finding in tested if group_tables.is_significant(finding)]
        found.sort(key=lambda finding: -abs(finding.effect.value if finding.effect else 0))
        sentences.append(
            Message(
                "States compared: {states} ({test}). Measures with p < 0.05 after Holm's adjustment: "
                "{found} of {tested}.",
                states=join_with_commas(map(name_message, comparison.states.names)),
                found=len(found),
                tested=len(tested),
                test=TESTS[comparison.plan.tests[0]].label,
            )
        )
        if tested:
            sentences.append(Message("Subjects in the tests: up to {count}.", count=max(f.n for f in tested)))
        changes = []
        for finding in found:
            measure = table.measures[finding.index]
            if finding.change_pct is not None and not measure.is_rating:
                change = number_text(finding.change_pct, 0, signed=True)
                changes.append(Message("{index} {change} %", index=measure.label, change=change))
        if changes:
            sentences.append(Message("The clearest changes: {changes}.", changes=join_with_commas(changes[:5])))
    yield Paragraph(sentences)
    yield from (Paragraph(model_report.model_summary(training.model)) for training in trainings)


def _data_section(table: StudyTable, states: States | None) -> Iterator[Block]:
    columns = {key: [subject.get(key, "") for subject in table.subjects.values()] for key in table.fields}
    for key, field in VISIT_FIELDS.items():
        if field.low is not None:
            columns[key] = [session.details.get(key, "") for session in table.sessions]
    rows = []
    for key, texts in columns.items():
        if known := [text for text in texts if text]:
            rows.append([group_tables.field_title(key), _distribution_text(known), str(len(known))])
    if rows:
        yield Table(Message("The subjects and their visits: mean ± SD (range), or counts."), ["", "", "n"], rows, 2)
    titles = "Phase", "Subjects", "Rows", "Length (s)", "Left out (%)", "Excluded or corrected (%)"
    header = [Message(title) for title in titles]
    rows = []
    for phase in table.phases:
        entries = [entry for entry in table.entries if entry.row.phase == phase]
        values = np.array([(row.end_s - row.start_s, row.excluded_pct, row.corrected_pct) for *_, row in entries]).T
        spreads = (
            with_range(*(number_text(value, decimals) for value in np.percentile(column, (50, 0, 100))))
            for column, decimals in zip(values, (0, 1, 1), strict=True)
        )
        rows.append([name_message(phase), str(len({entry.subject for entry in entries})), str(len(entries)), *spreads])
    if rows:
        yield Table(Message("The quality of the rows that were used: median (range)."), header, rows)
    used = [entry for entry, _ in states.rows] if states else table.entries
    cautions = group_tables.caution_table(map(_without_timing_warnings, used))
    if cautions.rows:
        yield cautions
    excluded = merge_exclusions(states.exclusions if states else table.exclusions)
    yield group_tables.exclusion_table(excluded) if excluded else Paragraph([Message("Nothing was left out.")])


def _without_timing_warnings(entry: TableEntry) -> TableEntry:
    """Those are listed under Remarks, once for all the sessions that share them."""
    warnings = [warning for warning in entry.row.warnings if warning not in entry.session.timing_warnings]
    return entry._replace(row=replace(entry.row, warnings=warnings))


def _remarks_section(table: StudyTable) -> Iterator[Block]:
    remarks = {entry.file: entry.session.remarks for entry in table.entries}
    warnings = {entry.file: entry.session.timing_warnings for entry in table.entries}
    timing_groups, other_groups = group_remarks(remarks, warnings)
    introduction = Message(
        "What was inferred or doubted when the sessions were imported or recorded. A figure that differs between "
        "sessions is given as its range. The study table has the remarks of each session."
    )
    caution = [Message("Rows that a highlighted warning applies to were used with caution.")] if timing_groups else []
    yield Paragraph([introduction, *caution])
    yield from (Paragraph([group.with_files()], is_caution=True) for group in timing_groups)
    if rows := [(remark, str(len(files))) for remark, files in other_groups]:
        yield Table(Message("Remarks that do not affect the verdict."), (Message("Remark"), Message("Sessions")), rows)


def _distribution_text(texts: list[str]) -> str:
    values, counts = np.array([number(text) for text in texts], dtype=np.float64), Counter(texts)
    if np.isfinite(values).all() and len(counts) > 2:
        return with_range(f"{values.mean():.1f} ± {values.std(ddof=1):.1f}", f"{values.min():g}", f"{values.max():g}")
    if len(counts) > 6:  # it may be names, which do not belong in a report
        return Message("{count} different values", count=len(counts))
    return ", ".join(f"{text}: {count}" for text, count in sorted(counts.items()))


def _comparison_section(comparison: Comparison) -> Iterator[Block]:
    plan, states = comparison.plan, comparison.states
    yield from (Paragraph([note], is_caution=True) for note in comparison.notes)
    tables = list(group_tables.report_tables(comparison))
    yield tables[0]
    keys = plotted_keys(comparison)
    if any(entry.row.curves for entry, _ in states.rows):
        yield pulse_charts.group_curves_chart(states, list(CURVES))
    for batch in (keys[k : k + MAX_PANELS] for k in range(0, len(keys), MAX_PANELS)):
        if "paired" in plan.figures:
            yield group_charts.paired_chart(comparison, batch)
        if "density" in plan.figures:
            yield group_charts.density_chart(comparison, batch)
    if "curve" in plan.figures and keys:
        windows, segment_s = windowed_states(comparison)
        keys = [key for key in keys if key not in CURVES]
        yield from (group_charts.curve_chart(windows, keys[k : k + 10], segment_s) for k in range(0, len(keys), 10))
    if "pca" in plan.figures:
        try:
            pca = pca_of(states, keys)
        except UserError as error:
            yield Paragraph([error.message], is_caution=True)
        else:
            yield from (group_charts.pca_chart(pca, states.names), group_tables.loadings_table(pca, states.table))
    yield from tables[1:]


def _models_section(trainings: Sequence[Training]) -> Iterator[Block]:
    first = trainings[0]
    if first.notes:
        yield Paragraph(first.notes)
    titled = [(model_report.name_of(training.model), training.model.scores) for training in trainings]
    caption = Message("Scores on unseen subjects. F1 and AUC are the means of the classes.")
    yield model_report.scores_table(caption, titled)
    for training in trainings:
        yield from (model_report.confusion_table(training.model), model_report.model_chart(training.model))
        if training.tasks:
            yield model_report.tasks_table(training.model, training.tasks)
    if first.exclusions:
        yield group_tables.exclusion_table(first.exclusions)._replace(caption=Message("Windows that were not scored."))
