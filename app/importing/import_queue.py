"""Files on their way into a study, with what the user has said of each and what came of it."""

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
    UNSEEN = auto()
    READY = auto()
    MISFIT = auto()  # of the pattern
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
    given: Request
    typed: Names = Names()  # noqa: RUF009 - a tuple
    preview: Preview | None = None
    outcome: Outcome | None = None

    @property
    def is_done(self) -> bool:
        return self.outcome is not None and self.outcome.error is None

    @property
    def problem(self) -> Message | None:
        if self.outcome and self.outcome.error:
            return self.outcome.error.message
        return self.preview.problem if self.preview else None

    @property
    def is_sheet(self) -> bool:
        return bool((self.preview and self.preview.subjects) or (self.outcome and self.outcome.subjects))

    def set_options(self, **options: Any) -> None:
        if (new := replace(self.given.options, **options)) != self.given.options:
            self.given, self.preview, self.outcome = replace(self.given, options=new), None, None

    def set_names(self, **names: str) -> None:
        self.typed, self.outcome = self.typed._replace(**names), None


class Batch:
    """What is typed for a file overrules its manifest, and that overrules the pattern."""

    def __init__(self, held: Iterable[str] = ()) -> None:
        """`held` has the ids and the samples' keys of the study's sessions."""
        self.lines: list[Line] = []
        self._pattern: NamePattern | None = None
        self._held = frozenset(held)

    @property
    def waiting(self) -> list[Line]:
        return [line for line in self.lines if not line.is_done]

    def add(self, requests: Iterable[Request]) -> None:
        """A manifest's row takes the place of the bare file."""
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
        gone = set(lines)
        self.lines = [line for line in self.lines if line not in gone]

    def suggested_pattern(self) -> str:
        return suggest_pattern([line.given.path for line in self.lines if not line.given.subject])

    def use_pattern(self, text: str, renames: str = "") -> None:
        """After a UserError there is none."""
        before, self._pattern = [self.request(line) for line in self.lines], None
        try:
            self._pattern = NamePattern(text, renames) if text.strip() else None
        finally:
            for line, request in zip(self.lines, before, strict=True):
                line.outcome = line.outcome if self.request(line) == request else None

    def request(self, line: Line) -> Request:
        return line.given.named(*self._matched(line) or ()).named(*line.typed)

    def names(self, line: Line) -> Names:
        request = self.request(line)
        return Names(request.subject.get(CODE, ""), ", ".join(dict.fromkeys(phase.label for phase in request.phases)))

    def status(self, line: Line) -> Status:
        seen, outcome = line.preview, line.outcome
        if outcome and (outcome.is_new or outcome.subjects):
            return Status.IMPORTED
        if outcome and not outcome.error:
            return Status.UPDATED if outcome.is_updated else Status.ALREADY_THERE
        if seen and seen.problem:
            return Status.QUESTION if seen.is_question else Status.UNREADABLE
        if outcome or not seen:
            return Status.FAILED if outcome else Status.UNSEEN
        if seen.subjects:
            return Status.SHEET
        if self._matched(line) is None and not line.typed.subject:
            return Status.MISFIT
        return Status.HELD if seen.identities & self._held else Status.DOUBTFUL if seen.doubt else Status.READY

    def _matched(self, line: Line) -> Names | None:
        return self._pattern.match(line.given.path) if self._pattern and not line.given.subject else Names()


def _key(request: Request) -> tuple[Path, str]:
    return main_file(request.path).absolute(), request.subject.get(CODE, "")
