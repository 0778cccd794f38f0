"""Effect sizes with their 95 % confidence intervals."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy  # which loads a part only when it is first used

from processing.arrays import Floats

TAIL = 0.025
RESAMPLES = 2000


class Effect(NamedTuple):
    """An effect size with its 95 % CI."""

    name: str
    value: float
    low: float | None = None  # missing where the subjects agree so fully that it would shrink to a point
    high: float | None = None


def paired_d(before: Floats, after: Floats) -> Effect | None:
    """Cohen's dz: the mean change over its SD."""
    change = after - before
    spread = change.std(ddof=1)
    if spread <= 1e-12 * np.abs(change).max():
        return None
    return _from_t("dz", change.mean() / spread, np.sqrt(change.size), change.size - 1)


def independent_d(first: Floats, second: Floats) -> Effect | None:
    """Cohen's d, over the pooled SD."""
    df = first.size + second.size - 2
    spread = np.sqrt((first.size * first.var() + second.size * second.var()) / df)
    if spread == 0:
        return None
    scale = np.sqrt(first.size * second.size / (first.size + second.size))
    return _from_t("d", (second.mean() - first.mean()) / spread, scale, df)


def eta_squared(f: float, groups: Sequence[Floats]) -> Effect:
    """η² of a one-way ANOVA with this F."""
    count = sum(group.size for group in groups)
    between, within = len(groups) - 1, count - len(groups)
    limits = _noncentralities(lambda shift: scipy.stats.ncf.cdf(f, between, within, shift), 0, 10 * f * between + 100)
    return Effect("η²", f * between / (f * between + within), *(shift / (shift + count) for shift in limits))


def kendalls_w(table: Floats) -> Effect:
    """Kendall's W, from a row for each subject. Its CI comes from resampling the subjects."""
    ranks = scipy.stats.rankdata(table, axis=1) - (table.shape[1] + 1) / 2
    resamples = np.random.default_rng(0).integers(len(table), size=(RESAMPLES, len(table)))
    draws = np.vstack([np.arange(len(table)), resamples])
    agreement = (ranks[draws].sum(axis=1) ** 2).sum(axis=1)
    w = agreement / np.maximum(len(table) * (ranks[draws] ** 2).sum(axis=(1, 2)), 1e-12)
    low, high = np.quantile(w[1:], (TAIL, 1 - TAIL)).tolist()
    return Effect("W", float(w[0]), low, high) if high - low > 1e-9 else Effect("W", float(w[0]))


def rank_correlation(rho: float, count: int) -> Effect:
    """Spearman's rho with the CI of Bonett and Wright (2000, doi:10.1007/BF02294183)."""
    if count < 4 or abs(rho) > 1 - 1e-9:
        return Effect("rho", rho)
    half_width = scipy.stats.norm.isf(TAIL) * np.sqrt((1 + rho**2 / 2) / (count - 3))
    centre = np.arctanh(rho)
    return Effect("rho", rho, float(np.tanh(centre - half_width)), float(np.tanh(centre + half_width)))


def mean_with_ci(values: Floats) -> tuple[float, float, float]:
    """The mean and the limits of its 95 % CI, which are NaN for a single value."""
    mean = float(values.mean())
    if values.size <= 1:
        return mean, np.nan, np.nan
    half_width = float(scipy.stats.t.isf(TAIL, values.size - 1) * scipy.stats.sem(values))
    return mean, mean - half_width, mean + half_width


def _from_t(name: str, value: float, scale: float, df: int) -> Effect:
    t = abs(value) * scale
    half_width = 2.5 * (2 + t / np.sqrt(df))
    limits = _noncentralities(lambda shift: scipy.stats.nct.cdf(t, df, shift), t - half_width, t + half_width)
    return Effect(name, float(value), *sorted(float(np.copysign(1, value) * shift / scale) for shift in limits))


def _noncentralities(cdf: Callable[[float], float], lowest: float, highest: float) -> list[float]:
    """The noncentralities that put the statistic in either tail (Steiger 2004, doi:10.1037/1082-989X.9.2.164)."""

    def beyond(shift: float, share: float) -> float:
        probability = cdf(shift)
        if np.isnan(probability):  # as SciPy gives far out in a tail
            probability = float(shift < (lowest + highest) / 2)
        return float(probability - share)

    return [
        lowest if beyond(lowest, share) <= 0 else scipy.optimize.brentq(beyond, lowest, highest, (share,), xtol=1e-6)
        for share in (1 - TAIL, TAIL)
    ]
