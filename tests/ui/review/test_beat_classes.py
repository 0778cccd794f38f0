"""Beat classes, the gallery and the room for the ECG, in the real window."""

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from processing.beats.classes import BeatClass
from tests.support import make_session, without_labels
from tests.ui.hands import LEFT, PLAIN, click, click_button, drag, figure, open_desk, press, until


def shown(desk):
    until(lambda: not desk.results.busy and not desk.worker.busy)
    return [desk.gallery.tiles.item(row).text() for row in range(desk.gallery.tiles.count())]


@pytest.fixture
def record_119(launch, tmp_path):
    window = launch(without_labels("mitdb", "119", tmp_path))
    return window, open_desk(window)


@pytest.fixture
def simulated(launch, study):
    window = launch(make_session(study / "s.h5"))
    window.resize(1366, 768)
    until(lambda: window.height() == 768)
    return window, open_desk(window)


def test_a_shape_is_seen_and_reclassified_from_the_gallery(record_119):
    window, desk = record_119
    assert (shown(desk), figure(desk, "Verdict", 0)) == (["1543 normal", "444 ventricular"], "caution")
    tiles = desk.gallery.tiles
    QTest.mouseClick(tiles.viewport(), LEFT, PLAIN, tiles.visualItemRect(tiles.item(1)).center())
    assert desk.review.class_of(desk.beats.selected_beat_s()) == BeatClass.VENTRICULAR
    assert (desk.beats.selected_beat_s(), "V") in desk.beats.captions
    click_button(desk.gallery, "Supraventricular")
    assert shown(desk) == ["1543 normal", "444 supraventricular"]
    press(window, "Alt+1")
    assert (figure(desk, "Verdict", 0), figure(desk, "RMSSD (ms)", 0)) == ("unfit", "–")
    press(window, "Ctrl+Z", "Ctrl+Z")
    assert float(figure(desk, "RMSSD (ms)", 0)) == pytest.approx(34, abs=1.5)


def test_one_beat_is_classified_by_a_key(simulated):
    window, desk = simulated
    press(window, "Right", "2")
    assert (desk.beats.captions, figure(desk, "Ectopic", 0)) == ([(desk.beats.cursor_s, "V")], "1")
    press(window, "E")
    assert (desk.beats.captions, figure(desk, "Ectopic", 0)) == ([], "0")


def test_a_stray_click_is_shown_and_led_to(simulated):
    window, desk = simulated
    rmssd_ms, beat_s = float(figure(desk, "RMSSD (ms)", 0)), desk.review.beats.time_s[5]
    stray_s = desk.review.add_beat(beat_s + 0.172, exactly=True)
    assert float(figure(desk, "RMSSD (ms)", 0)) == pytest.approx(rmssd_ms, rel=0.02)
    assert ("too short" in desk.results.warnings.text(), "too short" in desk.doubts.effect.text()) == (True, True)
    click(desk.overview, 200)
    press(window, "N")
    assert desk.beats.selected_beat_s() == stray_s
    press(window, "D")
    assert figure(desk, "Verdict", 0) == "good"


def test_the_ecg_keeps_its_room_and_gains_that_of_a_folded_panel(simulated):
    window, desk = simulated
    size = desk.beats.size()
    assert size.height() >= 0.4 * 768
    drag(desk.overview, 20, 100)
    until(lambda: not desk.results.busy)
    assert desk.beats.size() == size
    for panel in (desk.gallery, desk.intervals):
        height = desk.beats.height()
        panel.toggle.trigger()
        until(lambda height=height: desk.beats.height() > height + 60)
    for panel in (desk.gallery, desk.intervals):
        panel.toggle.trigger()
    QApplication.processEvents()
    assert desk.beats.size() == size
    press(window, "F")
    until(lambda: desk.beats.width() > 1200 and desk.beats.height() > 560)
