"""One channel of a file, as an importer hands it over."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.spool import Samples
from acquisition.stream import Block, Kind, Loss, Stream, check_rate
from processing.messages import Message

# Labels of markers that mean more than their words.
BAD = "BAD_"  # by this beginning MNE, among others, knows a stretch to leave out
PADDING = BAD + "ACQ_SKIP"  # what fills up a last record
SIMULATED = "Simulated data"


@dataclass(frozen=True)
class ReadOptions:
    """What a user adds where the file does not say."""

    fs_hz: float | None = None
    channel: str | None = None
    kind: Kind | None = None
    glimpse: bool = False  # for a preview: the start of a long file is enough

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


class LabelledBeats(NamedTuple):
    """Those that came with a file."""

    time_s: NDArray[np.float64]
    is_ectopic: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Recording:
    stream: Stream
    samples: Samples  # intervals are in ms, with NaN for a hole
    gaps: tuple[Gap, ...] = ()
    markers: tuple[Marker, ...] = ()
    started_at: datetime | None = None
    simulated: bool = False
    ends_s: NDArray[np.float64] | None = None  # of intervals, where their sum would not tell
    beats: LabelledBeats | None = None
    channels: tuple[str, ...] = ()  # all that could have been chosen
    remarks: tuple[Message, ...] = ()  # what was inferred or left out, for the user to check
    is_kind_known: bool = True  # if not, the stream calls it an ECG
    format: str = ""

    def blocks(self, start: int, stop: int) -> list[Block]:
        """Those samples as a device would have sent them."""
        blocks = []
        for gap in self.gaps:
            if gap.stop > start and gap.start < stop:
                first, last = max(gap.start, start), min(gap.stop, stop)
                blocks += [Block(self.samples[start:first]), Block(self.samples[first:last], gap.loss)]
                start = last
        return [block for block in (*blocks, Block(self.samples[start:stop])) if block.samples.size]
