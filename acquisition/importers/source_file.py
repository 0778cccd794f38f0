"""A file that is about to be read."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from acquisition.importers.text_file import SNIFFED_BYTES, encoding_of
from processing.arrays import Progress, ignore_progress, sub_progress

PREVIEW_SAMPLES = 2_000_000


@dataclass(frozen=True)
class SourceFile:
    """A file's path, its first bytes for recognising the format, and the callback for progress."""

    path: Path
    progress: Progress = ignore_progress

    @cached_property
    def head(self) -> bytes:
        with self.path.open("rb") as file:
            return file.read(SNIFFED_BYTES)

    @cached_property
    def text(self) -> str:
        """The head in lower case, with plain line ends and no quotes; empty if it is not text."""
        encoding = encoding_of(self.head)
        text = self.head.decode(encoding, "replace") if encoding else ""
        return "\n".join(text.casefold().replace('"', "").splitlines())


@contextmanager
def as_text_file(source: SourceFile, rows: Iterable[list[str]]) -> Iterator[SourceFile]:
    """The rows as a temporary tab-separated file. Writing it counts as the first half of the progress."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "table.txt")
        with path.open("w", encoding="utf-8-sig", errors="replace") as file:
            file.writelines("\t".join(row) + "\n" for row in rows)
        yield SourceFile(path, sub_progress(source.progress, 1, 2, 2))
