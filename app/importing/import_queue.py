"""The queue of files to import, with what the user has typed for each and what came of it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

from acquisition.importers import main_file
from app.common.names import CODE
from app.importing.import_files import Outcome, Request
from app.importing.name_pattern import NamePattern, Names, suggest_pattern
from app.importing.preview import Preview
from processing.messages import Message


class Status(Enum):
    """Where a file of the queue stands."""

    UNSEEN = auto()
    READY = auto()
    MISFIT = auto()  # its name does not fit the pattern
    DOUBTFUL = auto()
    HELD = auto()  # the study has its samples
    SHEET = auto()  # of subjects
    QUESTION = auto()
    UNREADABLE = auto()
    FAILED = auto()
    IMPORTED = auto()
    UPDATED = auto()
    ALREADY_THERE = auto()


@dataclass(eq=False)
class Line:
    """One file in the queue."""

    given: Request
    typed: Names = Names()  # noqa: RUF009 - a tuple
    preview: Preview | None = None
    outcome: Outcome | None = None

    @property
    def is_done(self) -> bool:
        """Whether it was imported without an error."""
        return self.outcome is not None and self.outcome.error is None

    @property
    def problem(self) -> Message | None:
        """Why it could not be imported, or else why it could not be previewed."""
        if self.outcome and self.outcome.error:
            return self.outcome.error.message
        return self.preview.problem if self.preview else None

    @property
    def is_sheet(self) -> bool:
        """Whether it is a sheet of subjects, and no recording."""
        return bool((self.preview and self.preview.subjects) or (self.outcome and self.outcome.subjects))

    def set_options(self, **options: Any) -> None:
        """Change how the file is read, which discards its preview and its result."""
        new = replace(self.given.options, **options)
        if new != self.given.options:
            self.given = replace(self.given, options=new)
            self.preview = self.outcome = None

    def set_names(self, **names: str) -> None:
        """Set the subject or the phase that was typed, which discards its result."""
        self.typed, self.outcome = self.typed._replace(**names), None


class Batch:
    """The files to import. What is typed for a file overrules its manifest, and that overrules the pattern."""

    def __init__(self, identities: Iterable[str] = ()) -> None:
        """`identities` has the ids and the samples' keys of the study's sessions."""
        self.lines: list[Line] = []
        self._pattern: NamePattern | None = None
        self._identities = frozenset(identities)

    @property
    def waiting(self) -> list[Line]:
        """The files that are not yet imported."""
        return [line for line in self.lines if not line.is_done]

    def add(self, requests: Iterable[Request]) -> None:
        """Add files to the queue. A manifest's row takes the place of the bare file."""
        known = {_key(line.given): line for line in self.lines}
        for request in requests:
            file, code = key = _key(request)
            if code:
                known.pop((file, ""), None)
                known[key] = Line(request)
            elif not any(file == other for other, _ in known):
                known[key] = Line(request)
        self.lines = list(known.values())

    def remove(self, lines: Iterable[Line]) -> None:
        """Take files out of the queue."""
        removed = set(lines)
        self.lines = [line for line in self.lines if line not in removed]

    def suggested_pattern(self) -> str:
        """A name pattern for the files that have no subject yet; empty if none fits."""
        return suggest_pattern([line.given.path for line in self.lines if not line.given.subject])

    def use_pattern(self, text: str, renames: str = "") -> None:
        """Read subjects and phases from the files' names by this pattern. After a UserError there is no pattern."""
        before, self._pattern = [self.request(line) for line in self.lines], None
        try:
            self._pattern = NamePattern(text, renames) if text.strip() else None
        finally:
            for line, request in zip(self.lines, before, strict=True):
                if self.request(line) != request:
                    line.outcome = None

    def request(self, line: Line) -> Request:
        """The request for a file, with the names from the pattern and those that were typed."""
        return line.given.named(*self._matched(line) or ()).named(*line.typed)

    def names(self, line: Line) -> Names:
        """The subject and the phases that a file will get."""
        request = self.request(line)
        return Names(request.subject.get(CODE, ""), ", ".join(dict.fromkeys(phase.label for phase in request.phases)))

    def status(self, line: Line) -> Status:
        """Where a file stands: by its result if it has one, else by its preview."""
        preview, outcome = line.preview, line.outcome
        if outcome and (outcome.is_new or outcome.subjects):
            return Status.IMPORTED
        if outcome and not outcome.error:
            return Status.UPDATED if outcome.is_updated else Status.ALREADY_THERE
        if preview and preview.problem:
            return Status.QUESTION if preview.is_question else Status.UNREADABLE
        if outcome or not preview:
            return Status.FAILED if outcome else Status.UNSEEN
        if preview.subjects:
            return Status.SHEET
        if self._matched(line) is None and not line.typed.subject:
            return Status.MISFIT
        if preview.identities & self._identities:
            return Status.HELD
        return Status.DOUBTFUL if preview.doubt else Status.READY

    def _matched(self, line: Line) -> Names | None:
        return self._pattern.match(line.given.path) if self._pattern and not line.given.subject else Names()


def _key(request: Request) -> tuple[Path, str]:
    return main_file(request.path).absolute(), request.subject.get(CODE, "")
