"""The sampling rate, and the lost samples, that a column of times shows."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import AmbiguousFile
from acquisition.importers.gaps import Losses
from acquisition.spool import PIECE, Samples
from processing.messages import Message

Floats = NDArray[np.float64]
NAME = re.compile(
    r"time|zeit|temps|tiempo|время|时间|时刻|時間|elapsed|since.?start"
    r"|^(t|tm|ts|s|ms|[uμ]s|min|m?secs?|millisec|seconds|millis|milliseconds|micros|microseconds)\b(?!.*[a-z]{3})|^t_"
)
UNITS_S = {
    "ns": (re.compile(r"(?<![a-z])ns(?![a-z])|nano|纳秒"), 1e-9),
    "µs": (re.compile(r"(?<![a-z])[uμ]s(ec)?(?![a-z])|micro|微秒"), 1e-6),
    "ms": (re.compile(r"(?<![a-z])ms(ecs?)?(?![a-z])|milli|毫秒"), 1e-3),
    "s": (re.compile(r"(?<![a-z])(s|secs?|seconds?)(?![a-z])|秒"), 1.0),
}
_MINUTES = re.compile(r"(?<![a-z])min(ute)?s?(?![a-z])|分钟")
PLAUSIBLE_HZ = (15.0, 8200.0)  # less than a factor of 1000, so that at most one unit fits
ROLLOVERS = (3600, 43_200, 86_400, 2**16, 2**24, 2**32)  # of written clocks, and of a microcontroller's counters
MAX_FILL = 10  # times the samples that are there
MARGIN = 1 << 14
WANDER = 0.03
COARSE = 0.005  # the share of the whole length that one usual step may be


class Timing(NamedTuple):
    fs_hz: float
    losses: Losses
    remarks: tuple[Message, ...] = ()


class _Pace(NamedTuple):
    """All in the column's own unit."""

    step: float  # from one sample to the next
    stride: float  # a long step that is still usual, as between the packets that share a stamp
    least_loss: float
    resolution: float  # of even stamps


def named_unit_s(name: str) -> float | None:
    name = name.casefold()
    named = next((unit_s for pattern, unit_s in UNITS_S.values() if pattern.search(name)), None)
    return named or (60.0 if _MINUTES.search(name) else None)


def timing(name: str, times: Samples, unit_s: float | None) -> Timing:
    with np.errstate(all="ignore"):  # a damaged stamp may be any number
        pace = _pace(name, _steps(times[:PIECE]))
        total, rises, part_steps = _survey(name, times, pace)
        step = (total - sum(rises.values())) / (len(times) - 1)
    if not 0 < step < np.inf:
        raise _not_rising(name)
    if sum(rises.values()) / step > MAX_FILL * len(times):
        raise AmbiguousFile(
            "its times in {name} jump too far. Split the file there, or give the rate (--fs).", name=name
        )
    unit_s, remarks = (unit_s, []) if unit_s else _plausible_unit_s(name, step, pace)
    losses = {row: lost for row, rise in rises.items() if (lost := round(rise / step))}
    count, length_s = len(times) - 1 + sum(losses.values()), total * unit_s
    fs_hz = count / length_s if length_s else np.inf
    if 1 <= fs_hz < np.inf and abs(count / round(fs_hz) - length_s) <= pace.resolution * unit_s:
        fs_hz = round(fs_hz)  # rounded stamps cannot tell it from that
    if pace.stride > max(2 * step, COARSE * total):
        template = "Its times are coarse, so its rate may be off by {share:.1f} %. Give the rate if you know it."
        remarks.append(Message(template, share=100 * pace.stride / total))
    return Timing(float(f"{fs_hz:.9g}"), losses, (*remarks, *_wandering(part_steps, step, unit_s)))


