"""Detrended fluctuation analysis (Peng et al. 1995, doi:10.1063/1.166141)."""

import numpy as np

from processing.arrays import Floats, runs
from processing.reasons import Unavailable

FEWEST_BOXES = 3


def dfa_alpha(series: Floats, beats: tuple[int, int]) -> float:
    """Over every box size in the range. Boxes are laid from the start of each unbroken run, so none holds a break."""
    known = np.isfinite(series)
    if np.ptp(series[known]) == 0:
        raise Unavailable("the intervals do not vary")
    profile = np.cumsum(series[known] - series[known].mean())
    lengths = np.diff(runs(known)).ravel()
    run_length = np.repeat(lengths, lengths)
    place_in_run = np.arange(profile.size) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    sizes = np.arange(beats[0], beats[1] + 1)
    if (lengths // sizes[-1]).sum() < FEWEST_BOXES:
        raise Unavailable("needs three unbroken runs of {amount:g} intervals", int(sizes[-1]))
    variances = []
    for size in sizes.tolist():
        boxes = profile[place_in_run < run_length - run_length % size].reshape(-1, size)
        boxes -= boxes.mean(axis=1, keepdims=True)
        ramp = np.arange(size) - (size - 1) / 2
        variances.append((np.vdot(boxes, boxes) - np.sum((boxes @ ramp) ** 2) / (ramp @ ramp)) / boxes.size)
    if min(variances) <= 1e-12:
        raise Unavailable("the intervals do not vary")
    return float(np.polyfit(np.log(sizes), np.log(variances) / 2, 1)[0])
