"""Comparing states across subjects."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Self

import numpy as np

from app.analysis.hrv import change_pct
from app.cohort.rows import CURVES
from app.cohort.states import States, groups_by, states_in, trim_last_state
from app.cohort.table import StudyTable
from app.settings.analysis_plan import TESTS, Plan
from processing.arrays import Floats, Progress, ignore_progress
from processing.messages import Message, Unavailable, UserError, join_with_commas, name_message
from processing.stats.effects import Effect
from processing.stats.significance import ALPHA, MIN_SUBJECTS, holm, run

CHANGE = "change"
MIN_SHARE = 0.5  # of the subjects must have an index; a faster heart has enough beats for more of them
# Indexes that grow or shrink with a window's length, and by what factor the states' lengths may differ for them.
MAX_LENGTH_RATIOS = dict.fromkeys(("nn20", "nn50", *CURVES), 1.05) | dict.fromkeys(
    (
        *("sdnn_ms", "cv", "range_rr_ms", "min_hr_bpm", "max_hr_bpm", "sd_hr_bpm", "sdann_ms"),
        *("triangular_index", "tinn_ms", "stress_index", "vlf_ms2", "tp_ms2", "vlf_pct", "lf_pct", "hf_pct"),
        *("sd2_ms", "sd1_sd2", "ellipse_ms2", "apen", "sampen_rr", "sampen_hr", "sampen_peak"),
    ),
    1.25,
)


@dataclass(frozen=True)
class Finding:
    """The result of one test on one index, or the reason why there is none."""

    index: str
    test: str
    n: int  # subjects
    counts: dict[str, int]  # of subjects in each state, which differ in a test that is not paired
    means: dict[str, float | None]
    sds: dict[str, float | None]
    change_pct: float | None = None  # of the mean, from the first state to the last
    group: str | None = None
    state: str | None = None  # for a test within one state, or of the change between the first and the last
    statistic: float | None = None
    p: float | None = None
    p_adjusted: float | None = None
    effect: Effect | None = None
    reason: Message | None = None


@dataclass(frozen=True, eq=False)
class Comparison:
    """All findings of a plan on a study, with notes on how to read them."""

    plan: Plan  # with its blanks filled in
    states: States
    groups: dict[str, list[int]]
    findings: list[Finding]
    notes: list[Message]

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(finding.index for finding in self.findings))

    def within(self, group: str) -> Self:
        """The comparison of one group's subjects alone."""
        states = self.states.of_subjects({self.states.subjects[k] for k in self.groups[group]})
        findings = [replace(finding, group=None) for finding in self.findings if finding.group == group]
        return replace(self, states=states, groups={}, findings=findings, notes=_all_notes(states, self.plan, findings))


def compare(table: StudyTable, plan: Plan, progress: Progress = ignore_progress) -> Comparison:
    """Run a plan's tests on a study table. With one state and a field, it is the field's levels that are compared."""
    states = states_in(table, plan)
    if plan.last_s and table.window_s:
        states = trim_last_state(states, plan.last_s)
    groups = groups_by(states, plan.by) if plan.by else {}
    if len(states.names) == 1 and groups:
        level_of = {states.subjects[k]: level for level, members in enumerate(groups.values()) for k in members}
        rows = [(entry, level_of[entry.subject]) for entry, _ in states.rows if entry.subject in level_of]
        states, groups = States(table, list(groups), rows, states.exclusions), {}
    plan = _filled_in(plan, states)
    keys = _keys_to_test(states, plan)
    findings = []
    for done, key in enumerate(keys):
        progress(done / len(keys))
        for group, members in [(None, list(range(len(states.subjects)))), *groups.items()]:
            for test in plan.tests:
                findings += [replace(finding, group=group) for finding in _run_test(states, plan, key, test, members)]
    if not any(finding.p is not None for finding in findings):
        raise UserError("Nothing can be tested: {reason}.", reason=findings[0].reason)
    notes = _all_notes(states, plan, findings)
    return Comparison(plan, states, groups, _adjusted(findings, plan, [None, *groups]), notes)


