"""What an importer returns: one channel of a file, with its gaps, markers and beats."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import NamedTuple

from acquisition.stream import Block, Kind, Loss, Stream, check_rate
from processing.arrays import Flags, Floats, Samples
from processing.messages import Message

# Marker labels with a special meaning.
BAD = "BAD_"  # the prefix by which MNE, among others, marks a time range to exclude
PADDING = BAD + "ACQ_SKIP"  # what fills up a last record
SIMULATED = "Simulated data"


@dataclass(frozen=True)
class ReadOptions:
    """What the user specifies where the file does not say."""

    fs_hz: float | None = None
    channel: str | None = None
    kind: Kind | None = None
    preview: bool = False  # the start of a long file is enough

    def __post_init__(self) -> None:
        if self.fs_hz is not None:
            check_rate(self.fs_hz)


class Gap(NamedTuple):
    """The samples `start:stop` were not measured, and are only placeholders."""

    start: int
    stop: int
    loss: Loss = Loss.LOST


class Marker(NamedTuple):
    """An event in a file or, with a duration, a named time range."""

    label: str
    start_s: float
    duration_s: float = 0.0


class LabelledBeats(NamedTuple):
    """The beat annotations that came with a file."""

    time_s: Floats
    is_ectopic: Flags


@dataclass(frozen=True, eq=False)
class Recording:
    """One channel read from a file, with all that the file says about it."""

    stream: Stream
    samples: Samples  # intervals are in ms, with NaN for a gap
    gaps: tuple[Gap, ...] = ()
    markers: tuple[Marker, ...] = ()
    started_at: datetime | None = None
    simulated: bool = False
    ends_s: Floats | None = None  # of intervals, where their cumulative sum would not give them
    beats: LabelledBeats | None = None
    channels: tuple[str, ...] = ()  # all that could have been chosen
    remarks: tuple[Message, ...] = ()  # what was inferred or skipped, for the user to check
    is_kind_known: bool = True  # if not, the stream calls it an ECG
    format: str = ""
    raw: Samples | None = None  # the file's own values, where the samples are resampled from them

    def with_remark(self, remark: Message) -> "Recording":
        """A copy with one more remark at the end."""
        return replace(self, remarks=(*self.remarks, remark))

    def blocks(self, start: int, stop: int) -> list[Block]:
        """The samples `start:stop` in blocks, as a device would have sent them."""
        blocks = []
        for gap in self.gaps:
            if gap.stop > start and gap.start < stop:
                first, last = max(gap.start, start), min(gap.stop, stop)
                blocks += [Block(self.samples[start:first]), Block(self.samples[first:last], gap.loss)]
                start = last
        return [block for block in (*blocks, Block(self.samples[start:stop])) if block.samples.size]
