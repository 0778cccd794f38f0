"""Items that cover the view and draw in pixels."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QPainter, QPen, QTransform

from app.session.annotations import Phase
from ui.plots.plot import recoloured, small_font
from ui.theme.colours import COLOURS, phase_colour, tint
from ui.widgets.text import shown_name

MAX_IN_LEGEND = 5


class Overlay(pg.GraphicsObject):
    def boundingRect(self) -> QRectF:
        return QRectF(self.viewRect() or QRectF())

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        to_pixels = painter.transform()
        painter.resetTransform()
        self.draw(painter, to_pixels, to_pixels.mapRect(self.boundingRect()))

    def draw(self, painter: QPainter, to_pixels: QTransform, area: QRectF) -> None:
        raise NotImplementedError


class Band(NamedTuple):
    start: float
    end: float
    colour: str
    label: str = ""
    alpha: float = 0.1
    hatched: bool = False
    outlined: bool = False
    name: str = ""  # for a saved figure, where the screen has no room for a label
    line: int = 0  # of its label, counted from the edge


def phase_bands(phases: Sequence[Phase], *, named: bool = True) -> list[Band]:
    names = (shown_name(phase.label) for phase in phases)
    return [
        Band(phase.start_s, phase.end_s, phase_colour(phase.label), name if named else "", name=name)
        for phase, name in zip(phases, names, strict=True)
    ]


class Bands(Overlay):
    """Stretches of the x axis, each at least wide enough to see."""

    def __init__(self, align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignTop) -> None:
        super().__init__()
        self._align = align
        self.bands: Sequence[Band] = ()

    def set_bands(self, bands: Sequence[Band]) -> None:
        if bands != self.bands:
            self.bands = bands
            self.update()

    def restyle(self, colours: Mapping[str, str]) -> None:
        self.set_bands([band._replace(colour=colours.get(band.colour, band.colour)) for band in self.bands])

    def draw(self, painter: QPainter, to_pixels: QTransform, area: QRectF) -> None:
        painter.setFont(small_font(bold=True))
        for band in self.bands:
            left, right = (to_pixels.m11() * x + to_pixels.dx() for x in (band.start, band.end))
            box = QRectF(left, area.top(), max(right - left, 2), area.height()).intersected(area)
            if box.isEmpty():
                continue
            painter.fillRect(box, tint(band.colour, band.alpha))
            if band.hatched:
                painter.fillRect(box, QBrush(tint(band.colour, 0.35), Qt.BrushStyle.BDiagPattern))
            if band.outlined:
                painter.setPen(pg.mkPen(band.colour, width=2))
                painter.drawRect(box.adjusted(1, 1, -1, -1))
            if band.label and box.width() > 24:
                painter.setPen(QColor(COLOURS.card if band.alpha > 0.7 else band.colour))
                text = painter.fontMetrics().elidedText(band.label, Qt.TextElideMode.ElideRight, int(box.width()) - 8)
                inset = 1 + 14 * band.line
                painter.drawText(box.adjusted(5, inset, 0, -inset), self._align | Qt.AlignmentFlag.AlignLeft, text)


class Captions(Overlay):
    """Small texts along the top or bottom edge. One that would run into the one before it is left out."""

    def __init__(self, align: Qt.AlignmentFlag, *, flags: bool = False) -> None:
        super().__init__()
        self._align, self._flags = align, flags
        self._captions: Sequence[tuple[float, str]] = ()

    def set_captions(self, captions: Sequence[tuple[float, str]]) -> None:
        self._captions = captions
        self.update()

    def draw(self, painter: QPainter, to_pixels: QTransform, area: QRectF) -> None:
        painter.setFont(small_font())
        free_from = area.left()
        for x, whole_text in self._captions:
            at = to_pixels.m11() * x + to_pixels.dx()
            text = painter.fontMetrics().elidedText(whole_text, Qt.TextElideMode.ElideRight, 220)
            width = painter.fontMetrics().horizontalAdvance(text)
            left = min(at + 4, area.right() - width) if self._flags else at - width / 2
            if not area.left() <= at <= area.right():
                continue
            if self._flags:
                painter.setPen(pg.mkPen(COLOURS.muted, style=Qt.PenStyle.DotLine))
                painter.drawLine(int(at), int(area.top()), int(at), int(area.bottom()))
            if left >= free_from:
                painter.setPen(QColor(COLOURS.muted))
                painter.drawText(QRectF(left, area.top(), width + 2, area.height()), self._align, text)
                free_from = left + width + 6


class Legend(Overlay):
    """Names each series by its line; with no series, it says why there is none."""

    def __init__(self, *, at_right: bool) -> None:
        super().__init__()
        self._at_right = at_right
        self.entries: list[tuple[str, QPen]] = []
        self.excuse = ""
        self.is_whole = False  # then one series needs no name

    def restyle(self, colours: Mapping[str, str]) -> None:
        self.entries = [(name, pg.mkPen(recoloured(pen, colours))) for name, pen in self.entries]

    def draw(self, painter: QPainter, to_pixels: QTransform, area: QRectF) -> None:
        painter.setFont(small_font())
        painter.setPen(QColor(COLOURS.muted))
        if not self.entries:
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self.excuse)
        metrics = painter.fontMetrics()
        names = [metrics.elidedText(name, Qt.TextElideMode.ElideRight, 90) for name, _ in self.entries[:MAX_IN_LEGEND]]
        width = 26 + max(map(metrics.horizontalAdvance, names), default=0)
        left, top = (area.right() - width - 4, area.top() + 28) if self._at_right else (area.left() + 6, area.top() + 8)
        if len(names) == 1 and self.is_whole:
            return
        painter.fillRect(QRectF(left - 3, top - 8, width + 5, 15 * len(names) + 1), tint(COLOURS.card, 0.75))
        for position, (name, (_, pen)) in enumerate(zip(names, self.entries, strict=False)):
            y = top + 15 * position
            painter.setPen(pen)
            painter.drawLine(QPointF(left, y), QPointF(left + 20, y))
            painter.setPen(QColor(COLOURS.ink))
            painter.drawText(QPointF(left + 25, y + 4), name)
