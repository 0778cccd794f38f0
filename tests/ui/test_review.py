import csv

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QMenu

from app.storage.session_reader import read_session_file
from tests.support import data, make_session
from tests.ui.hands import (
    LEFT,
    PLAIN,
    RIGHT,
    click,
    click_button,
    drag,
    figure,
    open_desk,
    open_dialog,
    pick_file,
    point,
    press,
    until,
)


@pytest.fixture
def window(launch, study):
    return launch(make_session(study / "s.h5"))


@pytest.fixture
def desk(window):
    return open_desk(window)


def spans(desk):
    return [
        (phase.label, pytest.approx(phase.start_s, abs=1), pytest.approx(phase.end_s, abs=1))
        for phase in desk.review.annotations.phases
    ]


def test_beats_are_deleted_added_and_moved_while_the_zoom_stays(window, desk):
    click(desk.overview, 60)
    press(window, "+")
    view_s, rmssd = desk.beats.span_s, figure(desk, "RMSSD (ms)", 0)
    beat_s = desk.review.beat_near(60, np.inf)
    assert view_s[0] < beat_s < view_s[1]

    click(desk.beats, beat_s)
    press(window, "Del")
    assert desk.review.beat_near(beat_s) is None
    click(desk.beats, beat_s + 0.05)
    assert desk.beats.manual.getData()[0] == pytest.approx([beat_s], abs=0.002)
    assert desk.beats.manual.opts["symbol"] != desk.beats.automatic.opts["symbol"]

    drag(desk.beats, beat_s, beat_s + 0.28)
    assert desk.beats.manual.getData()[0] == pytest.approx([beat_s + 0.25], abs=0.04)  # the T wave
    assert figure(desk, "RMSSD (ms)", 0) != rmssd
    press(window, "Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert (figure(desk, "RMSSD (ms)", 0), desk.undo.isEnabled()) == (rmssd, False)
    press(window, "Ctrl+Y")
    assert desk.review.beat_near(beat_s) is None
    assert desk.beats.span_s == view_s


def test_the_plots_follow_an_edit(window, desk):
    def drawn():
        until(lambda: not desk.results.worker.busy)
        return desk.results.poincare.series[0].getData()[0].size, desk.results.spectrum.series[0].getData()[1].sum()

    points, power = drawn()
    press(window, "Right", "Del")
    assert drawn()[0] < points
    assert drawn()[1] != power


def test_dragging_beside_a_beat_pans(desk):
    between_s = desk.review.beats.time_s[6:8].mean()
    drag(desk.beats, between_s, between_s - 3)
    assert (desk.beats.span_s[0], desk.review.can_undo) == (pytest.approx(3, abs=0.1), False)


def test_raw_shows_the_stored_samples(desk):
    click_button(desk, "Raw")
    time_s, values = desk.beats.line.getData()
    np.testing.assert_array_equal(values, desk.review.session.signal[: time_s.size])


def test_phases_are_dragged_added_renamed_and_deleted(window, desk):
    drag(desk.lane, 149, 100)
    assert spans(desk) == [("rest", 0, 101), ("fatigue", 150, 300)]
    drag(desk.lane, 50, 60)
    assert spans(desk)[0] == ("rest", 10, 111)

    drag(desk.lane, 120, 140)
    QTest.keyClick(open_dialog(window).name, Qt.Key.Key_Return)
    assert spans(desk)[1] == ("work", 120, 140)

    click(desk.lane, 130)
    QTest.mouseDClick(desk.lane.viewport(), LEFT, PLAIN, point(desk.lane, 130))
    QTest.mouseRelease(desk.lane.viewport(), LEFT, PLAIN, point(desk.lane, 130))
    dialog = open_dialog(window)
    dialog.name.setEditText("<b>picking</b>")
    dialog.end.setText("soon")
    dialog.accept()
    assert "not a time" in dialog.problem.text()
    dialog.end.setText("2:25")
    dialog.accept()
    assert spans(desk)[1] == ("<b>picking</b>", 120, 145)
    assert figure(desk, "Length", 1) == "00:25"

    click(desk.lane, 130, button=RIGHT)
    (menu,) = (menu for menu in window.findChildren(QMenu) if menu.isVisible())
    QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(menu.actions()[1]).center())
    assert [label for label, _, _ in spans(desk)] == ["rest", "fatigue"]


def test_the_table_gives_the_change_from_rest_and_the_reason_for_a_hole(desk):
    rest, fatigue = (float(figure(desk, "Mean HR (bpm)", column)) for column in (0, 1))
    assert float(figure(desk, "Mean HR (bpm)", 2).rstrip(" %")) == pytest.approx(100 * (fatigue / rest - 1), abs=0.7)
    assert figure(desk, "VLF (ms²)", 0) == "–"
    holes = desk.results.table.findItems("–", Qt.MatchFlag.MatchExactly)
    assert all("needs" in item.toolTip() for item in holes)


def test_edits_reach_the_file_by_themselves(window, desk, study):
    press(window, "Right", "Del")
    until(lambda: len(read_session_file(study / "s.h5").log) == 1)


def test_beats_are_exported(window, desk, tmp_path):
    desk.export_menu.actions()[1].trigger()
    pick_file(window, tmp_path / "beats")
    until(lambda: "Exported" in window.review_page.banner.text)
    with (tmp_path / "beats.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["time_s"]) for row in csv.DictReader(file)] == pytest.approx(desk.review.beats.time_s)


def test_a_second_window_is_told_that_the_session_is_open(launch, desk, study):
    second = launch(study / "s.h5")
    until(lambda: "open in another window" in second.review_page.banner.text)
    assert second.review_page.review is None


def test_any_readable_file_opens_from_the_command_line(launch):
    window = launch(data("kubios", "sample02_rr.txt"))
    assert figure(open_desk(window), "Mean RR (ms)", 0) == "374.0"  # as Kubios has it