def _survey(name: str, times: Samples, pace: _Pace) -> tuple[float, dict[int, float], list[float]]:
    """The time that passes, how much of it is lost before which rows, and the mean step in each part of the rest."""
    total, rises, part_steps = 0.0, dict[int, float](), list[float]()
    part_size = round(max(2000, 200 * pace.stride / pace.step))
    for first_row, steps, own in _tiles(name, times, pace):
        total += steps[own].sum()
        for at, rise in list(_rises(steps, pace)):
            if own.start <= at < own.stop:
                rises[first_row + at + 1] = rise
                steps[at] -= rise
        whole_parts = steps[own][: steps[own].size // part_size * part_size]
        part_steps += whole_parts.reshape(-1, part_size).mean(axis=1).tolist()
    return total, rises, part_steps


def _wandering(part_steps: list[float], step: float, unit_s: float) -> list[Message]:
    if not (part_steps and np.ptp(part_steps) > WANDER * step and min(part_steps) > 0):
        return []
    template = "Its rate wanders from {low:.4g} to {high:.4g} Hz. The mean is used, so intervals are that unsure."
    return [Message(template, low=1 / (max(part_steps) * unit_s), high=1 / (min(part_steps) * unit_s))]


def _plausible_unit_s(name: str, step: float, pace: _Pace) -> tuple[float, list[Message]]:
    if pace.step == pace.stride == 1:
        raise AmbiguousFile(
            "its column {name} may count samples or milliseconds. Give the sampling rate (--fs).", name=name
        )
    for unit, (_, unit_s) in UNITS_S.items():
        if PLAUSIBLE_HZ[0] * unit_s * step <= 1 <= PLAUSIBLE_HZ[1] * unit_s * step:
            template = "The times in {name} are taken as {unit}, the only unit that gives a plausible rate."
            return unit_s, [Message(template, name=name, unit=unit)]
    raise AmbiguousFile("its times in {name} fit no sampling rate. Give the rate (--fs).", name=name)


def _not_rising(name: str) -> AmbiguousFile:
    return AmbiguousFile("its times in {name} do not rise. Give the sampling rate (--fs).", name=name)


def _steps(times: NDArray[np.generic]) -> Floats:
    """Over missing stamps, and over the moment at which a clock begins anew."""
    values = times.astype(np.float64)
    if not (known := np.isfinite(values)).all() and known.sum() > 1:
        rows = np.arange(values.size)
        line = rows * np.median(np.diff(values[known]) / np.diff(rows[known]))
        values = np.where(known, values, np.interp(rows, rows[known], (values - line)[known]) + line)
    steps = np.diff(values)
    for period in ROLLOVERS if (steps < 0).any() else ():
        steps[(steps >= -period) & (steps < -0.99 * period)] += period
    return steps


def _pace(name: str, steps: Floats) -> _Pace:
    if steps.size == 0 or not np.isfinite(steps).all():
        raise _not_rising(name)
    size = min(2000, max(steps.size // 4, 1))
    reached = np.cumsum(np.append(0, steps))
    step, usual = float(np.median(reached[size:] - reached[:-size])) / size, float(np.median(steps))
    even = np.abs(steps - usual) < usual / 2
    wobbles = len(_runs(~even & (np.abs(steps) < 3.5 * usual)))
    if even.mean() > 0.9 and wobbles <= 2 + 0.005 * steps.size and step < 3 * usual:
        return _Pace(float(steps[even].mean()), usual, 0.75 * usual, float(np.ptp(steps[even])))
    if not step > 0:
        raise _not_rising(name)
    stride = float(np.percentile(steps[steps > step / 2], 90, method="lower"))
    return _Pace(step, stride, max(0.75 * stride, 8 * step), 0.0)


def _tiles(name: str, times: Samples, pace: _Pace) -> Iterator[tuple[int, Floats, slice]]:
    """The row at which some steps begin, the steps, and those of them that are more than context."""
    most_back = max(200 * pace.step, 2 * pace.stride)
    for start in range(0, len(times) - 1, PIECE):
        first = max(start - MARGIN, 0)
        steps = _steps(times[first : start + PIECE + MARGIN])
        if first == 0 and abs(steps[0]) > most_back:  # a capture often begins in the middle of a line
            steps[0] = pace.step
        if not _mend_excursions(steps, pace, most_back)[start - first :][:PIECE].all():
            raise _not_rising(name)
        yield first, steps, slice(start - first, start - first + PIECE)


def _mend_excursions(steps: Floats, pace: _Pace, most_back: float) -> NDArray[np.bool_]:
    """Garbled stamps leave the line and come back to it, with nothing lost. Gives the steps that now go forward."""
    is_wild = ~(np.abs(steps) < most_back)
    if (steps[is_wild] > 0).all():
        return np.ones(steps.size, bool)
    wild, lag, mended = np.flatnonzero(is_wild), np.cumsum(np.append(0, steps - pace.step)), 0
    ends = np.flatnonzero(is_wild & ~np.append(is_wild[1:], False)) + 1
    for at in (at for at in wild[: MARGIN // 4] if at >= mended):
        near = ends[(ends > at) & (ends < at + MARGIN)]
        if (back := near[np.abs(lag[near] - lag[at]) < most_back]).size:
            mended = back[0]
            steps[at:mended] = pace.step + (lag[mended] - lag[at]) / (mended - at)
    if not steps[-1] > -most_back:  # a last stamp that is cut
        steps[-1] = pace.step
    return steps > -most_back


def _rises(steps: Floats, pace: _Pace) -> Iterator[tuple[int, float]]:
    """Steps over lost samples, and the time that they lack. After a stamp that was only late, the next catch up.

    Long steps in a row are one loss: Polar's apps spread the time of a lost packet over the next one.
    """
    lag = np.cumsum(np.append(0, steps - pace.step))
    since, usual = 0, round(min(6 * pace.stride / pace.step, 1024))
    for at, end in _runs(steps > 1.75 * pace.stride).tolist():
        reach = round(min(max(16, usual, 2 * steps[at] / pace.step), 1024))
        if (rise := lag[end : end + reach].min() - lag[max(at - usual, since) : at + 1].min()) > pace.least_loss:
            since = end
            yield at, float(rise)


def _runs(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
