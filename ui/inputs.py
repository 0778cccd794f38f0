"""Controls that several pages ask with."""

from collections.abc import Mapping

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QFocusEvent
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox

from acquisition.stream import HIGHEST_RATE_HZ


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


def choices(values: Mapping[str, object]) -> QComboBox:
    box = QComboBox()
    box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    for text, value in values.items():
        box.addItem(text, value)
    return box
