"""A plot as a figure for a paper: 17 cm wide at most, with labelled axes and text that stays text."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from app.common.i18n import tr
from app.reports.chart_helpers import legend_below
from app.reports.chart_image import save_chart
from app.reports.document import Chart
from processing.arrays import Floats


class Curve(NamedTuple):
    """A line or a cloud of points."""

    x: Floats
    y: Floats
    colour: str
    line: str = "-"  # Matplotlib's styles; "" for points alone
    marker: str = ""
    name: str = ""


class ShadedRange(NamedTuple):
    """A shaded range of the x axis, such as a phase or a fault."""

    start: float
    end: float
    colour: str
    name: str
    hatched: bool
    is_fault: bool  # there may be hundreds, so they are named in the legend


@dataclass
class PlotFigure:
    """What a plot of the window shows, free of Qt."""

    x_title: str
    y_title: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    size_cm: tuple[float, float]
    is_square: bool = False
    curves: list[Curve] = field(default_factory=list)
    ranges: list[ShadedRange] = field(default_factory=list)


def save_figure(path: Path, figure: PlotFigure) -> None:
    """Save the figure as PNG, SVG or PDF, as the path's suffix says."""
    width_cm, height_cm = figure.size_cm
    save_chart(path, Chart("", height_cm, partial(_draw, figure), width_cm))


def _draw(figure: PlotFigure, page: Any) -> None:
    axes = page.subplots()
    axes.set(xlabel=figure.x_title, ylabel=figure.y_title, xlim=figure.x_range, ylim=figure.y_range)
    axes.set_aspect("equal" if figure.is_square else "auto")
    named = {}
    for curve in (curve for curve in figure.curves if len(curve.x)):
        alpha = 1 if curve.line or len(curve.x) < 100 else 0.5
        style = {"color": curve.colour, "ls": curve.line, "marker": curve.marker, "alpha": alpha}
        (named[curve.name],) = axes.plot(curve.x, curve.y, lw=0.8, ms=4 if alpha == 1 else 2.5, mew=0, **style)
    low, high = figure.x_range
    for start, end, colour, name, hatched, is_fault in figure.ranges:
        start, end = max(start, low), min(end, high)
        if start >= end:
            continue
        alpha, hatch = (0.25, "////") if hatched else (0.1, "")
        patch = axes.axvspan(start, end, color=colour, alpha=alpha, lw=0, hatch=hatch)
        if is_fault:
            named[tr("left out") if hatched else tr("noisy")] = patch
            continue
        transform = axes.get_xaxis_transform()
        axes.vlines((start, end), 0, 1, colors="white", lw=1.2, transform=transform, zorder=1)
        if end - start > (high - low) / 15:
            axes.text((start + end) / 2, 1.01, name, ha="center", va="bottom", color=colour, transform=transform)
    legend_below(page, ((handle, name) for name, handle in named.items() if name))
