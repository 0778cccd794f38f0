"""The commands that recover sessions, and bring recordings and subjects into a study."""

from pathlib import Path
from typing import Annotated

import typer

from acquisition.messages import UserError
from acquisition.recording import ReadOptions
from app.attendance import attendance_in
from app.cli.options import Channel, Fs, Json, KindOption, StudyFolder
from app.cli.output import BAD_INPUT, complain, print_json, print_table
from app.importing import Request, import_all
from app.manifest import read_manifest
from app.opening import recordings_among
from app.storage import store
from app.storage.files import session_of
from app.study import Study
from app.subjects import CODE
from processing.arrays import tiles


def recover(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", readable=False, help="The session, or its journal.")],
    as_json: Json = False,
) -> None:
    """Rebuild a session from the journal that an interrupted recording or review left."""
    if file.is_dir():
        raise UserError("{path}: this is a folder. Name the session in it.", path=file)
    path, recovered = store.recover(session_of(file))
    session = store.load(path).session
    for signal in session.signals.values():
        for _ in tiles(signal, size=1 << 20, margin=0):  # reading checks the samples' checksums
            pass
    if as_json:
        facts = {"n_samples": session.n_samples, "duration_s": session.duration_s}
        print_json({"file": str(path), "recovered": recovered is not None, **facts})
    else:
        print(f"{path}: {recovered or 'It is whole; there was nothing to recover.'}")


def import_files(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A folder, which is made if it is new.")],
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", readable=False)] = None,
    manifest: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A table with the columns file, subject and phase.")
    ] = None,
    fs: Fs = None,
    channel: Channel = None,
    kind: KindOption = None,
    as_json: Json = False,
) -> None:
    """Bring recordings into a study as sessions."""
    options = ReadOptions(fs, channel, kind)
    requests = [Request(path, options) for path in recordings_among(files or [])]
    requests += read_manifest(manifest, options) if manifest else []
    if not requests:
        raise UserError("Name the files to import, or a --manifest.")
    imported = []
    for request, session, is_new, error in import_all(Study.create(study), requests):
        if error:
            complain(error.message)
            continue
        imported.append({"file": str(request.path), "session": str(session), "new": is_new})
        if not as_json:
            print(f"{request.path}: {'imported as' if is_new else 'already there as'} {session}")
    if as_json and imported:
        print_json(imported)
    if len(imported) < len(requests):
        raise typer.Exit(BAD_INPUT)


def subjects(
    study: StudyFolder,
    sheet: Annotated[
        Path | None, typer.Option("--import", metavar="SHEET", help="Add the subjects of a CSV or XLSX file first.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List a study's subjects, and which visits each still lacks."""
    opened = Study.create(study) if sheet else Study(study)
    if sheet:
        opened.import_subjects(sheet)
    rows = attendance_in(opened, opened.summaries())
    if as_json:
        print_json([row._asdict() for row in rows])
    elif rows:
        keys = list(dict.fromkeys([CODE, *(key for row in rows for key in row.subject)]))
        cells = [[*(row.subject.get(key, "") for key in keys), *row.visits.values()] for row in rows]
        print_table([*keys, *rows[0].visits], cells, left=len(cells[0]))
    else:
        print("The study has no subjects yet.")
