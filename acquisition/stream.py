"""What a row of samples is, whether it comes from a device or from a file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.messages import UserError

HIGHEST_RATE_HZ = 100_000
MAX_SIGNALS = 2  # of one device
RATE_TOLERANCE = 0.05  # a sensor further than this from its nominal rate was given the wrong one


class Kind(StrEnum):
    ECG = "ecg"
    PPG = "ppg"
    RR = "rr"


@dataclass(frozen=True)
class Stream:
    """A sample times `gain`, plus `offset`, is in `unit`. Intervals (kind rr) are in ms and have no rate."""

    kind: Kind
    fs_hz: float | None
    channel: str | None = None
    unit: str = ""
    gain: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        if self.kind != Kind.RR:
            check_rate(self.fs_hz)
        if not (math.isfinite(self.gain) and math.isfinite(self.offset) and self.gain):
            raise UserError("the scale of its samples is damaged.")

    @property
    def ticks_hz(self) -> float:
        """Time is counted in ticks: samples of a wave, or milliseconds of intervals."""
        return self.fs_hz or 1000.0

    def ticks(self, blocks: Iterable["Block"]) -> float:
        return sum(len(block.samples) if self.fs_hz else float(np.nansum(block.samples)) for block in blocks)


INTERVALS = Stream(Kind.RR, None, unit="ms")


class Loss(StrEnum):
    """Why samples are only stand-ins."""

    LOST = "lost"
    LEAD_OFF = "lead_off"


@dataclass(frozen=True, eq=False)
class Block:
    """The next samples of a stream. With a `loss`, they only keep the place of those that were not measured.

    Among intervals, such a stand-in is the length of the gap.
    """

    samples: NDArray[Any]
    loss: Loss | None = None


class Batch(NamedTuple):
    """What a device has read at one go, with a column for each of its streams."""

    blocks: list[Block]
    arrived_s: float  # on the host's clock, less any delay that is known


def check_rate(fs_hz: float | None) -> None:
    if fs_hz is None or not 1 <= fs_hz <= HIGHEST_RATE_HZ:
        raise UserError(
            "a sampling rate of {rate} Hz is not possible; it must be 1 to {top} Hz.", rate=fs_hz, top=HIGHEST_RATE_HZ
        )
