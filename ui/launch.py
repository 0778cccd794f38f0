"""The `fieldbeat` command. It loads Qt only once it knows that Qt can start."""

import argparse
import gc
import sys
from pathlib import Path

from app import __version__
from ui.console import output_in_message_box
from ui.system import has_display, qt_problem

BAD_INPUT = 2


def main(arguments: list[str] | None = None) -> None:
    """Read the command line and open the window. Without a display, the demo is printed as text."""
    parser = argparse.ArgumentParser(prog="fieldbeat", description="Record, correct and analyse ECG in a window.")
    parser.add_argument("path", nargs="?", type=Path, metavar="PATH", help="a study folder or any readable recording")
    parser.add_argument("--demo", action="store_true", help="open a small simulated study")
    parser.add_argument("--version", action="version", version=f"Fieldbeat {__version__}")
    with output_in_message_box():
        options = parser.parse_args(arguments)

    if not has_display():
        if not options.demo:
            parser.exit(BAD_INPUT, "There is no display to open a window on. fieldbeat-cli works without one.\n")
        print("There is no display, so the window cannot open. Here is the demo as text.")
        from app.cli.demo import run_demo

        return run_demo()
    gc.disable()  # the window collects garbage on a timer of its own; collecting while modules load is wasted
    import app.study.study  # noqa: F401 - before PySide6, which reads the source of every module that comes after it

    if problem := qt_problem(on_screen=True):
        with output_in_message_box():
            parser.exit(BAD_INPUT, problem + "\n")

    from ui.shell.application import run

    sys.exit(run(options.path, demo=options.demo))
