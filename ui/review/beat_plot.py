"""The zoomed ECG, in which beats are added, moved and deleted."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal

from acquisition.messages import UserError
from app.review import Review
from app.trace import Trace
from processing.arrays import Floats
from ui.plots.overlays import Bands, Captions
from ui.plots.plot import Plot, thinned
from ui.plots.rate_plot import phase_bands
from ui.review.gestures import TimeView
from ui.review.span_bands import fault_bands
from ui.theme import COLOURS

FIRST_VIEW_S = 10.0
VIEW_LIMITS_S = (0.4, 120.0)  # the overview shows more; the bound keeps every redraw cheap
GRAB_PX = 9
MOST_CAPTIONS = 40


class BeatPlot(Plot):
    """It asks for edits through its signals, and shows whatever the review then holds."""

    view_changed = Signal(float, float)
    selection_changed = Signal()
    add_wanted = Signal(float, bool)  # time, and whether exactly there
    move_wanted = Signal(float, float, bool)
    delete_wanted = Signal(float)
    failed = Signal(object)

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True, view=TimeView())
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._review: Review | None = None
        self._trace: Trace | None = None
        self._cleaned = True
        self._times_s: Floats = np.empty(0)
        self._values: Floats = np.empty(0)
        self._dragged_s: float | None = None
        self.selected_s: float | None = None
        self._bands = self.add(Bands(Qt.AlignmentFlag.AlignBottom), z=-2)
        self._cursor = self.add(
            pg.InfiniteLine(pen=pg.mkPen(COLOURS.accent, width=1.5, style=Qt.PenStyle.DashLine)), z=-1
        )
        self.line = self.add_line(COLOURS.ink, 1.3)
        self.automatic = self.add(pg.ScatterPlotItem(symbol="o", size=10, pen=COLOURS.card, brush=COLOURS.accent), z=2)
        self.manual = self.add(pg.ScatterPlotItem(symbol="d", size=17, pen=COLOURS.card, brush=COLOURS.manual), z=3)
        self._ring = self.add(pg.ScatterPlotItem(size=22, pen=pg.mkPen(COLOURS.accent, width=2), brush=None), z=4)
        self._intervals = self.add(Captions(Qt.AlignmentFlag.AlignTop))
        self.view.on_click, self.view.on_drag = self._clicked, self._dragged
        self.view.sigXRangeChanged.connect(self._view_moved)
        self.view.sigResized.connect(self._view_moved)
        self.scene().sigMouseMoved.connect(self._hovered)

    @property
    def span_s(self) -> tuple[float, float]:
        start_s, end_s = self.view.viewRange()[0]
        return float(start_s), float(end_s)

    def set_review(self, review: Review | None) -> None:
        self._review, self._trace, self.selected_s = None, None, None
        if review is None:
            return
        duration_s = max(review.session.duration_s, VIEW_LIMITS_S[0])
        self.view.setLimits(xMin=0, xMax=duration_s, minXRange=VIEW_LIMITS_S[0], maxXRange=VIEW_LIMITS_S[1])
        self.view.setXRange(0, min(FIRST_VIEW_S, duration_s))
        self._review = review
        self._trace = None if review.session.signal is None else Trace(review.session.signal)
        self._view_moved()

    def set_cleaned(self, cleaned: bool) -> None:
        self._cleaned = cleaned
        self._view_moved()

    def centre_on(self, time_s: float) -> None:
        self.view.translateBy(x=time_s - sum(self.span_s) / 2)

    def page(self, pages: float) -> None:
        self.view.translateBy(x=pages * (self.span_s[1] - self.span_s[0]))

    def zoom(self, factor: float) -> None:
        self.view.scaleBy(x=1 / factor, center=QPointF(self._visible_selection_s() or sum(self.span_s) / 2, 0))

    def select(self, beat_s: float | None, *, reveal: bool = False) -> None:
        self.selected_s = beat_s
        start_s, end_s = self.span_s
        edge_s = (end_s - start_s) / 20
        if reveal and beat_s is not None and not start_s + edge_s <= beat_s <= end_s - edge_s:
            self.centre_on(beat_s)
        self.show_beats()

    def step(self, direction: int) -> None:
        """Select the next or the previous beat; with none selected in view, the one nearest the middle."""
        if self._review is None or (beats_s := self._review.beats.time_s).size == 0:
            return
        if (from_s := self._visible_selection_s()) is None:
            self.select(self._review.beat_near(sum(self.span_s) / 2, np.inf), reveal=True)
            return
        place = np.searchsorted(beats_s, from_s, "right") if direction > 0 else np.searchsorted(beats_s, from_s) - 1
        self.select(float(beats_s[np.clip(place, 0, beats_s.size - 1)]), reveal=True)

    def selected_beat_s(self) -> float | None:
        """After a deletion the cursor stays where it was, on no beat."""
        if self._review is None or (time_s := self._visible_selection_s()) is None:
            return None
        return self._review.beat_near(time_s, 1e-9)

    def show_beats(self) -> None:
        if (review := self._review) is None:
            return
        start_s, end_s = self.span_s
        first, stop = np.searchsorted(review.beats.time_s, (start_s, end_s))
        time_s, manual = review.beats.time_s[first:stop], review.beats.manual[first:stop]
        if self._trace is None:
            self._values = np.tile([0.0, 1.0, np.nan], time_s.size)
            self.line.setData(np.repeat(time_s, 3), self._values)
            self.view.setYRange(0, 1.3)
        self.automatic.setData(time_s[~manual], self._heights(time_s[~manual]))
        self.manual.setData(time_s[manual], self._heights(time_s[manual]))
        selected_s = np.array([] if self.selected_beat_s() is None else [self.selected_s])
        self._ring.setData(selected_s, self._heights(selected_s))
        self._cursor.setVisible(self.selected_s is not None)
        self._cursor.setValue(self.selected_s or 0)
        shown = review.series.given.between(start_s - 3, end_s + 3)
        middles_s = (shown.beat_s[:-1] + shown.end_s) / 2
        captions = [(x, f"{rr_ms:.0f}") for x, rr_ms in zip(middles_s, shown.rr_ms, strict=True) if np.isfinite(rr_ms)]
        self._intervals.set_captions(captions if time_s.size <= MOST_CAPTIONS else [])
        phases = [band._replace(alpha=0.04) for band in phase_bands(review.annotations.phases)]
        self._bands.set_bands(phases + fault_bands(review, start_s, end_s))
        self.selection_changed.emit()

    def _view_moved(self, *_: Any) -> None:
        if self._review is None:
            return
        if self._trace:
            try:
                first, self._values = self._trace.between(*self.span_s, cleaned=self._cleaned)
            except UserError as error:
                first, self._values = 0, np.empty(0)
                self.failed.emit(error.message)
            self._times_s = (first + np.arange(self._values.size)) / self._trace.signal.fs_hz
            self.line.setData(*thinned(self._times_s, self._values, 2 * int(self.view.width())))
            self._fit_trace()
        self.show_beats()
        self.view_changed.emit(*self.span_s)

    def _fit_trace(self) -> None:
        known = self._values[np.isfinite(self._values)]
        if known.size:
            height = np.ptp(known) or 1.0
            self.view.setYRange(known.min() - 0.12 * height, known.max() + 0.2 * height)

    def _heights(self, time_s: Floats) -> Floats:
        if self._trace is None or self._values.size == 0:
            return np.ones(time_s.size)
        return np.nan_to_num(np.interp(time_s, self._times_s, self._values), nan=np.mean(self.view.viewRange()[1]))

    def _visible_selection_s(self) -> float | None:
        start_s, end_s = self.span_s
        return self.selected_s if self.selected_s is not None and start_s <= self.selected_s <= end_s else None

    def _beat_under(self, position: Any) -> float | None:
        if self._review is None:
            return None
        return self._review.beat_near(self.view.time_at(position), self.view.seconds_in(GRAB_PX))

    def _hovered(self, scene_position: QPointF) -> None:
        on_beat = self._beat_under(self.view.mapFromScene(scene_position)) is not None
        self.viewport().setCursor(Qt.CursorShape.SizeHorCursor if on_beat else Qt.CursorShape.CrossCursor)

    def _clicked(self, event: Any) -> None:
        beat_s = self._beat_under(event.pos())
        if beat_s is not None:
            self.select(beat_s)
        if event.button() == Qt.MouseButton.RightButton and beat_s is not None:
            self.delete_wanted.emit(beat_s)
        elif event.button() == Qt.MouseButton.LeftButton and beat_s is None:
            self.add_wanted.emit(self.view.time_at(event.pos()), _is_exact(event))

    def _dragged(self, event: Any) -> bool:
        if event.isStart():
            self._dragged_s = self._beat_under(event.buttonDownPos())
        if self._dragged_s is None:
            return False
        time_s = float(np.clip(self.view.time_at(event.pos()), *self.span_s))
        self.select(time_s)
        if event.isFinish():
            self.move_wanted.emit(self._dragged_s, time_s, _is_exact(event))
        return True


def _is_exact(event: Any) -> bool:
    return bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
