"""Plot items that cover the whole view and draw in pixels: bands, captions and the legend."""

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
    """The base of items that draw in pixels. A subclass implements `draw`."""

    def boundingRect(self) -> QRectF:
        return QRectF(self.viewRect() or QRectF())

    def viewTransformChanged(self) -> None:
        super().viewTransformChanged()
        self.prepareGeometryChange()

    def paint(self, painter: QPainter, *_: Any) -> None:
        """Call `draw` with a painter that works in pixels."""
        to_pixels = painter.transform()
        painter.resetTransform()
        self.draw(painter, to_pixels, to_pixels.mapRect(self.boundingRect()))

    def draw(self, painter: QPainter, to_pixels: QTransform, area: QRectF) -> None:
        """Draw the item. `to_pixels` maps data to pixels, and `area` is the view in pixels."""
        raise NotImplementedError


class Band(NamedTuple):
    """A coloured range of the x axis, over the full height of the plot."""

    start: float
    end: float
    colour: str
    label: str = ""
    alpha: float = 0.1
    hatched: bool = False
    outlined: bool = False
    name: str = ""  # for a saved figure, where the screen has no room for a label
    line: int = 0  # the text line of its label, counted from the edge; 1 marks a fault


def phase_bands(phases: Sequence[Phase], *, named: bool = True) -> list[Band]:
    """A band for each phase. Without `named`, only a saved figure shows its name."""
    bands = [Band(p.start_s, p.end_s, phase_colour(p.label), name=shown_name(p.label)) for p in phases]
    return [band._replace(label=band.name) for band in bands] if named else bands


class Bands(Overlay):
    """Draws bands, each at least wide enough to see. `align` places their labels."""

    def __init__(self, align: Qt.AlignmentFlag = Qt.AlignmentFlag.AlignTop) -> None:
        super().__init__()
        self._align = align
        self.bands: Sequence[Band] = ()

    def set_bands(self, bands: Sequence[Band]) -> None:
        """Replace the bands, and repaint if they differ."""
        if bands != self.bands:
            self.bands = bands
            self.update()

    def restyle(self, colours: Mapping[str, str]) -> None:
        """Give each band its colour in the new theme."""
        self.set_bands([band._replace(colour=colours.get(band.colour, band.colour)) for band in self.bands])

    def draw(self, painter: QPainter, to_pixels: QTransform, area: QRectF) -> None:
        """Draw the bands that are in view."""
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
    """Small texts along the top or bottom edge. One that would overlap the one before it is skipped.

    With `flags`, each stands beside a dotted vertical line.
    """

    def __init__(self, align: Qt.AlignmentFlag, *, flags: bool = False) -> None:
        super().__init__()
        self._align, self._flags = align, flags
        self._captions: Sequence[tuple[float, str]] = ()

    def set_captions(self, captions: Sequence[tuple[float, str]]) -> None:
        """Replace the captions: pairs of an x value and a text, from left to right."""
        self._captions = captions
        self.update()

    def draw(self, painter: QPainter, to_pixels: QTransform, area: QRectF) -> None:
        """Draw the captions that are in view."""
        painter.setFont(small_font())
        free_from = area.left()
        for x, whole_text in self._captions:
            x_px = to_pixels.m11() * x + to_pixels.dx()
            text = painter.fontMetrics().elidedText(whole_text, Qt.TextElideMode.ElideRight, 220)
            width = painter.fontMetrics().horizontalAdvance(text)
            left = min(x_px + 4, area.right() - width) if self._flags else x_px - width / 2
            if not area.left() <= x_px <= area.right():
                continue
            if self._flags:
                painter.setPen(pg.mkPen(COLOURS.muted, style=Qt.PenStyle.DotLine))
                painter.drawLine(int(x_px), int(area.top()), int(x_px), int(area.bottom()))
            if left >= free_from:
                painter.setPen(QColor(COLOURS.muted))
                painter.drawText(QRectF(left, area.top(), width + 2, area.height()), self._align, text)
                free_from = left + width + 6


class Legend(Overlay):
    """Names each series beside a sample of its line. With no series, it shows why there is none."""

    def __init__(self, *, at_right: bool) -> None:
        super().__init__()
        self._at_right = at_right
        self.entries: list[tuple[str, QPen]] = []
        self._empty_text = ""
        self.is_whole = False  # a single series of the whole session needs no name

    def set_entries(self, entries: list[tuple[str, QPen]], empty_text: str = "") -> None:
        """Set the name and the pen of each series, and the text to show if there are none."""
        self.entries, self._empty_text = entries, empty_text
        self.update()

    def restyle(self, colours: Mapping[str, str]) -> None:
        """Give each line its colour in the new theme."""
        self.entries = [(name, pg.mkPen(recoloured(pen, colours))) for name, pen in self.entries]

    def draw(self, painter: QPainter, to_pixels: QTransform, area: QRectF) -> None:
        """Draw the first few entries in a top corner."""
        painter.setFont(small_font())
        painter.setPen(QColor(COLOURS.muted))
        if not self.entries:
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap, self._empty_text)
        metrics = painter.fontMetrics()
        names = [metrics.elidedText(name, Qt.TextElideMode.ElideRight, 90) for name, _ in self.entries[:MAX_IN_LEGEND]]
        width = 26 + max(map(metrics.horizontalAdvance, names), default=0)
        left, top = area.left() + 6, area.top() + 8
        if self._at_right:
            left, top = area.right() - width - 4, area.top() + 28
        if len(names) == 1 and self.is_whole:
            return
        painter.fillRect(QRectF(left - 3, top - 8, width + 5, 15 * len(names) + 1), tint(COLOURS.card, 0.75))
        for position, (name, (_, pen)) in enumerate(zip(names, self.entries, strict=False)):
            y = top + 15 * position
            painter.setPen(pen)
            painter.drawLine(QPointF(left, y), QPointF(left + 20, y))
            painter.setPen(QColor(COLOURS.ink))
            painter.drawText(QPointF(left + 25, y + 4), name)
