"""What can be done to each kind of control, with real events."""

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractScrollArea,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QGraphicsView,
    QLineEdit,
    QPlainTextEdit,
    QSplitterHandle,
    QTabBar,
)
from shiboken6 import isValid

from tests.ui.hands import LEFT, PLAIN, RIGHT

# None of these is an absolute path, so that typing cannot lead out of the walk's folder.
WORDS = "", " ", "S1", "s7", "rest", "fatigue", "疲劳 😀", "<b>x</b>", "a&b", "{0} {x} %s", "=1+1", "CON", "x" * 300
WORDS += "a/../b", "a\\b:*?", "'\"", "[(", ".", "\u202eright", "S{subject}_{phase}"
NUMBERS = "0", "1", "-1", "2", "0.5", "0,1", "30", "60", "250", "1:30", "1e9", "99999999", "nan", "inf", "²"
MODIFIERS = PLAIN, PLAIN, PLAIN, Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.ControlModifier


def move_for(widget):
    return next((move for kinds, move in MOVES if isinstance(widget, kinds)), None)


def type_into(widget, dice):
    texts = NUMBERS if isinstance(widget, QAbstractSpinBox) or dice.random() < 0.4 else WORDS
    text, ending = dice.choice(texts), dice.choice([Qt.Key.Key_Return, Qt.Key.Key_Tab, None])
    widget.setFocus()
    QTest.keyClick(widget, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClick(widget, Qt.Key.Key_Delete)
    for piece in (text[:1], text[1:]):
        QTest.sendKeyEvent(QTest.KeyAction.Click, widget, Qt.Key.Key_unknown, piece, PLAIN)
    if ending and isValid(widget):
        QTest.keyClick(widget, ending)
    return f"type {text[:20]!r}, {ending}"


def pick(box, row):
    QTest.keyClick(box, Qt.Key.Key_F4)
    for key in (Qt.Key.Key_Home, *[Qt.Key.Key_Down] * row, Qt.Key.Key_Return):
        QTest.keyClick(box.view(), key)
    return f"pick row {row}"


def _choose(box, dice):
    if box.isEditable() and dice.random() < 0.5:
        return type_into(box, dice)
    return pick(box, dice.randrange(max(1, box.count())))


def _click(button, dice):
    QTest.mouseClick(button, LEFT, PLAIN, QPoint(min(8, button.width() // 2), button.height() // 2))
    return "click"


def _tab(bar, dice):
    QTest.mouseClick(bar, LEFT, PLAIN, bar.tabRect(tab := dice.randrange(max(1, bar.count()))).center())
    return f"tab {tab}"


def _point_at(widget, dice):
    surface = widget.viewport() if isinstance(widget, QAbstractScrollArea) else widget
    start, end = (QPoint(*(dice.randrange(max(1, n)) for n in surface.size().toTuple())) for _ in range(2))
    if isinstance(widget, QAbstractItemView) and (model := widget.model()) and model.rowCount():
        cell = widget.visualRect(model.index(dice.randrange(model.rowCount()), 0))
        start.setY(cell.center().y() if surface.rect().intersects(cell) else start.y())
    gesture, held = dice.choice(["click", "click", "double", "right", "drag", "drag", "wheel"]), dice.choice(MODIFIERS)
    if gesture == "drag":
        _drag(surface, start, end + QPoint(dice.choice([0, 0, -900, 900]), 0), held)
    elif gesture == "wheel":
        turn = QPoint(0, dice.choice([-1200, -120, 120, 1200]))
        places, phase = (QPointF(start), QPointF(surface.mapToGlobal(start))), Qt.ScrollPhase.NoScrollPhase
        QApplication.sendEvent(
            surface, QWheelEvent(*places, QPoint(), turn, Qt.MouseButton.NoButton, held, phase, False)
        )
    else:
        QTest.mouseClick(surface, RIGHT if gesture == "right" else LEFT, held, start)
    if gesture == "double" and isValid(surface):
        QTest.mouseDClick(surface, LEFT, held, start)
        QTest.mouseRelease(surface, LEFT, held, start)
    elif gesture == "right" and not QApplication.activePopupWidget():
        reason = QContextMenuEvent.Reason.Mouse
        QApplication.sendEvent(surface, QContextMenuEvent(reason, start, surface.mapToGlobal(start)))
    return f"{gesture} at {start.toTuple()}, {held}"


def _drag(surface, start, end, held):
    QTest.mousePress(surface, LEFT, held, start)
    for position in ((start + end) / 2, end):
        QTest.qSleep(11)  # pyqtgraph skips moves that come too quickly
        places = QPointF(position), QPointF(surface.mapToGlobal(position))
        QApplication.sendEvent(
            surface, QMouseEvent(QEvent.Type.MouseMove, *places, Qt.MouseButton.NoButton, LEFT, held)
        )
    QTest.mouseRelease(surface, LEFT, held, end)


MOVES = (
    (QAbstractButton, _click),
    (QComboBox, _choose),
    (QLineEdit | QAbstractSpinBox | QPlainTextEdit, type_into),
    (QTabBar, _tab),
    (QGraphicsView | QAbstractItemView | QAbstractSlider | QSplitterHandle, _point_at),
)
