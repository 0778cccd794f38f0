"""Printing: results to standard output, everything else to standard error."""

import json
import shutil
import sys
from collections.abc import Iterable, Sequence

import typer

from app.reports import document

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
