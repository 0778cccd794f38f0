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
from processing.arrays import Floats, downsample
from processing.beats.classes import BeatClass
from processing.hrv.lipponen import Label
from processing.messages import UserError
from processing.time_range import TimeRange
from ui.plots.overlays import Bands, Captions, phase_bands
from ui.plots.plot import Plot
from ui.review.fault_bands import fault_bands, impossible_bands, selection_bands
from ui.review.time_view import TimeView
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
    """Shows the signal and beats of a review. It changes nothing itself, but requests edits through signals."""

    view_changed = Signal(TimeRange)
    selection_changed = Signal()
    add_wanted = Signal(float, bool)  # time, and whether exactly there
    move_wanted = Signal(float, float, bool)
    delete_wanted = Signal(float)
    selecting = Signal(TimeRange, bool)  # and whether the drag has ended
    shape_changed = Signal(object)  # the waveform under the pointer or the cursor, or None
    failed = Signal(object)

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True, view=TimeView(self._clicked, self._dragged))
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._review: Review | None = None
        self._signal: SignalView | None = None
        self._cleaned = True
        self._pressed_on_beat = self._is_selecting = False
        self._shape_s: float | None = None
        self._suspects_s: Floats = np.empty(0)
        self._times_s: Floats = np.empty(0)
        self._values: Floats = np.empty(0)
        self._dragged_s: float | None = None
        self.selected_s: float | None = None
        self.captions: list[tuple[float, str]] = []
        self._bands = self.add(Bands(Qt.AlignmentFlag.AlignBottom), z=-2)
        cursor_pen = pg.mkPen(COLOURS.accent, width=1.5, style=Qt.PenStyle.DashLine)
        self._cursor = self.add(pg.InfiniteLine(pen=cursor_pen, span=(0.09, 0.9)), z=-1)
        self.line = self.add_line(COLOURS.ink, 1.3)
        self.automatic = {
            beat_class: self.add_markers(symbol, size, class_colour(beat_class), z=2, pen=COLOURS.card)
            for beat_class, (symbol, size) in MARKERS.items()
        }
        self.manual = self.add_markers("d", 17, COLOURS.manual, z=3, pen=COLOURS.card)
        self._ring = self.add(pg.ScatterPlotItem(size=22, pen=pg.mkPen(COLOURS.accent, width=2), brush=None), z=4)
        self._intervals = self.add(Captions(Qt.AlignmentFlag.AlignTop))
        self._labels = self.add(Captions(Qt.AlignmentFlag.AlignBottom))
        self._suspects = self.add_markers("t", 13, COLOURS.suspect, z=2)
        self._selection = self.add(Bands(), z=1)
        self.screen_only += [self._ring, self._suspects, self._selection]
        self.view.sigXRangeChanged.connect(self._redraw)
        self.view.sigResized.connect(self._redraw)
        self.scene().sigMouseMoved.connect(self._hovered)

    @property
    def centre_s(self) -> float:
        """The time in the middle of the view."""
        return (self.visible_range.start_s + self.visible_range.end_s) / 2

    @property
    def cursor_s(self) -> float | None:
        """The time of the cursor. None unless it is in view, so that no key acts on what cannot be seen."""
        view = self.visible_range
        if self.selected_s is not None and view.start_s <= self.selected_s <= view.end_s:
            return self.selected_s
        return None

    def set_review(self, review: Review | None) -> None:
        self._review = self._signal = self.selected_s = self._shape_s = None
        self.shape_changed.emit(None)
        if review is None:
            return
        duration_s = max(review.session.duration_s, VIEW_LIMITS_S[0])
        self.view.setLimits(xMin=0, xMax=duration_s, minXRange=VIEW_LIMITS_S[0], maxXRange=VIEW_LIMITS_S[1])
        self.view.setXRange(0, min(FIRST_VIEW_S * (1 if review.session.signal else 3), duration_s))
        self._review = review
        self._signal = None if review.session.signal is None else SignalView(review.session.signal)
        self._redraw()

    def set_cleaned(self, cleaned: bool) -> None:
        self._cleaned = cleaned
        self._redraw()

    def centre_on(self, time_s: float) -> None:
        self.view.translateBy(x=time_s - self.centre_s)

    def page(self, pages: float) -> None:
        """Move the view by that many times its width."""
        self.view.translateBy(x=pages * self.visible_range.duration_s)

    def zoom(self, factor: float) -> None:
        self.view.scaleBy(x=1 / factor, center=QPointF(self.cursor_s or self.centre_s, 0))

    def select(self, beat_s: float | None, *, reveal: bool = False) -> None:
        """Put the cursor at a time, or remove it. With `reveal`, scroll there unless it is well inside the view."""
        self.selected_s = beat_s
        view = self.visible_range
        margin_s = view.duration_s / 20
        if reveal and beat_s is not None and not view.start_s + margin_s <= beat_s <= view.end_s - margin_s:
            self.centre_on(beat_s)
        self.show_beats()

    def step(self, direction: int) -> None:
        """Select the next or the previous beat; with no cursor in view, the one nearest the middle."""
        if self._review and self.cursor_s is not None:
            self.select(self._review.beat_beside(self.cursor_s, direction) or self.cursor_s, reveal=True)
        elif self._review:
            self.select(self._review.beat_near(self.centre_s, np.inf), reveal=True)

    def step_to_peak(self, direction: int) -> None:
        """Move the cursor to a peak, which need not be a beat yet."""
        if self._review and self._signal:
            peak_s = self._signal.peak_beside(self.cursor_s or self.centre_s, direction)
            self.select(self._review.beat_near(peak_s, 0.06) or peak_s, reveal=True)

    def go_to(self, time_s: float) -> None:
        """Centre the view on a time, put the cursor there and take the focus."""
        self.selected_s = time_s
        self.centre_on(time_s)
        self.select(time_s)
        self.setFocus()

    def go_to_beat(self, time_s: float) -> None:
        """Go to the nearest beat within a second, or else to the time itself."""
        if self._review:
            self.go_to(self._review.beat_near(time_s, 1.0) or self.clipped(TimeRange(time_s, time_s)).start_s)

    def clipped(self, times: TimeRange) -> TimeRange:
        """The time range, clipped to the recording."""
        last_s = self._review.session.duration_s if self._review else 0.0
        return TimeRange(min(max(times.start_s, 0.0), last_s), min(max(times.end_s, 0.0), last_s))

    def selected_beat_s(self) -> float | None:
        """The beat at the cursor, if any. After a deletion the cursor stays where it was, on no beat."""
        if self._review is None or self.cursor_s is None:
            return None
        return self._review.beat_near(self.cursor_s, 1e-6)

    def set_suspects(self, suspects_s: Floats) -> None:
        self._suspects_s = suspects_s
        self.show_beats()

    def show_selection(self, selection: TimeRange | None) -> None:
        self._selection.set_bands(selection_bands(selection))

    def show_beats(self) -> None:
        """Redraw all but the signal: the markers, the cursor, the captions and the bands."""
        if self._review is None:
            return
        view = self.visible_range
        start_s, end_s = view.start_s, view.end_s
        near = self._review.around(start_s, end_s)
        shown = slice(*np.searchsorted(near.beats.time_s, (start_s, end_s)))
        time_s, manual = near.beats.time_s[shown], near.beats.manual[shown]
        intervals = near.rr.between(start_s - 3, end_s + 3)
        if self._signal is None:
            self._draw_line(intervals.end_s, np.diff(intervals.beat_s) * 1000)
        for beat_class, markers in self.automatic.items():
            class_s = time_s[~manual & (near.classes[shown] == beat_class)]
            markers.setData(class_s, self._heights(class_s))
        self.manual.setData(time_s[manual], self._heights(time_s[manual]))
        suspects_s = self._suspects_s[(self._suspects_s >= start_s) & (self._suspects_s <= end_s)]
        self._suspects.setData(suspects_s, np.full(suspects_s.size, self.y_at(0.87)))
        selected_s = np.array([] if self.selected_beat_s() is None else [self.selected_s])
        self._ring.setData(selected_s, self._heights(selected_s))
        self._cursor.setVisible(self.selected_s is not None)
        self._cursor.setValue(self.selected_s or 0)

        middles_s = (intervals.beat_s[:-1] + intervals.end_s) / 2
        lengths = [(x, f"{ms:.0f}") for x, ms in zip(middles_s, intervals.rr_ms, strict=True) if np.isfinite(ms)]
        self._intervals.set_captions(lengths if self._signal and time_s.size <= MAX_CAPTIONS else [])
        beats = zip(time_s.tolist(), near.classes[shown].tolist(), near.labels[shown].tolist(), strict=True)
        self.captions = [(x, _caption(BeatClass(code), Label(label))) for x, code, label in beats if code or label]
        self._labels.set_captions(self.captions)
        phases = [band._replace(alpha=0.04) for band in phase_bands(self._review.annotations.phases, named=False)]
        self._bands.set_bands(phases + fault_bands(near, view) + impossible_bands(near, view))
        self._emit_shape(self.cursor_s)
        self.selection_changed.emit()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if not self._pressed_on_beat:  # on a beat, the right button deletes
            super().contextMenuEvent(event)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        position = self.view.mapFromScene(self.mapToScene(event.position().toPoint()))
        self._pressed_on_beat = self._beat_under(position) is not None
        super().mousePressEvent(event)

    def _redraw(self, *_: Any) -> None:
        if self._review is None:
            return
        view = self.visible_range
        if self._signal:
            try:
                first, values = self._signal.between(view.start_s, view.end_s, cleaned=self._cleaned)
            except UserError as error:
                first, values = 0, np.empty(0)
                self.failed.emit(error.message)
            self._draw_line((first + np.arange(values.size)) / self._signal.signal.fs_hz, values)
        self.show_beats()
        self.view_changed.emit(view)

    def _draw_line(self, times_s: Floats, values: Floats) -> None:
        self._times_s, self._values = times_s, values
        self.line.setData(*downsample(times_s, values, int(self.view.width())))
        finite = values[np.isfinite(values)]
        if finite.size:
            height, below = np.ptp(finite) or 1.0, 0.16
            if self._signal is None:  # the lowest of the intervals needs room for a beat's ring and label
                height, below = max(np.ptp(finite), 50), 0.32
            self.view.setYRange(finite.min() - below * height, finite.min() + 1.32 * height)

    def _heights(self, time_s: Floats) -> Floats:
        middle = np.mean(self.view.viewRange()[1])
        if self._values.size == 0:
            return np.full(time_s.size, middle)
        return np.nan_to_num(np.interp(time_s, self._times_s, self._values), nan=middle)

    def _emit_shape(self, time_s: float | None) -> None:
        if self._signal and time_s != self._shape_s:
            self._shape_s = time_s
            with suppress(UserError):  # _redraw has reported it
                self.shape_changed.emit(None if time_s is None else self._signal.shape_at(time_s))

    def _beat_under(self, position: Any) -> float | None:
        if self._review is None:
            return None
        return self._review.beat_near(self.view.time_at(position), self.view.seconds_in(GRAB_PX))

    def _hovered(self, scene_position: QPointF) -> None:
        beat_s = self._beat_under(self.view.mapFromScene(scene_position))
        self.viewport().setCursor(Qt.CursorShape.CrossCursor if beat_s is None else Qt.CursorShape.SizeHorCursor)
        self._emit_shape(self.cursor_s if beat_s is None else beat_s)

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
            self.selecting.emit(self.view.dragged_range(event), event.isFinish())
            return True
        if self._dragged_s is None:
            return False
        time_s = float(np.clip(self.view.time_at(event.pos()), *self.view.viewRange()[0]))
        self.select(time_s)
        if event.isFinish():
            self.move_wanted.emit(self._dragged_s, time_s, _is_exact(event))
        return True


def _caption(beat_class: BeatClass, label: Label) -> str:
    """A beat's class if it is not normal, or else the label that correction gave it."""
    if beat_class == BeatClass.NORMAL or label == Label.EXTRA:
        return translated(label.key)
    return CLASS_LETTERS[beat_class]


def _is_exact(event: Any) -> bool:
    return bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
