import shutil

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QAction, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication

from app.study.study import Study
from tests.app.importing.test_importing import held, rr_file
from tests.app.merging.test_merging import edit, edits
from tests.app.storage.test_journal import COUNTS
from tests.support import data, make_session
from tests.ui.hands import LEFT, PLAIN, click_button, open_dialog, open_view, pick_file, press, type_text, until
from tests.ui.study.test_study import listed
from ui.study.import_dialog import ImportDialog
from ui.study.merge_dialog import MergeDialog
from ui.study.session_list import LENGTH, REMARK


def rows(dialog):
    until(lambda: not dialog.busy)
    return [[dialog.files.item(row, place).text() for place in range(4)] for row in range(dialog.files.rowCount())]


def importing(window, *paths):
    if paths:
        window.import_files(list(paths))
    dialog = open_dialog(window, ImportDialog)
    rows(dialog)
    until(dialog.isActiveWindow)
    return dialog


def menu(window, text):
    next(action for action in window.findChildren(QAction) if action.text().replace("&", "") == text).trigger()


@pytest.mark.slow
def test_dropped_files_are_listed_and_what_failed_stays_on_show(launch, study, tmp_path):
    window = launch(study)
    (tmp_path / "letter.txt").write_text("Dear colleague")
    paths = data("mitdb", "100.hea"), data("mitdb", "100.dat"), data("eegmat", "Subject00_1.edf")
    files = QMimeData()
    files.setUrls([QUrl.fromLocalFile(path) for path in (*paths, tmp_path / "letter.txt")])
    for kind in (QDragEnterEvent, QDropEvent):
        QApplication.sendEvent(window, kind(QPoint(600, 300), Qt.DropAction.CopyAction, files, LEFT, PLAIN))
    dialog = importing(window)
    assert [row[3] for row in rows(dialog)] == ["Ready", "Ready", "Cannot be read"]
    assert (len(dialog.panel.plot.beats.data), "360 Hz" in dialog.panel.facts.text()) == (10, True)
    assert list(study.glob("*.h5")) == []
    press(dialog, "Return")
    assert [row[3] for row in rows(dialog)] == ["Imported", "Imported", "Cannot be read"]
    assert (dialog.isVisible(), "letter.txt: " in dialog.problems.text) == (True, True)
    assert sorted(listed(window)) == ["100", "Subject00_1"]
    assert dialog.minimumSizeHint().width() < 1366
    assert dialog.minimumSizeHint().height() < 680


@pytest.mark.slow
def test_a_rate_that_the_file_lacks_is_asked_for_and_typed(launch, study, tmp_path):
    window = launch(study)
    np.savetxt(tmp_path / "bare.csv", COUNTS, fmt="%d")
    press(window, "Ctrl+I")
    pick_file(window, tmp_path / "bare.csv")
    dialog = importing(window)
    assert (rows(dialog)[0][3], "rate" in dialog.panel.problem.text()) == ("Needs an answer", True)
    until(dialog.panel.rate.lineEdit().hasSelectedText)
    type_text("250")
    press(dialog, "Return")
    assert (rows(dialog)[0][3], list(study.glob("*.h5"))) == ("Ready", [])
    press(dialog, "Tab")
    type_text("S7")
    press(dialog, "Tab")
    type_text("nap")
    press(dialog, "Return")
    assert (listed(window, LENGTH), held(study), dialog.isVisible()) == (["00:40"], [("S7", "nap")], False)


@pytest.mark.slow
def test_one_answer_serves_all_files(launch, study, tmp_path):
    for name, counts in (("a", COUNTS), ("b", COUNTS[250:])):
        np.savetxt(tmp_path / f"{name}.csv", counts, fmt="%d")
    dialog = importing(launch(study), tmp_path / "a.csv", tmp_path / "b.csv")
    dialog.panel.rate.setValue(250)
    assert [row[3] for row in rows(dialog)] == ["Ready", "Needs an answer"]
    click_button(dialog, "Use for all")
    assert [row[3] for row in rows(dialog)] == ["Ready", "Ready"]


