"""A view whose mouse can be claimed; what is not claimed pans and zooms along time."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt

Handler = Callable[[Any], bool]


class TimeView(pg.ViewBox):
    def __init__(self) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.setMouseEnabled(x=True, y=False)
        self.on_click: Callable[[Any], None] = lambda event: None
        self.on_drag: Handler = lambda event: False

    def time_at(self, position: Any) -> float:
        return float(self.mapToView(position).x())

    def seconds_in(self, pixels: float) -> float:
        start_s, end_s = self.viewRange()[0]
        return float(pixels * (end_s - start_s) / max(self.width(), 1))

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        self.on_click(event)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        if event.button() == Qt.MouseButton.LeftButton and axis is None and self.on_drag(event):
            event.accept()
        else:
            super().mouseDragEvent(event, axis)
