"""A chart as a picture."""

import io
import threading
import warnings
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from acquisition.file_errors import file_error, os_errors_about
from app.common.files import atomic_write
from app.common.fonts import HAN, chinese_font, font_advice
from app.reports.document import PAGE_CM, Chart
from processing.messages import UserError

SUFFIXES = (".png", ".svg", ".pdf")
DPI = 600
STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": "medium",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # TrueType, as journals ask
    "svg.fonttype": "none",
    "text.parse_math": False,
}
_drawing = threading.Lock()  # Matplotlib's settings are global


def render_chart(
    chart: Chart,
    kind: str,
    dpi: float = 200,
    size_cm: tuple[float, float] | None = None,
    style: Mapping[str, Any] | None = None,
    *,
    saved_as: Path | None = None,
) -> bytes:
    """The chart as a file's content. With `saved_as` it is refused if it would show boxes for Chinese."""
    import matplotlib
    import matplotlib.figure
    import matplotlib.text

    width_cm, height_cm = size_cm or (PAGE_CM, chart.height_cm)
    settings: dict[Any, Any] = STYLE | {"font.family": ["DejaVu Sans", *_chinese_family()], **(style or {})}
    if kind == "svg":
        settings["font.family"] = [*settings["font.family"], "sans-serif"]
    with _drawing, warnings.catch_warnings(action="ignore", category=UserWarning), matplotlib.rc_context(settings):
        page = matplotlib.figure.Figure((width_cm / 2.54, height_cm / 2.54), layout="constrained")
        chart.draw(page)
        page.savefig(picture := io.BytesIO(), format=kind, dpi=dpi)
        lacks_font = kind != "svg" and not _chinese_family()  # an SVG's viewer brings the font
        if saved_as and lacks_font and any(HAN.search(text.get_text()) for text in page.findobj(matplotlib.text.Text)):
            raise file_error(saved_as, font_advice())
    return picture.getvalue()


def save_chart(path: Path, chart: Chart) -> None:
    """Save one chart for publication, in the format that the name ends in."""
    if path.suffix.lower() not in SUFFIXES:
        raise UserError("{path}: a plot is saved as .png, .svg or .pdf.", path=path)
    content = render_chart(chart, path.suffix.lower()[1:], DPI, (chart.width_cm, chart.height_cm), saved_as=path)
    with os_errors_about(path, writing=True), atomic_write(path) as temporary:
        temporary.write_bytes(content)


def _chinese_family() -> list[str]:
    return [_registered(path)] if (path := chinese_font()) else []


@cache
def _registered(font: Path) -> str:
    """Under a name of ours and at the usual weight, or Matplotlib complains of a font that is a little bolder."""
    from matplotlib.font_manager import FontEntry, fontManager

    fontManager.ttflist.append(FontEntry(fname=str(font), name=font.stem, weight=400, size="scalable"))
    return font.stem
