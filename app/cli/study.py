"""The commands that work on a whole study."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from acquisition.recording import ReadOptions
from app.analysis.nn_series import NnSeries
from app.cli.inputs import check_new, check_seconds, chosen_preset, study_in
from app.cli.options import Channel, CorrectionOption, Fs, Json, KindOption, PresetName, StudyFolder
from app.cli.output import ProgressBar, print_block, print_error, print_json, print_result
from app.cohort import comparison
from app.cohort.table import Exclusion, study_table
from app.common.i18n import Language, preferred_language, using_language
from app.reports import table_export
from app.reports.group_tables import caution_table, report_tables
from app.reports.report_file import check_report_name, write_report
from app.reports.session_report import session_report
from app.reports.study_report import study_report
from app.settings.presets import Preset
from app.settings.scales import built_in_scales
from app.storage.open_file import open_any, with_preset_beats
from app.study.study import Study, study_folder_of
from processing.hrv.settings import Correction
from processing.messages import UserError

WindowOption = Annotated[float | None, typer.Option(metavar="S", help="Length of the windows inside each phase.")]
RatingOption = Annotated[
    str | None, typer.Option(metavar="SCALE", help="Take the states from this rating, not the phases.")
]
Cutoffs = Annotated[list[float] | None, typer.Option("--cutoff", help="The highest score of a state. May be repeated.")]


def table(
    study: StudyFolder,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A new .csv or .xlsx file.")] = None,
    wide: Annotated[bool, typer.Option("--wide", help="A row for each subject.")] = False,
    window: WindowOption = None,
    correction: CorrectionOption = None,
    preset: PresetName = None,
    as_json: Json = False,
) -> None:
    """Make the study table: a row for each subject, session, phase and window."""
    check_new(out)
    if not (out or as_json):
        raise UserError("Name the file to write with --out, or ask for --json.")
    opened, chosen = open_with_preset(study, preset, correction, window_s=window)
    with ProgressBar() as bar:
        computed = study_table(opened, chosen, chosen.study.window_s, bar.task(opened.name))
    print_exclusions(computed.exclusions)
    for _, file, phase, warnings, _ in caution_table(computed.entries).rows:
        print_error(f"Caution: {file}, {phase}: {warnings}")
    if out:
        table_export.export_table(out, computed, wide=wide)
    if as_json:
        print_json(table_export.wide_rows(computed) if wide else table_export.long_rows(computed))
    else:
        print(f"Wrote {out}: subjects {len(computed.subjects)}, rows {len(computed.entries)}.")


def compare(
    study: StudyFolder,
    phases: Annotated[list[str] | None, typer.Argument(metavar="PHASE PHASE...", help="Default: all.")] = None,
    test: Annotated[list[str] | None, typer.Option(metavar="NAME", help="See the manual. May be repeated.")] = None,
    index: Annotated[list[str] | None, typer.Option(metavar="KEY", help="Only this index. May be repeated.")] = None,
    by: Annotated[str | None, typer.Option(metavar="FIELD", help="Also for each sex, or any subject field.")] = None,
    against: Annotated[str | None, typer.Option(metavar="SCALE", help="Correlate each index with this rating.")] = None,
    rating: RatingOption = None,
    cutoffs: Cutoffs = None,
    window: WindowOption = None,
    correction: CorrectionOption = None,
    preset: PresetName = None,
    as_json: Json = False,
) -> None:
    """Test each index between phases, with the subject as the unit."""
    test = test or (["spearman-rating"] if against else None)
    choices = {"phases": phases, "tests": test, "indexes": index, "by": by, "against": against}
    states = {"window_s": window, "rating": rating, "cutoffs": cutoffs}
    opened, chosen = open_with_preset(study, preset, correction, **states, **choices)
    with ProgressBar() as bar:
        computed = study_table(opened, chosen, chosen.study.window_s, bar.task(opened.name))
    plan = chosen.study if test else comparison.applicable_plan(computed, chosen.study, by)
    result = comparison.compare(computed, plan)
    print_exclusions(result.states.exclusions)
    print_error(*result.notes)
    if as_json:
        print_json([asdict(row) | {"effect": row.effect and row.effect._asdict()} for row in result.findings])
    else:
        for block in report_tables(result, in_bold=False):
            print_block(block)


def report(
    source: Annotated[Path, typer.Argument(metavar="FILE|STUDY", readable=False, help="A recording, or a study.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .html or .pdf file.")],
    window: WindowOption = None,
    correction: CorrectionOption = None,
    preset: PresetName = None,
    fs: Fs = None,
    channel: Channel = None,
    kind: KindOption = None,
    language: Annotated[Language | None, typer.Option(help="Default: the window's, else the system's.")] = None,
    as_json: Json = False,
) -> None:
    """Write the report of a session or of a study."""
    check_report_name(out)
    check_new(out)
    with ProgressBar() as bar:
        if source.is_dir():
            opened, chosen = open_with_preset(source, preset, correction, window_s=window)
            document = study_report(opened, chosen, bar.task(source.name))
        else:
            study = study_in(study_folder_of(source))
            chosen = chosen_preset(study, preset, correction)
            session = open_any(source, ReadOptions(fs, channel, kind)).session
            session = with_preset_beats(source, session, chosen.detector)
            scales = study.scales if study else built_in_scales()
            document = session_report(source.name, NnSeries.of(session, chosen), scales)
        with using_language(language or preferred_language()):
            write_report(out, document, bar.task(out.name))
    print_result(f"Wrote {out}", {"file": str(out)}, as_json)


def open_with_preset(
    folder: Path, preset: str | None, correction: Correction | None, **choices: Any
) -> tuple[Study, Preset]:
    """The study, and its preset with the options that were given."""
    check_seconds("--window", choices.get("window_s"))
    if folder.is_file():
        raise UserError("{path}: this is a file, but a study is a folder.", path=folder)
    study = Study(folder)
    chosen = chosen_preset(study, preset, correction)
    choices = {key: tuple(value) if isinstance(value, list) else value for key, value in choices.items() if value}
    if "phases" in choices:  # phases that are named are the states, unless a rating is named too
        choices.setdefault("rating", "")
    return study, replace(chosen, study=replace(chosen.study, **choices))


def print_exclusions(exclusions: list[Exclusion]) -> None:
    """Say on standard error which rows were excluded, and why."""
    for _, file, phase, reason, _ in exclusions:
        print_error(f"Left out: {file}, {phase}: {reason}" if phase else f"Left out: {file}: {reason}")
