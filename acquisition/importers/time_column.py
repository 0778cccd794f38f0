"""The sampling rate, and the lost samples, that a column of times shows."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.messages import Unclear

NAME = re.compile(r"time|zeit|时间|elapsed|^(t|s|ms|us|secs?|seconds|millis|micros)\b(?!.*[a-z]{3})|^t_")
UNITS_S = (
    (re.compile(r"(?<![a-z])ns(?![a-z])|nano"), 1e-9),
    (re.compile(r"(?<![a-z])[uµμ]s(?![a-z])|micro|微秒"), 1e-6),
    (re.compile(r"(?<![a-z])ms(ec)?(?![a-z])|milli|毫秒"), 1e-3),
    (re.compile(r"(?<![a-z])(s|secs?|seconds)(?![a-z])|秒"), 1.0),
)
PLAUSIBLE_HZ = (20.0, 20_000.0)  # a factor of 1000, so that exactly one of s, ms, µs and ns fits
MOST_FILL = 10  # times the samples that are there


class Timing(NamedTuple):
    fs_hz: float
    places: NDArray[np.intp]  # of each row among evenly spaced samples


def named_unit_s(name: str) -> float | None:
    return next((unit_s for pattern, unit_s in UNITS_S if pattern.search(name.casefold())), None)


def timing(name: str, times: NDArray[np.float64], unit_s: float | None) -> Timing:
    if not (known := np.isfinite(times)).all() and known.sum() > 1:
        times, rows = times.copy(), np.arange(times.size)
        mean_step = np.ptp(times[known]) / np.ptp(rows[known])
        times[~known] = (
            np.interp(rows[~known], rows[known], (times - mean_step * rows)[known]) + mean_step * rows[~known]
        )
    steps = np.diff(times)
    if steps.size == 0 or not (steps >= 0).all() or steps.sum() == 0:
        raise Unclear("its times in {name} do not rise. Give the sampling rate (--fs).", name=name)
    jumps = _jumps(steps)
    step = float(steps[~jumps].mean())
    low_hz, high_hz = PLAUSIBLE_HZ
    unit_s = unit_s or next((unit for _, unit in UNITS_S if low_hz * unit * step <= 1 < high_hz * unit * step), None)
    if unit_s is None or step * unit_s == 0:
        raise Unclear("its times in {name} fit no sampling rate. Give the rate (--fs).", name=name)
    strides = np.where(jumps, np.rint(steps / step), 1)
    if strides.sum() > MOST_FILL * times.size:
        raise Unclear("its times in {name} jump too far. Split the file there, or give the rate (--fs).", name=name)
    return Timing(float(f"{1 / (step * unit_s):.9g}"), np.concatenate([[0], np.cumsum(strides)]).astype(np.intp))


def _jumps(steps: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Steps over lost samples, as against a stamp that was late, rounded, or shared by a packet of samples."""
    usual = np.median(steps)
    if np.mean(np.abs(steps - usual) < usual / 2) > 0.95:
        made_up_for = np.append(steps[1:], usual) < usual / 2
        return np.asarray((steps > 1.75 * usual) & ~made_up_for)
    return np.asarray(steps > 5 * np.percentile(steps[steps > 0], 90))
