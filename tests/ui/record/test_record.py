import csv
import time

import numpy as np
import pytest
from PySide6.QtWidgets import QMessageBox

from app.storage import store
from tests.app.storage.test_journal import COUNTS, abandoned, stored
from tests.emulators.board import as_lines
from tests.support import full_disk, labelled, make_read_only
from tests.ui.hands import (
    RIGHT,
    click,
    click_button,
    connect_board,
    figure,
    open_dialog,
    open_view,
    pick_file,
    press,
    type_text,
    until,
)


def start_recording(window, board, fs_hz=250):
    page = connect_board(window, board, fs_hz)
    board.send(as_lines([0] * 10))
    until(page.start_button.isEnabled)
    board.drain()
    click_button(page, "Start")
    return page


def send(page, board, counts, fs_hz=250):
    goal_s = page.recording.elapsed_s + len(counts) / fs_hz
    board.send(as_lines(counts))
    until(lambda: page.recording.elapsed_s > goal_s - 0.5 / fs_hz)


def saved_path(page, study):
    until(lambda: page.saver.text.startswith("Saved"))
    (path,) = study.glob("*.h5")
    return path


@pytest.mark.slow
def test_mit_bih_100_from_the_port_to_the_csv(launch, study, board, tmp_path):
    truth = labelled("mitdb", "100")
    window = launch(study)
    page = connect_board(window, board, 360)
    board.send(as_lines(truth.counts[:3600]))
    until(lambda: page.status.heart_rate.text() in ("73", "74", "75") and page.live.plots[0].trace.live)
    until(lambda: page.live.plots[0].trace.live.now_s == 10)
    assert page.live.plots[0].trace.live.beats_s[-5:] == pytest.approx(
        truth.beats_s[truth.beats_s < 9.8][-5:], abs=0.02
    )

    page.subject.code.setEditText("MIT 100")
    until(page.start_button.isEnabled)
    click_button(page, "Start")
    for key, counts in zip("13", np.split(truth.counts, [900 * 360]), strict=True):
        press(window, key)
        send(page, board, counts, 360)
    click_button(page, "Stop")
    np.testing.assert_array_equal(stored(saved_path(page, study)), truth.counts)
    assert window.close()

    window = launch()
    press(window, "Ctrl+3")
    sessions = window.study_page.sessions_tab.sessions
    row = [sessions.shown.index(0, column).data() for column in (0, 2, 4)]
    assert row == ["MIT 100", "30:05", "rest, fatigue"]
    press(window, "Return")
    view = open_view(window)
    before = int(figure(view, "Beats", 0))
    click(view.beats, truth.beats_s[4], button=RIGHT)
    assert int(figure(view, "Beats", 0)) == before - 1
    press(window, "Ctrl+Z")
    assert int(figure(view, "Beats", 0)) == before

    press(window, "Ctrl+E")
    pick_file(window, tmp_path / "hrv.csv")
    until(lambda: "Exported" in window.review_page.banner.text)
    with (tmp_path / "hrv.csv").open(encoding="utf-8-sig") as file:
        _, *rows = csv.DictReader(file)
    assert [(row["phase"], float(row["start_s"])) for row in rows] == [("rest", 0), ("fatigue", 900)]
    for row in rows:
        inside_s = truth.beats_s[(truth.beats_s >= float(row["start_s"])) & (truth.beats_s <= float(row["end_s"]))]
        assert float(row["mean_rr_ms"]) == pytest.approx(np.diff(inside_s).mean() * 1000, rel=0.005)


@pytest.mark.slow
def test_blocking_the_qt_thread_for_5_s_loses_no_sample(launch, study, board):
    page = connect_board(launch(study), board, 1000)
    board.stream(np.arange(100_000) + 100_000, 1000)  # long lines, so that 5 s of them overflow any port's buffer
    until(page.start_button.isEnabled)
    click_button(page, "Start")
    blocked_until_s = time.monotonic() + 5
    while time.monotonic() < blocked_until_s:
        pass
    assert page.recording.elapsed_s > 1
    until(lambda: page.recording.elapsed_s > 6)
    click_button(page, "Stop")
    np.testing.assert_array_equal(np.diff(stored(saved_path(page, study))[:6000]), np.ones(5999))


def test_notes_details_and_a_further_phase(launch, study, board):
    window = launch(study)
    click_button(window.record_page, "Details…")
    dialog = open_dialog(window)
    dialog.subject_edits["code"].setText("../<b>x</b>")
    dialog.detail_edits["place"].setText("Row 4")
    dialog.accept()
    window.record_page.keys.phase_wanted.emit()
    dialog = open_dialog(window)
    dialog.focusWidget().setText("R&R")
    dialog.accept()
    page = start_recording(window, board)
    send(page, board, COUNTS[:500])
    press(window, "4", "M")
    send(page, board, COUNTS[500:1000])
    type_text("3 coughs")
    press(window, "Return", "0")
    send(page, board, COUNTS[1000:1500])
    until(lambda: page.status.elapsed.text() == "00:06")
    until(lambda: page.status.saved.text().startswith("Saved 0."))
    press(window, "Ctrl+R")
    state = store.load(saved_path(page, study)).session.annotations
    assert [(phase.label, phase.start_s, phase.end_s) for phase in state.phases] == [("R&R", 2, 4)]
    assert [(note.time_s, note.text) for note in state.notes] == [(2, "3 coughs")]
    assert (state.subject, state.details) == ({"code": "../<b>x</b>"}, {"place": "Row 4"})


