"""Infers the sampling rate and the lost samples from a column of times."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.file_errors import AmbiguousFile
from acquisition.importers.gaps import Losses
from acquisition.importers.spool import CHUNK_SAMPLES
from acquisition.remarks import TimingWarning
from processing.arrays import Flags, Floats, Samples, runs
from processing.messages import Message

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
MAX_DRIFT = 0.03
MAX_STEP_SHARE = 0.005  # the share of the whole length that one usual step may be


class SampleTiming(NamedTuple):
    """A sampling rate, the samples that were lost, and remarks on how sure both are."""

    fs_hz: float
    losses: Losses
    remarks: tuple[Message, ...] = ()


class _Spacing(NamedTuple):
    """How the time stamps are spaced, in the column's unit."""

    step: float  # from one sample to the next
    stride: float  # a long step that is still usual, as between the packets that share a stamp
    min_loss: float
    resolution: float  # of even stamps


def named_unit_s(name: str) -> float | None:
    """The length in seconds of the unit of time that the text names."""
    name = name.casefold()
    named = next((unit_s for pattern, unit_s in UNITS_S.values() if pattern.search(name)), None)
    return named or (60.0 if _MINUTES.search(name) else None)


def infer_timing(name: str, times: Samples, unit_s: float | None) -> SampleTiming:
    """Infer the rate and the losses from the times in column `name`. Without `unit_s`, the unit is inferred too."""
    with np.errstate(all="ignore"):  # a damaged stamp may be any number
        spacing = _spacing(name, _steps(times[:CHUNK_SAMPLES]))
        total, jumps, part_steps = _scan(name, times, spacing)
        step = (total - sum(jumps.values())) / (len(times) - 1)
    if not 0 < step < np.inf:
        raise _not_rising_error(name)
    if sum(jumps.values()) / step > MAX_FILL * len(times):
        raise AmbiguousFile(
            "its times in {name} jump too far. Split the file there, or give the rate (--fs).", name=name
        )
    unit_s, remarks = (unit_s, []) if unit_s else _plausible_unit_s(name, step, spacing)
    losses = {row: round(jump / step) for row, jump in jumps.items() if round(jump / step)}
    count, length_s = len(times) - 1 + sum(losses.values()), total * unit_s
    fs_hz = count / length_s if length_s else np.inf
    if 1 <= fs_hz < np.inf and abs(count / round(fs_hz) - length_s) <= spacing.resolution * unit_s:
        fs_hz = round(fs_hz)  # rounded stamps cannot tell it from that
    if spacing.stride > max(2 * step, MAX_STEP_SHARE * total):
        template = "Its times are coarse, so its rate may be off by {share:.1f} %. Give the rate if you know it."
        remarks.append(TimingWarning(template, share=100 * spacing.stride / total))
    return SampleTiming(float(f"{fs_hz:.9g}"), losses, (*remarks, *_drift_remarks(part_steps, step, unit_s)))


