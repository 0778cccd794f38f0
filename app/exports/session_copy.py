"""A copy of the session, with all its edits in the file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from app.analysis.nn_series import NnSeries
from app.storage import store
from processing.arrays import Progress, Samples, sub_progress
from processing.messages import Message


@dataclass(frozen=True)
class _ProgressSamples:
    """Samples that report how far they have been read."""

    samples: Samples
    progress: Progress

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        self.progress((part.start or 0) / max(len(self), 1))
        return self.samples[part]


def write(path: Path, series: NnSeries, progress: Progress) -> list[Message]:
    """Write the session as a new HDF5 file."""
    session, signals = series.session, {}
    for done, (name, signal) in enumerate(session.signals.items()):
        part = sub_progress(progress, done, done + 1, len(session.signals))
        signals[name] = replace(signal, samples=_ProgressSamples(signal.samples, part))
    store.create(path, replace(session, signals=signals))
    return []
