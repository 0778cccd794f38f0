"""The commands that read a recording and change nothing."""

import math
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from acquisition.file_errors import errors_about, file_error
from acquisition.recording import ReadOptions
from acquisition.stream import Kind
from app.analysis.hrv import HrvResult, hrv_by_phase, hrv_by_window
from app.analysis.nn_series import NnSeries
from app.analysis.pulse_curves import pulse_curves, pulse_series, unfit_s
from app.analysis.windows import too_short_message, windows_in
from app.cli.hrv_table import print_phases, print_windows
from app.cli.inputs import check_new, check_seconds, chosen_preset, study_in
from app.cli.options import Channel, CorrectionOption, File, Fs, Json, KindOption, PresetName
from app.cli.output import BAD_INPUT, ProgressBar, print_error, print_json, print_table, remark_lines
from app.common.logs import log_unexpected
from app.common.names import name_key
from app.common.parallel import run_each
from app.common.time_format import clock_text
from app.reports.hrv_export import beat_columns, hrv_rows, with_changes
from app.reports.spreadsheets import RowDict, write_table
from app.review.remarks import remarks_of
from app.session.session import Session
from app.settings.presets import Preset
from app.storage.open_file import open_any, recordings_among, with_beats, with_preset_beats
from app.storage.store import LoadedSession
from app.study.study import study_folder_of
from processing.arrays import Progress, ignore_progress
from processing.detect import DETECTORS
from processing.messages import Message, UserError

Detector = Annotated[str | None, typer.Option(metavar="NAME", help=f"One of: {', '.join(DETECTORS)}.")]


def info(file: File, fs: Fs = None, channel: Channel = None, kind: KindOption = None, as_json: Json = False) -> None:
    """Say what a recording holds."""
    loaded = _open(file, ReadOptions(fs, channel, kind))
    session = loaded.session
    stream, annotations = session.stream, session.annotations
    phases, notes, ratings = annotations.phases, annotations.notes, annotations.ratings
    facts: dict[str, object] = {
        "format": session.source.get("format"),
        "kind": stream.kind,
        "fs_hz": stream.fs_hz,
        "nominal_fs_hz": session.signal and session.signal.nominal_fs_hz,
        "measured_fs_hz": session.signal and session.signal.measured_fs_hz,
        "channel": stream.channel,
        "unit": stream.unit,
        "n_samples": session.n_samples,
        "duration_s": session.duration_s,
        "started_at": session.started_at.isoformat() if session.has_start_time else None,
        "simulated": session.simulated,
    }
    names = list(session.streams)
    if as_json:
        for key, items in (("phases", phases), ("gaps", session.gaps), ("notes", notes), ("ratings", ratings)):
            facts[key] = [asdict(item) for item in items]
        described = {"subject": dict(annotations.subject), "details": dict(annotations.details), "signals": names}
        print_json(facts | described | {"channels": loaded.channels, "remarks": remarks_of(session)})
        return
    rows = [(key, f"{value:.10g}" if isinstance(value, float) else str(value)) for key, value in facts.items() if value]
    rows += [(f"subject {key}", value) for key, value in annotations.subject.items()] + [*annotations.details.items()]
    rows += [("phase", f"{clock_text(p.start_s)} to {clock_text(p.end_s)}  {p.label}") for p in phases]
    rows += [("gap", f"{clock_text(g.start_s, 2)} to {clock_text(g.end_s, 2)}  {g.cause}") for g in session.gaps]
    rows += [("note", f"{clock_text(note.time_s)}  {note.text}") for note in notes]
    for rating in ratings:
        scores = ", ".join(f"{name} {'missing' if v is None else format(v, 'g')}" for name, v in rating.scores.items())
        rows.append(("rating", f"{clock_text(rating.time_s)}  {rating.scale}: {scores}"))
    if len(names) > 1:
        rows.append(("signals", ", ".join(names)))
    if len(loaded.channels) > 1:
        rows.append(("channels", ", ".join(loaded.channels)))
    rows += [("remark", line) for line in remark_lines(remarks_of(session))]
    print_table(["", ""], rows, left=2)


def beats(
    file: File,
    detector: Detector = None,
    fs: Fs = None,
    channel: Channel = None,
    kind: KindOption = None,
    as_json: Json = False,
) -> None:
    """List the beats of a recording, with any manual corrections."""
    loaded = _open(file, ReadOptions(fs, channel, kind))
    session = with_beats(file, loaded.session, detector)
    series = NnSeries.of(session, Preset())
    columns, detection = beat_columns(series), session.annotations.detection
    if series.problem:
        print_error(file_error(file, series.problem).message)
    if as_json:
        faults = [vars(fault) | {"cause": fault.cause.key} for fault in series.faults]
        source = {"channel": session.stream.channel, "detector": detection and detection.detector}
        print_json(columns | source | {"quality": faults, "reason": series.problem, "remarks": remarks_of(session)})
        return
    print(f"{_title(file, session)}: {len(columns['time_s'])} beats", *remark_lines(remarks_of(session)), sep="\n")
    print(f"{'time_s':>12}  confidence  {'label':8}  beat_class")
    shown = (columns[key] for key in ("time_s", "confidence", "label", "beat_class"))
    for time_s, confidence, label, beat_class in zip(*shown, strict=True):
        print(f"{time_s:12.4f}  {confidence:10.2f}  {label:8}  {beat_class}")


