import csv
import getpass
from dataclasses import astuple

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
    open_dialog,
    open_view,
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
def view(window):
    return open_view(window)


def phases_of(view):
    return [
        (phase.label, pytest.approx(phase.start_s, abs=1), pytest.approx(phase.end_s, abs=1))
        for phase in view.review.annotations.phases
    ]


@pytest.mark.slow
def test_beats_are_deleted_added_and_moved_while_the_zoom_stays(window, view):
    click(view.overview, 60)
    press(window, "+")
    visible, rmssd = view.beats.visible_range, figure(view, "RMSSD (ms)", 0)
    corrected = int(figure(view, "Corrected", 0))
    beat_s = view.review.beat_near(60, np.inf)
    assert visible.start_s < beat_s < visible.end_s

    click(view.beats, beat_s)
    press(window, "Del")
    assert view.review.beat_near(beat_s) is None
    click(view.beats, beat_s + 0.05)
    assert view.beats.manual.getData()[0] == pytest.approx([beat_s], abs=0.002)
    assert view.beats.manual.opts["symbol"] not in [markers.opts["symbol"] for markers in view.beats.automatic.values()]

    drag(view.beats, beat_s, beat_s + 0.28)
    assert view.beats.manual.getData()[0] == pytest.approx([beat_s + 0.25], abs=0.04)  # the T wave
    assert int(figure(view, "Corrected", 0)) == corrected + 1  # it is no normal beat there
    press(window, "Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
    assert (figure(view, "RMSSD (ms)", 0), view.header.undo.isEnabled()) == (rmssd, False)
    assert int(figure(view, "Corrected", 0)) == corrected
    press(window, "Ctrl+Y")
    assert view.review.beat_near(beat_s) is None
    assert view.beats.visible_range == visible


@pytest.mark.slow
def test_the_plots_follow_an_edit(window, view):
    def drawn():
        until(lambda: not view.results.busy)
        return view.results.poincare.series[0].getData()[0].size, view.results.spectrum.series[0].getData()[1].sum()

    points, power = drawn()
    press(window, "Right", "Del")
    assert drawn()[0] < points
    assert drawn()[1] != power


@pytest.mark.slow
def test_dragging_beside_a_beat_pans(view):
    between_s = view.review.beats.time_s[6:8].mean()
    drag(view.beats, between_s, between_s - 3)
    assert (view.beats.visible_range.start_s, view.review.can_undo) == (pytest.approx(3, abs=0.1), False)


@pytest.mark.slow
def test_raw_shows_the_stored_samples(window, view):
    press(window, "+", "+")
    click_button(view, "Raw")
    time_s, values = view.beats.line.getData()
    np.testing.assert_array_equal(values, view.review.session.signal[:][np.rint(time_s * 250).astype(int)])


@pytest.mark.slow
def test_phases_are_dragged_added_renamed_and_deleted(window, view):
    drag(view.lane, 149, 100)
    assert phases_of(view) == [("rest", 0, 101), ("fatigue", 150, 300)]
    drag(view.lane, 50, 60)
    assert phases_of(view)[0] == ("rest", 10, 111)

    drag(view.lane, 120, 140)
    QTest.keyClick(open_dialog(window).name, Qt.Key.Key_Return)
    assert phases_of(view)[1] == ("work", 120, 140)

    click(view.lane, 130)
    QTest.mouseDClick(view.lane.viewport(), LEFT, PLAIN, point(view.lane, 130))
    QTest.mouseRelease(view.lane.viewport(), LEFT, PLAIN, point(view.lane, 130))
    dialog = open_dialog(window)
    dialog.name.setEditText("<b>picking</b>")
    dialog.end.setText("soon")
    dialog.accept()
    assert "not a time" in dialog.problem.text()
    dialog.start.setText("120")  # the drag was only as exact as a pixel
    dialog.end.setText("2:25")
    dialog.accept()
    assert phases_of(view)[1] == ("<b>picking</b>", 120, 145)
    assert figure(view, "Length", 1) == "00:25"

    click(view.lane, 130, button=RIGHT)
    (menu,) = (menu for menu in window.findChildren(QMenu) if menu.isVisible())
    QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(menu.actions()[1]).center())
    assert [label for label, _, _ in phases_of(view)] == ["rest", "fatigue"]


