"""The tables of a comparison."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from app.cohort.comparison import Comparison, Finding, too_few_for_holm
from app.cohort.group_summaries import Pca
from app.cohort.table import Exclusion, Measure, StudyTable, TableEntry
from app.reports.document import MISSING, Table, change_text, number_text, p_text, with_range
from app.settings.analysis_plan import TESTS
from app.study.subjects import SUBJECT_FIELDS, VISIT_FIELDS
from app.study.visit_status import DETAIL_TITLES
from processing.messages import Message, join_sentences, join_with_commas, name_message, to_message
from processing.stats.significance import ALPHA

MAX_COMPONENTS = 8


def is_significant(finding: Finding) -> bool:
    """Whether the finding is significant after Holm correction."""
    return finding.p_adjusted is not None and finding.p_adjusted < ALPHA


def field_title(key: str) -> str:
    """The title of a subject's or a visit's field. A field that the study added goes by the name that was typed."""
    known = (SUBJECT_FIELDS | VISIT_FIELDS).get(key)
    return known.label if known else key


def column_titles(table: StudyTable) -> dict[str, str]:
    """The title of each column of the study table, by its key."""
    titles: dict[str, str] = {
        "subject": Message("Subject"),
        "session": Message("Session"),
        "started_at": Message("Started"),
        "phase": Message("Phase"),
        "window": Message("Window number"),
        "start_s": Message("From (s)"),
        "end_s": Message("To (s)"),
        "n_beats": Message("Beats"),
        "corrected_pct": Message("Excluded or corrected (%)"),
        "left_out_pct": Message("Left out (%)"),
        "ectopic_pct": Message("Ectopic (%)"),
        "verdict": Message("Verdict"),
        "warnings": Message("Warnings"),
        "remarks": Message("Remarks"),
        "reviewed": Message("Reviewed"),
        "simulated": Message("Simulated"),
        **DETAIL_TITLES,
        "preset": Message("Preset"),
    }
    titles |= {key: field.label for key, field in (SUBJECT_FIELDS | VISIT_FIELDS).items()}
    return titles | {key: measure.title for key, measure in table.measures.items()}


def families(comparison: Comparison) -> Iterator[list[Finding]]:
    """The findings, in families of one test in one group."""
    return (list(family) for _, family in groupby(comparison.findings, lambda finding: (finding.group, finding.test)))


def findings_table(comparison: Comparison, findings: Sequence[Finding]) -> Table:
    """A table with a row for each of the findings, which are of one family."""
    first, states, measures = findings[0], comparison.states.names, comparison.states.table.measures
    test, compares_means = TESTS[first.test], first.state is None and first.test != "spearman"
    effect = next((finding.effect.name for finding in findings if finding.effect), None)
    shows_statistic = effect != test.statistic
    header: list[str] = [Message("Index"), Message("State")] if first.state else [Message("Index")]
    if compares_means:
        header += [*map(name_message, states), Message("Change")]
    header += ["n", test.statistic] if shows_statistic else ["n"]
    header += ["p", Message("Holm p")]
    if effect:
        header.append(Message("{effect} (95 % interval)", effect=to_message(effect)))
    rows = []
    for finding in findings:
        measure = measures[finding.index]
        cells: list[str] = [measure.title, name_message(finding.state)] if finding.state else [measure.title]
        if compares_means:
            cells += [_mean_text(measure, finding, state) if finding.n else MISSING for state in states]
            cells.append(change_text(finding.change_pct, 1))
        cells.append(_count_text(finding))
        if shows_statistic:
            cells.append(number_text(finding.statistic, {"W": 1, "U": 1, "D": 3}.get(test.statistic, 2)))
        cells += [p_text(finding.p) + _stars(finding.p), p_text(finding.p_adjusted)]
        if effect:
            cells.append(_effect_text(finding))
        rows.append(cells)
    caption = test.label
    if first.test == "spearman-rating":
        scale = comparison.states.table.study.scales[comparison.plan.against]
        caption = Message("{test} ({scale})", test=caption, scale=to_message(scale.title))
    if first.group:
        field = field_title(comparison.plan.by)
        caption = Message("{test}, where {field} is {level}", test=caption, field=field, level=first.group)
    bold_rows = frozenset(k for k, finding in enumerate(findings) if is_significant(finding))
    return Table(Message("{title}.", title=caption), header, rows, 2 if first.state else 1, bold_rows)


def report_tables(comparison: Comparison, *, in_bold: bool = True) -> Iterator[Table]:
    """A table for each family of findings. Indexes that have no value at all go to a footnote."""
    for family in families(comparison):
        shown = [finding for finding in family if finding.p is not None or _has_means(finding)]
        untested: dict[Message, list[str]] = {}
        for finding in family:
            if finding.reason:
                untested.setdefault(finding.reason, []).append(comparison.states.table.measures[finding.index].label)
        notes = [
            Message("Not tested ({reason}): {indexes}.", reason=reason, indexes=join_with_commas(dict.fromkeys(labels)))
            for reason, labels in untested.items()
        ]
        if family[0].group:
            notes += too_few_for_holm(family)
        bold = [Message("Rows in bold hold after Holm's adjustment.")] if in_bold else []
        key = join_sentences([Message("* p < 0.05, ** p < 0.001; ± is the SD."), *bold])
        table = findings_table(comparison, shown or family[:1])
        yield table._replace(rows=table.rows[: len(shown)], notes=[key, *notes])


def loadings_table(pca: Pca, table: StudyTable) -> Table:
    """How each index correlates with the first principal components, and their shares of the variance."""
    components, count = pca.components, min(MAX_COMPONENTS, max(2, pca.components.kept))
    rows = [
        [Message("Share of the variance (%)"), *(number_text(share) for share in components.shares_pct[:count])],
        [Message("Running sum (%)"), *(number_text(share) for share in components.shares_pct.cumsum()[:count])],
        *(
            [table.measures[key].label, *(number_text(loading, 2) for loading in loadings[:count])]
            for key, loadings in zip(pca.keys, components.loadings, strict=True)
        ),
    ]
    caption = Message(
        "Loadings: how each index correlates with each component. Components needed for 85 % of the variance: {count}.",
        count=components.kept,
    )
    return Table(caption, ["", *(f"PC {k + 1}" for k in range(count))], rows, bold_rows=frozenset((0, 1)))


def exclusion_table(excluded: Iterable[Exclusion]) -> Table:
    """What was excluded, and why."""
    header = Message("Subject"), Message("Session"), Message("Phase"), Message("Reason"), Message("Rows")
    rows = [[e.subject or MISSING, e.file, name_message(e.phase or MISSING), e.reason, str(e.rows)] for e in excluded]
    return Table(Message("What was left out, and why."), header, rows, 4)


def caution_table(entries: Iterable[TableEntry]) -> Table:
    """A line for each phase that has rows with warnings: how many, and the warnings of the first."""
    header = Message("Subject"), Message("Session"), Message("Phase"), Message("Warnings"), Message("Rows")
    phases: dict[tuple[str, str, str], list[TableEntry]] = {}
    for entry in (entry for entry in entries if entry.row.warnings):
        phases.setdefault((entry.subject, entry.file, entry.row.phase), []).append(entry)
    rows = [
        [subject, file, name_message(phase), join_sentences(warned[0].row.warnings), str(len(warned))]
        for (subject, file, phase), warned in phases.items()
    ]
    return Table(Message("What was used with caution, and why."), header, rows, 4)


def _has_means(finding: Finding) -> bool:
    return finding.n > 0 and finding.state is None and None not in finding.means.values()


def _mean_text(measure: Measure, finding: Finding, state: str) -> str:
    mean, sd = (number_text(values[state], measure.decimals) for values in (finding.means, finding.sds))
    return mean if sd == MISSING else f"{mean} ± {sd}"


def _count_text(finding: Finding) -> str:
    return str(finding.n) if TESTS[finding.test].is_paired else " / ".join(map(str, finding.counts.values()))


def _effect_text(finding: Finding) -> str:
    effect = finding.effect
    if effect is None:
        return MISSING
    size, low, high = (number_text(value, 2) for value in (effect.value, effect.low, effect.high))
    return size if effect.low is None else with_range(size, low, high)


def _stars(p: float | None) -> str:
    if p is None or p >= ALPHA:
        return ""
    return " *" if p >= 0.001 else " **"
