"""The charts of a comparison."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from app.cohort.comparison import Comparison
from app.cohort.group_summaries import Pca, group_curve
from app.cohort.states import States
from app.common.i18n import tr, translated
from app.reports.chart_helpers import GREY, colour, dash, legend_below, marker, name_ticks, panels
from app.reports.document import PAGE_CM, Chart
from app.reports.group_tables import field_title
from app.settings.analysis_plan import TESTS
from processing.messages import Message, join_with_commas, name_message
from processing.stats.components import KEPT_PCT
from processing.stats.effects import mean_with_ci
from processing.stats.significance import MIN_SUBJECTS


def paired_chart(comparison: Comparison, keys: Sequence[str]) -> Chart:
    """A panel for each index, with every subject's value in each state, and the means."""
    is_paired = TESTS[comparison.plan.tests[0]].is_paired
    if is_paired:
        caption = Message("Each subject who has all states as a grey line, and their mean with its 95 % interval.")
    else:
        caption = Message("Each subject in grey, and the mean of each state with its 95 % interval.")
    n_states = len(comparison.states.names)
    across = min(len(keys), _panels_across(len(keys), n_states))
    height_cm = (5.2 if n_states > 4 else 4.4) * math.ceil(len(keys) / across) + 0.4
    return Chart(caption, height_cm, partial(_draw_paired, comparison.states, keys, across, is_paired), _width_cm(keys))


def density_chart(comparison: Comparison, keys: Sequence[str]) -> Chart:
    """A panel for each index, with its distribution in each state."""
    caption = Message("Probability density of the subjects' values, by state.")
    if comparison.groups:
        field = field_title(comparison.plan.by)
        caption = Message("Probability density of the subjects' values, by state and {field}.", field=field)
    height_cm = 3.7 * math.ceil(len(keys) / 3) + 1
    return Chart(caption, height_cm, partial(_draw_densities, comparison, keys), _width_cm(keys))


def curve_chart(states: States, keys: Sequence[str], segment_s: float) -> Chart:
    """A panel for each index, with the group's mean over time."""
    length_min = round(segment_s / 60, 2)
    caption = Message("The group's mean with its 95 % interval, in segments of {length:g} min.", length=length_min)
    return Chart(caption, 4.2 * math.ceil(len(keys) / 2) + 1, partial(_draw_curves, states, keys, segment_s))


def pca_chart(pca: Pca, names: Sequence[str]) -> Chart:
    """The components' shares of the variance, and the scores on the first two."""
    caption = Message("Principal components: their shares of the variance, and each subject's states on the first two.")
    return Chart(caption, 6.5, partial(_draw_components, pca, names))


def _panels_across(n_panels: int, n_states: int) -> int:
    if n_states > 6 and n_panels <= 8:
        return 2
    return 3 if n_states > 4 or n_panels in (5, 6, 9) else 4


def _width_cm(keys: Sequence[str]) -> float:
    return PAGE_CM if len(keys) > 1 else PAGE_CM / 2


def _draw_paired(states: States, keys: Sequence[str], across: int, is_paired: bool, page: Any) -> None:
    places = np.arange(len(states.names))
    for axes, key in zip(panels(page, len(keys), across), keys, strict=True):
        means = states.means(key)
        is_complete = np.isfinite(means).all(axis=1)
        if is_paired and is_complete.any():  # as the test takes them
            means = means[is_complete]
        axes.plot(places, means.T, color=GREY, lw=0.6, alpha=0.6, marker="o", ms=2, mew=0)
        for place, column in enumerate(means.T):
            known = column[np.isfinite(column)]
            if known.size:
                mean, low, _ = mean_with_ci(known)
                beside = place + (0.16 if place else -0.16)
                axes.errorbar(beside, mean, mean - low, color=colour(place), marker=marker(place), ms=4.5, lw=1.4)
        name_ticks(axes, states.names, 2.54 * page.get_figwidth() / across - 1.2)
        axes.set(title=translated(states.table.measures[key].title), xlim=(-0.45, places[-1] + 0.45))


def _draw_densities(comparison: Comparison, keys: Sequence[str], page: Any) -> None:
    from scipy.stats import gaussian_kde

    states, entries = comparison.states, []
    for axes, key in zip(panels(page, len(keys), 3), keys, strict=True):
        means = states.means(key)
        axes.set(title=translated(states.table.measures[key].title), yticks=[])
        axes.spines["left"].set_visible(False)
        known = means[np.isfinite(means)]
        for style, (group, members) in enumerate((comparison.groups or {"": list(range(len(means)))}).items()):
            for state, column in enumerate(means[members].T):
                values = column[np.isfinite(column)]
                if values.size >= MIN_SUBJECTS and values.std() > 1e-9 * np.abs(values).max():
                    margin = np.ptp(known) / 3
                    floor = 0 if known.min() >= 0 else -np.inf
                    x = np.linspace(max(known.min() - margin, floor), known.max() + margin, 150)
                    (line,) = axes.plot(x, gaussian_kde(values)(x), color=colour(state), ls=dash(style), lw=1.2)
                    names = [name_message(name) for name in (states.names[state], group) if name]
                    entries.append((line, join_with_commas(names)))
        axes.set_ylim(bottom=0)
    legend_below(page, entries)


def _draw_curves(states: States, keys: Sequence[str], segment_s: float, page: Any) -> None:
    entries = []
    for axes, key in zip(panels(page, len(keys), 2), keys, strict=True):
        segments = list(enumerate(group_curve(states, key, segment_s)))
        for phase, run in groupby(segments, lambda pair: pair[1].phase):
            x, mean, low, high = np.array([(place, *segment[2:]) for place, segment in run]).T
            number = states.table.phases.index(phase)
            style = {"color": colour(number), "marker": marker(number), "ms": 3.5, "lw": 1, "elinewidth": 0.6}
            bars = axes.errorbar(x, mean, (mean - low, high - mean), **style)
            entries.append((bars[0], phase))
        shown = segments[:: len(segments) // 16 + 1]
        axes.set_xticks([place for place, _ in shown], [segment.number for _, segment in shown])
        axes.set(title=translated(states.table.measures[key].title))
    for axes in page.axes[-2:]:
        axes.set_xlabel(tr("Segment"))
    legend_below(page, entries)


def _draw_components(pca: Pca, names: Sequence[str], page: Any) -> None:
    left, right = page.subplots(1, 2)
    shares_pct, kept = pca.components.shares_pct[:10], pca.components.kept
    numbers = np.arange(1, shares_pct.size + 1)
    left.bar(numbers, shares_pct, color=[colour(0) if number <= kept else GREY for number in numbers])
    left.plot(numbers, np.cumsum(shares_pct), color=colour(1), marker="o", ms=3, lw=1)
    left.axhline(KEPT_PCT, color=GREY, ls=":", lw=0.8)
    left.set(xticks=numbers, xlabel=tr("Component"), ylabel=tr("Share, and its sum (%)"), ylim=(0, 103))
    clouds = [
        right.plot(*pca.scores[np.equal(pca.states, k), :2].T, marker(k), color=colour(k), ms=3.5, mew=0)[0]
        for k in range(len(names))
    ]
    right.set(xlabel=f"PC 1 ({shares_pct[0]:.0f} %)", ylabel=f"PC 2 ({shares_pct[1]:.0f} %)")
    legend_below(page, zip(clouds, names, strict=True))