def applicable_plan(table: StudyTable, plan: Plan, asked_by: str | None = None) -> Plan:
    """The plan without those of a preset's tests and groups that do not fit this study."""
    count = len(states_in(table, plan).names)
    tests = tuple(test for test in plan.tests if TESTS[test].fits(count))
    has_field = table.field_named(plan.by) is not None
    tests = tuple(test for test in tests if test != "spearman-rating" or plan.against in ("", *table.scales))
    return replace(plan, tests=tests, by=plan.by if has_field else asked_by or "")


def _keys_to_test(states: States, plan: Plan) -> list[str]:
    """The curves, the indexes, and the ratings but the one that defines the states: that differs by definition."""
    table = states.table
    ratings = [key for key, measure in table.measures.items() if measure.is_rating]
    defining = table.study.scales[plan.rating].score_keys if plan.rating else {}
    keys = list(plan.indexes) or [key for key in table.measures if key not in ratings]
    keys += [key for key in ratings if key not in defining]
    has_curves = any(key in entry.row.values for entry, _ in states.rows for key in CURVES)
    return [*(CURVES if has_curves else ()), *(key for key in keys if key not in CURVES)]


def _filled_in(plan: Plan, states: States) -> Plan:
    count = len(states.names)
    if len(states.subjects) < MIN_SUBJECTS:
        template = "A test needs at least {fewest} subjects, but there is usable signal only from: {codes}."
        raise UserError(template, fewest=MIN_SUBJECTS, codes=", ".join(states.subjects) or "–")
    if count < 2 and not plan.tests:
        template = "Only the state {name} is there. A comparison needs two, or a field to group by."
        raise UserError(template, name=name_message(states.names[0]))
    for name in plan.tests:
        if not TESTS[name].fits(count):
            template = "{test}: it does not fit the states {names}. Choose the phases to compare."
            raise UserError(template, test=TESTS[name].label, names=join_with_commas(map(name_message, states.names)))
    for_two, for_more = ("wilcoxon", "friedman") if states.is_repeated else ("mann-whitney", "anova")
    against = plan.against or plan.rating or next(iter(states.table.scales), "")
    if "spearman-rating" in plan.tests and against not in states.table.scales:
        raise UserError("No session has that rating, so nothing can be correlated with it.")
    return replace(plan, tests=plan.tests or (for_more if count > 2 else for_two,), against=against)


def _run_test(states: States, plan: Plan, key: str, test: str, members: list[int]) -> Iterator[Finding]:
    values, names = states.means(key)[members], states.names
    if test == "lilliefors":
        for k, name in enumerate(names):
            yield replace(_finding(states, key, test, values[:, [k]], [name]), state=name)
    elif test == "spearman-rating":
        scale = states.table.study.scales[plan.against]
        if key in scale.score_keys:
            return
        pairs = dict(zip(names, np.stack([values, states.means(scale.main_key)[members]]).T, strict=True))
        if len(names) > 1:
            pairs[CHANGE] = pairs[names[-1]] - pairs[names[0]]
        for name, pair in pairs.items():
            finding = _finding(states, key, "spearman", pair, [name, scale.title])
            yield replace(finding, test=test, state=name, change_pct=None)
    else:
        objection = _length_objection(states, key) if test != "spearman" else None
        n_present = states.is_present[members].sum(axis=0)
        if (np.isfinite(values).sum(axis=0) < MIN_SHARE * n_present).any() and not states.table.measures[key].is_rating:
            objection = Message("missing for most subjects, and the others may not be typical")
        yield _finding(states, key, test, values, names, objection)