@pytest.mark.slow
def test_the_table_gives_the_change_from_rest_and_the_reason_for_a_hole(view):
    rest, fatigue = (float(figure(view, "Mean HR (bpm)", column)) for column in (0, 1))
    assert float(figure(view, "Mean HR (bpm)", 2).rstrip(" %")) == pytest.approx(100 * (fatigue / rest - 1), abs=0.7)
    assert figure(view, "VLF (ms²)", 0) == "–"
    holes = view.results.table.findItems("–", Qt.MatchFlag.MatchExactly)
    assert all("needs" in item.toolTip() for item in holes)


@pytest.mark.slow
def test_edits_reach_the_file_by_themselves(window, view, study):
    press(window, "Right", "Del")
    until(lambda: len(read_session_file(study / "s.h5").log) == 1)


@pytest.mark.slow
def test_beats_are_exported(window, view, tmp_path):
    view.export_menu.actions()[1].trigger()
    pick_file(window, tmp_path / "beats")
    until(lambda: "Exported" in window.review_page.banner.text)
    with (tmp_path / "beats.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["time_s"]) for row in csv.DictReader(file)] == pytest.approx(view.review.beats.time_s)


@pytest.mark.slow
def test_a_second_window_is_told_that_the_session_is_open(launch, view, study):
    second = launch(study / "s.h5")
    until(lambda: "open in another window" in second.review_page.banner.text)
    assert second.review_page.review is None


def test_any_readable_file_opens_from_the_command_line(launch):
    window = launch(data("kubios", "sample02_rr.txt"))
    assert figure(open_view(window), "Mean RR (ms)", 0) == "374.0"  # as Kubios has it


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
    return window, open_view(window), true_s


@pytest.mark.slow
def test_intervals_alone_are_cleaned_from_the_keyboard(flawed):
    window, view, true_s = flawed
    assert view.suspect_bar.count.text() == "2 doubtful"  # the early beat is clearly ectopic
    keys = {"splits": "D", "missing": "A"}
    for left in ("1 doubtful", "No doubtful beats"):
        press(window, "N")
        press(window, keys.pop(next(word for word in keys if word in view.suspect_bar.reason.text())))
        assert view.suspect_bar.count.text() == left
    np.testing.assert_allclose(view.review.series.normal_s, np.delete(true_s, 150), atol=0.04)
    assert figure(view, "Corrected", 0) == "1"


@pytest.mark.slow
def test_accepting_goes_on_and_undo_brings_the_suspect_beat_back(flawed):
    window, view, _ = flawed
    before_s = view.review.beats.time_s
    press(window, "N", "Return", "Return")
    assert view.suspect_bar.count.text() == "No doubtful beats"
    np.testing.assert_array_equal(view.review.beats.time_s, before_s)
    # two beats that are not normal, and the pause; nothing is split or merged any more
    assert figure(view, "Corrected", 0) == "3"
    press(window, "Ctrl+Z")
    until(lambda: view.suspect_bar.count.text() == "1 doubtful")


@pytest.mark.slow
def test_undo_goes_back_to_its_beat(flawed):
    window, view, _ = flawed
    press(window, "N")
    first_s = view.beats.cursor_s
    press(window, "Return")
    assert abs(view.beats.cursor_s - first_s) > 30
    press(window, "Ctrl+Z")
    assert view.beats.cursor_s == pytest.approx(first_s)


@pytest.mark.slow
def test_the_line_under_the_table_follows_an_edit(flawed):
    _, view, true_s = flawed
    line = view.findChild(QLabel, "explanation")
    view.results.table.setCurrentCell(4, 0)
    assert "extra 1" in line.text()
    view.review.delete_beat(view.review.beat_near(true_s[100] + 0.3))
    until(lambda: not view.results.busy)
    assert (line.text().startswith("Corrected"), "extra" in line.text()) == (True, False)


@pytest.mark.slow
def test_the_report_and_the_workbook_count_edits_that_are_not_yet_in_the_file(window, view, tmp_path):
    beats_s = view.review.beats.time_s
    view.review.delete_beat(beats_s[5])
    view.review.move_beat(beats_s[9], beats_s[9] + 0.02, exactly=True)
    view.apply(MarkQuality(20, 23, usable=False))
    for place, name in ((4, "report.html"), (0, "hrv.xlsx")):
        view.export_menu.actions()[place].trigger()
        pick_file(window, tmp_path / name)
        until(lambda name=name: name in window.review_page.banner.text)
    text = (tmp_path / "report.html").read_text("utf-8")
    assert ("beats edited by hand: 2." in text, "cleared of beats: 1." in text) == (True, True)
    header, whole, *_ = openpyxl.load_workbook(tmp_path / "hrv.xlsx").active.values
    assert dict(zip(header, whole, strict=True))["n_manual_beats"] == 2


@pytest.mark.slow
def test_a_point_of_the_tachogram_or_the_poincare_plot_leads_to_its_beat(flawed):
    _, view, true_s = flawed
    click(view.overview, true_s[51] + 0.8, view.overview.line.yData.max())
    assert view.beats.selected_beat_s() == pytest.approx(true_s[51])
    rr_ms = np.diff(true_s[:45]) * 1000
    corner = np.argmax(rr_ms[1:] - rr_ms[:-1])
    view.results.show_plot(view.results.poincare)
    until(lambda: not view.results.busy)
    click(view.results.poincare, *rr_ms[corner : corner + 2])
    at = np.searchsorted(view.review.beats.time_s, view.beats.selected_beat_s())
    assert np.diff(view.review.beats.time_s[at - 1 : at + 2]) * 1000 == pytest.approx(rr_ms[corner : corner + 2], abs=4)


@pytest.mark.slow
def test_the_beat_under_the_cursor_lies_over_the_typical_one(window, view):
    press(window, "Right")
    until(lambda: np.isfinite(view.shape.typical.yData).all())
    assert np.corrcoef(view.shape.beat.yData, view.shape.typical.yData)[0, 1] > 0.98
    view.beats.select(view.beats.cursor_s + 0.25)
    assert np.corrcoef(view.shape.beat.yData, view.shape.typical.yData)[0, 1] < 0.5


@pytest.mark.slow
def test_a_selection_has_its_own_hrv_and_can_be_marked_cleared_and_detected_again(window, view):
    drag(view.overview, 20, 100)
    assert float(figure(view, "Beats", 0)) == pytest.approx(((view.review.beats.time_s - 60) ** 2 < 1600).sum(), abs=1)
    press(window, "X")
    assert float(figure(view, "Left out (s)", 0)) == pytest.approx(81, abs=2)
    count = view.review.beats.time_s.size
    press(window, "Ctrl+Z", "V", "Shift+Del")
    assert view.beats.automatic[BeatClass.NORMAL].getData()[0].size == 0
    press(window, "V", "R")
    until(lambda: view.review.beats.time_s.size == count)
    drag(view.beats, 2.2, 5, Qt.KeyboardModifier.ControlModifier)
    assert astuple(view.selection_bar.selection) == pytest.approx((2.2, 5), abs=0.05)


@pytest.mark.slow
def test_the_trend_falls_from_rest_to_fatigue(view):
    view.results.show_plot(view.results.trend)
    until(lambda: not view.results.busy)
    time_s, rmssd_ms = view.results.trend.line.getData()
    assert time_s.tolist() == list(range(60, 241, 30))
    assert rmssd_ms[-1] < 0.6 * rmssd_ms[0]


def copied_table(view):
    until(lambda: not view.results.busy)
    view.results.table.actions()[-1].trigger()
    return {title: cells for title, *cells in csv.reader(QApplication.clipboard().text().splitlines(), delimiter="\t")}


@pytest.mark.slow
@settings(max_examples=8)
@given(
    st.lists(st.sampled_from(["Right", "Right", "PgDown", "D", "E", "A", "V", "X", "Ctrl+Z"]), max_size=12),
    st.sampled_from(BUILT_IN),
)
def test_the_window_and_the_command_line_agree(window, view, cli, keys, preset):
    view.results.presets.choose(preset)
    press(window, "Right", *keys, "Esc")
    table, rows = copied_table(view), cli("hrv", view.review.path, "--preset", preset, "--json").json
    for index in INDEXES:
        shown = [float(cell or "nan") for cell in np.take(table[index_title(index)], [3, 0, 1])]
        assert shown == pytest.approx(np.array([row[index.key] for row in rows], float), rel=1e-9, nan_ok=True)


@pytest.mark.slow
def test_a_preset_is_edited_saved_and_found_by_the_command_line(window, view, cli):
    press(window, "Ctrl+,")
    dialog = open_dialog(window)
    dialog.name.setText("children")
    dialog.inputs["hf_hz"][1].setText("high")
    dialog.accept()
    assert "HF band (Hz) is" in dialog.problem.text()
    dialog.inputs["hf_hz"][1].setText("0,2")
    dialog.accept()
    row = cli("hrv", view.review.path, "--preset", "children", "--json").json[1]
    assert (row["preset"], row["settings"]["hf_hz"]) == ("children", [0.15, 0.2])
    assert (figure(view, "HF (ms²)", 0), row["hf_ms2"] < 100) == (f"{row['hf_ms2']:.1f}", True)


@pytest.mark.slow
def test_the_log_the_undo_and_the_reviewed_mark_outlive_the_window(launch, window, view, study):
    make_session(study / "other.h5", 20, "S2")
    press(window, "Right", "D", "Ctrl+Return")
    assert window.close()
    window = launch(study)
    page = window.study_page.sessions_tab
    for choice, subject in (("Not reviewed", "S2"), ("Reviewed", "S1")):
        page.reviewed.setCurrentText(choice)
        assert (page.sessions.shown.rowCount(), page.sessions.shown.index(0, 0).data()) == (1, subject)
    click_button(page, "Open")
    view = open_view(window)
    press(window, "Ctrl+Z", "Ctrl+Z", "L")
    table = open_dialog(window).table
    assert [table.item(row, 2).text()[:16] for row in range(4)] == [
        "Undid: Deleted t",
        "Undid: Marked th",
        "Marked the sessi",
        "Deleted the beat",
    ]
    assert (table.item(0, 1).text(), view.review.can_undo) == (getpass.getuser(), False)


@pytest.mark.slow
def test_the_question_mark_lists_every_key_within_the_screen(window, view):
    press(window, "?")
    dialog = open_dialog(window)
    assert {"N", "Next doubtful beat", "Undo", "Drag a beat"} <= {label.text() for label in dialog.findChildren(QLabel)}
    assert dialog.height() < 700


@pytest.mark.slow
@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_every_plot_can_be_saved(window, view, tmp_path, suffix, start):
    view.apply(AddPhase(Phase("$x^$ <b>", 0, 100)))
    until(lambda: not view.results.busy)
    for number, action in enumerate(one for one in view.export_menu.actions()[7:] if one.isVisible()):
        action.trigger()
        pick_file(window, tmp_path / f"{number}.{suffix}")
        until(lambda number=number: f"{number}.{suffix}" in window.banner.text)
        assert (tmp_path / f"{number}.{suffix}").read_bytes().startswith(start)
    assert suffix != "svg" or "RMSSD (ms)" in (tmp_path / "4.svg").read_text(encoding="utf-8")
    assert suffix != "svg" or ">$x^$ &lt;b&gt;</text>" in (tmp_path / "3.svg").read_text(encoding="utf-8")


def test_typed_text_stays_text_on_the_clipboard(view):
    view.apply(AddPhase(Phase("=1+1", 0, 100)))
    assert copied_table(view)["Preset: default"][0] == "'=1+1"


@pytest.mark.slow
def test_a_beat_that_nothing_suggests_is_added_from_the_keyboard(window, view):
    press(window, "Right", "D")
    deleted_s = view.beats.cursor_s
    press(window, "Left", "Shift+Right", "A")
    assert view.beats.manual.getData()[0] == pytest.approx([deleted_s], abs=0.002)


@pytest.mark.slow
def test_a_beat_beside_its_peak_is_moved_onto_it_with_a_key(window, view):
    true_s = view.review.beats.time_s[5]
    view.beats.select(view.review.move_beat(true_s, true_s - 0.08, exactly=True))
    press(window, "M")
    assert view.beats.selected_beat_s() == pytest.approx(true_s, abs=0.002)
