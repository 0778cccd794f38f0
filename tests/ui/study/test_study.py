import pytest
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest

from tests.support import make_session
from tests.ui.hands import LEFT, PLAIN, click_button, open_view, press, type_text, until
from ui.study.session_list import DATE, FILE, HEART_RATE, LENGTH, REMARK, REVIEWED, SUBJECT, USABLE


def listed(window, column=SUBJECT):
    page = window.study_page.sessions_tab
    until(lambda: not (page.worker.busy or page.importer.busy))
    return [page.sessions.shown.index(row, column).data() for row in range(page.sessions.shown.rowCount())]


@pytest.fixture
def window(launch, study):
    for seed, subject in enumerate(("S10", "S2", "T1")):
        make_session(study / f"{seed}.h5", 20, subject, seed=seed)
    return launch(study)


@pytest.mark.slow
def test_sort_search_and_open(window):
    assert listed(window) == ["T1", "S2", "S10"]
    QTest.mouseClick(window.study_page.sessions_tab.sessions.horizontalHeader().viewport(), LEFT, PLAIN, QPoint(30, 10))
    assert listed(window) == ["S2", "S10", "T1"]
    press(window, "Ctrl+F")
    type_text("s10")
    assert listed(window) == ["S10"]
    press(window, "Return")
    assert open_view(window).header.title.text() == "S10"


@pytest.mark.slow
def test_deleting_goes_to_the_trash_and_can_be_undone(window, study):
    content = (study / "2.h5").read_bytes()
    press(window, "Return")
    open_view(window)
    press(window, "Ctrl+3", "Del")
    assert (listed(window), window.review_page.review) == (["S2", "S10"], None)
    assert (study / "trash" / "2.h5").read_bytes() == content
    click_button(window.study_page, "Undo")
    assert listed(window) == ["T1", "S2", "S10"]


@pytest.mark.slow
def test_a_damaged_file_is_listed_with_its_reason_and_hides_no_other(window, study):
    (study / "cut.h5").write_bytes((study / "0.h5").read_bytes()[:3000])
    press(window, "Ctrl+1", "Ctrl+3")
    remarks = dict(zip(listed(window, FILE), listed(window, REMARK), strict=True))
    assert len(remarks) == 4
    assert "damaged or cut short" in remarks["cut.h5"]


@pytest.mark.slow
@pytest.mark.parametrize("keys", [(), ("F8",)], ids=["usual type", "large type"])
def test_no_title_or_figure_of_the_list_is_cut(window, keys):
    press(window, *keys)
    listed(window)
    sessions = window.study_page.sessions_tab.sessions
    for column in (DATE, LENGTH, HEART_RATE, USABLE, REVIEWED):
        title_px = sessions.horizontalHeader().fontMetrics().horizontalAdvance(sessions.sessions.titles[column]) + 12
        assert sessions.columnWidth(column) >= max(sessions.sizeHintForColumn(column), title_px)
