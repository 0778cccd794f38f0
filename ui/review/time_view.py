"""A view along time that passes clicks and drags to its plot."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

from processing.time_range import TimeRange


class TimeView(pg.ViewBox):
    """`on_drag` returns whether it handled the event. Other drags pan, and the wheel zooms."""

    def __init__(self, on_click: Callable[[Any], None], on_drag: Callable[[Any], bool]) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.setMouseEnabled(x=True, y=False)
        self._on_click, self._on_drag = on_click, on_drag

    def time_at(self, position: Any) -> float:
        """The time at a position in the view."""
        return float(self.mapToView(position).x())

    def dragged_range(self, event: Any) -> TimeRange:
        """The time range between the start of a drag and the pointer."""
        return TimeRange(*sorted((self.time_at(event.buttonDownPos()), self.time_at(event.pos()))))

    def seconds_in(self, pixels: float) -> float:
        """The time that so many pixels cover."""
        start_s, end_s = self.viewRange()[0]
        return float(pixels * (end_s - start_s) / max(self.width(), 1))

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        self._on_click(event)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.button() == Qt.MouseButton.LeftButton and axis is None and self._on_drag(event):
            event.accept()
        else:
            super().mouseDragEvent(event, axis)
