"""A plot as a figure for a paper: 17 cm wide at most, with labelled axes and text that stays text."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from acquisition.messages import UserError, explained
from app.storage.files import replacing
from processing.arrays import Floats

SUFFIXES = (".png", ".svg", ".pdf")
DOTS_AN_INCH = 600
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType, as journals ask
    "svg.fonttype": "none",
    "text.parse_math": False,
}


class Curve(NamedTuple):
    x: Floats
    y: Floats
    colour: str
    line: str = "-"  # Matplotlib's styles; "" for points alone
    marker: str = ""
    name: str = ""


class Stretch(NamedTuple):
    start: float
    end: float
    colour: str
    name: str
    hatched: bool


@dataclass
class Figure:
    x_title: str
    y_title: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    size_cm: tuple[float, float]
    curves: list[Curve] = field(default_factory=list)
    stretches: list[Stretch] = field(default_factory=list)


def save_figure(path: Path, figure: Figure) -> None:
    import matplotlib
    import matplotlib.figure

    if path.suffix.lower() not in SUFFIXES:
        raise UserError("{path}: a plot is saved as .png, .svg or .pdf.", path=path)
    with matplotlib.rc_context(STYLE), explained(path, writing=True), replacing(path) as temporary:
        width_cm, height_cm = figure.size_cm
        page = matplotlib.figure.Figure((width_cm / 2.54, height_cm / 2.54), layout="constrained")
        _draw(page.subplots(), figure)
        page.savefig(temporary, format=path.suffix.lower()[1:], dpi=DOTS_AN_INCH)


def _draw(axes: Any, figure: Figure) -> None:
    axes.set(xlabel=figure.x_title, ylabel=figure.y_title, xlim=figure.x_range, ylim=figure.y_range)
    low, high = figure.x_range
    for start, end, colour, name, hatched in figure.stretches:
        start, end = max(start, low), min(end, high)
        if start < end:
            axes.axvspan(
                start, end, color=colour, alpha=0.2 if hatched else 0.08, lw=0, hatch="////" if hatched else ""
            )
        if end - start > (high - low) / 12:
            place = {"y": 0.02, "va": "bottom"} if hatched else {"y": 1.01, "va": "bottom"}
            axes.text(
                x=(start + end) / 2, s=name, ha="center", color=colour, transform=axes.get_xaxis_transform(), **place
            )
    lines = [
        axes.plot(
            c.x,
            c.y,
            color=c.colour,
            ls=c.line,
            marker=c.marker,
            lw=0.8,
            ms=3,
            mew=0,
            alpha=1 if c.line or len(c.x) < 100 else 0.5,
        )[0]
        for c in figure.curves
    ]
    if named := [(line, curve.name) for line, curve in zip(lines, figure.curves, strict=True) if curve.name]:
        axes.legend(*zip(*named, strict=True))
