"""The whole session: its intervals, its phases, its faults and the part that is in view."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGraphicsItem

from app.analysis.nn_series import NnSeries
from app.review.review import Review
from processing.arrays import Floats
from ui.plots.overlays import Band, Bands, Captions, phase_bands
from ui.plots.plot import Plot, thinned
from ui.review.fault_bands import fault_bands, selection_bands
from ui.review.gestures import TimeView
from ui.theme.colours import COLOURS

NO_INTERVAL_MS = 6000  # where beats were deleted wholesale
LONGEST_SHOWN = 2.5  # times the median: one long pause must not flatten all the rest
OUTLIER_ROOM = 0.3  # of the range of the intervals that are used


class Overview(Plot):
    time_chosen = Signal(float)
    selecting = Signal(float, float, bool)  # and whether the drag has ended

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True, view=TimeView())
        self.titles = self.titles[0], self.tr("RR interval (ms)")
        self._series: NnSeries | None = None
        self._bands = self.add(Bands(), z=-2)
        self._viewed, self._selected = self.add(Bands(), z=2), self.add(Bands(), z=1)
        self._notes = self.add(Captions(Qt.AlignmentFlag.AlignTop, flags=True))
        self.line = self.add_line(COLOURS.line, 1)
        self.used = self.add_line(COLOURS.muted, 1, z=1)
        self.line.opts["name"], self.used.opts["name"] = self.tr("as found"), self.tr("used for HRV")
        self._doubts_s: Floats = np.empty(0)
        self._doubtful = self.add(pg.ScatterPlotItem(symbol="t", size=7, pen=None, brush=COLOURS.doubt), z=1)
        self.screen_only += [self._viewed, self._selected, self._doubtful]
        for still in (self.line, self.used, self._bands, self._doubtful):  # every pan moves the frame over them
            still.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self._range_ms = 0.0, np.inf
        self.view.on_click, self.view.on_drag = self._clicked, self._dragged
        self.view.sigXRangeChanged.connect(self._draw)
        self.view.sigResized.connect(self._draw)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)

    def set_review(self, review: Review | None) -> None:
        self._series = None
        self.line.clear()
        self.used.clear()
        self._doubtful.clear()
        self._bands.set_bands([])
        if review:
            self.view.setLimits(xMin=0, xMax=review.session.duration_s, minXRange=min(20, review.session.duration_s))
            self.view.setXRange(0, review.session.duration_s)

    def show_series(self, series: NnSeries, doubts_s: Floats) -> None:
        self._series, self._doubts_s = series, doubts_s
        self._draw()

    def show_selection(self, span_s: tuple[float, float] | None) -> None:
        self._selected.set_bands(selection_bands(span_s))

    def show_viewed(self, start_s: float, end_s: float) -> None:
        self._viewed.set_bands([Band(start_s, end_s, COLOURS.accent, alpha=0.15, outlined=True)])
        low_s, high_s = self.view.viewRange()[0]
        if end_s < low_s or start_s > high_s:
            self.view.translateBy(x=(start_s + end_s - low_s - high_s) / 2)

    def _draw(self, *_: Any) -> None:
        if (series := self._series) is None:
            return
        start_s, end_s = self.view.viewRange()[0]
        given, used = (one.between(start_s - 3, end_s + 3) for one in (series.rr, series.corrected))
        self._range_ms = _range_ms(used.rr_ms if np.isfinite(used.rr_ms).any() else given.rr_ms)
        for line, shown in ((self.line, given), (self.used, used)):
            rr_ms = np.where(shown.rr_ms > NO_INTERVAL_MS, np.nan, shown.rr_ms.clip(*self._range_ms))
            time_s, thinned_ms = thinned(shown.end_s, rr_ms, int(self.view.width()))
            line.setData(time_s, thinned_ms, antialias=thinned_ms.size == rr_ms.size)
        self.fit_y(self.line.yData, least_span=100, padding=0.12)
        step_s = self.view.seconds_in(6)  # one mark stands for all that it would cover
        marks_s = np.unique(np.rint(self._doubts_s / step_s)) * step_s
        self._doubtful.setData(marks_s, np.full(marks_s.size, np.interp(0.95, (0, 1), self.view.viewRange()[1])))
        faults = [band._replace(label="", name=band.label) for band in fault_bands(series, start_s, end_s)]
        self._bands.set_bands(phase_bands(series.annotations.phases, named=False) + faults)
        self._notes.set_captions([(note.time_s, note.text) for note in series.annotations.notes])

    def _clicked(self, event: Any) -> None:
        """Near a point it goes to that point's beat, so that a spike is hit however many beats share its pixel."""
        if event.button() != Qt.MouseButton.LeftButton:
            return
        time_s, reach_s = self.view.time_at(event.pos()), self.view.seconds_in(8)
        if self._series:
            near = self._series.rr.between(time_s - reach_s - 3, time_s + reach_s + 3)
            found = self.point_near(event.scenePos(), near.end_s, near.rr_ms.clip(*self._range_ms))
            time_s = time_s if found is None else float(near.end_s[found])
        self.time_chosen.emit(time_s)

    def _dragged(self, event: Any) -> bool:
        self.selecting.emit(*sorted(map(self.view.time_at, (event.buttonDownPos(), event.pos()))), event.isFinish())
        return True


def _range_ms(rr_ms: Floats) -> tuple[float, float]:
    """Intervals beyond it are drawn at its edges."""
    known_ms = rr_ms[np.isfinite(rr_ms)]
    if known_ms.size == 0:
        return 0.0, np.inf
    low_ms, high_ms = known_ms.min(), min(known_ms.max(), LONGEST_SHOWN * np.median(known_ms))
    room_ms = OUTLIER_ROOM * max(high_ms - low_ms, 100)
    return low_ms - room_ms, high_ms + room_ms
