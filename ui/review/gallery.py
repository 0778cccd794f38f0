"""The gallery of beat shapes, in which a whole shape is given another class at once."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QModelIndex, QPersistentModelIndex, QPointF, QRectF, QSize, Qt, Signal
from PySide6.QtGui import QAction, QColor, QPainter, QPolygonF
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QStyle, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from app.common.i18n import translated
from app.review.gallery import BeatGroup
from app.session.beat_class_names import CLASS_LETTERS, CLASS_NAMES
from processing.arrays import Floats, is_near
from processing.beats.classes import BeatClass
from ui.plots.plot import small_font
from ui.review.panel import Panel
from ui.theme.appearance import px
from ui.theme.colours import COLOURS, class_colour
from ui.widgets.basic import ALIGN_RIGHT, ElidedLabel, action, boxed, label, row, tool
from ui.widgets.text import capitalised

ModelIndex = QModelIndex | QPersistentModelIndex
TILE_WIDTH_PX, LINE_PX = 112, 15


class ShapeList(QListWidget):
    """A tile for each group of beats. All waveforms are drawn to one scale, so that their sizes can be compared."""

    def __init__(self) -> None:
        super().__init__()
        self.groups: list[BeatGroup] = []
        self.setAccessibleName(self.tr("Beat shapes"))
        self.setFlow(QListWidget.Flow.LeftToRight)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # the arrow keys belong to the ECG
        self.setHorizontalScrollMode(QListWidget.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setResizeMode(QListWidget.ResizeMode.Adjust)
        self.setMinimumHeight(56)
        self.setItemDelegate(_TileDelegate(self))

    def show_groups(self, groups: list[BeatGroup]) -> None:
        scrolled_px = self.horizontalScrollBar().value()
        self.groups = groups
        self.clear()
        for group in groups:
            item = QListWidgetItem(f"{group.time_s.size} {translated(CLASS_NAMES[group.beat_class])}")
            item.setToolTip(self.tr("Click to see its beats, one after another"))
            self.addItem(item)
        self.doItemsLayout()
        self.horizontalScrollBar().setValue(scrolled_px)


class _TileDelegate(QStyledItemDelegate):
    def __init__(self, tiles: ShapeList) -> None:
        super().__init__(tiles)
        self._tiles = tiles

    def sizeHint(self, option: QStyleOptionViewItem, index: ModelIndex) -> QSize:
        return QSize(px(TILE_WIDTH_PX), self._tiles.viewport().height())

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: ModelIndex) -> None:
        group = self._tiles.groups[index.row()]
        is_selected = bool(option.state & QStyle.StateFlag.State_Selected)
        box = QRectF(option.rect).adjusted(2, 2, -3, -2)
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(pg.mkPen(COLOURS.accent if is_selected else COLOURS.line))
        painter.setBrush(QColor(COLOURS.accent_wash if is_selected else COLOURS.card))
        painter.drawRoundedRect(box, 5, 5)
        inner = box.adjusted(5, 2, -5, -2)
        painter.setPen(pg.mkPen(class_colour(group.beat_class), width=1.5))
        self._draw_waveform(painter, inner.adjusted(0, 3, 0, -px(LINE_PX) - 2), group.waveform)
        painter.setFont(small_font(bold=True))
        painter.drawText(inner, Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop, CLASS_LETTERS[group.beat_class])
        painter.setPen(QColor(COLOURS.ink))
        painter.drawText(inner, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignTop, str(group.time_s.size))
        name = translated(CLASS_NAMES[group.beat_class])
        if group.is_mixed:
            name = self.tr("other {name}").format(name=name)
        painter.setFont(small_font())
        name = painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, int(box.width()) - 2)
        painter.drawText(box.adjusted(0, 0, 0, -2), Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom, name)
        painter.restore()

    def _draw_waveform(self, painter: QPainter, area: QRectF, waveform: Floats) -> None:
        if np.isnan(waveform).any():
            return
        # A rare, huge artifact must not flatten all the others; it is scaled down on its own.
        heights = [np.ptp(group.waveform) for group in self._tiles.groups[:3] if np.isfinite(group.waveform).all()]
        height = max(*heights, np.ptp(waveform), 1e-12)
        x = np.linspace(area.left(), area.right(), waveform.size)
        y = area.center().y() - (waveform - (waveform.max() + waveform.min()) / 2) / height * area.height()
        painter.drawPolyline(QPolygonF(list(map(QPointF, x.tolist(), y.tolist()))))


class GalleryPanel(Panel):
    """The tiles and the buttons that classify them. The selected tile is that of the beat at the cursor."""

    beat_chosen = Signal(float)

    def __init__(self, owner: QWidget, beside: QWidget, classify: Callable[[Floats, BeatClass], None]) -> None:
        super().__init__()
        self._classify = classify
        self._cursor_s: float | None = None
        self.tiles, self._hint = ShapeList(), ElidedLabel(role="hint")
        self._hint.setAlignment(ALIGN_RIGHT)
        self._class_actions: dict[BeatClass, QAction] = {}
        for beat_class, class_name in CLASS_NAMES.items():
            name = translated(class_name)
            text = self.tr("Whole shape: {name}").format(name=name)
            triggered, key = partial(self._classify_selected, beat_class), f"Alt+{beat_class + 1}"
            self._class_actions[beat_class] = action(owner, text, triggered, key, short=capitalised(name))
        buttons = row(*(tool(a, with_text=True, role="slim") for a in self._class_actions.values()), spacing=2)
        self._tools = boxed(row((self._hint, 1), buttons, spacing=6))
        name = self.tiles.accessibleName()
        self.set_content(
            name, (label(name, "heading"), (self._tools, 100), None), row(beside, (self.tiles, 1), spacing=4)
        )
        self.tiles.clicked.connect(lambda index: self._show_next_of(self.tiles.groups[index.row()]))
        self.show_groups([])

    def set_folded(self, folded: bool) -> None:
        self._tools.setHidden(folded)
        super().set_folded(folded)

    def show_groups(self, groups: list[BeatGroup]) -> None:
        self.tiles.show_groups(groups)
        self._follow_cursor()

    def set_cursor(self, beat_s: float | None) -> None:
        if beat_s != self._cursor_s:
            self._cursor_s = beat_s
            self._follow_cursor()

    def _follow_cursor(self) -> None:
        cursor_s = np.array([np.nan if self._cursor_s is None else self._cursor_s])
        rows = (k for k, group in enumerate(self.tiles.groups) if is_near(cursor_s, group.time_s, 1e-6)[0])
        self.tiles.setCurrentRow(next(rows, -1))
        group = self._selected_group()
        if group:
            self._hint.setText(self.tr("Make all {count}:").format(count=group.time_s.size))
        else:
            self._hint.setText(self.tr("Click one to change its class:"))
        for beat_class, class_action in self._class_actions.items():
            class_action.setEnabled(group is not None and group.beat_class != beat_class)

    def _selected_group(self) -> BeatGroup | None:
        return self.tiles.groups[self.tiles.currentRow()] if self.tiles.currentRow() >= 0 else None

    def _show_next_of(self, group: BeatGroup) -> None:
        """Go to the group's next beat after the cursor, wrapping around at the end."""
        following = np.searchsorted(group.time_s, self._cursor_s or 0, "right")
        self.beat_chosen.emit(float(group.time_s[following % group.time_s.size]))

    def _classify_selected(self, beat_class: BeatClass) -> None:
        if group := self._selected_group():
            self._classify(group.time_s, beat_class)
