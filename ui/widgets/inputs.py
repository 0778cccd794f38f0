"""Controls that several pages ask with."""

from collections.abc import Collection, Mapping

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QMouseEvent
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QMenu, QPushButton, QSpinBox

from acquisition.stream import HIGHEST_RATE_HZ
from app.common.i18n import translated_value
from processing.messages import join_with_commas
from ui.theme.appearance import px
from ui.widgets.basic import styled
from ui.widgets.text import on_button


class RateBox(QDoubleSpinBox):
    def __init__(self, unknown: str) -> None:
        super().__init__(decimals=2, maximum=HIGHEST_RATE_HZ)
        self.setSpecialValueText(unknown)

    def textFromValue(self, value: float) -> str:
        return self.locale().toString(value, "g", 8).replace(self.locale().groupSeparator(), "")

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        QTimer.singleShot(0, self, self.selectAll)  # so that typing replaces the word for "unknown"

    @property
    def fs_hz(self) -> float | None:
        self.interpretText()
        return self.value() or None


class WindowBox(QSpinBox):
    """A length in seconds, with 0 for none. It changes only once the typing has ended."""

    def __init__(self, without: str) -> None:
        super().__init__(maximum=86_400, singleStep=30, suffix=" s")
        self.setSpecialValueText(without)
        self.setKeyboardTracking(False)
        self.setToolTip(self.tr("The length of the windows in seconds; 0 for “{without}”").format(without=without))

    def set_quietly(self, length_s: float) -> None:
        self.blockSignals(True)
        self.setValue(round(length_s))
        self.blockSignals(False)

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        QTimer.singleShot(0, self, self.selectAll)


class _StayingMenu(QMenu):
    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if choice := self.actionAt(event.position().toPoint()):
            choice.trigger()
        else:
            super().mouseReleaseEvent(event)


class Ticks(QPushButton):
    """Several of a list."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.choices = _StayingMenu(self)
        self.choices.triggered.connect(self._show)
        self.choices.triggered.connect(self.changed)
        styled(self, role="menu").setMenu(self.choices)

    @property
    def offered(self) -> bool:
        return bool(self.choices.actions())

    @property
    def ticked(self) -> list[str]:
        return [choice.data() for choice in self.choices.actions() if choice.isChecked()]

    def offer(self, values: Mapping[str, str], ticked: Collection[str]) -> None:
        if list(values.values()) != [choice.data() for choice in self.choices.actions()]:
            self.choices.clear()
            for text, value in values.items():
                self.choices.addAction(on_button(text)).setData(value)
        for choice in self.choices.actions():
            choice.setCheckable(True)
            choice.setChecked(choice.data() in ticked)
        self._show()

    def _show(self) -> None:
        names = translated_value(
            join_with_commas(choice.text() for choice in self.choices.actions() if choice.isChecked())
        )
        fits = self.fontMetrics().horizontalAdvance(names) < px(170)
        self.setText(names if fits and names else self.tr("{count} chosen").format(count=len(self.ticked)))


def choices(values: Mapping[str, object]) -> QComboBox:
    box = QComboBox()
    box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    refill(box, values)
    return box


def refill(box: QComboBox, values: Mapping[str, object], wanted: object = None) -> None:
    """The wanted value is chosen, else the one that was, else the first."""
    chosen = box.currentData() if wanted is None else wanted
    box.clear()
    for text, value in values.items():
        box.addItem(text, value)
    box.setCurrentIndex(0 if chosen is None else max(0, box.findData(chosen)))
