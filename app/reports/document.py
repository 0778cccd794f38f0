"""A report before it has a format. The window shows the same tables and charts."""

import io
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from acquisition.messages import UserError, explained
from app.reports.figures import DOTS_AN_INCH, STYLE, SUFFIXES
from app.storage.files import replacing

MISSING = "–"
PAGE_CM = 17.0
CHINESE_FONTS = ("Microsoft YaHei", "PingFang SC", "Hiragino Sans GB", "Noto Sans CJK SC", "Noto Sans CJK JP", "SimHei")
_drawing = threading.Lock()  # Matplotlib's settings are global


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    sentences: Sequence[str]
    is_caution: bool = False


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the others hold figures
    strong: frozenset[int] = frozenset()  # rows
    notes: Sequence[str] = ()


class Chart(NamedTuple):
    caption: str
    height_cm: float
    draw: Callable[[Any], None]  # on a Matplotlib figure
    width_cm: float = PAGE_CM  # when it is saved alone


Block = Heading | Paragraph | Table | Chart


class Document(NamedTuple):
    title: str
    subtitle: str
    blocks: Sequence[Block]


def rendered(
    chart: Chart,
    kind: str,
    dots_an_inch: float = 200,
    size_cm: tuple[float, float] | None = None,
    style: Mapping[str, Any] | None = None,
) -> bytes:
    import matplotlib
    import matplotlib.figure

    width_cm, height_cm = size_cm or (PAGE_CM, chart.height_cm)
    settings: dict[Any, Any] = STYLE | {"font.family": _fonts(), "axes.titlesize": "medium", **(style or {})}
    with _drawing, warnings.catch_warnings(action="ignore", category=UserWarning), matplotlib.rc_context(settings):
        page = matplotlib.figure.Figure((width_cm / 2.54, height_cm / 2.54), layout="constrained")
        chart.draw(page)
        page.savefig(picture := io.BytesIO(), format=kind, dpi=dots_an_inch)
    return picture.getvalue()


def save_chart(path: Path, chart: Chart) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise UserError("{path}: a plot is saved as .png, .svg or .pdf.", path=path)
    content = rendered(chart, path.suffix.lower()[1:], DOTS_AN_INCH, (chart.width_cm, chart.height_cm))
    with explained(path, writing=True), replacing(path) as temporary:
        temporary.write_bytes(content)


@cache
def _fonts() -> list[str]:
    from matplotlib.font_manager import fontManager

    return ["DejaVu Sans", *(name for name in CHINESE_FONTS if name in fontManager.get_font_names())]


def number_text(value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    return MISSING if value is None else f"{value:{'+' * signed}z.{decimals}f}".replace("-", "−")


def p_text(p: float | None) -> str:
    """Never rounded across 0.05."""
    if p is None:
        return MISSING
    return "< 0.001" if p < 0.001 else f"{p:.4f}" if 0.0495 <= p < 0.0505 else f"{p:.3f}"


def percent(fraction: float | None) -> str:
    return MISSING if fraction is None else f"{100 * fraction:.1f} %"
