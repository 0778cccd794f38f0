"""Indexes of the intervals' histogram. Its bins have their edges at multiples of their width."""

import numpy as np

from processing.arrays import Floats, Ints
from processing.messages import Unavailable

BIN_MS = 1000 / 128
STRESS_BIN_MS = 50.0
MAX_BINNED_MS = 5000.0  # longer ones share the last bin


def triangular_index(rr_ms: Floats) -> float:
    """The number of intervals over the count of the tallest bin."""
    return float(rr_ms.size / _counts(rr_ms, BIN_MS).max())


def tinn_ms(rr_ms: Floats) -> float:
    """The base of a triangle with its apex at the tallest bin. Each foot minimises the squared error of its side."""
    counts = _counts(rr_ms, BIN_MS)
    apex = counts.argmax()
    return BIN_MS * (_foot(counts[apex::-1]) + _foot(counts[apex:]))


def stress_index(rr_ms: Floats) -> float:
    """√(AMo / (2 Mo MxDMn)), with the median for the mode, as Kubios has it."""
    mode_share_pct = 100 * _counts(rr_ms, STRESS_BIN_MS).max() / rr_ms.size
    return float(np.sqrt(mode_share_pct / (2 * np.median(rr_ms) / 1000 * np.ptp(rr_ms) / 1000)))


def _counts(rr_ms: Floats, bin_ms: float) -> Ints:
    if np.ptp(rr_ms) == 0:
        raise Unavailable("the intervals do not vary")
    bins = (np.clip(rr_ms, 0, MAX_BINNED_MS) / bin_ms + 1e-9).astype(np.intp)
    return np.bincount(bins - bins.min())


def _foot(side: Ints) -> int:
    """How many bins the triangle's foot lies from its apex, which is the first."""
    feet = np.arange(1, side.size + 1)[:, None]
    slopes = side[0] * np.maximum(0, 1 - np.arange(side.size) / feet)
    return int(((slopes - side) ** 2).sum(axis=1).argmin()) + 1
