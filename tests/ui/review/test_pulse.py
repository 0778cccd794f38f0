import numpy as np
import pytest

from app.analysis.nn_series import NnSeries
from app.analysis.pulse_curves import pulse_curves
from app.settings.presets import Preset
from app.storage import store
from tests.app.analysis.test_curves import pulse_of, seated
from tests.ui.hands import RIGHT, click, click_button, drag, open_dialog, open_view, press, until
from tests.ui.record.test_record import saved_path


@pytest.mark.slow
def test_a_pulse_is_edited_and_its_bend_moved_and_kept(launch, study):
    window = launch(path := seated(study / "s.h5", "S1", "seat A", pulse_of(330, 100, 0.3), 13))
    view = open_view(window)
    assert view.results.heading.text() == "Pulse-rate variability"
    beat_s = view.review.beat_near(4, 1)
    click(view.beats, beat_s, button=RIGHT)
    click(view.beats, beat_s + 0.07)
    assert (view.review.beats.manual.sum(), view.review.beat_near(4, 1)) == (1, pytest.approx(beat_s, abs=0.01))
    panel = view.curves
    until(lambda: panel.curves and not panel.task.worker.busy)
    assert panel.plot.ratings.getData()[0].tolist() == [330]
    drag(panel.plot, panel.curves.bend_s, 200)
    until(lambda: panel.curves.bend_s == pytest.approx(200, abs=2))
    click_button(panel, "Attractor…")
    dialog = open_dialog(window)
    until(lambda: not dialog.view.picture.isNull())
    dialog.reject()
    assert window.close()
    assert store.load(path).session.annotations.bend_s == pytest.approx(200, abs=2)


@pytest.mark.slow
def test_the_curves_grow_live_on_the_clock_of_the_saved_session(launch, study):
    window = launch(study)
    page, form = window.record_page, window.record_page.setup.first
    form.choose_device("simulator")
    form.kind.setCurrentText("Pulse")
    form.speed.setCurrentText("20×")
    click_button(page, "Connect")
    until(lambda: page.status.signal.text() == "Signal is good")
    assert 60 < int(page.status.heart_rate.text()) < 85
    press(window, "Ctrl+R")
    until(lambda: len(page.live.curves_plot.lines[1].getData()[0]) >= 4)
    live = page.controller.live_curves.curves
    press(window, "Ctrl+R")
    session = store.load(saved_path(page, study)).session
    offline = pulse_curves(NnSeries(session, session.annotations, Preset()))
    assert live.time_s[:4].tolist() == offline.time_s[:4].tolist()
    assert (np.diff(live.muscle_fatigue) > 0).all()
