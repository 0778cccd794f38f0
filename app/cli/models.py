"""The commands that train a model and apply it."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from acquisition.file_errors import errors_about
from acquisition.recording import ReadOptions
from app.cli.inputs import check_new, check_seconds
from app.cli.options import Channel, CorrectionOption, File, Fs, Json, KindOption, PresetName, StudyFolder
from app.cli.output import ProgressBar, print_block, print_error, print_json, print_table
from app.cli.study import Cutoffs, RatingOption, WindowOption, open_with_preset, print_exclusions
from app.common.time_format import clock_text
from app.models import prediction, training
from app.models.model import load_model, save_model
from app.reports import model_report
from app.reports.document import percent_text
from app.storage.open_file import open_any, with_beats
from processing.messages import UserError
from processing.models.classifiers import CLASSIFIERS, DEFAULT_CLASSIFIER
from processing.models.scoring import Scores


def train(
    study: StudyFolder,
    model: Annotated[str | None, typer.Option(metavar="NAME", help=f"One of: {', '.join(CLASSIFIERS)}.")] = None,
    window: WindowOption = None,
    out: Annotated[Path | None, typer.Option(metavar="MODEL", help="Save the model in this new file.")] = None,
    phase: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A class; repeat it. The last is warned of. Default: all.")
    ] = None,
    rating: RatingOption = None,
    cutoffs: Cutoffs = None,
    index: Annotated[list[str] | None, typer.Option(metavar="KEY", help="An input. May be repeated.")] = None,
    select: Annotated[str | None, typer.Option(metavar="friedman|anova", help="Keep the inputs that pass.")] = None,
    pca: Annotated[bool, typer.Option("--pca", help="Keep 85 % of the inputs' variance.")] = False,
    relative: Annotated[bool, typer.Option("--relative", help="To each subject's first window.")] = False,
    permutations: Annotated[int, typer.Option(min=0, max=9999, help="Of the labels.")] = training.PERMUTATIONS,
    correction: CorrectionOption = None,
    preset: PresetName = None,
    as_json: Json = False,
) -> None:
    """Train a model, and score it on subjects that it has not seen."""
    check_new(out)
    states = {"phases": phase, "rating": rating, "cutoffs": cutoffs, "window_s": window}
    spec = {"models": model and [model], "features": index, "selection": select, "pca": pca, "relative": relative}
    opened, chosen = open_with_preset(study, preset, correction, **states, **spec)
    with ProgressBar() as bar:
        result = training.train(opened, chosen, permutations, bar.task(model or DEFAULT_CLASSIFIER))
    trained = result.model
    print_exclusions(result.exclusions)
    print_error(*result.notes)
    if out:
        save_model(out, trained)
    if as_json:
        facts = {"model": trained.fitted.classifier, "window_s": trained.window_s, "features": trained.features}
        tasks = [_facts(task) for task in result.tasks]
        exclusions = [exclusion._asdict() for exclusion in result.exclusions]
        facts |= {"simulated": trained.simulated, "tasks": tasks, "left_out": exclusions}
        print_json(_facts(trained.scores) | facts)
        return
    remarks = ["The data are simulated."] if trained.simulated else []
    print(*model_report.model_summary(trained), *remarks, end="\n\n")
    print_block(model_report.confusion_table(trained))
    if result.tasks:
        print_block(model_report.tasks_table(trained, result.tasks))


def _facts(scores: Scores) -> dict[str, object]:
    return asdict(scores) | {"interval": scores.interval if scores.has_interval else None}


def predict(
    model: Annotated[Path, typer.Argument(metavar="MODEL", readable=False, help="A file from `train --out`.")],
    file: File,
    step: Annotated[float | None, typer.Option(metavar="S", min=1, help="Between windows. Default: 30.")] = None,
    baseline: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For a relative model. Default: the first window.")
    ] = None,
    fs: Fs = None,
    channel: Channel = None,
    kind: KindOption = None,
    as_json: Json = False,
) -> None:
    """Give the state of each window of a recording."""
    check_seconds("--step", step)
    loaded, options = load_model(model), ReadOptions(fs, channel, kind)
    if baseline and not loaded.preset.study.relative:
        raise UserError("--baseline is for a model trained with --relative, and this one was not.")
    session = with_beats(file, open_any(file, options).session)
    reference = with_beats(baseline, open_any(baseline, options).session) if baseline else None
    print_error(*loaded.cautions(session))
    with errors_about(baseline or file):
        inputs = prediction.baseline_from(loaded, reference) if reference else None
    with errors_about(file), ProgressBar() as bar:
        predictions = prediction.predict(loaded, session, inputs, step, bar.task(file.name))
    if as_json:
        print_json([row._asdict() | {"probability": row.probability} for row in predictions])
        return
    rows = []
    for row in predictions:
        remark = "warning" if row.warning else row.reason or " ".join(row.cautions)
        rows.append((clock_text(row.start_s), clock_text(row.end_s), row.state, percent_text(row.probability), remark))
    print_table(["start", "end", "state", "probability", ""], rows, left=5)
