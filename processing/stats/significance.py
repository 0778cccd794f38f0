"""The tests, over a table with a row for each subject, a column for each state, and NaN where there is no value."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np
import scipy  # which loads a part only when it is first used
from numpy.typing import NDArray

from processing.arrays import Floats
from processing.messages import Unavailable
from processing.stats import effects
from processing.stats.effects import Effect

ALPHA = 0.05  # the level of significance
MIN_SUBJECTS = 3
MIN_FOR_SHAPE = 5
MAX_FOR_ALL_ORDERS = 8
MAX_FOR_PERMUTATIONS = 19  # beyond, Spearman's rho is near enough to Student's t


class Significance(NamedTuple):
    """The result of one test."""

    statistic: float
    p: float
    effect: Effect | None = None


def run(test: str, table: Floats) -> Significance:
    """Run the named test, two-sided. Raises Unavailable rather than give a p value that means nothing."""
    columns = [column[np.isfinite(column)] for column in table.T]
    min_subjects = MIN_FOR_SHAPE if test in ("lilliefors", "spearman") else MIN_SUBJECTS
    if min(column.size for column in columns) < min_subjects:
        raise Unavailable("needs {amount:g} subjects with a value in each state", amount=min_subjects)
    if _is_constant(np.concatenate(columns)):
        raise Unavailable("it does not vary")
    statistic, p, effect = _TESTS[test](*columns)
    return Significance(float(statistic), float(p), effect)


def holm(p_values: Sequence[float]) -> list[float]:
    """The p values after Holm's correction."""
    from statsmodels.stats.multitest import multipletests

    return multipletests(p_values, method="holm")[1].tolist() if p_values else []


def _is_constant(values: Floats, scale: Floats | None = None) -> bool:
    return bool(np.ptp(values) <= 1e-9 * np.abs(values if scale is None else scale).max())


def _wilcoxon(before: Floats, after: Floats) -> Significance:
    if _is_constant(np.append(after - before, 0), before):
        raise Unavailable("it is the same in each state")
    result = scipy.stats.wilcoxon(after, before)
    return Significance(result.statistic, result.pvalue, effects.paired_d(before, after))


def _paired_t(before: Floats, after: Floats) -> Significance:
    if _is_constant(after - before, before):
        raise Unavailable("it changes by exactly as much in everyone")
    result = scipy.stats.ttest_rel(after, before)
    return Significance(result.statistic, result.pvalue, effects.paired_d(before, after))


def _mann_whitney(first: Floats, second: Floats) -> Significance:
    result = scipy.stats.mannwhitneyu(second, first)
    return Significance(result.statistic, result.pvalue, effects.independent_d(first, second))


def _anova(*groups: Floats) -> Significance:
    if all(map(_is_constant, groups)):
        raise Unavailable("it does not vary within a state")
    result = scipy.stats.f_oneway(*groups)
    return Significance(result.statistic, result.pvalue, effects.eta_squared(max(0.0, float(result.statistic)), groups))


def _friedman(*states: Floats) -> Significance:
    table = np.column_stack(states)
    if all(map(_is_constant, table)):
        raise Unavailable("it is the same in each state")
    result = scipy.stats.friedmanchisquare(*states)
    return Significance(result.statistic, result.pvalue, effects.kendalls_w(table))


def _spearman(first: Floats, second: Floats) -> Significance:
    if _is_constant(first) or _is_constant(second):
        raise Unavailable("it does not vary")
    rho, p = scipy.stats.spearmanr(first, second)
    if first.size <= MAX_FOR_PERMUTATIONS:
        x, y = (scipy.stats.rankdata(values) - (values.size + 1) / 2 for values in (first, second))
        p = np.mean(np.abs(y[_orders(first.size)] @ x) >= abs(y @ x))  # halves add up without rounding
    else:  # Student's t says 0 for a perfect order, but two of the n! orders do as well
        p = max(p, 2 / math.factorial(min(first.size, 100)))
    return Significance(rho, p, effects.rank_correlation(float(rho), first.size))


@cache
def _orders(count: int) -> NDArray[np.uint8]:
    """Every permutation of `count` items; for too many, the identity and a fixed sample of the others.

    SciPy's permutation test would draw them again for each index, which takes many times as long.
    """
    if count <= MAX_FOR_ALL_ORDERS:
        return np.array(list(permutations(range(count))), dtype=np.uint8)
    orders = np.tile(np.arange(count, dtype=np.uint8), (math.factorial(MAX_FOR_ALL_ORDERS), 1))
    orders[1:] = np.random.default_rng(0).permuted(orders[1:], axis=1)
    return orders


def _lilliefors(values: Floats) -> Significance:
    from statsmodels.stats.diagnostic import lilliefors

    return Significance(*lilliefors(values))


_TESTS: dict[str, Callable[..., Significance]] = {
    "wilcoxon": _wilcoxon,
    "paired-t": _paired_t,
    "mann-whitney": _mann_whitney,
    "anova": _anova,
    "friedman": _friedman,
    "spearman": _spearman,
    "lilliefors": _lilliefors,
}
