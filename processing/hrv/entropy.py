"""Entropy of a series in which NaN marks a break."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats
from processing.reasons import Unavailable

DIMENSION = 2


def sample_entropy(series: Floats, r_sd: float) -> float:
    """Richman and Moorman (2000, doi:10.1152/ajpheart.2000.278.6.H2039). No template holds a break."""
    templates = sliding_window_view(series, DIMENSION + 1)
    templates = templates[np.isfinite(templates).all(axis=1)]
    if len(templates) < 2:
        raise Unavailable("too few intervals adjoin")
    if np.nanmin(series) == np.nanmax(series):
        raise Unavailable("the values do not vary")
    tolerance = r_sd * float(np.nanstd(series, ddof=1))
    longer = _matching_pairs(templates, tolerance)
    if longer == 0:
        raise Unavailable("no pattern of three beats repeats")
    return float(np.log(_matching_pairs(templates[:, :DIMENSION], tolerance) / longer))


def _matching_pairs(templates: Floats, tolerance: float) -> int:
    tree = scipy.spatial.cKDTree(templates)
    return int(tree.count_neighbors(tree, tolerance, p=np.inf)) - len(templates)
