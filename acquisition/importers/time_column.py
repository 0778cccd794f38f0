"""A column of times: its name, its unit, and the steps between its stamps."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats

NAME = re.compile(
    r"time|zeit|temps|tiempo|время|时间|时刻|時間|elapsed|since.?start|(?<![a-z])(millis|micros|epoch|unix)(?![a-z])"
    r"|^(t|tm|ts|s|ms|[uμ]s|min|m?secs?|millisec|seconds|millis|milliseconds|micros|microseconds)\b(?!.*[a-z]{3})|^t_"
)
DATE_NAME = re.compile(r"date|datum|day|fecha|日期")
UNITS_S = {
    "ns": (re.compile(r"(?<![a-z])ns(?![a-z])|nano|纳秒"), 1e-9),
    "µs": (re.compile(r"(?<![a-z])[uμ]s(ec)?(?![a-z])|micro|微秒"), 1e-6),
    "ms": (re.compile(r"(?<![a-z])ms(ecs?)?(?![a-z])|milli|毫秒"), 1e-3),
    "s": (re.compile(r"(?<![a-z])(s|secs?|seconds?)(?![a-z])|秒"), 1.0),
}
_MINUTES = re.compile(r"(?<![a-z])min(ute)?s?(?![a-z])|分钟")
HOUR_S = 3600
DAY_S = 24 * HOUR_S
MAX_MAGNITUDE = 1e30  # a damaged cell may hold any number; up to this one, sums and products cannot overflow
_CLOCK_ROLLOVERS = (DAY_S // 60, HOUR_S, DAY_S // 2, DAY_S, 1000 * DAY_S)  # in minutes, in s, and in ms
_COUNTER_ROLLOVERS = (2**16, 2**24, 2**32)  # of a microcontroller
ROLLOVERS = _CLOCK_ROLLOVERS + _COUNTER_ROLLOVERS
MAX_HOUR_ERROR_S = 10  # a step back that is this near to an hour is the end of summer time


class TimeColumn(NamedTuple):
    """What is known of a column of times, apart from its values."""

    name: str
    unit_s: float | None = None
    period: float | None = None  # after which a written time of day begins again
    line_of: Callable[[int], int] = lambda row: row + 1  # for messages


def named_unit_s(name: str) -> float | None:
    """The length in seconds of the unit of time that the text names."""
    name = name.casefold()
    named = next((unit_s for pattern, unit_s in UNITS_S.values() if pattern.search(name)), None)
    return named or (60.0 if _MINUTES.search(name) else None)


def bounded(values: Floats) -> Floats:
    """The values, limited to a size at which arithmetic on them cannot overflow."""
    return values.clip(-MAX_MAGNITUDE, MAX_MAGNITUDE)


def steps_of(times: NDArray[np.generic], period: float | None = None) -> Floats:
    """The steps between the times, bridging missing stamps and a clock's rollover."""
    values = _from_digits(times.astype(np.float64))
    known = np.isfinite(values)
    if not known.all() and known.sum() > 1:
        rows = np.arange(values.size)
        line = rows * np.median(np.diff(values[known]) / np.diff(rows[known]))
        values = np.where(known, values, np.interp(rows, rows[known], (values - line)[known]) + line)
    steps = np.diff(values)
    if (steps < 0).any():
        for rollover in ROLLOVERS:
            steps[(steps >= -rollover) & (steps < -0.99 * rollover) & (values[:-1] <= 1.1 * rollover)] += rollover
        if period:
            steps[np.abs(steps + HOUR_S) < MAX_HOUR_ERROR_S] += HOUR_S
            # Rows may be missing at that moment. A garbled stamp has a long step on its other side too.
            is_long = np.pad(np.abs(steps) > period / 100, 1)
            steps[(steps < -period / 2) & (values[:-1] <= period) & ~is_long[:-2] & ~is_long[2:]] += period
    return steps


def _from_digits(times: Floats) -> Floats:
    """The times as a count since midnight if they are written as 174641 for 17:46:41, perhaps after a date."""
    spread = times[:: max(1, times.size // 1000)]  # most columns are ruled out by a few of their times
    for per_s in (1, 1000):
        if (spread / per_s % 100 >= 60).any():
            continue
        steps = np.diff(times)
        if not ((steps > 40 * per_s) & (steps < 45 * per_s)).any():  # from 4659 to 4700 is a step of 41
            continue
        hours, minutes, seconds = times // (per_s * 10_000) % 100, times // (per_s * 100) % 100, times % (per_s * 100)
        if not ((seconds >= 60 * per_s) | (minutes >= 60) | (hours >= 24)).any():
            return np.asarray((hours * HOUR_S + minutes * 60) * per_s + seconds)
    return times
