"""What a user does with mouse and keyboard."""

import time

from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QKeySequence, QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QDialog, QFileDialog, QLineEdit

LEFT, RIGHT = Qt.MouseButton.LeftButton, Qt.MouseButton.RightButton
PLAIN = Qt.KeyboardModifier.NoModifier


def until(condition, timeout_s=60):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "waited in vain"
        QApplication.processEvents()
        time.sleep(0.005)
    return result


def press(window, *keys):
    if not window.isActiveWindow():
        window.activateWindow()
        until(window.isActiveWindow)
    for key in keys:
        QTest.keySequence(QApplication.focusWidget() or window, QKeySequence(key))


def type_text(text):
    QTest.keyClicks(QApplication.focusWidget(), text)


def click_button(parent, text):
    (button,) = (b for b in parent.findChildren(QAbstractButton) if b.text().replace("&", "") == text and b.isVisible())
    assert button.isEnabled()
    QTest.mouseClick(button, LEFT)


def open_dialog(window, kind=QDialog):
    return until(lambda: next((dialog for dialog in window.findChildren(kind) if dialog.isVisible()), None))


def pick_file(window, path):
    dialog = open_dialog(window, QFileDialog)
    dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
    dialog.accept()


def point(plot, x, y=None):
    y = sum(plot.view.viewRange()[1]) / 2 if y is None else y
    return plot.mapFromScene(plot.view.mapViewToScene(QPointF(x, y)))


def click(plot, x, y=None, button=LEFT):
    QTest.mouseClick(plot.viewport(), button, PLAIN, point(plot, x, y))


def drag(plot, from_x, to_x, modifiers=PLAIN):
    start, end = point(plot, from_x), point(plot, to_x)
    QTest.mousePress(plot.viewport(), LEFT, modifiers, start)
    for position in ((start + end) / 2, end):
        QTest.qWait(30)  # pyqtgraph skips moves that come too quickly
        places = QPointF(position), QPointF(plot.viewport().mapToGlobal(position))
        QApplication.sendEvent(
            plot.viewport(), QMouseEvent(QEvent.Type.MouseMove, *places, Qt.MouseButton.NoButton, LEFT, modifiers)
        )
    QTest.mouseRelease(plot.viewport(), LEFT, modifiers, end)


def connect_board(window, board, fs_hz):
    page = window.record_page
    press(window, "Ctrl+1")
    page.setup.first.choose_device("lines")
    page.setup.first.port.setEditText(board.port)
    page.setup.first.rate.setValue(fs_hz)
    click_button(page, "Connect")
    board.wait_until_opened()
    return page


def open_view(window):
    """The Review page, once it shows its results."""
    view = window.review_page.view
    until(lambda: view.review and view.results.table.columnCount() and not view.results.busy)
    return view


def figure(view, title, column):
    table = view.results.table
    until(lambda: not view.results.busy)
    (row,) = (k for k in range(table.rowCount()) if table.verticalHeaderItem(k).text() == title)
    return table.item(row, column).text()


def choose_protocol(page, name):
    page.protocols.names.setCurrentIndex(page.protocols.names.findData(name))
    page.protocols.names.activated.emit(0)


def simulating(window, speed, replayed=None):
    page = window.record_page
    page.setup.first.choose_device("replay" if replayed else "simulator")
    page.setup.first.file.setText(str(replayed))
    page.setup.first.speed.addItem("fast", speed)
    page.setup.first.speed.setCurrentText("fast")
    click_button(page, "Connect")
    until(page.start_button.isEnabled)
    return page