def _finding(
    states: States, key: str, test: str, values: Floats, names: list[str], objection: Message | None = None
) -> Finding:
    known = np.isfinite(values)
    used = values[known.all(axis=1) if TESTS[test].is_paired else known.any(axis=1)]
    columns = [column[np.isfinite(column)] for column in (used if len(used) else values).T]
    means = [float(column.mean()) if column.size else None for column in columns]
    sds = [float(column.std(ddof=1)) if column.size > 1 else None for column in columns]
    change = change_pct(means[0], means[-1]) if len(means) > 1 else None
    named_means, named_sds = (dict(zip(names, figures, strict=True)) for figures in (means, sds))
    counts = dict(zip(names, np.isfinite(used).sum(axis=0).tolist(), strict=True))
    finding = Finding(key, test, len(used), counts, named_means, named_sds, change)
    try:
        statistic, p, effect = run(test, used)
    except Unavailable as error:
        reasons = Counter(entry.row.reasons[key] for entry, _ in states.rows if key in entry.row.reasons)
        is_missing = reasons and min(known.sum(axis=0)) < min(states.is_present.sum(axis=0))
        return replace(finding, reason=reasons.most_common(1)[0][0] if is_missing else error.message)
    if objection:
        return replace(finding, reason=objection, change_pct=None)
    return replace(finding, statistic=statistic, p=p, effect=effect)


def _length_objection(states: States, key: str) -> Message | None:
    lengths_s = states.usual_lengths_s
    if key in MAX_LENGTH_RATIOS and lengths_s.max() > MAX_LENGTH_RATIOS[key] * lengths_s.min():
        return Message("depends on length, and the states differ in that")
    return None


def _adjusted(findings: list[Finding], plan: Plan, groups: list[str | None]) -> list[Finding]:
    """Holm's adjustment, over all that one test was run on in one group."""

    def family(finding: Finding) -> tuple[int, int]:
        return groups.index(finding.group), plan.tests.index(finding.test)

    result = []
    for _, members in groupby(sorted(findings, key=family), family):
        tested = list(members)
        adjusted = iter(holm([finding.p for finding in tested if finding.p is not None]))
        result += [finding if finding.p is None else replace(finding, p_adjusted=next(adjusted)) for finding in tested]
    return result


def _all_notes(states: States, plan: Plan, findings: list[Finding]) -> list[Message]:
    of_everyone = [finding for finding in findings if finding.group is None]
    notes = [*_notes(states, plan), *states.caution_notes, *too_few_for_holm(of_everyone)]
    if any(finding.effect and finding.effect.low is None for finding in findings):
        notes.append(Message("An effect has no interval where the subjects agree so fully that none can be estimated."))
    return notes


def too_few_for_holm(findings: list[Finding]) -> Iterator[Message]:
    """A note if no Wilcoxon test could pass Holm's adjustment: with n pairs, its p is never below 2 / 2**n."""
    counts = [finding.n for finding in findings if finding.test == "wilcoxon" and finding.p is not None]
    if counts and len(counts) * 2 / 2 ** max(counts) >= ALPHA:
        yield Message(
            "With {subjects} subjects, Wilcoxon's test is too weak for Holm's adjustment here: "
            "finding nothing says nothing. Test fewer indexes, chosen beforehand.",
            subjects=max(counts),
        )


def _notes(states: States, plan: Plan) -> Iterator[Message]:
    if _length_objection(states, "sdnn_ms"):
        yield Message(
            "The states last from {shortest:.0f} to {longest:.0f} s, so indexes that depend on length are not tested. "
            "Windows of {shortest:.0f} s or less would make them comparable.",
            shortest=states.usual_lengths_s.min(),
            longest=states.usual_lengths_s.max(),
        )
    sensors = sorted({entry.session.pulse_sensor for entry, _ in states.rows if entry.row.curves})
    if len(sensors) > 1:
        yield Message(
            "The pulse waves come from different sensors or gains ({sensors}), so muscle fatigue can be compared only "
            "in its relative form.",
            sensors="; ".join(sensors),
        )
    lacking = [code for code, present in zip(states.subjects, states.is_present, strict=True) if not present.all()]
    if lacking and any(TESTS[test].is_paired for test in plan.tests):
        yield Message("Left out of paired tests for lack of a state: {codes}.", codes=", ".join(lacking))
    for test in plan.tests:
        if states.is_repeated and test in ("mann-whitney", "anova"):
            yield Message(
                "{test}: it takes the states for different people, which they are not. A paired test fits better.",
                test=TESTS[test].label,
            )
