"""The export formats, and exporting a session or a whole study in one of them."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from acquisition.file_errors import file_error
from app.analysis.nn_series import NnSeries
from app.common.names import CODE, subject_key
from app.common.validation import check_choice
from app.exports import bids, csv_table, edf, rr_text, session_copy, split, wfdb_record
from app.exports.anonymous import Anonymiser
from app.exports.staging import Staging, check_free
from app.reports.remark_groups import group_remarks
from app.review.remarks import remarks_of, timing_warnings, with_times
from app.session.session import Session
from app.settings.presets import Preset
from app.storage import store
from app.storage.open_file import with_beats
from app.study.copies import copy_message
from app.study.study import Study
from processing.arrays import Progress, ignore_progress, sub_progress
from processing.messages import Message, UserError


class ExportFormat(NamedTuple):
    """One format that sessions can be exported in."""

    title: Message
    summary: Message
    suffixes: tuple[str, ...]  # a folder has none
    parts: Callable[[NnSeries], dict[str, NnSeries]]  # what gets a file of its own
    write: Callable[[Path, NnSeries, Progress], list[Message]]  # returns what a user should know about the result

    def path_for(self, path: Path) -> Path:
        """The path with this format's suffix, which is added if it is missing."""
        if not self.suffixes or path.suffix.lower() in self.suffixes:
            return path
        return path.with_name(path.name + self.suffixes[0])


class ExportResult(NamedTuple):
    """The files of an export, and what the user should know about them."""

    files: list[Path]
    remarks: list[Message]


FORMATS = {
    "edf": ExportFormat(
        Message("EDF+"),
        Message("The signal in 16 bits, with beats, phases, notes and ratings as annotations."),
        (".edf",),
        split.signals,
        partial(edf.write, bits=16),
    ),
    "bdf": ExportFormat(
        Message("BDF+"),
        Message("Like EDF+, but in 24 bits. Fewer programs open it."),
        (".bdf",),
        split.signals,
        partial(edf.write, bits=24),
    ),
    "wfdb": ExportFormat(
        Message("WFDB record"),
        Message("PhysioNet's three files: header, signal, and beats with the other marks."),
        (".hea", ".dat"),
        split.signals,
        wfdb_record.write,
    ),
    "csv": ExportFormat(
        Message("CSV table"),
        Message("A row for each sample or interval, with its time, phase and marks."),
        (".csv",),
        split.everything,
        csv_table.write,
    ),
    "rr": ExportFormat(
        Message("RR text for Kubios"),
        Message("Only the intervals between the beats, with the corrections made by hand."),
        (".txt",),
        split.intervals,
        rr_text.write,
    ),
    "bids": ExportFormat(
        Message("BIDS folder"),
        Message("A data set with the signals as physiological recordings, and the marks as events."),
        (),
        split.whole,
        bids.write,
    ),
    "h5": ExportFormat(
        Message("Fieldbeat session"),
        Message("A copy that Fieldbeat, MATLAB, R and Python open."),
        (".h5",),
        split.whole,
        session_copy.write,
    ),
}


def format_for(path: Path, name: str | None = None) -> ExportFormat:
    """The format that is named, else the one that the path's suffix stands for. No suffix stands for BIDS."""
    if name is not None:
        check_choice(Message("format"), name.lower(), FORMATS)
        return FORMATS[name.lower()]
    for export_format in FORMATS.values():
        if path.suffix.lower() in (export_format.suffixes or ("",)):
            return export_format
    raise UserError(
        "{path}: its ending names no format. Use one of {known}, or none for a BIDS folder.",
        path=path,
        known=", ".join(suffix for export_format in FORMATS.values() for suffix in export_format.suffixes),
    )


def check_export(series: NnSeries, path: Path, export_format: ExportFormat) -> None:
    """Raise a UserError for what can be refused before any work is done."""
    check_free(export_format.path_for(path), is_folder=not export_format.suffixes)
    if not export_format.parts(series):
        cause = series.problem or Message("it has only intervals, and no signal.")
        raise UserError(
            "{format} cannot hold this recording: {cause} Export it as CSV.", format=export_format.title, cause=cause
        )


def export(
    series: NnSeries,
    path: Path,
    export_format: ExportFormat,
    *,
    anonymous: bool = False,
    progress: Progress = ignore_progress,
) -> ExportResult:
    """Export one session. Nothing is overwritten, and nothing is left if it fails or is cancelled."""
    check_export(series, path, export_format)
    path, anonymiser = export_format.path_for(path), Anonymiser()
    with Staging(path) as staging:
        remarks = _write(staging.path, anonymiser.clean(series) if anonymous else series, export_format, progress)
        progress(1)
        stored = _with_advice([with_times(remark) for remark in remarks_of(series.session)], export_format)
        return ExportResult(staging.publish(), stored + remarks + anonymiser.remarks)


