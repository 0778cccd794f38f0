"""A copy of the session, with all its edits in the file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from app.analysis.nn_series import NnSeries
from app.storage import store
from processing.arrays import Progress, Samples, part_of
from processing.messages import Message


@dataclass(frozen=True)
class _Watched:
    """Samples that report how far they have been read."""

    samples: Samples
    progress: Progress

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        self.progress((part.start or 0) / max(len(self), 1))
        return self.samples[part]


def write(path: Path, series: NnSeries, progress: Progress) -> list[Message]:
    session = series.session
    signals = {
        name: replace(signal, samples=_Watched(signal.samples, part_of(progress, done, done + 1, len(session.signals))))
        for done, (name, signal) in enumerate(session.signals.items())
    }
    store.create(path, replace(session, signals=signals))
    return []
