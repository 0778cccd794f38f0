"""The largest Lyapunov exponent (Sano and Sawada 1985, doi:10.1103/PhysRevLett.55.1082), and its embedding."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from processing.arrays import Floats
from processing.messages import Unavailable

NEIGHBOURS = 12
DELAYS_PER_STEP = 2  # each map loses a little where it meets the next, so fewer and longer steps are truer
RESOLUTION_SD = 0.02  # points closer than this count once: a wave that repeats would else be its own only neighbour
RIDGE = 1e-5  # of the neighbours' spread; a direction that they hardly fill is not guessed at
FALSE_RATIO, FALSE_SD = 15.0, 2.0


def delay_embedding(series: Floats, dimension: int, delay: int) -> Floats:
    """The delay embedding of the series: a row for each point of the attractor."""
    return sliding_window_view(series, (dimension - 1) * delay + 1)[:, ::delay]


def largest_exponent(series: Floats, step_s: float, dimension: int, delay: int) -> float:
    """The largest exponent, in 1/s. At each step, a linear map is fitted to where the orbit's neighbours go."""
    points = _standardised(series, dimension, delay)
    step = DELAYS_PER_STEP * delay
    starts = points[:-step]
    cells = np.rint(starts / RESOLUTION_SD).astype(np.int64) @ (1021 ** np.arange(dimension, dtype=np.int64))
    _, distinct = np.unique(cells, return_index=True)  # one point of each cell
    if distinct.size <= NEIGHBOURS:
        raise Unavailable("the wave takes too few values for an attractor")
    tree = scipy.spatial.cKDTree(starts[distinct], balanced_tree=False)
    near = distinct[tree.query(starts[::step], NEIGHBOURS)[1]]
    before, after = points[near], points[near + step]
    before = (before - before.mean(axis=1, keepdims=True)).transpose(0, 2, 1)
    spread = before @ before.transpose(0, 2, 1)
    spread += RIDGE * np.trace(spread, axis1=1, axis2=2)[:, None, None] * np.eye(dimension)
    maps = np.linalg.solve(spread, before @ after)
    return _log_growth(maps) / (len(maps) * step * step_s)


def false_neighbours_pct(series: Floats, delay: int, dimensions: int = 8) -> Floats:
    """For each dimension from 1, the share of nearest neighbours that one more tears apart (Kennel et al. 1992)."""
    points, shares = _standardised(series, dimensions + 1, delay), []
    for dimension in range(1, dimensions + 1):
        distances, near = scipy.spatial.cKDTree(points[:, :dimension]).query(points[:, :dimension], 2 * delay + 2)
        # The nearest that is not just the same passage a moment later.
        apart = (np.abs(near - np.arange(len(points))[:, None]) > delay).argmax(axis=1), np.arange(len(points))
        distance, gap = distances.T[apart], np.abs(points[near.T[apart], dimension] - points[:, dimension])
        shares.append(np.mean((gap > FALSE_RATIO * np.maximum(distance, 1e-6)) | (np.hypot(distance, gap) > FALSE_SD)))
    return np.asarray(100 * np.array(shares))


def _standardised(series: Floats, dimension: int, delay: int) -> Floats:
    if series.size < dimension * delay + 10 * NEIGHBOURS or not series.std() > 0:
        raise Unavailable("the wave takes too few values for an attractor")
    return np.ascontiguousarray(delay_embedding((series - series.mean()) / series.std(), dimension, delay))


def _log_growth(maps: Floats) -> float:
    """The logarithm of the norm of the product of the maps.

    They are multiplied in pairs and rescaled each time. For the largest exponent that is all that re-orthonormalising
    does.
    """
    total = 0.0
    while len(maps) > 1:
        sizes = np.abs(maps).max(axis=(1, 2)) + 1e-300
        total += float(np.log(sizes).sum())
        maps = maps / sizes[:, None, None]
        maps = np.concatenate([maps[:-1:2] @ maps[1::2], maps[len(maps) - len(maps) % 2 :]])
    return total + float(np.log(np.linalg.norm(maps[0], 2) + 1e-300))
