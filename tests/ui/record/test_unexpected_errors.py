"""An unexpected error, wherever it is, leaves the recording going and saving."""

import sys
import threading

import numpy as np
import pytest
from PySide6.QtCore import QSettings

from app.storage import store
from tests.app.storage.test_journal import COUNTS, stored
from tests.ui.hands import click_button, press, until
from tests.ui.record.test_record import saved_path, send, start_recording
from ui.shell.application import WindowOwner


@pytest.fixture
def window(qapp, study, home, monkeypatch):
    """With the program's own way of catching errors."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(home))
    for module in (sys, threading):
        monkeypatch.setattr(module, "excepthook", module.excepthook)
    desktop = WindowOwner()
    desktop.catch_errors()
    desktop.window.begin(study)
    until(lambda: desktop.window.study)
    yield desktop.window
    desktop.window.record_page.stop()
    until(desktop.window.close)
    desktop.window.deleteLater()


def fail(*_, **__):
    raise ZeroDivisionError("out of the blue")


@pytest.mark.slow
@pytest.mark.parametrize(
    "broken",
    [
        pytest.param("app.recording.active_recording.ActiveRecording.mark_phase", id="a slot"),
        pytest.param("ui.record.live_area.LiveArea.draw_frame", id="the frame timer"),
        pytest.param("ui.record.status_panel.StatusPanel.show_signal", id="the status timer"),
        pytest.param("app.recording.live_signal.detect", id="the live signal's thread"),
        pytest.param("app.recording.live_signal.LiveSignal.feed", id="the recorder's thread, showing"),
        pytest.param("app.storage.recording_journal.RecordingJournal.mark_phase", id="the recorder's thread, marking"),
    ],
)
def test_the_recording_goes_on(window, study, board, monkeypatch, caplog, broken):
    page = start_recording(window, board)
    send(page, board, COUNTS[:2500])
    with monkeypatch.context() as patch:
        patch.setattr(broken, fail)
        press(window, "1")
        send(page, board, COUNTS[2500:5000])
        until(lambda: "out of the blue" in window.banner.text)
        assert "The recording goes on" in window.banner.text
        assert "fieldbeat.log" in window.banner.text
        assert "ZeroDivisionError" in caplog.text
        until(lambda: store.load(page.recording.path).session.n_samples == 5000)  # on the disk already
    shown_s = until(lambda: page.controller.live_signal.view).now_s
    press(window, "3")
    send(page, board, COUNTS[5000:])
    until(lambda: page.controller.live_signal.view.now_s > shown_s + 10 and page.status.heart_rate.text().isdigit())
    click_button(page, "Stop")
    np.testing.assert_array_equal(stored(path := saved_path(page, study)), COUNTS)
    assert store.load(path).session.annotations.phases[-1].label == "fatigue"


@pytest.mark.parametrize("broken", ["ui.record.key_bar.KeyBar.finish_note", "ui.record.page.alarms_of"])
def test_stop_saves_while_the_error_lasts(window, study, board, monkeypatch, broken):
    page = start_recording(window, board)
    send(page, board, COUNTS)
    until(lambda: page.start_button.text() == "Stop")
    with monkeypatch.context() as patch:
        patch.setattr(broken, fail)
        click_button(page, "Stop")
        np.testing.assert_array_equal(stored(saved_path(page, study)), COUNTS)
        until(lambda: "out of the blue" in window.banner.text)


@pytest.mark.slow
def test_a_sensor_whose_reading_fails_is_connected_again(window, study, plug, monkeypatch):
    page, sensor = window.record_page, plug("p2", np.tile(COUNTS % 1000, 4))
    page.setup.first.choose_device("p2")
    page.setup.first.port.setEditText(sensor.port)
    click_button(page, "Connect")
    until(page.start_button.isEnabled)
    click_button(page, "Start")
    until(lambda: page.recording.elapsed_s > 0.5)
    stop_at = page.start_button.mapTo(window, page.start_button.rect().center())
    with monkeypatch.context() as patch:
        patch.setattr(page.controller.readers[0].device, "read", fail)
        until(lambda: "out of the blue" in page.alarms.text and page.alarms.isVisible() and page.alarms.y())
        assert page.start_button.mapTo(window, page.start_button.rect().center()) == stop_at  # alarms lie under it
    failed_at_s = page.recording.elapsed_s
    until(lambda: page.recording.elapsed_s > failed_at_s + 2 and not page.alarms.text)
    click_button(page, "Stop")
    assert store.load(saved_path(page, study)).session.duration_s > failed_at_s + 2
