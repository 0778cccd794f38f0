"""The types that describe a signal's samples, whether they come from a device or from a file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.messages import UserError

MAX_RATE_HZ = 100_000
MAX_SIGNALS = 2  # of one device
RATE_TOLERANCE = 0.05  # a sensor further than this from its nominal rate was given the wrong one
SAMPLE_TYPES = {code.encode(): np.dtype(f"<{code}") for code in "hifd"}  # int16, int32, float32 and float64


class Kind(StrEnum):
    """What a signal holds: an ECG, a pulse wave or RR intervals."""

    ECG = "ecg"
    PPG = "ppg"
    RR = "rr"


@dataclass(frozen=True)
class Stream:
    """The description of one signal.

    A sample times `gain`, plus `offset`, is in `unit`. Intervals (kind rr) are in ms and have no rate.
    """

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
        """Ticks per second. A tick is one sample of a wave, or one millisecond of intervals."""
        return self.fs_hz or 1000.0

    def ticks(self, blocks: Iterable["Block"]) -> float:
        """The total length of the blocks, in ticks."""
        return sum(len(block.samples) if self.fs_hz else float(np.nansum(block.samples)) for block in blocks)


INTERVALS = Stream(Kind.RR, None, unit="ms")


class Loss(StrEnum):
    """Why samples were not measured, and are only placeholders."""

    LOST = "lost"
    LEAD_OFF = "lead_off"


@dataclass(frozen=True, eq=False)
class Block:
    """The next samples of a stream. With a `loss`, they are placeholders for samples that were not measured.

    Among intervals, the value of a placeholder is the length of the gap.
    """

    samples: NDArray[Any]
    loss: Loss | None = None


class SampleBatch(NamedTuple):
    """The result of one read of a device. Its blocks have a column for each of the device's streams."""

    blocks: list[Block]
    arrived_s: float  # on the host's clock, less any delay that is known
    raw: NDArray[Any] | None = None  # the values as they were sent, where the blocks are resampled from them
    has_new_pace: bool = False  # the rate that earlier arrivals showed no longer holds
    earlier: tuple["SampleBatch", ...] = ()  # that had to wait, and come before it


def check_rate(fs_hz: float | None) -> None:
    """Raise UserError unless the sampling rate is a possible one."""
    if fs_hz is None or not 1 <= fs_hz <= MAX_RATE_HZ:
        raise UserError(
            "a sampling rate of {rate} Hz is not possible; it must be 1 to {top} Hz.", rate=fs_hz, top=MAX_RATE_HZ
        )


def to_smallest_type(samples: NDArray[Any]) -> tuple[bytes, NDArray[Any]]:
    """The code of the smallest type that holds the samples exactly, and the samples in that type."""
    for code, dtype in SAMPLE_TYPES.items():
        with np.errstate(invalid="ignore", over="ignore"):
            narrow = samples.astype(dtype, copy=False)
        if code == b"d" or np.array_equal(narrow, samples, equal_nan=True):
            break
    return code, narrow
