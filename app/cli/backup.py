"""The commands that test a study's files and back them up."""

from pathlib import Path
from typing import Annotated

import typer

from app.backup.backup import BackupResult, back_up
from app.backup.verify import verify as verify_study
from app.cli.options import Json, StudyFolder
from app.cli.output import ProgressBar, exit_on_errors, print_result


def verify(study: StudyFolder, as_json: Json = False) -> None:
    """Test every checksum of a study or a backup, and say what to do about any damage. Nothing is changed."""
    with ProgressBar() as bar:
        result = verify_study(study, bar.task("Verifying"))
    facts = {
        "ok": not result.problems,
        "n_files": result.n_files,
        "n_untested": result.n_untested,
        "findings": [finding._asdict() for finding in result.findings],
    }
    print_result("\n".join([result.summary, *(note.text for note in result.notes)]), facts, as_json)
    exit_on_errors([problem.text for problem in result.problems])


def backup(
    study: StudyFolder,
    folder: Annotated[
        Path, typer.Argument(metavar="FOLDER", readable=False, help="The backup's own folder, which is made if new.")
    ],
    check_all: Annotated[
        bool, typer.Option("--check-all", help="Read every unchanged copy too, and repair any that is damaged.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Copy what is new or changed to a backup, and read it back. Nothing there is deleted or overwritten."""
    with ProgressBar() as bar:
        result = back_up(study, folder, check_all=check_all, progress=bar.task("Backing up"))
    lines = [result.summary, *result.notes]
    if result.not_read:
        lines.append(f"Unchanged files that were not read this time: {len(result.not_read)}. --check-all reads them.")
    print_result("\n".join(lines), _facts(result), as_json)
    exit_on_errors(result.problems)


def _facts(result: BackupResult) -> dict[str, object]:
    return {**vars(result), "ok": not result.problems, "folder": str(result.folder)}
