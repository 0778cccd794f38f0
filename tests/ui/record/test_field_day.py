"""Protocols, ratings, alarms, subjects and themes in the real window."""

import time
from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication

from acquisition.devices.lines import MIN_LEAD_OFF_STEP
from acquisition.devices.simulated_signals import Person, SimulatedPulse
from acquisition.recording import Gap
from app.settings.scales import built_in_scales
from app.storage import store
from app.study.study import Study
from tests.app.storage.test_journal import COUNTS
from tests.emulators.board import as_lines
from tests.support import make_session, real_counts
from tests.ui.hands import (
    choose_protocol,
    click_button,
    open_dialog,
    open_view,
    pick_file,
    press,
    simulating,
    type_text,
    until,
)
from tests.ui.record.test_record import saved_path, send, start_recording
from ui.forms.rating_form import RatingForm
from ui.forms.ratings_dialog import PaperDialog
from ui.theme.appearance import Appearance, apply_appearance
from ui.theme.colours import THEMES

ANSWERS = {"fs14": "12345123451234", "samn_perelli": "45", "five_level": "2", "borg": "13"}
FS14 = {"total": 40, "physical": 21, "mental": 19}


def collect_tunes(page):
    tunes = []
    page.speaker.played.connect(tunes.append)
    return tunes


def run_visit(window, page):
    """Answer every form, and press Next where a step waits for that."""

    def answer():
        if page.ratings.form:
            type_text(ANSWERS[page.ratings.form.scale.name])
            press(window, "Return")
        elif (running := page.runner.running) and not (running.step.minutes or running.step.ratings):
            press(window, "N")
        return "All steps are done" in page.steps.instruction.text() and not page.runner.due_ratings

    until(page.start_button.isEnabled)
    press(window, "Ctrl+R")
    until(answer, 100)
    until(lambda: all(attempt.good_signal for attempt in page.runner.done if attempt.step.phase))
    until(lambda: "has enough good signal" in page.steps.signal_check.text)
    path = page.recording.path
    press(window, "Ctrl+R")
    until(lambda: page.saver.text.startswith("Saved"))
    return store.load(path).session.annotations


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "visits"),
    [
        ("orchard", [({"rest": 5}, [FS14]), ({"fatigue": 5}, [FS14])]),
        ("mental", [({"differences": 20, "reading": 20, "videos": 55}, [{"level": 2}] * 5)]),
        ("seating", [({f"seat {seat}": 180}, [{"level": 13}] * 6) for seat in "AB"]),
        ("harvester", [({"rest": 5, "driving": 120}, [])]),
        ("pilot", [({period: 30}, [{"mean": 4.5}] * 2) for period in ("morning", "afternoon", "evening")]),
    ],
)
def test_a_protocol_runs_to_its_end_on_a_fast_clock(launch, study, tmp_path, monkeypatch, protocol, visits):
    """The short one on a simulated ECG; the long ones on simulated intervals, which cost far less to follow."""
    (intervals := tmp_path / "rr.txt").write_text("rr\n" + "810\n790\n835\n" * 60_000)
    monkeypatch.setattr("acquisition.devices.device.MAX_STEP_S", 60.0)
    window = launch(study)
    choose_protocol(window.record_page, protocol)
    page = simulating(window, 150) if protocol == "orchard" else simulating(window, 2000, intervals)
    page.subject.code.setEditText("S01")
    tunes = collect_tunes(page)
    for visit, (minutes, scores) in zip(page.protocols.protocol.visits, visits, strict=True):
        until(lambda visit=visit: page.protocols.visit == visit)  # the next that the subject lacks
        state = run_visit(window, page)
        assert {phase.label: (phase.end_s - phase.start_s) / 60 for phase in state.phases} == pytest.approx(minutes)
        assert [rating.scores for rating in state.ratings] == scores
        assert state.details == {"protocol": protocol, "visit": visit.name}
    table = window.study_page.subjects_tab.table
    until(lambda: table.rowCount() and {table.item(0, k + 1).text() for k in range(len(visits))} == {"✓ done"})
    assert set(tunes) == {"chime"}


