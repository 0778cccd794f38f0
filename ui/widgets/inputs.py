"""Input controls that several pages use."""

from collections.abc import Collection, Mapping

from PySide6.QtCore import QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QFocusEvent, QMouseEvent
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QMenu, QPushButton, QSpinBox

from acquisition.stream import MAX_RATE_HZ
from app.common.i18n import translated_value
from processing.messages import join_with_commas
from ui.theme.appearance import px
from ui.widgets.basic import styled
from ui.widgets.text import escape_mnemonic


class RateBox(QDoubleSpinBox):
    """A sampling rate in Hz. For 0 it shows the text `unknown`."""

    def __init__(self, unknown: str) -> None:
        super().__init__(decimals=2, maximum=MAX_RATE_HZ)
        self.setSpecialValueText(unknown)

    def textFromValue(self, value: float) -> str:
        return self.locale().toString(value, "g", 8).replace(self.locale().groupSeparator(), "")

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        QTimer.singleShot(0, self, self.selectAll)  # so that typing replaces the word for "unknown"

    @property
    def fs_hz(self) -> float | None:
        """The rate as typed, or None if it is unknown."""
        self.interpretText()
        return self.value() or None


class WindowBox(QSpinBox):
    """A window length in seconds. For 0 it shows the text `without`. It changes only once the typing has ended."""

    def __init__(self, without: str) -> None:
        super().__init__(maximum=86_400, singleStep=30, suffix=" s")
        self.setSpecialValueText(without)
        self.setKeyboardTracking(False)
        self.setToolTip(self.tr("The length of the windows in seconds; 0 for “{without}”").format(without=without))

    def set_quietly(self, length_s: float) -> None:
        """Set the length without emitting a signal."""
        with QSignalBlocker(self):
            self.setValue(round(length_s))

    def focusInEvent(self, event: QFocusEvent) -> None:
        super().focusInEvent(event)
        QTimer.singleShot(0, self, self.selectAll)


class _StayOpenMenu(QMenu):
    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if choice := self.actionAt(event.position().toPoint()):
            choice.trigger()
        else:
            super().mouseReleaseEvent(event)


class MultiSelect(QPushButton):
    """A button with a menu in which several options can be selected."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.choices = _StayOpenMenu(self)
        self.choices.triggered.connect(self._update_text)
        self.choices.triggered.connect(self.changed)
        styled(self, role="menu").setMenu(self.choices)

    @property
    def has_options(self) -> bool:
        """Whether there is anything to select."""
        return bool(self.choices.actions())

    @property
    def selected(self) -> list[str]:
        """The values that are selected."""
        return [choice.data() for choice in self.choices.actions() if choice.isChecked()]

    def set_options(self, values: Mapping[str, str], selected: Collection[str]) -> None:
        """Set the options, as a map from text to value, and select the given values."""
        if list(values.values()) != [choice.data() for choice in self.choices.actions()]:
            self.choices.clear()
            for text, value in values.items():
                self.choices.addAction(escape_mnemonic(text)).setData(value)
        for choice in self.choices.actions():
            choice.setCheckable(True)
            choice.setChecked(choice.data() in selected)
        self._update_text()

    def _update_text(self) -> None:
        texts = [choice.text() for choice in self.choices.actions() if choice.isChecked()]
        names = translated_value(join_with_commas(texts))
        fits = self.fontMetrics().horizontalAdvance(names) < px(170)
        self.setText(names if fits and names else self.tr("{count} chosen").format(count=len(self.selected)))


def combo_box(values: Mapping[str, object]) -> QComboBox:
    """A combo box with the given options, as a map from text to value."""
    box = QComboBox()
    box.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
    refill(box, values)
    return box


def refill(box: QComboBox, values: Mapping[str, object], wanted: object = None) -> None:
    """Replace the options of a combo box. It selects `wanted`, else the value selected before, else the first."""
    chosen = box.currentData() if wanted is None else wanted
    box.clear()
    for text, value in values.items():
        box.addItem(text, value)
    box.setCurrentIndex(0 if chosen is None else max(0, box.findData(chosen)))
