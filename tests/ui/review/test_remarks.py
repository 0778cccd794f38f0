import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLabel

from tests.app.review.test_remarks import DROPOUTS, SHEET
from tests.support import make_session, remarked
from tests.ui.hands import LEFT, PLAIN, click_button, open_view, simulating, until
from ui.study.session_list import REMARK, SessionFilter

pytestmark = pytest.mark.slow


def test_review_shows_the_remarks_of_each_session_and_goes_to_their_times(launch, study):
    window = launch(remarked(study / "a.h5", SHEET, DROPOUTS.within(DROPOUTS.ranges[1:])))
    view = open_view(window)
    button, height_px = view.header.remarks, view.header.height()
    assert (button.text(), button.property("tone"), button.isVisible()) == ("Remarks (2)", "caution", True)
    assert view.results.warnings.text().count(DROPOUTS) == 1

    button.menu().popup(QPoint(0, 0))
    labels = {label.text(): label for label in button.menu().findChildren(QLabel)}
    assert labels[SHEET].textFormat() == Qt.TextFormat.PlainText
    (link,) = (label for text, label in labels.items() if "01:01" in text)
    QTest.mouseClick(link, LEFT, PLAIN, QPoint(10, link.height() // 2))
    assert not button.menu().isVisible()
    assert view.beats.centre_s == pytest.approx(61, abs=1)

    window.open_session(remarked(study / "b.h5", SHEET))
    until(lambda: button.text() == "Remarks (1)")
    assert not button.property("tone")
    window.open_session(make_session(study / "c.h5", 60))
    until(lambda: view.review and view.review.path.name == "c.h5")
    open_view(window)
    assert (button.isVisible(), view.header.height()) == (False, height_px)


def test_the_list_of_sessions_shows_a_timing_warning(launch, study):
    remarked(study / "a.h5", SHEET, DROPOUTS)
    rows = launch(study).study_page.sessions_tab.findChild(SessionFilter)
    until(rows.rowCount)
    assert rows.index(0, REMARK).data() == f"Simulated · {DROPOUTS}"


def test_the_message_after_stop_has_the_timing_warnings(launch, study, monkeypatch):
    monkeypatch.setattr("app.session.session.Session.remarks", (SHEET, DROPOUTS))
    page = simulating(launch(study), 20)
    click_button(page, "Start")
    until(lambda: page.recording.elapsed_s > 5)
    page.stop()
    until(lambda: page.saver.text.startswith("Saved"))
    assert (DROPOUTS in page.saver.text, SHEET in page.saver.text) == (True, False)
    assert page.saver.property("tone") == "caution"
