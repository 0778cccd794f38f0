"""The study's table, comparisons, models and reports, and the live warning, in the real window."""

import shutil

import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import Qt

from acquisition.devices.simulated_signals import Person, SimulatedEcg
from acquisition.recording import Gap
from app.models.model import load_model
from app.models.prediction import predict
from app.session.session import Session, Signal
from app.storage import store
from tests.app.models.test_models import STORED
from tests.emulators.cohort import Stage, make_cohort
from tests.support import data, make_session
from tests.ui.hands import click_button, open_dialog, open_view, pick_file, press, simulating, until
from tests.ui.record.test_field_day import collect_tunes
from tests.ui.record.test_record import saved_path

STAGES = {
    "rest": Stage(rating=("borg", 8)),
    "work": Stage(300, 0.9, 0.7, ("borg", 12)),
    "fatigue": Stage(300, 0.8, 0.4, ("borg", 16)),
}


def open_tab(window, name):
    tab = getattr(window.study_page, name)
    window.study_page.tabs.setCurrentWidget(tab)
    until(lambda: not tab.busy)
    return tab


def pick(box, text):
    box.setCurrentText(text)
    assert box.currentText() == text
    box.activated.emit(box.currentIndex())


@pytest.mark.slow
def test_the_table_is_shown_and_exported(launch, study, tmp_path):
    window = launch(make_cohort(study, {"rest": Stage(), "task": Stage(50)}, 3))
    tab = open_tab(window, "table_tab")
    tab.window_s.setValue(100)
    until(lambda: tab.rows.rowCount() == 9)
    assert tab.rows.headerData(8, Qt.Orientation.Vertical) == "S2 · rest"
    assert tab.excluded.item(0, 3).text() == "shorter than the window of 100 s."
    tab.export_menu.actions()[0].trigger()
    pick_file(window, tmp_path / "t.xlsx")
    until(lambda: "Exported" in tab.banner.text)
    assert openpyxl.load_workbook(tmp_path / "t.xlsx")["left out"].max_row == 4


def test_a_row_that_needs_caution_says_so_without_scrolling(launch, study, cli):
    cli("import", study, data("faults", "ectopic_trigeminy_rr.txt"))
    tab = open_tab(launch(study), "table_tab")
    until(lambda: tab.rows.rowCount() == 1)
    assert tab.rows.headerData(0, Qt.Orientation.Vertical).startswith("⚠")
    assert "ectopic" in tab.rows.headerData(0, Qt.Orientation.Vertical, Qt.ItemDataRole.ToolTipRole)


@pytest.mark.slow
def test_compare_shows_what_the_command_gives_with_every_plot(launch, study, cli, tmp_path):
    window = launch(make_cohort(study, STAGES, 8))
    tab = open_tab(window, "compare_tab")
    assert tab.comparison.plan.tests == ("friedman",)
    tab.states.phases.choices.actions()[1].trigger()
    pick(tab.by, "Sex")
    until(lambda: not tab.busy)
    rows = cli("compare", study, "rest", "fatigue", "--by", "sex", "--json").json
    assert [finding.p for finding in tab.comparison.findings] == [row["p"] for row in rows]
    assert tab.findings.item(0, 6).text() == "0.008 *"  # 2 of the 256 ways to give eight signs
    captions = set()
    for kind in range(4):
        tab.kinds.setCurrentIndex(kind)
        until(lambda: not tab.busy)
        captions.add(tab.chart.chart.caption)
    assert (len(captions), tab.loadings.isVisible(), tab.chart.picture.isNull(), tab.banner.text) == (
        4,
        True,
        False,
        "",
    )
    tab.chart.save.trigger()
    pick_file(window, tmp_path / "pca.svg")
    until(lambda: "saved" in tab.banner.text)
    pick(tab.test, "Friedman test")
    until(lambda: "does not fit the states" in tab.advice.text() and tab.advice.isVisible())


@pytest.mark.slow
def test_a_model_is_trained_kept_and_offered_for_recording(launch, study):
    window = launch(make_cohort(study, STAGES, 6))
    tab = open_tab(window, "models_tab")
    pick(tab.states.source, "Borg 6–20")
    click_button(tab, "Train")
    until(lambda: "no cut-offs" in tab.advice.text())
    tab.states.cutoffs.setText("14")
    click_button(tab, "Train")
    until(lambda: tab.model)
    assert "On 6 unseen subjects" in tab.verdict.text()
    click_button(tab, "Keep this model…")
    open_dialog(window).accept()
    window.record_page.models.choose("over_14_logistic")
    assert window.record_page.models.model.classes == ["up to 14", "over 14"]


@pytest.mark.slow
def test_both_reports_are_written(launch, study, tmp_path):
    window = launch(make_session(study / "s.h5", 130))
    open_view(window).export_menu.actions()[4].trigger()
    pick_file(window, tmp_path / "session.pdf")
    until(lambda: "report is saved" in window.review_page.banner.text)
    press(window, "Ctrl+3")
    click_button(window.study_page, "Report…")
    pick_file(window, tmp_path / "study.html")
    until(lambda: "report is saved" in window.study_page.banner.text)
    assert (
        (tmp_path / "session.pdf").read_bytes()[:4],
        "at least 3 subjects" in (tmp_path / "study.html").read_text("utf-8"),
    ) == (b"%PDF", True)


@pytest.mark.slow
@pytest.mark.parametrize("fatigue_at_s", [400, np.inf])
@pytest.mark.parametrize("as_intervals", [False, True])
def test_the_live_warning_comes_once_in_fatigue_and_its_states_are_the_offline_ones(
    launch, study, tmp_path, fatigue_at_s, as_intervals
):
    ecg = SimulatedEcg(250, Person(101, fatigue_at_s, noise=0.4))
    old = store.load(make_session(tmp_path / "old.h5", 20)).session
    signals = {} if as_intervals else {"ecg": Signal(ecg.stream, ecg.take(1100 * 250), (Gap(640 * 250, 700 * 250),))}
    rr_ms = 1000 * np.diff(ecg.beat_times_s(1100)) if as_intervals else None
    store.create(tmp_path / "played.h5", Session("played", old.started_at, old.source, signals, rr_ms))
    shutil.copytree(STORED, study / "models")
    window = launch(study)
    window.record_page.models.choose("logistic")
    page = simulating(window, 60, tmp_path / "played.h5")
    tunes = collect_tunes(page)
    click_button(page, "Start")
    live_prediction = page.controller.live_prediction
    until(
        lambda: (
            len(live_prediction.predictions) >= 26 and page.live.state.text().startswith(("Now: rest", "Now: fatigue"))
        )
    )
    click_button(page, "Stop")
    session, live = store.load(saved_path(page, study)).session, live_prediction.predictions[:26]
    offline = predict(load_model(STORED / "logistic.json"), session)[:26]
    assert [(s.state, s.warning) for s in live] == [(s.state, s.warning) for s in offline]
    assert [s.probability or 0 for s in live] == pytest.approx([s.probability or 0 for s in offline], abs=0.03)
    assert ("unknown" in [s.state for s in live]) != as_intervals
    began_s = 1100 if fatigue_at_s == np.inf else fatigue_at_s - page.controller.live_signal.trend.from_s
    warnings = [note.time_s > began_s for note in session.annotations.notes if "fatigue persists" in note.text]
    assert warnings == [True] * (fatigue_at_s < np.inf)
    assert ("persists" in page.warning.text, session.annotations.details["model"]) == (bool(warnings), "logistic")
    assert tunes.count("alarm") >= len(warnings)
