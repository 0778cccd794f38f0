"""The strip above the overview in which phases are drawn, dragged and resized."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal

from app.review.review import Review
from app.session.annotations import Phase
from processing.time_range import TimeRange
from ui.plots.overlays import Band, Bands
from ui.plots.plot import Plot
from ui.review.time_view import TimeView
from ui.theme.colours import COLOURS, phase_colour
from ui.widgets.text import shown_name

GRAB_PX = 6
MIN_PHASE_S = 1.0
Grip = Literal["start", "end", "body"]


class PhaseLane(Plot):
    drawn = Signal(TimeRange)
    dragged = Signal(Phase, Phase)  # before and after
    edit_wanted = Signal(Phase)
    menu_wanted = Signal(Phase)

    def __init__(self, name: str, overview: Plot) -> None:
        super().__init__(name, view=TimeView(self._clicked, self._dragged))
        self.setMinimumHeight(0)
        self.setFixedHeight(26)
        self.hideAxis("bottom")
        self.getAxis("left").setTicks([[]])
        self.getAxis("left").setPen(None)
        self.view.setMouseEnabled(x=False, y=False)
        self.view.setBackgroundColor(COLOURS.page)
        overview.view.sigXRangeChanged.connect(lambda _, x_range: self.view.setXRange(*x_range))
        self._review: Review | None = None
        self._held: tuple[Phase, Grip] | None = None
        self._bands = self.add(Bands(Qt.AlignmentFlag.AlignVCenter))
        self.scene().sigMouseMoved.connect(self._hovered)

    def restyle(self, colours: Mapping[str, str]) -> None:
        """Follow a change of theme, keeping the lane's own background."""
        super().restyle(colours)
        self.view.setBackgroundColor(COLOURS.page)

    def set_review(self, review: Review | None) -> None:
        self._review = review
        self.show_phases()

    def show_phases(self, without: Phase | None = None, preview: Band | None = None) -> None:
        """Draw the phases. During a drag, `preview` stands in for the phase `without`."""
        if self._review is None:
            return
        bands = [_band(phase) for phase in self._review.annotations.phases if phase != without]
        hint = Band(0, self._review.session.duration_s, COLOURS.muted, self.tr("Drag here to mark a phase"), 0)
        if preview:
            bands.append(preview)
        self._bands.set_bands(bands or [hint])

    def contextMenuEvent(self, event: object) -> None:
        """Show no plot menu: a phase has a menu of its own."""

    def _grip_at(self, position: Any) -> tuple[Phase, Grip] | None:
        """The phase at a position, and which part of it. A shared edge belongs to the phase under the pointer."""
        time_s, reach_s = self.view.time_at(position), self.view.seconds_in(GRAB_PX)
        phases = self._review.annotations.phases if self._review else ()
        for phase in sorted(phases, key=lambda phase: not phase.start_s <= time_s <= phase.end_s):
            to_start_s, to_end_s = abs(time_s - phase.start_s), abs(time_s - phase.end_s)
            if min(to_start_s, to_end_s) <= reach_s:
                return phase, "start" if to_start_s < to_end_s else "end"
            if phase.start_s <= time_s <= phase.end_s:
                return phase, "body"
        return None

    def _hovered(self, scene_position: QPointF) -> None:
        _, grip = self._grip_at(self.view.mapFromScene(scene_position)) or (None, None)
        shapes = {None: Qt.CursorShape.CrossCursor, "body": Qt.CursorShape.OpenHandCursor}
        self.viewport().setCursor(shapes.get(grip, Qt.CursorShape.SizeHorCursor))

    def _clicked(self, event: Any) -> None:
        if held := self._grip_at(event.pos()):
            if event.button() == Qt.MouseButton.RightButton:
                self.menu_wanted.emit(held[0])
            elif event.double():
                self.edit_wanted.emit(held[0])

    def _dragged(self, event: Any) -> bool:
        if self._review is None:
            return False
        if event.isStart():
            self._held = self._grip_at(event.buttonDownPos())
        duration_s = self._review.session.duration_s
        from_s, to_s = (round(self.view.time_at(position), 1) for position in (event.buttonDownPos(), event.pos()))
        if self._held:
            old = self._held[0]
            new = _moved(*self._held, to_s - from_s, duration_s)
            self.show_phases(old, _band(new))
            if event.isFinish():
                self.show_phases()
                if new != old:
                    self.dragged.emit(old, new)
            return True
        start_s, end_s = np.clip(sorted((from_s, to_s)), 0, duration_s).tolist()
        self.show_phases(preview=Band(start_s, end_s, COLOURS.accent, alpha=0.5))
        if event.isFinish():
            self.show_phases()
            if end_s - start_s >= MIN_PHASE_S:
                self.drawn.emit(TimeRange(start_s, end_s))
        return True


def _band(phase: Phase) -> Band:
    return Band(phase.start_s, phase.end_s, phase_colour(phase.label), shown_name(phase.label), 0.88, outlined=True)


def _moved(phase: Phase, grip: Grip, shift_s: float, duration_s: float) -> Phase:
    if grip == "start":
        return replace(phase, start_s=max(0.0, min(phase.start_s + shift_s, phase.end_s - MIN_PHASE_S)))
    if grip == "end":
        return replace(phase, end_s=min(duration_s, max(phase.end_s + shift_s, phase.start_s + MIN_PHASE_S)))
    shift_s = max(-phase.start_s, min(shift_s, duration_s - phase.end_s))
    return replace(phase, start_s=phase.start_s + shift_s, end_s=phase.end_s + shift_s)