@pytest.mark.slow
def test_a_protocol_of_ones_own_whose_spoilt_step_is_redone(launch, study, board):
    window = launch(study)
    page = window.record_page
    page.protocols.edit.click()
    dialog = open_dialog(window)
    click_button(dialog, "Add a step")
    for row, minutes in zip(dialog.rows, (0.5, 0.25), strict=True):
        row.minutes.setValue(minutes)
    dialog.rows[1].scales["karolinska"].setChecked(True)
    dialog.name.setText("Orchard")
    dialog.accept()
    assert "another name" in dialog.problem.text()
    dialog.name.setText("short")
    dialog.accept()
    assert Study(study).protocol == "short"

    start_recording(window, board)
    send(page, board, COUNTS[:2500])
    board.send(b"!\r\n" * round(2500 / MIN_LEAD_OFF_STEP))  # 10 s; signs that come at once count for less than a sample
    until(lambda: "A lead is off" in page.alarms.text and "extend or repeat" in page.steps.good.text())
    send(page, board, COUNTS[2500:8750])
    until(
        lambda: (
            "Step 1 (rest) has only 00:1" in page.steps.signal_check.text or "only 00:2" in page.steps.signal_check.text
        )
    )
    press(window, "7", "Return")  # the form of the second step, which has ended meanwhile
    click_button(page, "Redo it")
    press(window, "E")
    send(page, board, np.tile(COUNTS, 3)[:23750])
    until(lambda: "Step 1 (rest) has enough" in page.steps.signal_check.text)
    press(window, "N")
    until(lambda: page.ratings.form)
    type_text("3")
    click_button(page, "Stop")  # with the form still open
    assert page.ratings.form is None  # or the next subject would get its answers
    state = store.load(saved_path(page, study)).session.annotations
    phases = [("rest (given up)", 0, 30), ("work (given up)", 30, 45), ("rest", 45, 135), ("work", 135, 140)]
    assert [(phase.label, phase.start_s, phase.end_s) for phase in state.phases] == phases
    assert [(rating.time_s, rating.score) for rating in state.ratings] == [(45, 7), (140, 3)]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "out_s"), [("p2", 10), ("bitalino", 2)])
def test_unplugging_raises_the_alarm_reconnects_and_leaves_one_gap(launch, study, plug, name, out_s):
    sensor = plug(name, real_counts(120, {"p2": 250, "bitalino": 1000}[name]))
    window = launch(study)
    page, tunes = window.record_page, collect_tunes(window.record_page)
    page.setup.first.choose_device(name)
    page.setup.first.port.setEditText(sensor.port)
    click_button(page, "Connect")
    until(page.start_button.isEnabled)
    press(window, "Ctrl+R")
    until(lambda: page.recording.elapsed_s > 1)
    press(window, "1", "Ctrl+3")
    until(lambda: page.recording.elapsed_s > 6)
    sensor.unplug()
    pulled_s = time.monotonic()
    until(lambda: "unplugged" in page.alarms.text and page.alarms.isVisible() and tunes == ["alarm"])
    click_button(window, "Mute (Ctrl+M)")
    until(lambda: time.monotonic() > pulled_s + out_s)
    back_s = time.monotonic() - pulled_s
    sensor.plug_in()
    until(lambda: page.recording.elapsed_s > back_s + 10 and not page.alarms.isVisible())
    page.stop()
    session = store.load(saved_path(page, study)).session
    (gap,), (phase,), values = session.signal.gaps, session.annotations.phases, session.signal.samples[:]
    assert out_s <= (gap.stop - gap.start) / sensor.fs_hz < back_s + 2.5
    assert (phase.end_s, tunes) == (session.duration_s, ["alarm"])
    before, after = (
        sensor.counts.tobytes().find(part.astype(int).tobytes()) // 8
        for part in (values[: gap.start], values[gap.stop :])
    )
    assert min(before, after) >= 0
    assert (after - before - gap.stop) / sensor.fs_hz == pytest.approx(0, abs=0.05)  # later samples keep their place