def export_study(
    study: Study,
    folder: Path,
    export_format: ExportFormat,
    *,
    anonymous: bool = False,
    progress: Progress = ignore_progress,
) -> ExportResult:
    """Export a study as one BIDS data set, or as a folder with the files of every session that the format can hold."""
    check_free(folder, is_folder=True)
    summaries = study.summaries()
    paths = [summary.path for summary in summaries if not summary.copy_of]
    if not paths:
        raise UserError("{path}: this folder holds no sessions.", path=study.folder)
    register = study.register.known_subjects(summary.subject for summary in summaries if not summary.copy_of)
    anonymiser, visits = Anonymiser(), Counter[str]()
    remarks = [file_error(each.path, copy_message(each.copy_of)).message for each in summaries if each.copy_of]
    with Staging(folder) as staging:
        staging.path.mkdir()
        data_set = None if export_format.suffixes else bids.DataSet(staging.path, None if anonymous else study.name)
        sessions = {path: store.load(path).session for path in paths}
        stored = {path.name: remarks_of(session) for path, session in sessions.items()}
        for done, path in enumerate(sorted(paths, key=lambda path: sessions[path].started_at)):
            series, messages = series_of(path, sessions.pop(path), sub_progress(progress, done, done + 0.5, len(paths)))
            subject = {CODE: path.stem, **series.annotations.subject}
            subject |= register.get(subject_key(subject), {})
            series = replace(series, annotations=replace(series.annotations, subject=subject))
            stem, writing = path.stem, sub_progress(progress, done + 0.5, done + 1, len(paths))
            if anonymous:
                series = anonymiser.clean(series, numbered=True)
                code = series.annotations.subject[CODE]
                visits[code] += 1
                stem = f"{code}_{visits[code]}"
                messages.append(Message("its subject is called {code}.", code=code))
            if data_set:
                data_set.add(series, writing)
            elif export_format.parts(series):
                messages += _write(staging.path / (stem + export_format.suffixes[0]), series, export_format, writing)
            else:
                del stored[path.name]
                messages.append(
                    Message("left out, as it has nothing that {format} can hold.", format=export_format.title)
                )
            remarks += [file_error(path, remark).message for remark in messages]
        if data_set:
            data_set.describe()
        if not any(staging.path.iterdir()):
            problem = Message("no session has anything that {format} can hold.", format=export_format.title)
            raise file_error(study.folder, problem)
        return ExportResult(
            staging.publish(), _with_advice(_grouped(stored), export_format) + remarks + anonymiser.remarks
        )


def series_of(path: Path, session: Session, progress: Progress = ignore_progress) -> tuple[NnSeries, list[Message]]:
    """A session's NN series, and remarks. A signal in which no beats can be detected is still exported."""
    try:
        session, remarks = with_beats(path, session, progress=progress), []
    except UserError as error:
        remarks = [Message("No beats are exported: {problem}", problem=error.message)]
    return NnSeries.of(session, Preset()), remarks


def _grouped(remarks_by_file: dict[str, list[Message]]) -> list[Message]:
    """A line for each kind of remark. Timing warnings come first, and name their sessions."""
    warnings = {file: timing_warnings(remarks) for file, remarks in remarks_by_file.items()}
    timing_groups, other_groups = group_remarks(remarks_by_file, warnings)
    return [group.with_files() for group in timing_groups] + [group.with_count() for group in other_groups]


def _with_advice(remarks: list[Message], export_format: ExportFormat) -> list[Message]:
    """The sessions' own remarks, and what to do about timing warnings that the exported files lack."""
    if export_format.write is session_copy.write or not timing_warnings(remarks):
        return remarks
    return [*remarks, Message("This format has no place for warnings about times. Pass them on with the files.")]


def _write(path: Path, series: NnSeries, export_format: ExportFormat, progress: Progress) -> list[Message]:
    files = export_format.parts(series)
    remarks = [series.session.rate_warning] if series.session.rate_warning else []
    for done, (name, part) in enumerate(files.items()):
        part_path = path.with_stem(f"{path.stem}_{name}") if done else path
        check_free(part_path, is_folder=False)  # in a study, another session may be called so
        remarks += export_format.write(part_path, part, sub_progress(progress, done, done + 1, len(files)))
    if export_format.parts is split.signals and series.session.rr_ms is not None:
        remarks.append(Message("The strap's own intervals are not in it. CSV holds them."))
    return list(dict.fromkeys(remarks))
