"""The zoomed ECG, in which beats are added, moved and deleted."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QMouseEvent

from app.analysis.signal_view import SignalView
from app.common.i18n import translated
from app.review.review import Review
from app.session.beat_class_names import CLASS_LETTERS
from processing.arrays import Floats
from processing.beats.classes import BeatClass
from processing.hrv.lipponen import Label
from processing.messages import UserError
from ui.plots.overlays import Bands, Captions, phase_bands
from ui.plots.plot import Plot, thinned
from ui.review.fault_bands import fault_bands, impossible_bands, selection_bands
from ui.review.gestures import TimeView
from ui.theme.colours import COLOURS, class_colour

FIRST_VIEW_S = 10.0
VIEW_LIMITS_S = (0.4, 120.0)  # the overview shows more; the bound keeps every redraw cheap
GRAB_PX = 9
MAX_CAPTIONS = 40
MARKERS = {
    BeatClass.NORMAL: ("o", 10),
    BeatClass.VENTRICULAR: ("s", 11),
    BeatClass.SUPRAVENTRICULAR: ("p", 13),
    BeatClass.UNKNOWN: ("x", 13),
}


class BeatPlot(Plot):
    """It asks for edits through its signals, and shows whatever the review then holds."""

    view_changed = Signal(float, float)
    selection_changed = Signal()
    add_wanted = Signal(float, bool)  # time, and whether exactly there
    move_wanted = Signal(float, float, bool)
    delete_wanted = Signal(float)
    selecting = Signal(float, float, bool)  # and whether the drag has ended
    shape_pointed = Signal(object)
    failed = Signal(object)

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True, view=TimeView())
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._review: Review | None = None
        self._trace: SignalView | None = None
        self._cleaned = True
        self._pressed_on_beat = self._is_selecting = False
        self._pointed_s: float | None = None
        self._doubts_s: Floats = np.empty(0)
        self._times_s: Floats = np.empty(0)
        self._values: Floats = np.empty(0)
        self._dragged_s: float | None = None
        self.selected_s: float | None = None
        self.captions: list[tuple[float, str]] = []
        self._bands = self.add(Bands(Qt.AlignmentFlag.AlignBottom), z=-2)
        self._cursor = self.add(
            pg.InfiniteLine(pen=pg.mkPen(COLOURS.accent, width=1.5, style=Qt.PenStyle.DashLine), span=(0.09, 0.9)), z=-1
        )
        self.line = self.add_line(COLOURS.ink, 1.3)
        self.automatic = {
            beat_class: self.add(
                pg.ScatterPlotItem(symbol=symbol, size=size, pen=COLOURS.card, brush=class_colour(beat_class)), z=2
            )
            for beat_class, (symbol, size) in MARKERS.items()
        }
        self.manual = self.add(pg.ScatterPlotItem(symbol="d", size=17, pen=COLOURS.card, brush=COLOURS.manual), z=3)
        self._ring = self.add(pg.ScatterPlotItem(size=22, pen=pg.mkPen(COLOURS.accent, width=2), brush=None), z=4)
        self._intervals = self.add(Captions(Qt.AlignmentFlag.AlignTop))
        self._labels = self.add(Captions(Qt.AlignmentFlag.AlignBottom))
        self.doubtful = self.add(pg.ScatterPlotItem(symbol="t", size=13, pen=None, brush=COLOURS.doubt), z=2)
        self._selection = self.add(Bands(), z=1)
        self.screen_only += [self._ring, self.doubtful, self._selection]
        self.view.on_click, self.view.on_drag = self._clicked, self._dragged
        self.view.sigXRangeChanged.connect(self._view_moved)
        self.view.sigResized.connect(self._view_moved)
        self.scene().sigMouseMoved.connect(self._hovered)

    @property
    def span_s(self) -> tuple[float, float]:
        start_s, end_s = self.view.viewRange()[0]
        return float(start_s), float(end_s)

    @property
    def cursor_s(self) -> float | None:
        """None unless it is in view, so that no key acts on what cannot be seen."""
        start_s, end_s = self.span_s
        return self.selected_s if self.selected_s is not None and start_s <= self.selected_s <= end_s else None

    def set_review(self, review: Review | None) -> None:
        self._review, self._trace, self.selected_s = None, None, None
        self._pointed_s = None
        self.shape_pointed.emit(None)
        if review is None:
            return
        duration_s = max(review.session.duration_s, VIEW_LIMITS_S[0])
        self.view.setLimits(xMin=0, xMax=duration_s, minXRange=VIEW_LIMITS_S[0], maxXRange=VIEW_LIMITS_S[1])
        self.view.setXRange(0, min(FIRST_VIEW_S * (1 if review.session.signal else 3), duration_s))
        self._review = review
        self._trace = None if review.session.signal is None else SignalView(review.session.signal)
        self._view_moved()

    def set_cleaned(self, cleaned: bool) -> None:
        self._cleaned = cleaned
        self._view_moved()

    def centre_on(self, time_s: float) -> None:
        self.view.translateBy(x=time_s - sum(self.span_s) / 2)

    def page(self, pages: float) -> None:
        self.view.translateBy(x=pages * (self.span_s[1] - self.span_s[0]))

    def zoom(self, factor: float) -> None:
        self.view.scaleBy(x=1 / factor, center=QPointF(self.cursor_s or sum(self.span_s) / 2, 0))

    def select(self, beat_s: float | None, *, reveal: bool = False) -> None:
        self.selected_s = beat_s
        start_s, end_s = self.span_s
        edge_s = (end_s - start_s) / 20
        if reveal and beat_s is not None and not start_s + edge_s <= beat_s <= end_s - edge_s:
            self.centre_on(beat_s)
        self.show_beats()

    def step(self, direction: int) -> None:
        """Select the next or the previous beat; with no cursor in view, the one nearest the middle."""
        if self._review and (from_s := self.cursor_s) is not None:
            self.select(self._review.beat_beside(from_s, direction) or from_s, reveal=True)
        elif self._review:
            self.select(self._review.beat_near(sum(self.span_s) / 2, np.inf), reveal=True)

    def step_to_peak(self, direction: int) -> None:
        """Move the cursor to a peak, which need not be a beat yet."""
        if self._review and self._trace:
            peak_s = self._trace.peak_beside(self.cursor_s or sum(self.span_s) / 2, direction)
            self.select(self._review.beat_near(peak_s, 0.06) or peak_s, reveal=True)

    def go_to(self, time_s: float) -> None:
        self.selected_s = time_s
        self.centre_on(time_s)
        self.select(time_s)
        self.setFocus()

    def go_to_beat(self, time_s: float) -> None:
        if self._review:
            self.go_to(self._review.beat_near(time_s, 1.0) or self.within(time_s, time_s)[0])

    def within(self, start_s: float, end_s: float) -> tuple[float, float]:
        """That stretch, cut to the recording."""
        last_s = self._review.session.duration_s if self._review else 0.0
        return min(max(start_s, 0.0), last_s), min(max(end_s, 0.0), last_s)

    def selected_beat_s(self) -> float | None:
        """After a deletion the cursor stays where it was, on no beat."""
        if self._review is None or (time_s := self.cursor_s) is None:
            return None
        return self._review.beat_near(time_s, 1e-6)

    def set_doubts(self, doubts_s: Floats) -> None:
        self._doubts_s = doubts_s
        self.show_beats()

    def show_selection(self, span_s: tuple[float, float] | None) -> None:
        self._selection.set_bands(selection_bands(span_s))

    def show_beats(self) -> None:
        if (review := self._review) is None:
            return
        start_s, end_s = self.span_s
        near = review.around(start_s, end_s)
        shown = slice(*np.searchsorted(near.beats.time_s, (start_s, end_s)))
        time_s, manual = near.beats.time_s[shown], near.beats.manual[shown]
        intervals = near.rr.between(start_s - 3, end_s + 3)
        if self._trace is None:
            self._draw_line(intervals.end_s, np.diff(intervals.beat_s) * 1000)
        for beat_class, markers in self.automatic.items():
            own_s = time_s[~manual & (near.classes[shown] == beat_class)]
            markers.setData(own_s, self._heights(own_s))
        self.manual.setData(time_s[manual], self._heights(time_s[manual]))
        doubts_s = self._doubts_s[(self._doubts_s >= start_s) & (self._doubts_s <= end_s)]
        self.doubtful.setData(doubts_s, np.full(doubts_s.size, np.interp(0.87, (0, 1), self.view.viewRange()[1])))
        selected_s = np.array([] if self.selected_beat_s() is None else [self.selected_s])
        self._ring.setData(selected_s, self._heights(selected_s))
        self._cursor.setVisible(self.selected_s is not None)
        self._cursor.setValue(self.selected_s or 0)

        middles_s = (intervals.beat_s[:-1] + intervals.end_s) / 2
        lengths = [(x, f"{ms:.0f}") for x, ms in zip(middles_s, intervals.rr_ms, strict=True) if np.isfinite(ms)]
        self._intervals.set_captions(lengths if self._trace and time_s.size <= MAX_CAPTIONS else [])
        beats = zip(time_s.tolist(), near.classes[shown].tolist(), near.labels[shown].tolist(), strict=True)
        self.captions = [(x, _caption(BeatClass(code), Label(label))) for x, code, label in beats if code or label]
        self._labels.set_captions(self.captions)
        phases = [band._replace(alpha=0.04) for band in phase_bands(review.annotations.phases, named=False)]
        self._bands.set_bands(phases + fault_bands(near, start_s, end_s) + impossible_bands(near, start_s, end_s))
        self._point_at(self.cursor_s)
        self.selection_changed.emit()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not self._pressed_on_beat:  # there the right button deletes
            super().contextMenuEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        position = self.view.mapFromScene(self.mapToScene(event.position().toPoint()))
        self._pressed_on_beat = self._beat_under(position) is not None
        super().mousePressEvent(event)

    def _view_moved(self, *_: Any) -> None:
        if self._review is None:
            return
        if self._trace:
            try:
                first, values = self._trace.between(*self.span_s, cleaned=self._cleaned)
            except UserError as error:
                first, values = 0, np.empty(0)
                self.failed.emit(error.message)
            self._draw_line((first + np.arange(values.size)) / self._trace.signal.fs_hz, values)
        self.show_beats()
        self.view_changed.emit(*self.span_s)

    def _draw_line(self, times_s: Floats, values: Floats) -> None:
        self._times_s, self._values = times_s, values
        self.line.setData(*thinned(times_s, values, int(self.view.width())))
        if (known := values[np.isfinite(values)]).size:
            height = max(np.ptp(known), 50 if self._trace is None else 0) or 1.0
            below = 0.16 if self._trace else 0.32  # the lowest of the intervals has a beat's ring and label
            self.view.setYRange(known.min() - below * height, known.min() + 1.32 * height)

    def _heights(self, time_s: Floats) -> Floats:
        middle = np.mean(self.view.viewRange()[1])
        if self._values.size == 0:
            return np.full(time_s.size, middle)
        return np.nan_to_num(np.interp(time_s, self._times_s, self._values), nan=middle)

    def _point_at(self, time_s: float | None) -> None:
        if self._trace and time_s != self._pointed_s:
            self._pointed_s = time_s
            with suppress(UserError):  # the plot itself has said so
                self.shape_pointed.emit(None if time_s is None else self._trace.shape_at(time_s))

    def _beat_under(self, position: Any) -> float | None:
        if self._review is None:
            return None
        return self._review.beat_near(self.view.time_at(position), self.view.seconds_in(GRAB_PX))

    def _hovered(self, scene_position: QPointF) -> None:
        beat_s = self._beat_under(self.view.mapFromScene(scene_position))
        self.viewport().setCursor(Qt.CursorShape.CrossCursor if beat_s is None else Qt.CursorShape.SizeHorCursor)
        self._point_at(self.cursor_s if beat_s is None else beat_s)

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
            self._is_selecting = bool(event.modifiers() & Qt.KeyboardModifier.ControlModifier)
        if self._is_selecting:
            self.selecting.emit(*sorted(map(self.view.time_at, (event.buttonDownPos(), event.pos()))), event.isFinish())
            return True
        if self._dragged_s is None:
            return False
        time_s = float(np.clip(self.view.time_at(event.pos()), *self.span_s))
        self.select(time_s)
        if event.isFinish():
            self.move_wanted.emit(self._dragged_s, time_s, _is_exact(event))
        return True


def _caption(beat_class: BeatClass, label: Label) -> str:
    """A beat's class if it is not normal, or else what correction makes of it."""
    if beat_class == BeatClass.NORMAL or label == Label.EXTRA:
        return translated(label.name.lower())
    return CLASS_LETTERS[beat_class]


def _is_exact(event: Any) -> bool:
    return bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
