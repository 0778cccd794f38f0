"""Beat classes, the gallery and the room for the ECG, in the real window."""

import pytest
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from processing.beats.classes import BeatClass
from tests.support import make_session, without_labels
from tests.ui.hands import LEFT, PLAIN, click, click_button, drag, figure, open_view, press, until


def shown(view):
    until(lambda: not view.results.busy and not view.worker.busy)
    return [view.gallery.tiles.item(row).text() for row in range(view.gallery.tiles.count())]


@pytest.fixture
def record_119(launch, tmp_path):
    window = launch(without_labels("mitdb", "119", tmp_path))
    return window, open_view(window)


@pytest.fixture
def simulated(launch, study):
    window = launch(make_session(study / "s.h5"))
    window.resize(1366, 768)
    until(lambda: window.height() == 768)
    return window, open_view(window)


@pytest.mark.slow
def test_a_shape_is_seen_and_reclassified_from_the_gallery(record_119):
    window, view = record_119
    assert (shown(view), figure(view, "Verdict", 0)) == (["1543 normal", "444 ventricular"], "caution")
    tiles = view.gallery.tiles
    QTest.mouseClick(tiles.viewport(), LEFT, PLAIN, tiles.visualItemRect(tiles.item(1)).center())
    assert view.review.class_of(view.beats.selected_beat_s()) == BeatClass.VENTRICULAR
    assert (view.beats.selected_beat_s(), "V") in view.beats.captions
    click_button(view.gallery, "Supraventricular")
    assert shown(view) == ["1543 normal", "444 supraventricular"]
    press(window, "Alt+1")
    assert (figure(view, "Verdict", 0), figure(view, "RMSSD (ms)", 0)) == ("unfit", "–")
    press(window, "Ctrl+Z", "Ctrl+Z")
    assert float(figure(view, "RMSSD (ms)", 0)) == pytest.approx(34, abs=1.5)


def test_one_beat_is_classified_by_a_key(simulated):
    window, view = simulated
    press(window, "Right", "2")
    assert (view.beats.captions, figure(view, "Ectopic", 0)) == ([(view.beats.cursor_s, "V")], "1")
    press(window, "E")
    assert (view.beats.captions, figure(view, "Ectopic", 0)) == ([], "0")


def test_a_stray_click_is_shown_and_led_to(simulated):
    window, view = simulated
    rmssd_ms, beat_s = float(figure(view, "RMSSD (ms)", 0)), view.review.beats.time_s[5]
    stray_s = view.review.add_beat(beat_s + 0.172, exactly=True)
    assert float(figure(view, "RMSSD (ms)", 0)) == pytest.approx(rmssd_ms, rel=0.02)
    assert ("too short" in view.results.warnings.text(), "too short" in view.suspect_bar.effect.text()) == (True, True)
    click(view.overview, 200)
    press(window, "N")
    assert view.beats.selected_beat_s() == stray_s
    press(window, "D")
    assert figure(view, "Verdict", 0) == "good"


def test_the_ecg_keeps_its_room_and_gains_that_of_a_folded_panel(simulated):
    window, view = simulated
    size = view.beats.size()
    assert size.height() >= 0.4 * 768
    drag(view.overview, 20, 100)
    until(lambda: not view.results.busy)
    assert view.beats.size() == size
    for panel in (view.gallery, view.intervals):
        height = view.beats.height()
        panel.toggle.trigger()
        until(lambda height=height: view.beats.height() > height + 60)
    for panel in (view.gallery, view.intervals):
        panel.toggle.trigger()
    QApplication.processEvents()
    assert view.beats.size() == size
    press(window, "F")
    until(lambda: view.beats.width() > 1200 and view.beats.height() > 560)
