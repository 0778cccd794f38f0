"""A plot in the window's style, with none of pyqtgraph's own menus and buttons."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QContextMenuEvent, QFont, QPen
from PySide6.QtWidgets import QMenu

from app.common.time_format import clock_text
from app.reports.plot_export import PlotFigure
from processing.arrays import Floats
from processing.time_range import TimeRange
from ui.theme.appearance import px
from ui.theme.colours import COLOURS, tint

AXIS_WIDTH_PX = 46
CLICK_PX = 10
LINE_STYLES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine, Qt.PenStyle.DashDotLine)
CLOCK_STEPS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400)


def small_font(*, bold: bool = False) -> QFont:
    """The font of tick labels, captions and legends."""
    font = QFont()
    font.setPixelSize(px(12))
    font.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return font


class Axis(pg.AxisItem):
    """One level of round ticks, far enough apart to read."""

    def __init__(self, side: str) -> None:
        super().__init__(side, pen=COLOURS.line, textPen=COLOURS.muted, maxTickLength=4)
        self.setStyle(tickFont=small_font(), tickTextOffset=4, tickAlpha=255, hideOverlappingLabels=True)
        self.enableAutoSIPrefix(False)

    def tickSpacing(self, low: float, high: float, size_px: float) -> list[tuple[float, float]]:
        min_step = abs(high - low) * px(18 if self.orientation == "left" else 60) / max(size_px, 1)
        return [(self.round_step(min_step), 0)] if min_step > 0 else []

    def round_step(self, min_step: float) -> float:
        """The smallest round distance between ticks that is at least `min_step`."""
        decade = 10.0 ** math.floor(math.log10(min_step))
        return next(decade * step for step in (1, 2, 5, 10, 20) if decade * step >= min_step)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{round(value / spacing) * spacing:g}".replace("-", "−") for value in values]


class ClockAxis(Axis):
    def round_step(self, min_step: float) -> float:
        return next((step for step in CLOCK_STEPS_S if step >= min_step), math.ceil(min_step / 3600) * 3600)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decimals = sum(1 for limit_s in (1, 0.1) if spacing < limit_s)
        return [clock_text(value, decimals) for value in values]


class Plot(pg.PlotWidget):
    """The base of all plots. With `clock`, its x axis shows time. The mouse pans and zooms only in a given `view`."""

    save_wanted = Signal()

    def __init__(self, name: str, *, clock: bool = False, view: Any = None) -> None:
        axes = {"left": Axis("left"), "bottom": (ClockAxis if clock else Axis)("bottom")}
        super().__init__(background=COLOURS.card, axisItems=axes, viewBox=view, enableMenu=False)
        self.setAccessibleName(name)
        self.is_wide = clock
        self.x_title, self.y_title = self.tr("Time (s)"), ""  # shown only in a saved figure
        self.file_prefix = ""  # begins the name of a saved figure's file
        self.screen_only: list[Any] = []  # items that a saved figure omits
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self.setMinimumSize(120, 60)
        self.view = self.getPlotItem().getViewBox()
        self.view.disableAutoRange()
        if view is None:
            self.view.setMouseEnabled(False, False)
        self.getPlotItem().hideButtons()
        axes["left"].setWidth(px(AXIS_WIDTH_PX))

    @property
    def visible_range(self) -> TimeRange:
        """The part of the time axis that is in view."""
        return TimeRange(*map(float, self.view.viewRange()[0]))

    def y_at(self, fraction: float) -> float:
        """The y value at that fraction of the view's height, from the bottom."""
        return float(np.interp(fraction, (0, 1), self.view.viewRange()[1]))

    def add(self, item: Any, z: int = 0) -> Any:
        """Add a pyqtgraph item and return it. Items with a higher `z` are drawn on top."""
        item.setZValue(z)
        self.addItem(item, ignoreBounds=True)
        return item

    def add_markers(self, symbol: str, size: int, colour: str | QColor, z: int = 0, **options: Any) -> Any:
        """Add an empty scatter item and return it. Its markers have no outline unless a `pen` is given."""
        return self.add(pg.ScatterPlotItem(symbol=symbol, size=size, brush=colour, **{"pen": None} | options), z)

    def add_line(self, colour: str | QColor, width: float = 1.5, z: int = 0, name: str = "") -> Any:
        """Add an empty line, which breaks at NaN, and return it. Its name appears in a saved figure's legend."""
        line = pg.PlotCurveItem(pen=pg.mkPen(colour, width=width), antialias=True, connect="finite", name=name)
        if line.opts["pen"].color().alpha() == 255:
            line.setSegmentedLineMode("on")  # stroking one wide, jagged path is many times slower
        return self.add(line, z)

    def restyle(self, colours: Mapping[str, str]) -> None:
        """Follow a change of appearance. `colours` maps each old colour to its new one."""
        self.setBackground(COLOURS.card)
        for axis in map(self.getAxis, ("left", "bottom")):
            axis.setPen(COLOURS.line)
            axis.setTextPen(COLOURS.muted)
            axis.setStyle(tickFont=small_font())
        self.getAxis("left").setWidth(px(AXIS_WIDTH_PX))
        for item in self.getPlotItem().items:
            if isinstance(item, pg.InfiniteLine):
                item.setPen(recoloured(item.pen, colours))
            elif isinstance(item, pg.PlotCurveItem | pg.ScatterPlotItem):
                for key, setter in (("pen", item.setPen), ("brush", item.setBrush)):
                    if item.opts[key] is not None:
                        setter(recoloured(item.opts[key], colours))
            elif hasattr(item, "restyle"):
                item.restyle(colours)

    def finish_figure(self, figure: PlotFigure) -> None:
        """Adjust the figure that is about to be saved. Subclasses add what print needs."""

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction(self.tr("Save the plot…"), self.save_wanted.emit)
        menu.popup(event.globalPos())

    def point_near(self, scene_position: QPointF, x: Floats, y: Floats) -> int | None:
        """The index of the point that was clicked, if any."""
        click = self.view.mapSceneToView(scene_position)
        width, height = self.view.viewPixelSize()
        distance_px = np.nan_to_num(np.hypot((x - click.x()) / width, (y - click.y()) / height), nan=np.inf)
        return int(distance_px.argmin()) if distance_px.min(initial=np.inf) <= CLICK_PX else None

    def fit_y(self, values: Floats, min_span: float, padding: float = 0.1) -> None:
        """Fit the y axis to the finite values, and make it at least `min_span` high."""
        finite = values[np.isfinite(values)]
        if finite.size:
            middle, half = (finite.max() + finite.min()) / 2, max(np.ptp(finite), min_span) / 2
            self.view.setYRange(middle - half, middle + half, padding=padding)


def recoloured(pen: QPen | QBrush, colours: Mapping[str, str]) -> QPen | QBrush:
    """A copy of a pen or brush in the colour that `colours` maps its own to, with the same opacity."""
    old = pen.color()
    new = QPen(pen) if isinstance(pen, QPen) else QBrush(pen)
    new.setColor(tint(colours.get(old.name(), old.name()), old.alphaF()))
    return new
