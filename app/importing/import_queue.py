"""The queue of files to import, with what the user has typed for each and what came of it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path
from typing import Any

from acquisition.importers import main_file
from app.common.names import CODE, subject_key
from app.importing.import_files import ImportRequest, ImportResult
from app.importing.name_pattern import NamePattern, Names, suggest_pattern
from app.importing.preview import Preview
from processing.messages import Message


class FileStatus(Enum):
    """Where a file of the queue stands."""

    NOT_READ = auto()
    READY = auto()
    NAME_MISMATCH = auto()  # its name does not fit the pattern
    SUSPECT = auto()
    IN_STUDY = auto()  # the study has its samples
    SHEET = auto()  # of subjects
    AMBIGUOUS = auto()
    UNREADABLE = auto()
    FAILED = auto()
    IMPORTED = auto()
    UPDATED = auto()
    ALREADY_THERE = auto()


@dataclass(eq=False)
class QueuedFile:
    """One file in the queue."""

    base_request: ImportRequest
    typed: Names = Names()  # noqa: RUF009 - a tuple
    preview: Preview | None = None
    outcome: ImportResult | None = None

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
        new = replace(self.base_request.options, **options)
        if new != self.base_request.options:
            self.base_request = replace(self.base_request, options=new)
            self.preview = self.outcome = None

    def set_names(self, **names: str) -> None:
        """Set the subject or the phase that was typed, which discards its result."""
        self.typed, self.outcome = self.typed._replace(**names), None


class ImportQueue:
    """The files to import. What is typed for a file overrules its manifest, and that overrules the pattern."""

    def __init__(self, identities: Iterable[str] = ()) -> None:
        """`identities` has the ids and the samples' keys of the study's sessions."""
        self.lines: list[QueuedFile] = []
        self._pattern: NamePattern | None = None
        self._identities = frozenset(identities)

    @property
    def waiting(self) -> list[QueuedFile]:
        """The files that are not yet imported."""
        return [line for line in self.lines if not line.is_done]

    def add(self, requests: Iterable[ImportRequest]) -> None:
        """Add files to the queue. A manifest's row takes the place of the bare file."""
        known = {_key(line.base_request): line for line in self.lines}
        for request in requests:
            file, code = key = _key(request)
            if code:
                known.pop((file, ""), None)
                known[key] = QueuedFile(request)
            elif not any(file == other for other, _ in known):
                known[key] = QueuedFile(request)
        self.lines = list(known.values())

    def remove(self, lines: Iterable[QueuedFile]) -> None:
        """Take files out of the queue."""
        removed = set(lines)
        self.lines = [line for line in self.lines if line not in removed]

    def suggested_pattern(self) -> str:
        """A name pattern for the files that have no subject yet; empty if none fits."""
        return suggest_pattern([line.base_request.path for line in self.lines if not line.base_request.subject])

    def use_pattern(self, text: str, renames: str = "") -> None:
        """Read subjects and phases from the files' names by this pattern. After a UserError there is no pattern."""
        before, self._pattern = [self.request(line) for line in self.lines], None
        try:
            self._pattern = NamePattern(text, renames) if text.strip() else None
        finally:
            for line, request in zip(self.lines, before, strict=True):
                if self.request(line) != request:
                    line.outcome = None

    def request(self, line: QueuedFile) -> ImportRequest:
        """The request for a file, with the names from the pattern and those that were typed."""
        return line.base_request.with_names(*self._matched(line) or ()).with_names(*line.typed)

    def names(self, line: QueuedFile) -> Names:
        """The subject and the phases that a file will get."""
        request = self.request(line)
        return Names(request.subject.get(CODE, ""), ", ".join(dict.fromkeys(phase.label for phase in request.phases)))

    def status(self, line: QueuedFile) -> FileStatus:
        """Where a file stands: by its result if it has one, else by its preview."""
        preview, outcome = line.preview, line.outcome
        if outcome and (outcome.is_new or outcome.subjects):
            return FileStatus.IMPORTED
        if outcome and not outcome.error:
            return FileStatus.UPDATED if outcome.is_updated else FileStatus.ALREADY_THERE
        if preview and preview.problem:
            return FileStatus.AMBIGUOUS if preview.is_ambiguous else FileStatus.UNREADABLE
        if outcome or not preview:
            return FileStatus.FAILED if outcome else FileStatus.NOT_READ
        if preview.subjects:
            return FileStatus.SHEET
        if self._matched(line) is None and not line.typed.subject:
            return FileStatus.NAME_MISMATCH
        if preview.identities & self._identities:
            return FileStatus.IN_STUDY
        return FileStatus.SUSPECT if preview.warning else FileStatus.READY

    def _matched(self, line: QueuedFile) -> Names | None:
        return (
            self._pattern.match(line.base_request.path) if self._pattern and not line.base_request.subject else Names()
        )


def _key(request: ImportRequest) -> tuple[Path, str]:
    return main_file(request.path).absolute(), subject_key(request.subject)
