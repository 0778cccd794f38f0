"""The command that recovers an interrupted or damaged session."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import Json
from app.cli.output import ProgressBar, print_result
from app.common.files import session_of
from app.storage import store
from app.storage.recovery import recover_session
from processing.messages import UserError


def recover(
    file: Annotated[Path, typer.Argument(metavar="FILE.h5", readable=False, help="The session, or its journal.")],
    as_json: Json = False,
) -> None:
    """Rebuild a session from its journal, or save what is whole of a damaged one into a new file."""
    if file.is_dir():
        raise UserError("{path}: this is a folder. Name the session in it.", path=file)
    with ProgressBar() as bar:
        path, report, damaged, lost_samples = recover_session(session_of(file), bar.task("Checking"))
    session = store.load(path).session
    facts = {"file": str(path), "recovered": report is not None}
    facts |= {"n_samples": session.n_samples, "duration_s": session.duration_s}
    facts |= {"damaged_file": damaged and str(damaged), "lost_samples": lost_samples, "report": report}
    text = f"{path}: {report or 'It is whole; there was nothing to recover.'}"
    if damaged:
        text += f"\n{damaged} is left as it is, and no longer counts in a study."
    print_result(text, facts, as_json)
