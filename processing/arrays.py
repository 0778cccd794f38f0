"""Array types and small helpers shared by the numerics."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Flags = NDArray[np.bool_]


Progress = Callable[[float], None]  # called with the share that is done; it may raise to cancel


def ignore_progress(share: float) -> None:
    """A progress callback that does nothing."""


def sub_progress(progress: Progress, start: float, stop: float, total: float) -> Progress:
    """A progress callback for one step, which takes the work from `start` to `stop` of its total."""
    return lambda share: progress((start + share * (stop - start)) / total)


class Samples(Protocol):
    """Anything that yields an array when sliced, so that a long signal need not be in memory."""

    def __len__(self) -> int: ...

    def __getitem__(self, part: slice, /) -> NDArray[Any]: ...


@dataclass(frozen=True)
class SampleSlice:
    """Part of some samples, read on demand."""

    samples: Samples
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def __getitem__(self, part: slice, /) -> NDArray[Any]:
        start, stop, _ = part.indices(len(self))
        return self.samples[self.start + start : self.start + stop]


class Tile(NamedTuple):
    """A piece of a long signal: `values` begins at sample `first`; outside `start:stop` it is only context."""

    values: Floats
    first: int
    start: int
    stop: int


def read_tile(samples: Samples, start: int, stop: int, margin: int) -> Tile:
    """Read the samples from `start` to `stop`, with `margin` more on each side."""
    first = max(0, start - margin)
    return Tile(np.asarray(samples[first : stop + margin], dtype=np.float64), first, start, min(stop, len(samples)))


def tiles(samples: Samples, size: int, margin: int) -> Iterator[Tile]:
    """Read the whole signal in tiles of `size` samples, each with its margin."""
    for start in range(0, len(samples), size):
        yield read_tile(samples, start, start + size, margin)


def runs(mask: Flags) -> Ints:
    """The (start, stop) of every run of True, one a row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def without_islands(usable: Flags, size: int) -> Flags:
    """The flags without the runs of True that are shorter than `size` and lie between two of False."""
    return np.asarray(~scipy.ndimage.binary_closing(np.pad(~usable, size), np.ones(size))[size:-size])


def second_starts(size: int, fs_hz: float) -> Ints:
    """The first sample of each second."""
    return np.asarray(np.rint(np.arange(0, size - 0.5, fs_hz)), dtype=np.intp)


def interpolate_nans(values: Floats) -> Floats:
    """The values with straight lines over whatever is not finite, so that a filter can pass through."""
    known = np.isfinite(values)
    if known.all():
        return values
    if not known.any():
        return np.zeros_like(values)
    return np.asarray(np.interp(np.arange(values.size), np.flatnonzero(known), values[known]))


def rows_around(values: NDArray[Any], centres: Ints, offsets: Ints) -> NDArray[Any]:
    """A row of `values[centre + offsets]` for each centre; the ends of the array repeat."""
    return values.take(centres[:, None] + offsets, mode="clip")


def nearest(ascending: Floats, targets: Floats) -> Ints:
    """For each target, the position of the closest of the (not empty) ascending values."""
    return np.searchsorted((ascending[1:] + ascending[:-1]) / 2, targets)


def is_near(targets: Floats, ascending: Floats, reach: float) -> Flags:
    """Whether each target lies within `reach` of any of the ascending values."""
    if ascending.size == 0:
        return np.zeros(targets.size, dtype=bool)
    return np.asarray(np.abs(ascending[nearest(ascending, targets)] - targets) <= reach)


def is_within(targets: Floats, ranges: Floats) -> Flags:
    """Whether each target lies in any of the (start, end) rows."""
    return np.searchsorted(np.sort(ranges[:, 0]), targets, "right") > np.searchsorted(np.sort(ranges[:, 1]), targets)


def overlaps_any(starts_s: Floats, ends_s: Floats, ranges_s: Floats) -> Flags:
    """Whether each range from a start to its end overlaps any of the (start, end) rows."""
    opened = np.searchsorted(np.sort(ranges_s[:, 0]), ends_s, side="left")
    return np.asarray(opened > np.searchsorted(np.sort(ranges_s[:, 1]), starts_s, side="right"))


def parabola_shift(before: NDArray[Any], at: NDArray[Any], after: NDArray[Any]) -> Floats:
    """Where the vertex of a parabola through three evenly spaced values lies, in steps from the middle one."""
    curvature = (before - 2 * at + after).astype(np.float64)
    shift: Floats = np.divide(before - after, 2 * curvature, out=np.zeros_like(curvature), where=curvature != 0)
    return shift.clip(-0.5, 0.5)


def refine_peaks(values: NDArray[Any], at: Ints) -> Floats:
    """The positions of the peaks at `at`, refined to fractions of a sample by a parabola."""
    return np.asarray(at + parabola_shift(*rows_around(values, at, np.arange(-1, 2)).T))


def column_medians(rows: NDArray[Any]) -> NDArray[Any]:
    """The median of each column of finite values. For a few hundred rows it is faster than `np.median`."""
    ranked = np.sort(rows, axis=0)
    return np.asarray((ranked[(len(rows) - 1) // 2] + ranked[len(rows) // 2]) / 2)


def running_quantile(values: NDArray[Any], size: int, quantile: float) -> Floats:
    """The quantile of a centred window of `size` values, mirrored at the ends."""
    values = values.astype(np.float64)
    if values.size == 0:
        return values
    if values.size <= size // 2 + 1:
        return np.full(values.size, np.quantile(values, quantile))
    return np.asarray(scipy.ndimage.rank_filter(values, round(quantile * (size - 1)), size, mode="mirror"))


def running_median(values: NDArray[Any], size: int) -> Floats:
    """The median of a centred window of `size` values, mirrored at the ends."""
    return running_quantile(values, size, 0.5)


def local_median(values: Floats, included: Flags, size: int) -> Floats:
    """At every position, the median of the nearest `size` included values. At least one must be included."""
    at = np.flatnonzero(included)
    return np.interp(np.arange(values.size), at, running_median(values[at], size))


def shifted(series: NDArray[Any], by: int, fill: float = 0) -> NDArray[Any]:
    """At each position, the value `by` positions later; `fill` beyond the ends."""
    result = np.full_like(series, fill)
    count = max(0, series.size - abs(by))
    if by >= 0:
        result[:count] = series[series.size - count :]
    else:
        result[series.size - count :] = series[:count]
    return result


def intervals_touching(beats: Flags) -> Flags:
    """Which intervals begin or end at one of these beats."""
    return beats[:-1] | beats[1:]


def downsample(x: Floats, y: Floats, columns: int) -> tuple[Floats, Floats]:
    """A line's lowest and highest point in each of so many columns, so that no R peak slips through."""
    per_column = y.size // max(columns, 1)
    if per_column < 3:
        return x, y
    starts = np.arange(0, y.size, per_column)
    return np.repeat(x[starts], 2), np.column_stack([np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)]).ravel()


def whole_blocks(values: Floats, size: int) -> Floats:
    """The values in rows of that size, without those that are left over."""
    return values[: values.size // size * size].reshape(-1, size)
