"""The tachogram of the whole session, with its phases, its faults and the part that is in view.

A click chooses a time, and a drag selects a time range.
"""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QGraphicsItem

from app.analysis.nn_series import NnSeries
from app.review.review import Review
from processing.arrays import Floats, downsample
from processing.time_range import TimeRange
from ui.plots.overlays import Band, Bands, Captions, phase_bands
from ui.plots.plot import Plot
from ui.review.fault_bands import fault_bands, selection_bands
from ui.review.time_view import TimeView
from ui.theme.colours import COLOURS

NO_INTERVAL_MS = 6000  # where beats were deleted wholesale
MAX_SHOWN_RATIO = 2.5  # times the median: one long pause must not flatten all the rest
OUTLIER_MARGIN = 0.3  # of the range of the intervals that are used


class Overview(Plot):
    time_chosen = Signal(float)
    selecting = Signal(TimeRange, bool)  # and whether the drag has ended

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True, view=TimeView(self._clicked, self._dragged))
        self.y_title = self.tr("RR interval (ms)")
        self._series: NnSeries | None = None
        self._bands = self.add(Bands(), z=-2)
        self._viewed, self._selected = self.add(Bands(), z=2), self.add(Bands(), z=1)
        self._notes = self.add(Captions(Qt.AlignmentFlag.AlignTop, flags=True))
        self.line = self.add_line(COLOURS.line, 1, name=self.tr("as found"))
        self.used = self.add_line(COLOURS.muted, 1, z=1, name=self.tr("used for HRV"))
        self._suspects_s: Floats = np.empty(0)
        self._suspects = self.add_markers("t", 7, COLOURS.suspect, z=1)
        self.screen_only += [self._viewed, self._selected, self._suspects]
        for item in (self.line, self.used, self._bands, self._suspects):  # every pan moves the frame over them
            item.setCacheMode(QGraphicsItem.CacheMode.DeviceCoordinateCache)
        self._range_ms = 0.0, np.inf
        self.view.sigXRangeChanged.connect(self._draw)
        self.view.sigResized.connect(self._draw)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)

    def set_review(self, review: Review | None) -> None:
        self._series = None
        for item in (self.line, self.used, self._suspects):
            item.clear()
        self._bands.set_bands([])
        if review:
            self.view.setLimits(xMin=0, xMax=review.session.duration_s, minXRange=min(20, review.session.duration_s))
            self.view.setXRange(0, review.session.duration_s)

    def show_series(self, series: NnSeries, suspects_s: Floats) -> None:
        self._series, self._suspects_s = series, suspects_s
        self._draw()

    def show_selection(self, selection: TimeRange | None) -> None:
        self._selected.set_bands(selection_bands(selection))

    def show_viewed(self, zoomed: TimeRange) -> None:
        """Frame the range that the beat plot shows, and scroll there if it is out of sight."""
        self._viewed.set_bands([Band(zoomed.start_s, zoomed.end_s, COLOURS.accent, alpha=0.15, outlined=True)])
        view = self.visible_range
        if zoomed.end_s < view.start_s or zoomed.start_s > view.end_s:
            self.view.translateBy(x=(zoomed.start_s + zoomed.end_s - view.start_s - view.end_s) / 2)

    def _draw(self, *_: Any) -> None:
        if self._series is None:
            return
        series, view = self._series, self.visible_range
        raw, used = (rr.between(view.start_s - 3, view.end_s + 3) for rr in (series.rr, series.corrected))
        self._range_ms = _range_ms(used.rr_ms if np.isfinite(used.rr_ms).any() else raw.rr_ms)
        for line, shown in ((self.line, raw), (self.used, used)):
            rr_ms = np.where(shown.rr_ms > NO_INTERVAL_MS, np.nan, shown.rr_ms.clip(*self._range_ms))
            time_s, thinned_ms = downsample(shown.end_s, rr_ms, int(self.view.width()))
            line.setData(time_s, thinned_ms, antialias=thinned_ms.size == rr_ms.size)
        self.fit_y(self.line.yData, min_span=100, padding=0.12)
        step_s = self.view.seconds_in(6)  # one mark stands for all that it would cover
        marks_s = np.unique(np.rint(self._suspects_s / step_s)) * step_s
        self._suspects.setData(marks_s, np.full(marks_s.size, self.y_at(0.95)))
        faults = [band._replace(label="", name=band.label) for band in fault_bands(series, view)]
        self._bands.set_bands(phase_bands(series.annotations.phases, named=False) + faults)
        self._notes.set_captions([(note.time_s, note.text) for note in series.annotations.notes])

    def _clicked(self, event: Any) -> None:
        """Choose the time clicked, or the beat of a point nearby, so that a spike is hit even in a crowded pixel."""
        if event.button() != Qt.MouseButton.LeftButton:
            return
        time_s, reach_s = self.view.time_at(event.pos()), self.view.seconds_in(8)
        if self._series:
            near = self._series.rr.between(time_s - reach_s - 3, time_s + reach_s + 3)
            nearest = self.point_near(event.scenePos(), near.end_s, near.rr_ms.clip(*self._range_ms))
            if nearest is not None:
                time_s = float(near.end_s[nearest])
        self.time_chosen.emit(time_s)

    def _dragged(self, event: Any) -> bool:
        self.selecting.emit(self.view.dragged_range(event), event.isFinish())
        return True


def _range_ms(rr_ms: Floats) -> tuple[float, float]:
    """The lowest and highest interval to show. Intervals beyond are drawn at these limits."""
    finite_ms = rr_ms[np.isfinite(rr_ms)]
    if finite_ms.size == 0:
        return 0.0, np.inf
    low_ms, high_ms = finite_ms.min(), min(finite_ms.max(), MAX_SHOWN_RATIO * np.median(finite_ms))
    margin_ms = OUTLIER_MARGIN * max(high_ms - low_ms, 100)
    return low_ms - margin_ms, high_ms + margin_ms
