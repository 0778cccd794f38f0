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
from app.reports.figures import Figure
from processing.arrays import Floats, extremes
from ui.theme.appearance import px
from ui.theme.colours import COLOURS, tint

AXIS_WIDTH = 46
CLICK_PX = 10
CLOCK_STEPS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 14400)


def small_font(*, bold: bool = False) -> QFont:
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
        least = abs(high - low) * px(18 if self.orientation == "left" else 60) / max(size_px, 1)
        return [(self.round_step(least), 0)] if least > 0 else []

    def round_step(self, least: float) -> float:
        decade = 10.0 ** math.floor(math.log10(least))
        return next(decade * step for step in (1, 2, 5, 10, 20) if decade * step >= least)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [f"{round(value / spacing) * spacing:g}".replace("-", "−") for value in values]


class ClockAxis(Axis):
    def round_step(self, least: float) -> float:
        return next((step for step in CLOCK_STEPS_S if step >= least), math.ceil(least / 3600) * 3600)

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [clock_text(value, 0 if spacing >= 1 else 1 if spacing >= 0.1 else 2) for value in values]


class Plot(pg.PlotWidget):
    save_wanted = Signal()

    def __init__(self, name: str, *, clock: bool = False, view: Any = None) -> None:
        axes = {"left": Axis("left"), "bottom": (ClockAxis if clock else Axis)("bottom")}
        super().__init__(background=COLOURS.card, axisItems=axes, viewBox=view, enableMenu=False)
        self.setAccessibleName(name)
        self.is_wide = clock
        self.titles = self.tr("Time (s)"), ""  # of the axes, in a saved figure
        self.subject = ""  # leads the name of its file
        self.screen_only: list[Any] = []
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setAcceptDrops(False)
        self.setMinimumSize(120, 60)
        self.view = self.getPlotItem().getViewBox()
        self.view.disableAutoRange()
        if view is None:
            self.view.setMouseEnabled(False, False)
        self.getPlotItem().hideButtons()
        axes["left"].setWidth(px(AXIS_WIDTH))

    def add(self, item: Any, z: int = 0) -> Any:
        item.setZValue(z)
        self.addItem(item, ignoreBounds=True)
        return item

    def add_line(self, colour: str | QColor, width: float = 1.5, z: int = 0) -> Any:
        line = pg.PlotCurveItem(pen=pg.mkPen(colour, width=width), antialias=True, connect="finite")
        if line.opts["pen"].color().alpha() == 255:
            line.setSegmentedLineMode("on")  # stroking one wide, jagged path is many times slower
        return self.add(line, z)

    def restyle(self, colours: Mapping[str, str]) -> None:
        self.setBackground(COLOURS.card)
        for axis in map(self.getAxis, ("left", "bottom")):
            axis.setPen(COLOURS.line)
            axis.setTextPen(COLOURS.muted)
            axis.setStyle(tickFont=small_font())
        self.getAxis("left").setWidth(px(AXIS_WIDTH))
        for item in self.getPlotItem().items:
            if isinstance(item, pg.InfiniteLine):
                item.setPen(recoloured(item.pen, colours))
            elif isinstance(item, pg.PlotCurveItem | pg.ScatterPlotItem):
                for key, use in (("pen", item.setPen), ("brush", item.setBrush)):
                    if item.opts[key] is not None:
                        use(recoloured(item.opts[key], colours))
            elif hasattr(item, "restyle"):
                item.restyle(colours)

    def finish_figure(self, figure: Figure) -> None:
        """Add to a figure of the plot's items whatever else print needs."""

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction(self.tr("Save the plot…"), self.save_wanted.emit)
        menu.popup(event.globalPos())

    def point_near(self, scene_position: QPointF, x: Floats, y: Floats) -> int | None:
        """Which of the points was clicked, if any."""
        at, (width, height) = self.view.mapSceneToView(scene_position), self.view.viewPixelSize()
        distance_px = np.nan_to_num(np.hypot((x - at.x()) / width, (y - at.y()) / height), nan=np.inf)
        return int(distance_px.argmin()) if distance_px.min(initial=np.inf) <= CLICK_PX else None

    def fit_y(self, values: Floats, least_span: float, padding: float = 0.1) -> None:
        known = values[np.isfinite(values)]
        if known.size:
            middle, half = (known.max() + known.min()) / 2, max(np.ptp(known), least_span) / 2
            self.view.setYRange(middle - half, middle + half, padding=padding)


def recoloured(tool: QPen | QBrush, colours: Mapping[str, str]) -> QPen | QBrush:
    new, old = QPen(tool) if isinstance(tool, QPen) else QBrush(tool), tool.color()
    new.setColor(tint(colours.get(old.name(), old.name()), old.alphaF()))
    return new


def thinned(x: Floats, y: Floats, columns: int) -> tuple[Floats, Floats]:
    """At most a lowest and a highest point for each pixel column."""
    per_column = y.size // max(columns, 1)
    if per_column < 3:
        return x, y
    return np.repeat(x[::per_column], 2), np.column_stack(extremes(y, per_column)).ravel()
