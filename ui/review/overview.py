"""The whole session: its intervals, its phases, its gaps and the part that is in view."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt, Signal

from app.review import Review
from ui.plots.overlays import Band, Bands, Captions
from ui.plots.plot import Plot, thinned
from ui.plots.rate_plot import phase_bands
from ui.review.gestures import TimeView
from ui.review.span_bands import fault_bands
from ui.theme import COLOURS


class Overview(Plot):
    time_chosen = Signal(float)

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True, view=TimeView())
        self._review: Review | None = None
        self._bands = self.add(Bands(), z=-2)
        self._viewed = self.add(Bands(), z=2)
        self._notes = self.add(Captions(Qt.AlignmentFlag.AlignTop, flags=True))
        self.line = self.add_line(COLOURS.muted, 1)
        self.view.on_click = self.view.on_drag = self._pointed
        self.view.sigXRangeChanged.connect(self.show_intervals)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)

    def set_review(self, review: Review | None) -> None:
        self._review = review
        if review:
            self.view.setLimits(xMin=0, xMax=review.session.duration_s, minXRange=min(20, review.session.duration_s))
            self.view.setXRange(0, review.session.duration_s)
            self.show_intervals()

    def show_viewed(self, start_s: float, end_s: float) -> None:
        self._viewed.set_bands([Band(start_s, end_s, COLOURS.accent, alpha=0.15, outlined=True)])
        low_s, high_s = self.view.viewRange()[0]
        if end_s < low_s or start_s > high_s:
            self.view.translateBy(x=(start_s + end_s - low_s - high_s) / 2)

    def show_intervals(self, *_: Any) -> None:
        if (review := self._review) is None:
            return
        start_s, end_s = self.view.viewRange()[0]
        shown = review.series.given.between(start_s - 3, end_s + 3)
        time_s, rr_ms = thinned(shown.end_s, shown.rr_ms, 1500)
        if np.isfinite(rr_ms).any():
            rr_ms = np.minimum(rr_ms, 2.5 * np.nanmedian(rr_ms))  # one long pause must not flatten all the rest
        self.line.setData(time_s, rr_ms)
        self.fit_y(rr_ms, least_span=100, padding=0.12)
        self._bands.set_bands(phase_bands(review.annotations.phases, named=False) + fault_bands(review, start_s, end_s))
        self._notes.set_captions([(note.time_s, note.text) for note in review.annotations.notes])

    def _pointed(self, event: Any) -> bool:
        self.time_chosen.emit(self.view.time_at(event.pos()))
        return True
