"""The command line, fieldbeat-cli: a module for each group of commands."""

import io
import sys
from typing import Annotated

import typer

from app import __version__
from app.cli import analyse, backup, export, merge, models, record, recover, sessions, study, variables
from app.cli.output import BAD_INPUT, print_error
from app.common.logs import log_unexpected, start_logging
from processing.messages import UserError

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
cli.command()(analyse.info)
cli.command()(analyse.beats)
cli.command()(analyse.hrv)
cli.command()(analyse.curves)
cli.command()(record.record)
cli.command()(record.detect)
cli.command()(recover.recover)
cli.command("import")(sessions.import_files)
cli.command()(export.export)
cli.command()(merge.merge)
cli.command()(backup.verify)
cli.command()(backup.backup)
cli.command()(sessions.subjects)
cli.command()(variables.variables)
cli.command()(study.table)
cli.command()(study.compare)
cli.command()(models.train)
cli.command()(models.predict)
cli.command()(study.report)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"Fieldbeat {__version__}")
        raise typer.Exit


@cli.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Record ECG, compute heart rate variability, compare states and model fatigue."""


def main(arguments: list[str] | None = None) -> None:
    """Run a command. An error becomes one line on standard error and an exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a Windows console cannot show every name
    start_logging()
    try:
        cli(arguments, prog_name="fieldbeat-cli")
    except UserError as error:
        print_error(error.message)
        sys.exit(BAD_INPUT)
    except Exception as error:  # noqa: BLE001 - no traceback reaches a user
        print_error(log_unexpected(error))
        sys.exit(1)
