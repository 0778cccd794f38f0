"""HRV as a table for people."""

from collections import defaultdict

from acquisition.remarks import TimingWarning
from app.analysis.hrv import HrvResult, change_pct, rest_result
from app.cli.output import print_table
from app.common.time_format import clock_text
from app.reports.hrv_export import index_text
from processing.hrv import INDEX_BY_KEY, INDEXES, Index

MISSING = "-"
WINDOW_KEYS = ("mean_hr_bpm", "mean_rr_ms", "sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2", "lf_hf", "sd1_ms", "sampen_rr")


def print_phases(results: list[HrvResult]) -> None:
    """Print a row for each index and a column for each phase, with the change from rest."""
    rest = rest_result(results[1:])

    def cell(index: Index, result: HrvResult) -> str:
        change = rest and change_pct(rest.indexes[index.key], result.indexes[index.key])
        if change is None or result in (rest, results[0]):
            return _figure(index, result)
        return f"{_figure(index, result)} ({change:+z.0f} %)"

    rows = [
        ["From", *(clock_text(result.phase.start_s) for result in results)],
        ["To", *(clock_text(result.phase.end_s) for result in results)],
        ["Verdict", *(result.verdict.grade for result in results)],
        ["Beats", *(str(result.quality.n_beats) for result in results)],
        ["Ectopic beats", *(str(result.quality.n_ectopic) for result in results)],
        ["Corrected beats", *(str(result.quality.n_corrected) for result in results)],
        ["Left out (s)", *(f"{result.quality.excluded_s:.0f}" for result in results)],
        *([_title(index), *(cell(index, result) for result in results)] for index in INDEXES),
    ]
    print_table(["", *(result.phase.label for result in results)], rows)
    _print_reasons(results, INDEXES)


def print_windows(results: list[HrvResult]) -> None:
    """Print a row for each window, with the main indexes."""
    indexes = tuple(INDEX_BY_KEY[key] for key in WINDOW_KEYS)
    rows = []
    for result in results:
        phase, quality = result.phase, result.quality
        row = [phase.label, clock_text(phase.start_s), clock_text(phase.end_s), result.verdict.grade]
        row += [str(quality.n_beats), str(quality.n_corrected), f"{quality.excluded_s:.0f}"]
        rows.append(row + [_figure(index, result) for index in indexes])
    print_table(["Phase", "From", "To", "Verdict", "Beats", "Corrected", "Left out (s)", *map(_title, indexes)], rows)
    _print_reasons(results, indexes)
    print("--json and --csv give every index.")


def _title(index: Index) -> str:
    return f"{index.label} ({index.unit})" if index.unit else index.label


def _figure(index: Index, result: HrvResult) -> str:
    value = result.indexes[index.key]
    return MISSING if value is None else index_text(index, value)


def _print_reasons(results: list[HrvResult], indexes: tuple[Index, ...]) -> None:
    for result in results:
        for warning in result.verdict.warnings:
            if not isinstance(warning, TimingWarning):  # those stand under the title, once
                print(f"Warning, {result.phase.label} from {clock_text(result.phase.start_s)}: {warning}")
    labels: dict[str, dict[str, None]] = defaultdict(dict)
    for result in results:
        for index in indexes:
            if reason := result.indexes.reasons.get(index.key):
                labels[str(reason)][index.label] = None
    for text, missing in labels.items():
        print(f"Missing, {text}: {'every index' if len(missing) == len(indexes) else ', '.join(missing)}")
