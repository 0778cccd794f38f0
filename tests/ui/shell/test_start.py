import sys
import threading

import pytest
from PySide6.QtCore import QSettings, QTimer
from PySide6.QtWidgets import QLabel

from app.common.i18n import Language
from app.common.paths import first_study_folder, studies_folder
from app.study.study import Study
from tests.support import make_session
from tests.ui.hands import click_button, open_dialog, open_view, pick_file, press, until
from ui.forms.help_dialogs import KeysDialog
from ui.shell.application import WindowOwner
from ui.shell.language import install_language
from ui.shell.new_study_dialog import NewStudyDialog
from ui.shell.start_page import StartPage


def entry(window, *titles):
    """Of the menu bar, opened as far as it."""
    menu = window.menuBar()
    for title in titles:
        found = next(action for action in menu.actions() if action.text().replace("&", "").startswith(title))
        if menu := found.menu():
            menu.aboutToShow.emit()
    return found


def texts(widget):
    return [label.text() for label in widget.findChildren(QLabel)]


def test_the_first_start_writes_nothing_and_leads_to_a_new_study(launch):
    window = launch()
    assert isinstance(window.pages.currentWidget(), StartPage)
    assert (studies_folder().exists(), entry(window, "View", "Record").isEnabled()) == (False, False)
    press(window, "Return")
    dialog = open_dialog(window, NewStudyDialog)
    dialog.accept()
    assert dialog.problem.text() == "A study needs a name."
    dialog.name.setText("果园: 2026/1")
    dialog.accept()
    until(lambda: window.pages.current == "record")
    assert (window.study.name, window.study.folder.parent) == ("果园: 2026/1", studies_folder())

    press(window, "Ctrl+N")
    dialog = open_dialog(window, NewStudyDialog)
    dialog.name.setText("果园: 2026/1")
    dialog.accept()
    assert "exists already" in dialog.problem.text()


def test_recordings_that_are_opened_first_go_into_a_study_of_their_own(launch, tmp_path):
    (tmp_path / "rr.txt").write_text("800\n810\n790\n" * 50)
    window = launch()
    click_button(window, "  Open recordings…")
    pick_file(window, tmp_path / "rr.txt")
    assert window.study.folder == first_study_folder()


@pytest.mark.slow
def test_a_file_named_on_the_command_line_stays_out_of_the_last_study(launch, study, tmp_path):
    assert launch(study).close()
    (tmp_path / "rr.txt").write_text("800\n810\n790\n" * 50)
    window = launch(tmp_path / "rr.txt")
    assert open_view(window).review.path.parent == first_study_folder()
    assert window.close()
    assert (launch().study.folder, list(study.glob("*.h5"))) == (study, [])


@pytest.mark.slow
def test_the_last_study_its_page_and_the_size_come_back(launch, study):
    make_session(study / "a.h5", 20)
    window = launch(study)
    assert window.pages.current == "study"
    press(window, "Ctrl+1")
    window.resize(1020, 610)
    assert window.close()
    assert launch().pages.current == "record"
    again = type(window)()
    assert again.height() == 610
    again.close()


@pytest.mark.slow
def test_a_study_that_is_gone_is_listed_but_not_made_again(launch, study, tmp_path):
    other = Study.create(tmp_path / "R&D").folder
    for folder in (other, study):
        assert launch(folder).close()
    study.rename(tmp_path / "unplugged")
    window = launch()
    assert any(text.startswith("Not found") for text in texts(window.pages.currentWidget()))
    click_button(window, "study")
    until(lambda: "no such file or folder" in window.banner.text)
    entry(window, "File", "Open recent", str(other).replace("&", "")).trigger()
    until(lambda: window.study)
    assert (window.study.folder, study.exists()) == (other, False)


@pytest.mark.slow
def test_the_edit_menu_and_the_list_of_keys_follow_the_page(launch, study):
    window = launch(make_session(study / "a.h5", 60))
    review = open_view(window).review
    count = review.beats.time_s.size
    review.delete_beat(review.beats.time_s[5])
    press(window, "Ctrl+3")
    assert not entry(window, "Edit", "Undo").isEnabled()
    press(window, "Ctrl+2")
    entry(window, "Edit", "Undo").trigger()
    assert review.beats.time_s.size == count
    entry(window, "Help", "Keys").trigger()
    shown = texts(open_dialog(window, KeysDialog))
    assert (shown[shown.index("Undo") - 1], "Start or stop" in shown) == ("Ctrl+Z", False)


@pytest.fixture
def desktop(home, qapp, monkeypatch):
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(home))
    for module in (sys, threading):
        monkeypatch.setattr(module, "excepthook", module.excepthook)
    desktop = WindowOwner()
    yield desktop
    until(desktop.window.close)
    desktop.window.deleteLater()
    install_language(qapp, Language.ENGLISH)


@pytest.mark.usefixtures("qt_chinese_font")
def test_another_language_builds_the_window_again_on_the_same_session(desktop, study):
    first = desktop.window
    first.begin(make_session(study / "a.h5", 60))
    review = open_view(first).review
    review.delete_beat(review.beats.time_s[5])
    count = review.beats.time_s.size
    entry(first, "View", "Language", "简体中文").trigger()
    until(lambda: desktop.window is not first)
    assert open_view(desktop.window).review.beats.time_s.size == count
    assert desktop.window.menuBar().actions()[0].text().startswith("文件")


@pytest.mark.qt_no_exception_capture
@pytest.mark.parametrize(
    "start", [lambda fail: QTimer.singleShot(0, fail), lambda fail: threading.Thread(target=fail).start()]
)
def test_an_unexpected_error_points_to_the_log(desktop, start, caplog):
    desktop.catch_errors()
    start(lambda: {}["long" * 1000])
    until(lambda: "fieldbeat.log" in desktop.window.banner.text)
    assert (len(desktop.window.banner.text) < 500, "long" * 1000 in caplog.text) == (True, True)
