"""The commands that bring recordings and subjects into a study."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from acquisition.recording import ReadOptions
from app.cli.options import Channel, Fs, Json, KindOption, Levels, StudyFolder
from app.cli.output import ProgressBar, exit_on_errors, print_error, print_json, print_table
from app.common.names import CODE
from app.importing.import_files import ImportRequest, ImportResult, conflicts_after, import_all, manifest_notes
from app.importing.manifest import read_manifest
from app.importing.name_pattern import NamePattern
from app.storage.open_file import recordings_among
from app.study.study import Study
from app.study.variables import parse_levels
from app.study.visit_status import subject_conflicts, visits_by_subject
from processing.messages import UserError


def import_files(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A folder, which is made if it is new.")],
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", readable=False)] = None,
    manifest: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A table with the columns file, subject and phase.")
    ] = None,
    pattern: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Subject and phase from the names, as in '{subject}_{phase}'.")
    ] = None,
    rename: Annotated[
        list[str] | None, typer.Option(metavar="OLD=NEW", help="Of the pattern's phases, as in '1=rest,2=task'.")
    ] = None,
    subject: Annotated[str, typer.Option(metavar="CODE", help="The subject of every FILE.")] = "",
    phase: Annotated[str, typer.Option(metavar="NAME", help="The phase of every FILE, from start to end.")] = "",
    level: Levels = None,
    fs: Fs = None,
    channel: Channel = None,
    kind: KindOption = None,
    as_json: Json = False,
) -> None:
    """Bring recordings, or folders of them, into a study as sessions."""
    if rename and pattern is None:
        raise UserError("--rename renames what a --pattern finds. Give one.")
    if manifest and not files and (pattern or subject or phase):
        raise UserError("A manifest names its own subjects and phases. Leave out --pattern, --subject and --phase.")
    if level and not manifest:
        raise UserError("--level is about a column of a --manifest. Give one.")
    options = ReadOptions(fs, channel, kind)
    requests = [ImportRequest(path, options) for path in recordings_among(files or [])]
    if pattern is not None:
        requests = _fitting(requests, NamePattern(pattern, ",".join(rename or [])), files or [])
    requests = [request.with_names(subject, phase) for request in requests]
    if manifest:
        requests += read_manifest(manifest, options, parse_levels(level or []))
    if not requests:
        raise UserError("Name the files to import, or a --manifest.")
    with Study.create_if_used(study) as opened, ProgressBar() as bar:
        outcomes = list(import_all(opened, requests, bar.task("Importing")))
        conflicts = conflicts_after(opened, outcomes)
    imported = [_facts(outcome) for outcome in outcomes if not outcome.error]
    if not as_json:
        _print(outcomes)
    elif imported:
        print_json(imported)
    print_error(*conflicts)
    exit_on_errors([outcome.error.message for outcome in outcomes if outcome.error])


def _fitting(requests: list[ImportRequest], pattern: NamePattern, named: list[Path]) -> list[ImportRequest]:
    """The requests whose names fit. In a folder the pattern chooses the files, but a file that was named must fit."""
    found = [(request, pattern.match(request.path)) for request in requests]
    fitting = [request.with_names(*names) for request, names in found if names]
    misfits = [request.path for request, names in found if not names]
    for path in misfits:
        if path in named or not fitting:
            raise UserError("{path}: its name does not fit the pattern {pattern}.", path=path, pattern=pattern.text)
    print_error(*(f"{path}: left out, as its name does not fit the pattern." for path in misfits))
    return fitting


def _facts(outcome: ImportResult) -> dict[str, object]:
    files = {"file": str(outcome.request.path), "session": str(outcome.session)}
    facts = {**files, "new": outcome.is_new, "updated": outcome.is_updated, "remarks": outcome.remarks}
    return {**facts, "variables": outcome.request.levels, "notes": outcome.request.notes}


def _print(outcomes: list[ImportResult]) -> None:
    counts: Counter[str] = Counter()
    for outcome in outcomes:
        done = "updated" if outcome.is_updated else "already there"
        if outcome.is_new:
            done = "imported"
        counts["failed" if outcome.error else done] += 1
        if not outcome.error:
            print(f"{outcome.request.path}: {done} as {outcome.session}", *outcome.remarks, sep="\n  ")
    for note in manifest_notes(outcomes):
        print(note)
    if len(outcomes) > 1:
        print(", ".join(f"{done}: {count}" for done, count in counts.items()), flush=True)


def subjects(
    study: StudyFolder,
    sheet: Annotated[
        Path | None, typer.Option("--import", metavar="SHEET", help="Add the subjects of a CSV or XLSX file first.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List a study's subjects, and which visits each still lacks."""
    if sheet:
        with Study.create_if_used(study) as opened:
            opened.import_subjects(sheet, print_error)
    opened = Study(study)
    summaries = opened.summaries()
    rows = visits_by_subject(opened, summaries)
    print_error(*(message for messages in subject_conflicts(opened, summaries).values() for message in messages))
    if as_json:
        print_json([row._asdict() for row in rows])
    elif rows:
        keys = list(dict.fromkeys([CODE, *(key for row in rows for key in row.subject)]))
        cells = [[*(row.subject.get(key, "") for key in keys), *row.visits.values()] for row in rows]
        print_table([*keys, *rows[0].visits], cells, left=len(cells[0]))
    else:
        print("The study has no subjects yet.")
