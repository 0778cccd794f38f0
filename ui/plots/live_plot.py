"""The last seconds of a stream, with its R markers."""

import math

import numpy as np
from pyqtgraph.Qt.internals import PrimitiveArray
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPixmap, QTransform
from PySide6.QtWidgets import QGraphicsItem

from app.recording.live_signal import SHOWN_S, LiveView
from app.reports.plot_export import Curve, PlotFigure
from processing.arrays import Floats
from ui.plots.overlays import Overlay
from ui.plots.plot import Plot
from ui.theme.colours import COLOURS

THICKNESS_PX = 2
MARKER_PX = 12
FRAMES_PER_FIT = 10


class LivePlot(Plot):
    """The scrolling signal during a recording, with a marker over each beat."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.view.setXRange(-SHOWN_S, 0, padding=0)
        self.view.setYRange(-1, 1)
        self.getAxis("bottom").setTicks([[(-k, f"−{k} s" if k else "") for k in range(int(SHOWN_S))]])
        for side in ("left", "bottom"):  # else their labels are laid out again for every frame
            self.getAxis(side).setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self.trace = self.add(_Trace())
        self.is_wide = True
        self.y_title = self.tr("ECG")
        self._frames = 0

    def show_view(self, view: LiveView | None) -> None:
        """Draw one frame, or an empty plot for None."""
        if view is self.trace.live:
            return
        if view is not None and self._frames % FRAMES_PER_FIT == 0:
            self._fit(view.trace[np.isfinite(view.trace)])
        self._frames += 1
        self.trace.live = view
        self.trace.update()

    def finish_figure(self, figure: PlotFigure) -> None:
        live = self.trace.live
        if live is None:
            return
        top = np.full(live.beats_s.size, self.y_at(0.96))
        trace = Curve(np.arange(-live.trace.size, 0, dtype=np.float64) / live.fs_hz, live.trace, COLOURS.ink)
        figure.curves += [trace, Curve(live.beats_s - live.now_s, top, COLOURS.accent, "", "v")]

    def _fit(self, values: Floats) -> None:
        """Rescale only when the trace leaves the view or shrinks to half of it: a restless axis is hard to watch."""
        if values.size == 0 or np.ptp(values) == 0:
            return
        low, high = self.view.viewRange()[1]
        if values.min() < low or values.max() > high - 0.06 * (high - low) or np.ptp(values) < 0.45 * (high - low):
            self.view.setYRange(values.min() - 0.15 * np.ptp(values), values.max() + 0.25 * np.ptp(values), padding=0)


class _Trace(Overlay):
    """A bar for each pixel column, from its lowest sample to its highest: far cheaper than a wide pen."""

    def __init__(self) -> None:
        super().__init__()
        self.live: LiveView | None = None
        self._bars = PrimitiveArray(QRectF, 4)
        self._marker = _marker()

    def restyle(self, _colours: object) -> None:
        self._marker = _marker()

    def draw(self, painter: QPainter, to_pixels: QTransform, area: QRectF) -> None:
        px_per_s, grid = area.width() / SHOWN_S, QColor(COLOURS.grid)
        for second in range(1, int(SHOWN_S)):
            painter.fillRect(int(area.left() + second * px_per_s), int(area.top()), 1, int(area.height()), grid)
        live = self.live
        if live is None:
            return
        # Columns are fixed to the samples, not to the screen, so the trace scrolls without shimmering.
        last_column = math.floor(live.now_s * px_per_s)
        if live.trace.size > 1:
            self._draw_trace(painter, to_pixels, area, live, last_column)
        for beat_s in live.beats_s[live.beats_s > live.now_s - SHOWN_S].tolist():
            x = area.right() - (last_column - math.floor(beat_s * px_per_s))
            painter.drawPixmap(int(x - MARKER_PX / 2), int(area.top() + 2), self._marker)

    def _draw_trace(self, painter: QPainter, to_pixels: QTransform, area: QRectF, live: LiveView, last: int) -> None:
        samples_per_column = live.fs_hz * SHOWN_S / area.width()
        first_sample = round(live.now_s * live.fs_hz) - live.trace.size
        first = math.ceil(first_sample / samples_per_column)
        if last - first < 2:
            return
        edges = (np.arange(first, last) * samples_per_column - first_sample).astype(np.intp)
        following = live.trace.take(edges[1:], mode="clip")  # joins each bar to the next
        low = np.minimum(np.minimum.reduceat(live.trace, edges)[:-1], following)
        high = np.maximum(np.maximum.reduceat(live.trace, edges)[:-1], following)
        shown = np.flatnonzero(np.isfinite(low))
        self._bars.resize(shown.size)
        bars = self._bars.ndarray()
        bars[:, 0] = shown + (int(area.right()) - last + first)
        bars[:, 1] = high[shown] * to_pixels.m22() + (to_pixels.dy() - THICKNESS_PX / 2)
        bars[:, 2] = THICKNESS_PX
        bars[:, 3] = (low - high)[shown] * to_pixels.m22() + THICKNESS_PX
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(COLOURS.ink))
        if shown.size:
            painter.drawRects(*self._bars.drawargs())


def _marker() -> QPixmap:
    pixmap = QPixmap(2 * MARKER_PX, 2 * MARKER_PX)
    pixmap.setDevicePixelRatio(2)
    pixmap.fill(Qt.GlobalColor.transparent)
    with QPainter(pixmap) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(COLOURS.accent))
        painter.drawPolygon([QPointF(0, 0), QPointF(MARKER_PX, 0), QPointF(MARKER_PX / 2, MARKER_PX)])
    return pixmap
