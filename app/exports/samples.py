"""A signal's samples, batch by batch, as text or as the whole numbers that EDF and WFDB store."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from acquisition.stream import Stream
from app.session.session import Signal
from processing.arrays import Floats, Progress
from processing.messages import Message

BATCH_SAMPLES = 1 << 17
MAX_DECIMALS = 9
NEGLIGIBLE_COUNTS = 1e-3  # a rounding error below this is not reported


class CountScale(NamedTuple):
    """A count times `gain`, plus `offset`, is in the signal's unit. The counts run from `low` to `high`."""

    gain: float
    offset: float
    low: int
    high: int

    @classmethod
    def spanning(cls, minimum: float, maximum: float, low: int, high: int) -> Self:
        """The scale whose counts `low` and `high` stand for those two values."""
        gain = (maximum - minimum) / (high - low)
        return cls(gain, minimum - low * gain, low, high)

    def value(self, count: int) -> float:
        """What a count stands for, in the signal's unit."""
        return count * self.gain + self.offset

    def counts(self, values: Floats) -> NDArray[np.int32]:
        """The nearest counts; 0 stands in for NaN."""
        return np.nan_to_num(np.rint((values - self.offset) / self.gain)).clip(self.low, self.high).astype("<i4")


class ValueRange(NamedTuple):
    """The range of a signal's values, and the step between them if they are counts or have few decimals."""

    minimum: float
    maximum: float
    step: float | None
    origin: float  # a value that lies on a step

    @classmethod
    def of(cls, signal: Signal, progress: Progress) -> Self:
        """Measure a signal, batch by batch."""
        minimum, maximum, decimals = math.inf, -math.inf, 0
        for part in batches(len(signal), progress):
            values = signal[part]
            known = np.isfinite(values)
            minimum, maximum = values[known].min(initial=minimum), values[known].max(initial=maximum)
            decimals = _decimals(signal.samples[part][known], decimals)
        gain, origin = signal.stream.gain, signal.stream.offset
        minimum, maximum = (minimum, maximum) if minimum <= maximum else (origin, origin)
        return cls(float(minimum), float(maximum), gain / 10**decimals if decimals <= MAX_DECIMALS else None, origin)

    def exact_scale(self, lowest: int, highest: int) -> CountScale | None:
        """A lossless scale, if there is one: with the device's counts where they fit, else with shifted ones."""
        if self.step is None:
            return None
        low, high = sorted(round((value - self.origin) / self.step) for value in (self.minimum, self.maximum))
        if high - low > highest - lowest:
            return None
        shift = 0 if lowest <= low and high <= highest else (low + high - lowest - highest) // 2
        return CountScale(self.step, self.origin + shift * self.step, low - shift, high - shift)


def batches(size: int, progress: Progress, step: int = BATCH_SAMPLES) -> Iterator[slice]:
    """Slices that cover `size` samples, with progress reported before each."""
    for start in range(0, size, step):
        progress(start / size)
        yield slice(start, min(start + step, size))


def as_text(signal: Signal, part: slice, missing: str) -> list[str]:
    """Samples as text. Values that were stored unscaled keep every digit; scaled ones are cut to 12."""
    stream, values = signal.stream, signal[part]
    distinct, places = np.unique(values, return_inverse=True)
    style = "" if (stream.gain, stream.offset) == (1, 0) else ".12g"
    texts = [format(v, style).removesuffix(".0") if math.isfinite(v) else missing for v in distinct.tolist()]
    return list(np.array(texts, dtype=object)[places])


def rounding_remarks(error: float, scale: CountScale, stream: Stream) -> list[Message]:
    """A remark if the exported values may be off by more than a negligible part of a count."""
    if error > NEGLIGIBLE_COUNTS * abs(scale.gain):
        template = "Its values are rounded, by at most {error:.2g} {unit}. CSV keeps every digit."
        return [Message(template, error=error, unit=stream.unit or Message("units"))]
    return []


def ascii_label(stream: Stream) -> str:
    """A signal's label in ASCII. It begins with the kind, by which readers tell an ECG from a pulse."""
    kind, channel = stream.kind.upper(), re.sub(r"[^!-~]+", " ", stream.channel or "").strip()
    return kind + channel[len(kind) :] if channel.upper().startswith(kind) else f"{kind} {channel}".strip()


def ascii_unit(stream: Stream) -> str:
    """A signal's unit in ASCII, with u for micro."""
    return re.sub(r"[^A-Za-z0-9%/^-]", "", re.sub("[\u00b5\u03bc]", "u", stream.unit))


def _decimals(samples: NDArray[Any], at_least: int) -> int:
    if samples.dtype.kind != "f":
        return at_least
    with np.errstate(over="ignore", invalid="ignore"):
        for decimals in range(at_least, MAX_DECIMALS + 1):
            if np.array_equal(samples.astype(np.float64).round(decimals).astype(samples.dtype), samples):
                return decimals
    return MAX_DECIMALS + 1
