"""Detrended fluctuation analysis (Peng et al. 1995, doi:10.1063/1.166141)."""

from functools import cache

import numpy as np

from processing.arrays import Floats, runs
from processing.hrv.gap_filling import FilledSeries
from processing.hrv.spectrum import TOO_BROKEN
from processing.messages import Unavailable

MIN_BOXES = 3
MIN_MEASURED_SHARE = 0.5  # of the values; with less, α1 comes out too high


def dfa_alpha(filled: FilledSeries, beats: tuple[int, int]) -> float:
    """The scaling exponent over every box size in the range `beats`.

    Boxes are laid from the start of each unbroken run, so none holds a cut.
    """
    series = filled.values
    known = np.isfinite(series)
    if filled.is_measured[known].mean() < MIN_MEASURED_SHARE:
        raise Unavailable(TOO_BROKEN)
    if np.ptp(series[known]) == 0:
        raise Unavailable("the intervals do not vary")
    profile = np.cumsum(series[known] - series[known].mean())
    lengths = np.diff(runs(known)).ravel()
    run_length = np.repeat(lengths, lengths)
    place_in_run = np.arange(profile.size) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    sizes = np.arange(beats[0], beats[1] + 1)
    if (lengths // sizes[-1]).sum() < MIN_BOXES:
        raise Unavailable("needs three unbroken runs of {amount:g} intervals", amount=int(sizes[-1]))
    variances = np.zeros(sizes.size)
    for k, size in enumerate(sizes.tolist()):
        boxes = profile[place_in_run < run_length - run_length % size].reshape(-1, size)
        boxes -= boxes.mean(axis=1, keepdims=True)
        ramp = np.arange(size) - (size - 1) / 2
        variances[k] = (np.vdot(boxes, boxes) - np.sum((boxes @ ramp) ** 2) / (ramp @ ramp)) / boxes.size
    if variances.min() <= 1e-12:
        raise Unavailable("the intervals do not vary")
    if filled.lost:
        autocovariance = filled.lost_autocovariance()
        for k, size in enumerate(sizes.tolist()):  # add the squared fluctuation that filling took away
            weights = _lag_weights(size)[: autocovariance.size]
            variances[k] += weights @ autocovariance[: weights.size]
    return float(np.polyfit(np.log(sizes), np.log(variances) / 2, 1)[0])


@cache
def _lag_weights(size: int) -> Floats:
    """How much the autocovariance at each lag adds to the squared fluctuation."""
    profiles = np.tri(size)  # column k: the profile of a single 1 at beat k
    lines = np.linalg.qr(np.vander(np.arange(size), 2))[0]
    residuals = profiles - lines @ (lines.T @ profiles)
    lags = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
    return np.bincount(lags.ravel(), (residuals.T @ residuals).ravel()) / size
