"""Printing: results to standard output, everything else to standard error."""

import json
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import Self

import typer

from acquisition.remarks import TimingWarning
from app.reports import document
from app.review.remarks import with_times
from processing.arrays import Progress, ignore_progress
from processing.messages import Message

BAD_INPUT = 2


def print_error(*messages: str) -> None:
    """Print each message as one line on standard error."""
    for message in messages:
        print(" ".join(message.splitlines()), file=sys.stderr, flush=True)


def exit_on_errors(messages: Sequence[str]) -> None:
    """If there are any, print them and end the command as one with bad input."""
    if messages:
        print_error(*messages)
        raise typer.Exit(BAD_INPUT)


def print_result(text: str, facts: object, as_json: bool) -> None:
    """Print a line for people, or the same facts as JSON."""
    if as_json:
        print_json(facts)
    else:
        print(text)


def remark_lines(remarks: Iterable[Message]) -> list[str]:
    """A session's remarks for people. A timing warning is called a warning, and says which times it applies to."""
    return [f"Warning: {with_times(remark)}" if isinstance(remark, TimingWarning) else remark for remark in remarks]


def print_json(content: object) -> None:
    print(json.dumps(content, allow_nan=False))


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Print a table.

    The first `left` columns are text and the others figures. No cell is ever cut to fit the terminal.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_header=any(header), show_edge=False, pad_edge=False)
    for position, title in enumerate(header):
        table.add_column(Text(title), justify="left" if position < left else "right")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=max(shutil.get_terminal_size().columns, 1000), highlight=False).print(table)


def print_block(table: document.Table) -> None:
    print(table.caption)
    print_table(table.header, table.rows, left=table.text_columns)
    print(*table.notes, "", sep="\n")


class ProgressBar:
    """A progress bar on standard error, shown only in a terminal and only inside its `with` block."""

    def __enter__(self) -> Self:
        self._display = None
        if sys.stderr.isatty():
            from rich import console, progress

            title = progress.TextColumn("{task.description}", markup=False)
            columns = (title, progress.BarColumn(), progress.TaskProgressColumn())
            self._display = progress.Progress(*columns, console=console.Console(stderr=True), transient=True)
            self._task = self._display.add_task("", total=1)
            self._display.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._display:
            self._display.stop()

    def task(self, title: str) -> Progress:
        display = self._display
        if display is None:
            return ignore_progress
        return lambda share: display.update(self._task, description=title, completed=share)
