import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from tests.app.test_journal import COUNTS
from tests.support import data, make_session
from tests.ui.hands import LEFT, PLAIN, click_button, open_desk, open_dialog, pick_file, press, type_text, until
from ui.inputs import RateBox
from ui.study.session_list import FILE, LENGTH, REMARK, SUBJECT


def listed(window, column=SUBJECT):
    page = window.study_page.sessions_tab
    until(lambda: not (page.worker.busy or page.importer.worker.busy))
    return [page.sessions.shown.index(row, column).data() for row in range(page.sessions.shown.rowCount())]


@pytest.fixture
def window(launch, study):
    for seed, subject in enumerate(("S10", "S2", "T1")):
        make_session(study / f"{seed}.h5", 20, subject, seed=seed)
    return launch(study)


def test_sort_search_and_open(window):
    assert listed(window) == ["T1", "S2", "S10"]
    QTest.mouseClick(window.study_page.sessions_tab.sessions.horizontalHeader().viewport(), LEFT, PLAIN, QPoint(30, 10))
    assert listed(window) == ["S2", "S10", "T1"]
    press(window, "Ctrl+F")
    type_text("s10")
    assert listed(window) == ["S10"]
    press(window, "Return")
    assert open_desk(window).header.title.text() == "S10"


def test_deleting_goes_to_the_trash_and_can_be_undone(window, study):
    content = (study / "2.h5").read_bytes()
    press(window, "Return")
    open_desk(window)
    press(window, "Ctrl+3", "Del")
    assert (listed(window), window.review_page.review) == (["S2", "S10"], None)
    assert (study / "trash" / "2.h5").read_bytes() == content
    click_button(window.study_page, "Undo")
    assert listed(window) == ["T1", "S2", "S10"]


def test_a_damaged_file_is_listed_with_its_reason_and_hides_no_other(window, study):
    (study / "cut.h5").write_bytes((study / "0.h5").read_bytes()[:3000])
    press(window, "Ctrl+1", "Ctrl+3")
    remarks = dict(zip(listed(window, FILE), listed(window, REMARK), strict=True))
    assert len(remarks) == 4
    assert "damaged or cut short" in remarks["cut.h5"]


def test_files_are_imported_by_dropping_them(launch, study, tmp_path):
    window = launch(study)
    (tmp_path / "letter.txt").write_text("Dear colleague")
    paths = [
        data("mitdb", "100.hea"),
        data("mitdb", "100.dat"),
        data("eegmat", "Subject00_1.edf"),
        tmp_path / "letter.txt",
    ]
    files = QMimeData()
    files.setUrls([QUrl.fromLocalFile(path) for path in paths])
    for kind in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(window, kind(QPoint(600, 300), Qt.DropAction.CopyAction, files, LEFT, PLAIN))
    assert sorted(listed(window)) == ["100", "Subject00_1"]
    assert "letter.txt: it holds no table" in window.study_page.sessions_tab.banner.text


def test_a_rate_that_the_file_lacks_is_asked_for(launch, study, tmp_path):
    window = launch(study)
    np.savetxt(tmp_path / "bare.csv", COUNTS, fmt="%d")
    press(window, "Ctrl+I")
    pick_file(window, tmp_path / "bare.csv")
    dialog = open_dialog(window)
    dialog.findChild(RateBox).setValue(250)
    dialog.accept()
    assert listed(window, LENGTH) == ["00:40"]


def test_an_import_can_be_cancelled_and_leaves_only_whole_sessions(launch, study):
    window = launch(study)
    window.import_files([data("mitdb")])
    until(lambda: list(study.glob("*.h5")))
    window.study_page.sessions_tab.importer.cancel_button.click()
    assert "cancelled" in window.study_page.sessions_tab.banner.text
    assert 0 < len(listed(window)) < 48
    assert set(listed(window, REMARK)) == {""}