def _scan(name: str, times: Samples, spacing: _Spacing) -> tuple[float, dict[int, float], list[float]]:
    """The time that passes, how much of it is lost before which rows, and the mean step in each part of the rest."""
    total, jumps, part_steps = 0.0, dict[int, float](), list[float]()
    part_size = round(max(2000, 200 * spacing.stride / spacing.step))
    for first_row, steps, core in _tiles(name, times, spacing):
        total += steps[core].sum()
        for at, jump in list(_jumps(steps, spacing)):
            if core.start <= at < core.stop:
                jumps[first_row + at + 1] = jump
                steps[at] -= jump
        whole_parts = steps[core][: steps[core].size // part_size * part_size]
        part_steps += whole_parts.reshape(-1, part_size).mean(axis=1).tolist()
    return total, jumps, part_steps


def _drift_remarks(part_steps: list[float], step: float, unit_s: float) -> list[Message]:
    if not (part_steps and np.ptp(part_steps) > MAX_DRIFT * step and min(part_steps) > 0):
        return []
    template = "Its rate wanders from {low:.4g} to {high:.4g} Hz. The mean is used, so intervals are that unsure."
    return [TimingWarning(template, low=1 / (max(part_steps) * unit_s), high=1 / (min(part_steps) * unit_s))]


def _plausible_unit_s(name: str, step: float, spacing: _Spacing) -> tuple[float, list[Message]]:
    if spacing.step == spacing.stride == 1:
        raise AmbiguousFile(
            "its column {name} may count samples or milliseconds. Give the sampling rate (--fs).", name=name
        )
    for unit, (_, unit_s) in UNITS_S.items():
        if PLAUSIBLE_HZ[0] * unit_s * step <= 1 <= PLAUSIBLE_HZ[1] * unit_s * step:
            template = "The times in {name} are taken as {unit}, the only unit that gives a plausible rate."
            return unit_s, [Message(template, name=name, unit=unit)]
    raise AmbiguousFile("its times in {name} fit no sampling rate. Give the rate (--fs).", name=name)


def _not_rising_error(name: str) -> AmbiguousFile:
    return AmbiguousFile("its times in {name} do not rise. Give the sampling rate (--fs).", name=name)


def _steps(times: NDArray[np.generic]) -> Floats:
    """The steps between the times, bridging missing stamps and a clock's rollover."""
    values = times.astype(np.float64)
    known = np.isfinite(values)
    if not known.all() and known.sum() > 1:
        rows = np.arange(values.size)
        line = rows * np.median(np.diff(values[known]) / np.diff(rows[known]))
        values = np.where(known, values, np.interp(rows, rows[known], (values - line)[known]) + line)
    steps = np.diff(values)
    if (steps < 0).any():
        for period in ROLLOVERS:
            steps[(steps >= -period) & (steps < -0.99 * period)] += period
    return steps


def _spacing(name: str, steps: Floats) -> _Spacing:
    if steps.size == 0 or not np.isfinite(steps).all():
        raise _not_rising_error(name)
    size = min(2000, max(steps.size // 4, 1))
    reached = np.cumsum(np.append(0, steps))
    step, usual = float(np.median(reached[size:] - reached[:-size])) / size, float(np.median(steps))
    even = np.abs(steps - usual) < usual / 2
    uneven_runs = len(runs(~even & (np.abs(steps) < 3.5 * usual)))
    if even.mean() > 0.9 and uneven_runs <= 2 + 0.005 * steps.size and step < 3 * usual:
        return _Spacing(float(steps[even].mean()), usual, 0.75 * usual, float(np.ptp(steps[even])))
    if not step > 0:
        raise _not_rising_error(name)
    stride = float(np.percentile(steps[steps > step / 2], 90, method="lower"))
    return _Spacing(step, stride, max(0.75 * stride, 8 * step), 0.0)


def _tiles(name: str, times: Samples, spacing: _Spacing) -> Iterator[tuple[int, Floats, slice]]:
    """For each chunk: its first row, its steps, and the slice of them that is not just margin."""
    max_back = max(200 * spacing.step, 2 * spacing.stride)
    for start in range(0, len(times) - 1, CHUNK_SAMPLES):
        first = max(start - MARGIN, 0)
        steps = _steps(times[first : start + CHUNK_SAMPLES + MARGIN])
        if first == 0 and abs(steps[0]) > max_back:  # a capture often begins in the middle of a line
            steps[0] = spacing.step
        if not _repair_outliers(steps, spacing, max_back)[start - first :][:CHUNK_SAMPLES].all():
            raise _not_rising_error(name)
        yield first, steps, slice(start - first, start - first + CHUNK_SAMPLES)


def _repair_outliers(steps: Floats, spacing: _Spacing, max_back: float) -> Flags:
    """Even out the steps of garbled stamps in place, and return which steps now go forward.

    Such stamps leave the line and come back to it, with nothing lost.
    """
    is_outlier = ~(np.abs(steps) < max_back)
    if (steps[is_outlier] > 0).all():
        return np.ones(steps.size, bool)
    outliers, lag, repaired = np.flatnonzero(is_outlier), np.cumsum(np.append(0, steps - spacing.step)), 0
    ends = np.flatnonzero(is_outlier & ~np.append(is_outlier[1:], False)) + 1
    for at in (at for at in outliers[: MARGIN // 4] if at >= repaired):
        near = ends[(ends > at) & (ends < at + MARGIN)]
        back = near[np.abs(lag[near] - lag[at]) < max_back]
        if back.size:
            repaired = back[0]
            steps[at:repaired] = spacing.step + (lag[repaired] - lag[at]) / (repaired - at)
    if not steps[-1] > -max_back:  # a last stamp that is cut
        steps[-1] = spacing.step
    return steps > -max_back


def _jumps(steps: Floats, spacing: _Spacing) -> Iterator[tuple[int, float]]:
    """The steps over lost samples, and the time lost. After a stamp that was only late, the next ones catch up.

    Long steps in a row are one loss: Polar's apps spread the time of a lost packet over the next one.
    """
    lag = np.cumsum(np.append(0, steps - spacing.step))
    since, usual = 0, round(min(6 * spacing.stride / spacing.step, 1024))
    for at, end in runs(steps > 1.75 * spacing.stride).tolist():
        reach = round(min(max(16, usual, 2 * steps[at] / spacing.step), 1024))
        jump = lag[end : end + reach].min() - lag[max(at - usual, since) : at + 1].min()
        if jump > spacing.min_loss:
            since = end
            yield at, float(jump)
