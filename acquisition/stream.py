"""What a row of samples is, whether it comes from a device or from a file."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from numpy.typing import NDArray

from acquisition.messages import UserError

HIGHEST_RATE_HZ = 100_000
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


INTERVALS = Stream(Kind.RR, None, unit="ms")


class Loss(StrEnum):
    """Why samples are only stand-ins."""

    LOST = "lost"
    LEAD_OFF = "lead_off"


@dataclass(frozen=True, eq=False)
class Block:
    """The next samples of a stream. With a `loss`, they only keep the place of those that were not measured."""

    samples: NDArray[Any]
    loss: Loss | None = None


def check_rate(fs_hz: float | None) -> None:
    if fs_hz is None or not 1 <= fs_hz <= HIGHEST_RATE_HZ:
        raise UserError(
            "a sampling rate of {rate} Hz is not possible; it must be 1 to {top} Hz.", rate=fs_hz, top=HIGHEST_RATE_HZ
        )
