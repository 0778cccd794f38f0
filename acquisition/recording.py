"""One channel of a file, as an importer hands it over."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.stream import Block, Kind, Loss, Stream, check_rate


@dataclass(frozen=True)
class ReadOptions:
    """What a user adds where the file does not say."""

    fs_hz: float | None = None
    channel: str | None = None
    kind: Kind | None = None

    def __post_init__(self) -> None:
        if self.fs_hz is not None:
            check_rate(self.fs_hz)


class Gap(NamedTuple):
    """The samples `start:stop` only keep the place of those that were not measured."""

    start: int
    stop: int
    loss: Loss = Loss.LOST


class Marker(NamedTuple):
    label: str
    start_s: float
    duration_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Recording:
    stream: Stream
    samples: NDArray[Any]
    gaps: tuple[Gap, ...] = ()
    markers: tuple[Marker, ...] = ()
    started_at: datetime | None = None
    simulated: bool = False
    first_beat_s: float = 0.0  # of intervals

    def blocks(self, start: int, stop: int) -> list[Block]:
        """Those samples as a device would have sent them."""
        blocks = []
        for gap in self.gaps:
            if gap.stop > start and gap.start < stop:
                first, last = max(gap.start, start), min(gap.stop, stop)
                blocks += [Block(self.samples[start:first]), Block(self.samples[first:last], gap.loss)]
                start = last
        return [block for block in (*blocks, Block(self.samples[start:stop])) if block.samples.size]


def filled(samples: NDArray[Any], missing: NDArray[np.bool_]) -> tuple[NDArray[Any], tuple[Gap, ...]]:
    """The samples with each missing one replaced by the last before it, and the gaps that this makes."""
    if not missing.any():
        return samples, ()
    source = np.maximum.accumulate(np.where(missing, missing.argmin(), np.arange(samples.size)))
    edges = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    return samples[source], tuple(Gap(int(start), int(stop)) for start, stop in edges)
