import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QGraphicsTextItem,
    QGraphicsView,
    QMenu,
    QMessageBox,
    QTabBar,
    QTableView,
    QWidget,
)

from app.common.fonts import font_advice
from app.common.i18n import Language, current_language, remember_language
from app.demo import DEMO_MODEL
from app.models import training
from app.storage import store
from tests.translations import english_in
from tests.ui.hands import click_button, open_dialog, open_view, press, until
from ui.shell.language import LanguageMenu, install_language
from ui.widgets.worker import Worker

PROPERTIES = ("text", "title", "windowTitle", "toolTip", "placeholderText", "accessibleName", "specialValueText")
ROLES = (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole)


@pytest.fixture(autouse=True)
def english_afterwards(qapp):
    yield
    install_language(qapp, Language.ENGLISH)


def texts_of(window):
    for widget in (window, *window.findChildren(QWidget)):
        yield from (item.property(name) for item in (widget, *widget.actions()) for name in PROPERTIES)
        if isinstance(widget, QTabBar):
            yield from (read(k) for k in range(widget.count()) for read in (widget.tabText, widget.tabToolTip))
        elif isinstance(widget, QComboBox):
            yield from map(widget.itemText, range(widget.count()))
        elif isinstance(widget, QGraphicsView):
            yield from (item.toPlainText() for item in widget.items() if isinstance(item, QGraphicsTextItem))
        elif isinstance(widget, QTableView) and (model := widget.model()):
            rows, columns = range(model.rowCount()), range(model.columnCount())
            for role in ROLES:
                yield from (model.index(row, column).data(role) for row in rows for column in columns)
                yield from (model.headerData(row, Qt.Orientation.Vertical, role) for row in rows)
                yield from (model.headerData(column, Qt.Orientation.Horizontal, role) for column in columns)


def wait_for_workers(window):
    for _ in range(3):  # one task may start the next
        QApplication.processEvents()
        until(lambda: not any(worker.busy for worker in window.findChildren(Worker)), timeout_s=240)


def with_its_dialogs(window, owner):
    """What the window says now, and in each dialog that one of the owner's buttons or commands opens."""
    wait_for_workers(window)
    yield from texts_of(window)
    buttons = [item for item in owner.findChildren(QAbstractButton) if item.isVisible() and item.text().endswith("…")]
    actions = [item for item in owner.findChildren(QAction) if item.text().endswith("…")]
    for start in (*(item.click for item in buttons), *(item.trigger for item in actions)):
        start()
        wait_for_workers(window)
        for dialog in (item for item in window.findChildren(QDialog) if item.isVisible()):
            yield from [dialog.windowTitle()] if isinstance(dialog, QFileDialog) else texts_of(dialog)
            dialog.reject()
        until(lambda: not QApplication.activeModalWidget())


@pytest.mark.slow
@pytest.mark.usefixtures("qt_chinese_font")
def test_no_page_tab_menu_or_dialog_holds_english(qapp, launch, monkeypatch):
    monkeypatch.setattr(training.train, "__defaults__", (0, lambda share: None))  # no permutations
    monkeypatch.setattr("processing.models.scoring.FOLDS", 2)
    install_language(qapp, Language.CHINESE)
    texts = list(texts_of(launch()))
    window = launch(demo=True)
    until(lambda: window.record_page.controller)
    texts += with_its_dialogs(window, window.record_page)
    press(window, "Ctrl+3")
    (tabs,) = (bar for bar in window.study_page.findChildren(QTabBar) if bar.isVisible())
    for tab in range(tabs.count()):
        tabs.setCurrentIndex(tab)
        wait_for_workers(window)
        if window.study_page.models_tab.isVisible():
            click_button(window.study_page, "训练")
        texts += with_its_dialogs(window, window.study_page)
    window.open_session(window.study.session_paths()[0])
    open_view(window)
    texts += with_its_dialogs(window, window)
    assert {"取消", "心搏波形", "平衡准确率", "分析设置"} <= set(texts)
    assert english_in(text for text in texts if isinstance(text, str) and text != DEMO_MODEL) == {}  # a file's name


@pytest.mark.slow
@pytest.mark.usefixtures("qt_chinese_font")
def test_a_phase_that_is_marked_in_chinese_is_stored_as_ever(qapp, launch, study):
    install_language(qapp, Language.CHINESE)
    window = launch(study)
    page = window.record_page
    page.setup.first.choose_device("simulator")
    click_button(page, "连接")
    until(page.start_button.isEnabled)
    click_button(page, "开始")
    until(lambda: page.recording)
    press(window, "1")
    until(
        lambda: "休息" in page.status.phase.text() and page.recording.elapsed_s > page.recording.phases[0].start_s + 1
    )
    page.stop()
    until(lambda: not page.recording and list(study.glob("*.h5")) and not list(study.glob("*.journal")))
    assert [phase.label for phase in store.load(next(study.glob("*.h5"))).session.annotations.phases] == ["rest"]


@pytest.mark.usefixtures("qt_chinese_font")
def test_the_choice_is_installed_at_once_and_remembered(qapp, qtbot):
    qtbot.addWidget(window := QWidget())
    menu, titles = LanguageMenu(window), []
    menu.changed.connect(lambda: titles.append(QMenu().tr("&File")))
    system, _, chinese = menu.actions()[:3]
    chinese.trigger()
    install_language(qapp)
    assert current_language() is Language.CHINESE
    system.trigger()
    assert titles == ["文件(&F)", "&File"]


def test_without_a_chinese_font_the_window_stays_english_and_says_why(qapp, qtbot, monkeypatch):
    monkeypatch.setattr("ui.shell.language.QFontDatabase.families", lambda _: [])
    remember_language(Language.CHINESE)
    install_language(qapp)
    qtbot.addWidget(window := QWidget())
    LanguageMenu(window)
    assert (open_dialog(window, QMessageBox).text(), current_language()) == (font_advice(), Language.ENGLISH)