@pytest.mark.slow
def test_silence_a_low_disk_and_a_low_battery_are_loud(launch, study, board, monkeypatch):
    page = start_recording(launch(study), board)
    tunes = collect_tunes(page)
    until(lambda: page.controller.keep_awake.is_granted)
    until(lambda: "No samples come" in page.alarms.text)
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=3_600_000))
    until(lambda: "room for 10 min" in page.alarms.text)
    monkeypatch.setattr("app.recording.alarms.BATTERY_EVERY_S", 0.1)
    monkeypatch.setattr("psutil.sensors_battery", lambda: SimpleNamespace(percent=9.2, power_plugged=False))
    until(lambda: "battery is down to 9 %" in page.alarms.text)
    assert tunes == ["alarm"] * 3


def test_a_computer_that_cannot_be_kept_awake_is_pointed_out(launch, study, monkeypatch):
    monkeypatch.delenv("WAKEPY_FAKE_SUCCESS")
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "yes")
    page = simulating(launch(study), 1)
    click_button(page, "Start")
    until(lambda: "Switch off sleep" in page.banner.text)


@pytest.mark.slow
def test_detect_and_two_devices_are_remembered(launch, study, plug, board):
    sensor, window = plug("sketch", real_counts(120, 500)), launch(study)
    setup = window.record_page.setup
    setup.first.port.setEditText(sensor.port)
    click_button(setup.first, "Detect")
    until(lambda: "Found" in setup.first.outcome.text())
    setup.second.choose_device("lines")
    setup.second.port.setEditText(board.port)
    setup.second.rate.setValue(100)
    setup.second.kind.setCurrentText("Pulse")
    click_button(setup, "Connect")
    board.wait_until_opened()
    pulse = SimulatedPulse(100, Person()).take(2000).astype(int)
    board.send(as_lines(pulse[:300]) + b"!\r\n" + as_lines(pulse[300:]))
    until(lambda: window.record_page.start_button.isEnabled() and window.record_page.live.plots[2].trace.live)
    live_signal = window.record_page.controller.live_signals[2]
    until(
        lambda: live_signal.view and live_signal.view.now_s >= 20 and live_signal.view.usable
    )  # a pulse recovers from a gap too
    assert window.close()
    chosen = [(name, s.port, s.baud, s.fs_hz, s.kind) for name, s in launch(study).record_page.setup.chosen()]
    assert chosen == [("sketch", sensor.port, 115200, None, None), ("lines", board.port, 9600, 100, "ppg")]


@pytest.mark.slow
def test_a_rating_is_taken_while_recording_and_a_paper_form_later(launch, study, board):
    window = launch(study)
    page = start_recording(window, board)
    press(window, "1")
    send(page, board, COUNTS[:5000])
    page.keys.scale_menu.actions()[4].trigger()
    type_text("0.5")
    send(page, board, COUNTS[5000:])
    press(window, "Return", "Ctrl+R")
    window.open_session(path := saved_path(page, study))
    open_view(window)
    press(window, "Shift+R")
    sheet = open_dialog(window)
    sheet.add_menu.actions()[1].trigger()
    paper = open_dialog(sheet, PaperDialog)
    assert paper.when.currentText() == "The start of the session"
    paper.when.setCurrentText("The end of rest (00:40)")
    press(paper, "5", "7", "Left", "4", "Return")
    assert [sheet.table.item(row, 1).text() for row in (0, 1)] == ["Borg CR10: 0.5", "Samn-Perelli: 5.5 (fatigued)"]
    sheet.reject()
    assert window.close()
    state = store.load(path).session.annotations
    assert [(r.time_s, r.answers, r.from_paper) for r in state.ratings] == [(20, (0.5,), False), (40, (4, 7), True)]
    assert [phase.label for phase in state.phases] == ["rest"]  # the digits were answers, not phase keys