def test_closing_while_recording_asks_first(launch, study, board):
    window = launch(study)
    page = start_recording(window, board)
    send(page, board, COUNTS)
    assert not window.close()
    click_button(open_dialog(window, QMessageBox), "Keep recording")
    assert page.recording
    window.close()
    click_button(open_dialog(window, QMessageBox), "Stop and save")
    until(window.isHidden)
    np.testing.assert_array_equal(stored(saved_path(page, study)), COUNTS)


def test_a_pulled_cable_is_named_and_the_recording_kept(launch, study, board):
    page = start_recording(launch(study), board)
    send(page, board, COUNTS)
    board.unplug()
    until(lambda: "unplugged" in page.alarms.text)
    click_button(page, "Stop")
    np.testing.assert_array_equal(stored(saved_path(page, study)), COUNTS)


def test_a_missing_port_and_a_read_only_folder_are_named(launch, study, monkeypatch):
    page = launch(study).record_page
    page.setup.first.port.setEditText(str(study / "ttyUSB9"))
    click_button(page, "Connect")
    until(lambda: "not found" in page.banner.text)
    page.setup.first.choose_device("simulator")
    click_button(page, "Connect")
    until(page.start_button.isEnabled)
    make_read_only(monkeypatch, study)
    click_button(page, "Start")
    assert ("read-only" in page.banner.text, page.recording) == (True, None)


def test_a_full_disk_raises_the_alarm_and_offers_another(launch, study, board, tmp_path):
    window = launch(study)
    page = start_recording(window, board)
    with full_disk(page.recording._journal):
        send(page, board, COUNTS)
        until(lambda: "disk is full" in page.alarms.text)
        click_button(page, "Stop")
        until(lambda: "kept until" in page.saver.text and not page.saver.worker.busy)
        until(lambda: page.saver.isVisible())
        click_button(page, "Save elsewhere…")
        pick_file(window, tmp_path)
        np.testing.assert_array_equal(stored(saved_path(page, tmp_path)), COUNTS)


def test_an_interrupted_recording_is_recovered_at_the_next_start(launch, study):
    abandoned(study / "s.h5", size=1000)
    assert "s.h5: Recovered 00:32" in launch(study).banner.text
    np.testing.assert_array_equal(stored(study / "s.h5"), COUNTS[:8000])


@pytest.mark.slow
def test_the_demo_is_ready_to_record_and_fits_the_screen(launch):
    window = launch(demo=True)
    until(window.record_page.start_button.isEnabled)
    assert window.study_page.sessions_tab.sessions.shown.rowCount() == 15
    window.record_page.setup.first.choose_device("lines")
    assert window.minimumSizeHint().width() <= 1366
    assert window.minimumSizeHint().height() <= 700


@pytest.mark.slow
def test_the_demos_first_session_has_false_beats_to_delete(launch):
    window = launch(demo=True)
    press(window, "Ctrl+3")
    until(window.study_page.sessions_tab.sessions.selected)
    press(window, "Return")
    view = open_view(window)
    until(lambda: view.suspect_bar.remaining)
    assert np.diff(view.review.beats.time_s).min() < 0.4
    press(window, *"ND" * len(view.suspect_bar.remaining))
    assert (view.header.title.text(), view.suspect_bar.remaining) == ("SIM14", [])
    assert np.diff(view.review.beats.time_s).min() > 0.5


def test_after_a_note_and_a_dialog_the_phase_keys_still_mark(launch, study, board):
    window = launch(study)
    window.record_page.subject.code.setEditText("S01")
    page = start_recording(window, board)
    press(window, "M", "A", "Return")
    window.close()
    open_dialog(window, QMessageBox).reject()
    press(window, "3")
    until(lambda: page.recording.last_mark[1] == "fatigue")
    assert page.subject.subject == {"code": "S01"}


@pytest.mark.slow
def test_the_demo_recovers_the_users_own_study_too(launch, study):
    assert launch(study).close()
    abandoned(study / "s.h5", size=1000)
    window = launch(demo=True)
    until(lambda: "Recovered 00:32" in window.banner.text)


def test_the_live_signal_is_judged_and_advice_given(launch, study, board):
    page = connect_board(launch(study), board, 250)
    hum = np.rint(900 * np.sin(2 * np.pi * 50 * np.arange(3000) / 250 + 1))
    noise = np.random.default_rng(0).integers(-300, 300, 3000)
    for counts, quality, advice, has_rate in (
        (COUNTS[:3000], "Signal is good", "", True),
        (COUNTS[3000:6000] + hum, "Mains hum", "charger", True),
        (noise, "No heartbeat", "electrodes", False),
    ):
        board.send(as_lines(counts))
        until(lambda quality=quality: page.status.signal.text() == quality)
        assert (advice in page.status.advice.text(), page.status.heart_rate.text().isdigit()) == (True, has_rate)
    board.send(b"!\r\n" * 50)
    until(lambda: page.status.signal.text() == "Lead off")
