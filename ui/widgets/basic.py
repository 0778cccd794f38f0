"""The small parts that every page is built of. Their looks are in resources/window.qss, by role and tone."""

from collections.abc import Callable
from typing import Any, TypeVar

from PySide6.QtCore import QRect, QSize, Qt
from PySide6.QtGui import QAction, QIcon, QKeySequence, QPainter, QPaintEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ui.theme.appearance import icon

W = TypeVar("W", bound=QWidget)
Part = QWidget | QLayout | tuple[QWidget | QLayout, int] | None  # a tuple has a stretch factor; None is free space
Keys = str | QKeySequence.StandardKey
ALIGN_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


def styled(widget: W, **properties: str) -> W:
    """Set the properties that the style sheet selects by, such as `role` and `tone`, and return the widget."""
    if any(widget.property(name) != value for name, value in properties.items()):
        for name, value in properties.items():
            widget.setProperty(name, value)
        if widget.testAttribute(Qt.WidgetAttribute.WA_WState_Polished):
            widget.style().unpolish(widget)
            widget.style().polish(widget)
    return widget


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """A label. It is always plain text, since much of what labels show was typed by a user."""
    return styled(QLabel(text, textFormat=Qt.TextFormat.PlainText, wordWrap=wrap), role=role)


class ElidedLabel(QLabel):
    """One line that ends in … rather than widen the window."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__(text, textFormat=Qt.TextFormat.PlainText)
        self.setProperty("role", role)

    def minimumSizeHint(self) -> QSize:
        return QSize(20, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        area = self.contentsRect()
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, area.width() + 1)
        QPainter(self).drawText(area, self.alignment(), text)


class IconLabel(QLabel):
    """An icon, painted again each time so that it follows the theme."""

    def __init__(self, size_px: int) -> None:
        super().__init__()
        self._icon, self._size_px = QIcon(), size_px
        self.setMinimumSize(size_px, size_px)

    def set_icon(self, new_icon: QIcon) -> None:
        """Show that icon."""
        self._icon = new_icon
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        area = QRect(0, 0, self._size_px, self._size_px)
        area.moveCenter(self.rect().center())
        with QPainter(self) as painter:
            self._icon.paint(painter, area)


def button(text: str, clicked: Callable[[], Any], role: str = "", icon_name: str = "", tip: str = "") -> QPushButton:
    """A push button that calls `clicked` with no arguments."""
    widget = styled(QPushButton(text), role=role)
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # a click must not leave the space bar aimed at it
    widget.setToolTip(tip)
    if icon_name:
        widget.setIcon(icon(icon_name, "card" if role == "primary" else "ink"))
    widget.clicked.connect(lambda: clicked())
    return widget


def action(
    owner: QWidget, text: str, triggered: Callable[[], Any], *keys: Keys, icon_name: str = "", short: str = ""
) -> QAction:
    """An action whose keys work whenever its owner is on screen. `short` is its text on a button."""
    result = QAction(text, owner)
    sequences = []
    for key in keys:
        sequences += [QKeySequence(key)] if isinstance(key, str) else QKeySequence.keyBindings(key)
    result.setShortcuts(list({sequence.toString(): sequence for sequence in sequences}.values()))
    if keys:
        result.setToolTip(f"{text} ({result.shortcut().toString(QKeySequence.SequenceFormat.NativeText)})")
    result.setIconText(short)
    if icon_name:
        result.setIcon(icon(icon_name))
    result.triggered.connect(lambda: triggered())
    owner.addAction(result)
    return result


def tool(for_action: QAction, *, with_text: bool = False, role: str = "") -> QToolButton:
    """A tool button that triggers an action."""
    widget = styled(QToolButton(), role=role)
    widget.setDefaultAction(for_action)
    widget.setIconSize(QSize(18, 18))
    widget.setMinimumHeight(0 if role else 30)
    widget.setAccessibleName(for_action.text())
    if with_text:
        widget.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it has a key of its own
    return widget


def row(*parts: Part, spacing: int = 8) -> QBoxLayout:
    """A horizontal layout of the parts. See Part."""
    return _fill_layout(QHBoxLayout(), parts, spacing)


def row_of_fields(*parts: Part) -> QBoxLayout:
    """A row of fields and buttons, in which the buttons line up with the controls, not with their captions."""
    layout = row(*parts)
    for widget in (part[0] if isinstance(part, tuple) else part for part in parts):
        if isinstance(widget, QWidget):
            layout.setAlignment(widget, Qt.AlignmentFlag.AlignBottom)
    return layout


def column(*parts: Part, spacing: int = 8) -> QBoxLayout:
    """A vertical layout of the parts. See Part."""
    return _fill_layout(QVBoxLayout(), parts, spacing)


def form() -> QFormLayout:
    """An empty form layout whose fields fill the width."""
    layout = QFormLayout()
    layout.setSpacing(7)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    return layout


def boxed(layout: QLayout, margin: int = 0) -> QWidget:
    """A plain widget that holds the layout."""
    return lay_out(QWidget(), layout, margin)


def lay_out(widget: W, layout: QLayout, margin: int = 0) -> W:
    """Give the widget that layout, and return the widget."""
    layout.setContentsMargins(margin, margin, margin, margin)
    widget.setLayout(layout)
    return widget


def card(*parts: Part, spacing: int = 4, margin: int = 10) -> QFrame:
    """A framed column of the parts."""
    return lay_out(styled(QFrame(), role="card"), column(*parts, spacing=spacing), margin)


def scrolled(content: QWidget) -> QScrollArea:
    """A scroll area around the widget, without a frame."""
    area = QScrollArea(widgetResizable=True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


def field(title: str, widget: QWidget) -> QWidget:
    """A control under its caption."""
    widget.setAccessibleName(title)
    return boxed(column(label(title, "hint"), widget, spacing=2))


def empty_state(icon_name: str, title: QLabel, advice: QLabel, *buttons: QPushButton) -> QWidget:
    """What a page shows while it has no content: an icon, a title, advice and buttons."""
    picture = IconLabel(56)
    picture.set_icon(icon(icon_name, "faint"))
    for part in (picture, title, advice):
        part.setAlignment(Qt.AlignmentFlag.AlignCenter)
    advice.setWordWrap(True)
    advice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return boxed(column(None, picture, title, advice, row(None, *buttons, None), None, spacing=10), margin=24)


def _fill_layout(layout: QBoxLayout, parts: tuple[Part, ...], spacing: int) -> QBoxLayout:
    layout.setSpacing(spacing)
    layout.setContentsMargins(0, 0, 0, 0)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item, stretch)
        else:
            layout.addWidget(item, stretch)
    return layout


def menu_button(text: str, menu: QMenu, tip: str) -> QPushButton:
    """A button that opens a menu."""
    widget = button(text, lambda: None, "menu", tip=tip)
    widget.setMenu(menu)
    return widget
