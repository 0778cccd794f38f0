"""The command that hands a recording, or a whole study, to other programs."""

from pathlib import Path
from typing import Annotated

import typer

from acquisition.file_errors import file_error
from acquisition.recording import ReadOptions
from app.cli.options import Channel, Fs, Json, KindOption
from app.cli.output import ProgressBar, print_error, print_json
from app.exports import export_files
from app.exports.staging import check_free
from app.storage.open_file import open_any
from app.study.study import Study
from processing.arrays import Progress, sub_progress
from processing.messages import UserError


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="A recording, or a study's folder.")],
    to: Annotated[
        Path,
        typer.Option(
            "--to", metavar="OUT.EXT", readable=False, help=".edf, .bdf, .hea, .csv, .txt, .h5, or a folder for BIDS."
        ),
    ],
    format_name: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="NAME", help=f"{', '.join(export_files.FORMATS)}. Default: as the ending says."
        ),
    ] = None,
    anonymous: Annotated[bool, typer.Option("--anonymous", help="Leave out names, free text and dates.")] = False,
    fs: Fs = None,
    channel: Channel = None,
    kind: KindOption = None,
    as_json: Json = False,
) -> None:
    """Write a recording or a study as EDF+, WFDB, CSV, RR text or BIDS."""
    form, options = export_files.format_for(to, format_name), ReadOptions(fs, channel, kind)
    with ProgressBar() as bar:
        if not file.is_dir():
            exported = _export_file(file, options, to, form, anonymous, bar.task(file.name))
        elif options != ReadOptions():
            raise UserError("{path}: --fs, --channel and --kind are for one recording, not a study.", path=file)
        elif to.suffix.lower() in form.suffixes:
            raise UserError("{path}: a study is exported to a folder. Name one, and give --format.", path=to)
        else:
            exported = export_files.export_study(
                Study(file), to, form, anonymous=anonymous, progress=bar.task(file.name)
            )
    if as_json:
        print_json({"files": [str(path) for path in exported.files], "remarks": exported.remarks})
        return
    print(*exported.files, sep="\n")
    print_error(*exported.remarks)


def _export_file(
    file: Path, options: ReadOptions, to: Path, form: export_files.ExportFormat, anonymous: bool, progress: Progress
) -> export_files.ExportResult:
    check_free(form.path_for(to), is_folder=not form.suffixes)  # before the wait for the beats
    loaded = open_any(file, options, sub_progress(progress, 0, 1, 3))
    series, remarks = export_files.series_of(file, loaded.session, sub_progress(progress, 1, 2, 3))
    try:
        exported = export_files.export(series, to, form, anonymous=anonymous, progress=sub_progress(progress, 2, 3, 3))
    except UserError as error:
        if "path" in error.message.values:
            raise
        raise file_error(file, error) from None
    recovered = [loaded.recovered] if loaded.recovered else []
    return exported._replace(remarks=[*recovered, *remarks, *exported.remarks])
