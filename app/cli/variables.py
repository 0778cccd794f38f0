"""The command that lists a study's variables, and imports a sheet of them."""

from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import Json, Levels, StudyFolder
from app.cli.output import print_error, print_json, print_table
from app.importing.variable_import import apply_plan, plan_sheet
from app.study.stored_variables import StoredVariables
from app.study.study import Study
from app.study.variables import levels_message, parse_levels
from processing.messages import UserError

MAX_VALUES_SHOWN = 6


def variables(
    study: StudyFolder,
    sheet: Annotated[
        Path | None, typer.Option("--import", metavar="SHEET", help="Add the values of a CSV or XLSX file first.")
    ] = None,
    level: Levels = None,
    as_json: Json = False,
) -> None:
    """List a study's variables, and whether each describes a subject, a session or a phase."""
    if level and not sheet:
        raise UserError("--level is about a column of a sheet. Give one with --import.")
    opened = Study(study)
    if sheet:
        plan = plan_sheet(opened, sheet, parse_levels(level or []))
        print_error(*apply_plan(opened, plan), levels_message(plan.levels))
    rows = StoredVariables(opened).summaries()
    if as_json:
        print_json([row._asdict() for row in rows])
    elif rows:
        cells = [[row.name, row.level, _first_of(row.values), str(row.n)] for row in rows]
        print_table(["variable", "level", "values", "n"], cells, left=3)
    else:
        print("The study has no variables yet.")


def _first_of(values: list[str]) -> str:
    more = ["…"] if len(values) > MAX_VALUES_SHOWN else []
    return ", ".join([*values[:MAX_VALUES_SHOWN], *more])
