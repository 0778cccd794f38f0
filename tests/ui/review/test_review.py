import csv
import getpass

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel, QMenu

from app.session.annotations import Phase
from app.session.edits import AddPhase, MarkQuality
from app.settings.presets import BUILT_IN
from app.storage.session_reader import read_session_file
from processing.beats.classes import BeatClass
from processing.hrv import INDEXES
from tests.emulators import hearts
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
from ui.widgets.text import index_title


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
    corrected = int(figure(desk, "Corrected", 0))
    beat_s = desk.review.beat_near(60, np.inf)
    assert view_s[0] < beat_s < view_s[1]

    click(desk.beats, beat_s)
    press(window, "Del")
    assert desk.review.beat_near(beat_s) is None
    click(desk.beats, beat_s + 0.05)
    assert desk.beats.manual.getData()[0] == pytest.approx([beat_s], abs=0.002)
    assert desk.beats.manual.opts["symbol"] not in [markers.opts["symbol"] for markers in desk.beats.automatic.values()]

    drag(desk.beats, beat_s, beat_s + 0.28)
    assert desk.beats.manual.getData()[0] == pytest.approx([beat_s + 0.25], abs=0.04)  # the T wave
    assert int(figure(desk, "Corrected", 0)) == corrected + 1  # it is no normal beat there
    press(window, "Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert (figure(desk, "RMSSD (ms)", 0), desk.header.undo.isEnabled()) == (rmssd, False)
    assert int(figure(desk, "Corrected", 0)) == corrected
    press(window, "Ctrl+Y")
    assert desk.review.beat_near(beat_s) is None
    assert desk.beats.span_s == view_s


def test_the_plots_follow_an_edit(window, desk):
    def drawn():
        until(lambda: not desk.results.busy)
        return desk.results.poincare.series[0].getData()[0].size, desk.results.spectrum.series[0].getData()[1].sum()

    points, power = drawn()
    press(window, "Right", "Del")
    assert drawn()[0] < points
    assert drawn()[1] != power


def test_dragging_beside_a_beat_pans(desk):
    between_s = desk.review.beats.time_s[6:8].mean()
    drag(desk.beats, between_s, between_s - 3)
    assert (desk.beats.span_s[0], desk.review.can_undo) == (pytest.approx(3, abs=0.1), False)


def test_raw_shows_the_stored_samples(window, desk):
    press(window, "+", "+")
    click_button(desk, "Raw")
    time_s, values = desk.beats.line.getData()
    np.testing.assert_array_equal(values, desk.review.session.signal[:][np.rint(time_s * 250).astype(int)])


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
    dialog.start.setText("120")  # the drag was only as exact as a pixel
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


@pytest.fixture
def flawed(launch, study, tmp_path):
    """Intervals with a missed beat near 40 s, an extra one near 80 s and an early one near 120 s."""
    true_s = hearts.rhythm("sinus", 75, 200) - 0.3
    beats_s = np.sort([*np.delete(true_s, 50), true_s[100] + 0.3])
    beats_s[150] -= 0.25
    np.savetxt(tmp_path / "rr.txt", np.diff(beats_s) * 1000)
    window = launch(study)
    window.study_page.sessions_tab.import_at_once(tmp_path / "rr.txt")
    until(lambda: list(study.glob("*.h5")) and not window.study_page.sessions_tab.importer.worker.busy)
    window.open_session(study / "rr.h5")
    return window, open_desk(window), true_s


def test_intervals_alone_are_cleaned_from_the_keyboard(flawed):
    window, desk, true_s = flawed
    assert desk.doubts.count.text() == "2 doubtful"  # the early beat is beyond doubt
    keys = {"splits": "D", "missing": "A"}
    for left in ("1 doubtful", "No doubtful beats"):
        press(window, "N")
        press(window, keys.pop(next(word for word in keys if word in desk.doubts.reason.text())))
        assert desk.doubts.count.text() == left
    np.testing.assert_allclose(desk.review.series.normal_s, np.delete(true_s, 150), atol=0.04)
    assert figure(desk, "Corrected", 0) == "1"


def test_accepting_goes_on_and_undo_brings_the_doubt_back(flawed):
    window, desk, _ = flawed
    before_s = desk.review.beats.time_s
    press(window, "N", "Return", "Return")
    assert desk.doubts.count.text() == "No doubtful beats"
    np.testing.assert_array_equal(desk.review.beats.time_s, before_s)
    # two beats that are not normal, and the pause; nothing is split or merged any more
    assert figure(desk, "Corrected", 0) == "3"
    press(window, "Ctrl+Z")
    until(lambda: desk.doubts.count.text() == "1 doubtful")


def test_undo_goes_back_to_its_beat(flawed):
    window, desk, _ = flawed
    press(window, "N")
    first_s = desk.beats.cursor_s
    press(window, "Return")
    assert abs(desk.beats.cursor_s - first_s) > 30
    press(window, "Ctrl+Z")
    assert desk.beats.cursor_s == pytest.approx(first_s)


def test_the_line_under_the_table_follows_an_edit(flawed):
    _, desk, true_s = flawed
    line = desk.findChild(QLabel, "explanation")
    desk.results.table.setCurrentCell(4, 0)
    assert "extra 1" in line.text()
    desk.review.delete_beat(desk.review.beat_near(true_s[100] + 0.3))
    until(lambda: not desk.results.busy)
    assert (line.text().startswith("Corrected"), "extra" in line.text()) == (True, False)


def test_the_report_and_the_workbook_count_edits_that_are_not_yet_in_the_file(window, desk, tmp_path):
    beats_s = desk.review.beats.time_s
    desk.review.delete_beat(beats_s[5])
    desk.review.move_beat(beats_s[9], beats_s[9] + 0.02, exactly=True)
    desk.apply(MarkQuality(20, 23, usable=False))
    for place, name in ((4, "report.html"), (0, "hrv.xlsx")):
        desk.export_menu.actions()[place].trigger()
        pick_file(window, tmp_path / name)
        until(lambda name=name: name in window.review_page.banner.text)
    text = (tmp_path / "report.html").read_text("utf-8")
    assert ("beats edited by hand: 2." in text, "cleared of beats: 1." in text) == (True, True)
    header, whole, *_ = openpyxl.load_workbook(tmp_path / "hrv.xlsx").active.values
    assert dict(zip(header, whole, strict=True))["n_manual_beats"] == 2


def test_a_point_of_the_tachogram_or_the_poincare_plot_leads_to_its_beat(flawed):
    _, desk, true_s = flawed
    click(desk.overview, true_s[51] + 0.8, desk.overview.line.yData.max())
    assert desk.beats.selected_beat_s() == pytest.approx(true_s[51])
    rr_ms = np.diff(true_s[:45]) * 1000
    corner = np.argmax(rr_ms[1:] - rr_ms[:-1])
    desk.results.show_plot(desk.results.poincare)
    until(lambda: not desk.results.busy)
    click(desk.results.poincare, *rr_ms[corner : corner + 2])
    at = np.searchsorted(desk.review.beats.time_s, desk.beats.selected_beat_s())
    assert np.diff(desk.review.beats.time_s[at - 1 : at + 2]) * 1000 == pytest.approx(rr_ms[corner : corner + 2], abs=4)


def test_the_beat_under_the_cursor_lies_over_the_typical_one(window, desk):
    press(window, "Right")
    until(lambda: np.isfinite(desk.shape.typical.yData).all())
    assert np.corrcoef(desk.shape.beat.yData, desk.shape.typical.yData)[0, 1] > 0.98
    desk.beats.select(desk.beats.cursor_s + 0.25)
    assert np.corrcoef(desk.shape.beat.yData, desk.shape.typical.yData)[0, 1] < 0.5


def test_a_selection_has_its_own_hrv_and_can_be_marked_cleared_and_detected_again(window, desk):
    drag(desk.overview, 20, 100)
    assert float(figure(desk, "Beats", 0)) == pytest.approx(((desk.review.beats.time_s - 60) ** 2 < 1600).sum(), abs=1)
    press(window, "X")
    assert float(figure(desk, "Left out (s)", 0)) == pytest.approx(81, abs=2)
    count = desk.review.beats.time_s.size
    press(window, "Ctrl+Z", "V", "Shift+Del")
    assert desk.beats.automatic[BeatClass.NORMAL].getData()[0].size == 0
    press(window, "V", "R")
    until(lambda: desk.review.beats.time_s.size == count)
    drag(desk.beats, 2.2, 5, Qt.KeyboardModifier.ControlModifier)
    assert desk.stretch.span_s == pytest.approx((2.2, 5), abs=0.05)


def test_the_trend_falls_from_rest_to_fatigue(desk):
    desk.results.show_plot(desk.results.trend)
    until(lambda: not desk.results.busy)
    time_s, rmssd_ms = desk.results.trend.line.getData()
    assert time_s.tolist() == list(range(60, 241, 30))
    assert rmssd_ms[-1] < 0.6 * rmssd_ms[0]


def copied_table(desk):
    until(lambda: not desk.results.busy)
    desk.results.table.actions()[-1].trigger()
    return {title: cells for title, *cells in csv.reader(QApplication.clipboard().text().splitlines(), delimiter="\t")}


@settings(max_examples=8)
@given(
    st.lists(st.sampled_from(["Right", "Right", "PgDown", "D", "E", "A", "V", "X", "Ctrl+Z"]), max_size=12),
    st.sampled_from(BUILT_IN),
)
def test_the_window_and_the_command_line_agree(window, desk, cli, keys, preset):
    desk.results.presets.choose(preset)
    press(window, "Right", *keys, "Esc")
    table, rows = copied_table(desk), cli("hrv", desk.review.path, "--preset", preset, "--json").json
    for index in INDEXES:
        shown = [float(cell or "nan") for cell in np.take(table[index_title(index)], [3, 0, 1])]
        assert shown == pytest.approx(np.array([row[index.key] for row in rows], float), rel=1e-9, nan_ok=True)


def test_a_preset_is_edited_saved_and_found_by_the_command_line(window, desk, cli):
    press(window, "Ctrl+,")
    dialog = open_dialog(window)
    dialog.name.setText("children")
    dialog.inputs["hf_hz"][1].setText("high")
    dialog.accept()
    assert "HF band (Hz) is" in dialog.problem.text()
    dialog.inputs["hf_hz"][1].setText("0,2")
    dialog.accept()
    row = cli("hrv", desk.review.path, "--preset", "children", "--json").json[1]
    assert (row["preset"], row["settings"]["hf_hz"]) == ("children", [0.15, 0.2])
    assert (figure(desk, "HF (ms²)", 0), row["hf_ms2"] < 100) == (f"{row['hf_ms2']:.1f}", True)


def test_the_log_the_undo_and_the_reviewed_mark_outlive_the_window(launch, window, desk, study):
    make_session(study / "other.h5", 20, "S2")
    press(window, "Right", "D", "Ctrl+Return")
    assert window.close()
    window = launch(study)
    page = window.study_page.sessions_tab
    for choice, subject in (("Not reviewed", "S2"), ("Reviewed", "S1")):
        page.reviewed.setCurrentText(choice)
        assert (page.sessions.shown.rowCount(), page.sessions.shown.index(0, 0).data()) == (1, subject)
    click_button(page, "Open")
    desk = open_desk(window)
    press(window, "Ctrl+Z", "Ctrl+Z", "L")
    table = open_dialog(window).table
    assert [table.item(row, 2).text()[:16] for row in range(4)] == [
        "Undid: Deleted t",
        "Undid: Marked th",
        "Marked the sessi",
        "Deleted the beat",
    ]
    assert (table.item(0, 1).text(), desk.review.can_undo) == (getpass.getuser(), False)


def test_the_question_mark_lists_every_key_within_the_screen(window, desk):
    press(window, "?")
    sheet = open_dialog(window)
    assert {"N", "Next doubtful beat", "Undo", "Drag a beat"} <= {label.text() for label in sheet.findChildren(QLabel)}
    assert sheet.height() < 700


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_every_plot_can_be_saved(window, desk, tmp_path, suffix, start):
    desk.apply(AddPhase(Phase("$x^$ <b>", 0, 100)))
    until(lambda: not desk.results.busy)
    for number, action in enumerate(one for one in desk.export_menu.actions()[7:] if one.isVisible()):
        action.trigger()
        pick_file(window, tmp_path / f"{number}.{suffix}")
        until(lambda number=number: f"{number}.{suffix}" in window.banner.text)
        assert (tmp_path / f"{number}.{suffix}").read_bytes().startswith(start)
    assert suffix != "svg" or "RMSSD (ms)" in (tmp_path / "4.svg").read_text(encoding="utf-8")
    assert suffix != "svg" or ">$x^$ &lt;b&gt;</text>" in (tmp_path / "3.svg").read_text(encoding="utf-8")


def test_typed_text_stays_text_on_the_clipboard(desk):
    desk.apply(AddPhase(Phase("=1+1", 0, 100)))
    assert copied_table(desk)["Preset: default"][0] == "'=1+1"


def test_a_beat_that_nothing_suggests_is_added_from_the_keyboard(window, desk):
    press(window, "Right", "D")
    deleted_s = desk.beats.cursor_s
    press(window, "Left", "Shift+Right", "A")
    assert desk.beats.manual.getData()[0] == pytest.approx([deleted_s], abs=0.002)


def test_a_beat_beside_its_peak_is_moved_onto_it_with_a_key(window, desk):
    true_s = desk.review.beats.time_s[5]
    desk.beats.select(desk.review.move_beat(true_s, true_s - 0.08, exactly=True))
    press(window, "M")
    assert desk.beats.selected_beat_s() == pytest.approx(true_s, abs=0.002)
