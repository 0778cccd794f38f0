"""A progress bar on standard error, shown only in a terminal and only while the work lasts."""

import sys
from typing import Self

from processing.arrays import Progress, ignore_progress


class ProgressBar:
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