def test_another_channel_is_chosen(launch, study):
    dialog = importing(launch(study), data("mitdb", "100.hea"))
    first = dialog.panel.plot.line.yData.copy()
    dialog.panel.channel.setFocus()
    press(dialog, "End")
    rows(dialog)
    assert (dialog.panel.channel.currentText(), np.array_equal(first, dialog.panel.plot.line.yData)) == ("V5", False)


@pytest.mark.slow
def test_a_folder_by_its_suggested_pattern(launch, study, tmp_path):
    for seed, name in enumerate(("S1_1", "S1_2", "S2_1", "S2_2", "extra")):
        rr_file(tmp_path / "raw" / f"{name}.txt", seed)
    window = launch(study)
    press(window, "Ctrl+Shift+I")
    pick_file(window, tmp_path / "raw")
    dialog = importing(window)
    dialog.renames.setFocus()
    type_text("1")
    assert ("old=new" in dialog.pattern_problem.text(), dialog.import_button.isEnabled()) == (True, False)
    type_text("=rest, 2=task")
    listing = {name: cells for name, *cells in rows(dialog)}
    assert (listing["S1_2.txt"], listing["extra.txt"][2]) == (["S1", "task", "Ready"], "Name does not fit")
    dialog.files.selectRow(list(listing).index("extra.txt"))
    click_button(dialog, "Remove")
    click_button(dialog, "Import")
    listed(window)
    assert held(study) == [("S1", "rest"), ("S1", "task"), ("S2", "rest"), ("S2", "task")]
    assert window.study_page.sessions_tab.banner.text == "Imported: 4."


@pytest.mark.slow
def test_a_clear_file_opens_in_review_and_a_manifest_names_it_later(launch, tmp_path):
    window = launch(rr_file(tmp_path / "a.txt"))
    assert open_view(window).header.title.text() == "a"
    (tmp_path / "m.csv").write_text("file,subject,phase\na.txt,S1,rest\n")
    menu(window, "Import a manifest…")
    pick_file(window, tmp_path / "m.csv")
    dialog = importing(window)
    assert rows(dialog) == [["a.txt", "S1", "rest", "In the study"]]
    click_button(dialog, "Import")
    assert (listed(window), held(window.study.folder)) == (["S1"], [("S1", "rest")])


@pytest.mark.slow
def test_an_import_can_be_cancelled_and_leaves_only_whole_sessions(launch, study):
    window = launch(study)
    window.import_files([data("mitdb")])
    dialog = open_dialog(window, ImportDialog)
    until(dialog.import_button.isEnabled)
    click_button(dialog, "Import")
    until(lambda: list(study.glob("*.h5")))
    press(dialog, "Esc")
    assert (dialog.isVisible(), "cancelled" in window.study_page.sessions_tab.banner.text) == (True, True)
    press(dialog, "Esc")
    assert 0 < len(listed(window)) < 48
    assert set(listed(window, REMARK)) == {""}


@pytest.mark.slow
def test_a_merge_shows_its_clash_and_follows_the_choice(launch, study, tmp_path):
    make_session(study / "a.h5", 20)
    other = shutil.copytree(study, tmp_path / "other")
    make_session(other / "b.h5", 20, "S2", seed=1)
    Study(other).add_phase("nap")
    edit(study / "a.h5", 3)
    edit(other / "a.h5", 5)
    window = launch(study)
    menu(window, "Merge a study…")
    pick_file(window, other)
    dialog = open_dialog(window, MergeDialog)
    until(dialog.merge_button.isEnabled)
    assert ("Clashes: 1." in dialog.summary.text(), "not edited alike" in dialog.detail.text()) == (True, True)
    click_button(dialog, "Take theirs")
    assert dialog.table.item(0, 3).text() == "take theirs"
    click_button(dialog, "Merge")
    until(lambda: "came in: 2" in window.study_page.sessions_tab.banner.text)
    assert (sorted(listed(window)), edits(study / "a.h5"), window.study.phases[-1]) == (["S1", "S2"], (5,), "nap")