@pytest.mark.slow
def test_subjects_are_imported_typed_and_checked_off(launch, study, tmp_path):
    make_session(study / "a.h5", 20, "S2")
    (tmp_path / "people.csv").write_text("Subject;Gender;Height (m);Farm\nS10;female;1,68;=1+1\nS2;m;;<b>x</b>\n")
    window = launch(study)
    tab = window.study_page.subjects_tab
    window.study_page.tabs.setCurrentWidget(tab)
    click_button(tab, "Import a sheet…")
    pick_file(window, tmp_path / "people.csv")
    click_button(tab, "Add…")
    dialog = open_dialog(window)
    dialog.subject_edits["code"].setText("S3")
    dialog.subject_edits["age"].setText("430")
    dialog.accept()
    assert "from 0 to 120" in dialog.problem.text()
    dialog.subject_edits["age"].setText("43")
    dialog.accept()
    rows = [[tab.table.item(row, k).text() for k in range(tab.table.columnCount())] for row in range(3)]
    assert rows == [
        ["S2", "✓ done", "✓ done", "M", "", "", "", "<b>x</b>"],
        ["S3", *["○ to do"] * 2, "", "43", "", "", ""],
        ["S10", *["○ to do"] * 2, "F", "", "168", "", "=1+1"],
    ]
    tab.table.selectRow(2)
    click_button(tab, "Record")
    until(lambda: window.record_page.subject.known_subject)
    assert window.record_page.subject.subject == {"code": "S10", "sex": "F", "height_cm": "168", "Farm": "=1+1"}


@pytest.mark.slow
def test_themes_and_large_type_change_while_recording_and_fit_the_screen(launch, study):
    window = launch(make_session(study / "a.h5", 60))
    view = open_view(window)
    press(window, "Ctrl+1")
    choose_protocol(window.record_page, "pilot")
    page = simulating(window, 1)
    try:
        press(window, "Ctrl+R", "F8")
        for theme in ("dark", "sunlight"):
            press(window, "F7")
            assert view.beats.line.opts["pen"].color() == QColor(THEMES[theme].ink)
            assert page.live.plots[0].backgroundBrush().color() == QColor(THEMES[theme].card)
        assert (Appearance.load(), page.recording is not None) == (("sunlight", True), True)
        assert window.minimumSizeHint().width() <= 1366
        assert window.minimumSizeHint().height() <= 700
    finally:
        apply_appearance(QApplication.instance(), Appearance())


@pytest.mark.parametrize("theme", THEMES)
def test_text_has_the_contrast_that_wcag_asks_for(theme):
    def luminance(role):
        channels = np.array(QColor(colours[role]).getRgbF()[:3])
        return np.where(channels > 0.04045, ((channels + 0.055) / 1.055) ** 2.4, channels / 12.92) @ (
            0.2126,
            0.7152,
            0.0722,
        )

    colours = vars(THEMES[theme])
    pairs = [(text, ground) for text in ("ink", "muted", "accent", "alarm", "caution") for ground in ("card", "page")]
    for pair in [*pairs, ("ink", "alarm_wash"), ("ink", "accent_wash"), ("bar_ink", "bar")]:
        dark, light = sorted(map(luminance, pair))
        assert (light + 0.05) / (dark + 0.05) >= (7 if theme == "sunlight" else 4.5), pair
    assert len(set(colours.values())) == len(colours)


@pytest.mark.parametrize(
    ("scale", "keys", "answers"),
    [("borg", "1 7", [17]), ("borg_cr10", ".5", [0.5]), ("borg_cr10", "10", [10]), ("samn_perelli", "347", [3, 4])],
)
def test_what_is_typed_into_a_form(qtbot, monkeypatch, scale, keys, answers):
    qtbot.addWidget(form := RatingForm(built_in_scales()[scale], lambda: 0.0))
    # A space stands for a long pause.
    monkeypatch.setattr("ui.forms.rating_form.SAME_NUMBER_S", 0 if " " in keys else 9)
    qtbot.keyClicks(form, keys)
    assert form.answers == answers


def test_a_new_code_takes_none_of_the_last_subjects_details_and_a_phase_without_signal_is_not_done(launch, study):
    make_session(study / "a.h5", 20, "S01", gaps=[Gap(0, 2500)])
    Study(study).register.put([{"code": "S01", "sex": "F", "age": "41"}])
    page = launch(study).record_page
    page.subject.code.setEditText("s01")
    until(lambda: page.subject.known_subject)
    press(page.window(), "Ctrl+1")
    assert list(page.subject.known_subject.visits.values()) == ["partial", "done"]
    click_button(page, "Details…")
    dialog = open_dialog(page.window())
    dialog.subject_edits["code"].setText("S02")
    dialog.subject_edits["age"].setText("30")
    dialog.accept()
    assert Study(study).register.read()["s02"] == {"code": "S02", "age": "30"}