def curves(
    file: File,
    phase: Annotated[str | None, typer.Option(metavar="NAME", help="Only the first phase of this name.")] = None,
    preset: PresetName = None,
    fs: Fs = None,
    channel: Channel = None,
    kind: KindOption = None,
    as_json: Json = False,
) -> None:
    """Compute the muscle-fatigue, arousal and combined curves of a pulse wave."""
    chosen = chosen_preset(study_in(study_folder_of(file)), preset)
    loaded = _open(file, ReadOptions(fs, channel, kind or Kind.PPG))
    session = with_beats(file, loaded.session)
    named = (each for each in session.annotations.phases if name_key(each.label) == name_key(phase or ""))
    time_range = next(named, None)
    with errors_about(file):
        if phase and time_range is None:
            raise UserError("it has no phase {name}.", name=phase)
        series = pulse_series(NnSeries.of(session, chosen))
        with ProgressBar() as bar:
            result = pulse_curves(series, time_range, progress=bar.task(file.name))
    if result.counted_pct < 99.5:
        excluded_pct = 100 - result.counted_pct
        print_error(f"{file}: {excluded_pct:.0f} % of the time has too little usable pulse, and adds nothing.")
    if as_json:
        columns = result._asdict()
        for key, column in columns.items():
            if isinstance(column, np.ndarray):
                columns[key] = [None if math.isnan(value) else value for value in column.tolist()]
        columns["remarks"] = remarks_of(session)
        print_json(columns | {"left_out_s": result.excluded_s().tolist(), "unusable_s": unfit_s(series).tolist()})
        return
    points = zip(*result[:4], strict=True)
    rows = [(clock_text(time_s), *(f"{value:.5g}" for value in values)) for time_s, *values in points]
    bend = "" if result.bend_s is None else f", bend at {clock_text(result.bend_s)}"
    print(_title(file, session) + bend, *remark_lines(remarks_of(session)), sep="\n")
    print_table(["time", "muscle fatigue", "arousal (1/s)", "combined"], rows)


class _Analysed(NamedTuple):
    title: str
    results: list[HrvResult]
    rows: list[RowDict]


def hrv(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", readable=False, help="Recordings, or folders.")],
    window: Annotated[float | None, typer.Option(metavar="S", help="Length of windows inside each phase.")] = None,
    step: Annotated[float | None, typer.Option(metavar="S", help="Between windows. Default: their length.")] = None,
    correction: CorrectionOption = None,
    preset: PresetName = None,
    detector: Detector = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the rows to this new file.")] = None,
    fs: Fs = None,
    channel: Channel = None,
    kind: KindOption = None,
    as_json: Json = False,
) -> None:
    """Compute HRV for the whole recording and each phase, or for windows."""
    check_seconds("--window", window)
    check_seconds("--step", step)
    if step and not window:
        raise UserError("--step needs --window.")
    check_new(csv)
    options, recordings = ReadOptions(fs, channel, kind), recordings_among(files)
    folders = {file: study_folder_of(file) for file in recordings}
    distinct = dict.fromkeys(folders.values())
    presets = {folder: chosen_preset(study_in(folder), preset, correction) for folder in distinct}
    jobs = [partial(_analyse, file, options, presets[folders[file]], detector, window, step) for file in recordings]
    with ProgressBar() as bar:
        progress = bar.task(files[0].name)
        outcomes = [jobs[0](progress)] if len(jobs) == 1 else list(run_each(jobs, progress))
    analysed = [outcome for outcome in outcomes if isinstance(outcome, _Analysed)]
    for outcome in outcomes:
        if isinstance(outcome, Message):
            print_error(outcome)
        elif not as_json:
            print(outcome.title if outcome is analysed[0] else f"\n{outcome.title}")
            (print_windows if window else print_phases)(outcome.results)
    rows: list[RowDict] = []
    for outcome in analysed:
        rows += with_changes(outcome.rows, outcome.results) if csv and not window else outcome.rows
    if as_json and rows:
        print_json(rows)
    if csv and rows:
        write_table(csv, rows)
    if len(analysed) < len(outcomes):
        raise typer.Exit(BAD_INPUT)


def _analyse(
    file: Path,
    options: ReadOptions,
    preset: Preset,
    detector: str | None,
    window_s: float | None,
    step_s: float | None,
    progress: Progress = ignore_progress,
) -> _Analysed | Message:
    """A file's HRV, or why it has none: one bad file does not stop the rest."""
    try:
        loaded = _open(file, options)
        session = with_preset_beats(file, loaded.session, preset.detector, detector)
        series = NnSeries.of(session, preset)
        with errors_about(file):
            results = hrv_by_window(series, window_s, step_s, progress) if window_s else hrv_by_phase(series, progress)
    except UserError as error:
        return error.message
    except Exception as error:  # noqa: BLE001
        return file_error(file, log_unexpected(error)).message
    for phase in session.annotations.phases:
        if window_s and not windows_in(phase, window_s):
            print_error(f"Left out: {file}, {phase.label}: {too_short_message(window_s)}")
    title = f"{_title(file, session)}, preset {preset.name}"
    if session.stream.kind == Kind.PPG:
        title += ", pulse-rate variability"
    rows = hrv_rows(str(file), series, results)
    return _Analysed("\n".join([title, *remark_lines(remarks_of(session))]), results, rows)


def _open(file: Path, options: ReadOptions) -> LoadedSession:
    loaded = open_any(file, options)
    if loaded.recovered:
        print_error(f"{file}: {loaded.recovered} Read from its journal; `recover` writes it into the file.")
    if loaded.session.rate_warning:
        print_error(f"{file}: {loaded.session.rate_warning} --fs gives it the right rate.")
    return loaded


def _title(file: Path, session: Session) -> str:
    return f"{file} ({session.stream.channel or 'intervals'}{', simulated' if session.simulated else ''})"
