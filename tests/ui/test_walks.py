"""What a researcher with a folder of files, and a student with one, meet on their way."""

import html
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from PySide6.QtCore import Qt
from PySide6.QtGui import QAccessible
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QComboBox,
    QDialogButtonBox,
    QLineEdit,
    QMenu,
    QTabBar,
    QWidget,
)

from app.session.annotations import Phase, given_up_label
from app.session.edits import AddPhase
from app.storage import store
from app.study.study import Study
from tests.emulators.cohort import Stage, make_cohort
from tests.support import make_session
from tests.ui.hands import click_button, figure, open_dialog, open_view, pick_file, press, until
from tests.ui.study.test_analysis import open_tab, pick
from ui.forms.export_dialog import ExportDialog
from ui.study.import_dialog import ImportDialog
from ui.study.session_list import SUBJECT

STAGES = {"rest": Stage(), "task": Stage(300, 0.8, 0.4)}
CONTROLS = QAbstractButton, QAbstractSpinBox, QComboBox, QLineEdit


def unexplained(root):
    """Controls without a name or a tooltip. Qt's own parts of a control, and OK and Cancel, need none."""
    lacking = []
    for widget in root.findChildren(QWidget):
        parent = widget.parentWidget()
        is_standard = isinstance(parent, QDialogButtonBox) and parent.standardButton(widget)
        if isinstance(widget, QTabBar):
            lacking += [widget.tabText(k) for k in range(widget.count()) if not widget.tabToolTip(k)]
        if isinstance(widget, CONTROLS) and not isinstance(parent, (*CONTROLS, QAbstractItemView, QTabBar, QMenu)):
            face = QAccessible.queryAccessibleInterface(widget)
            captions = [other.text(QAccessible.Text.Name) for other, _ in face.relations()]
            name = widget.accessibleName() or (widget.text() if isinstance(widget, QAbstractButton) else any(captions))
            lacking += [] if is_standard or (name and widget.toolTip()) else [(type(widget).__name__, name)]
    return lacking


@pytest.mark.slow
def test_every_control_has_a_name_and_a_tooltip(launch, study):
    window = launch(make_session(study / "s.h5", 40))
    view, page = open_view(window), window.study_page
    assert unexplained(window.review_page) + unexplained(page) == []
    for ask in (
        view.header.menu.actions()[0].trigger,
        view.header.menu.actions()[2].trigger,
        lambda: view.phases.edit(Phase("rest", 0, 10)),
        view.results.presets.edit.trigger,
        view.export_menu.actions()[5].trigger,
        lambda: page.sessions_tab.import_files([study / "s.h5"]),
    ):
        ask()
        dialog = open_dialog(window)
        assert unexplained(dialog) == [], dialog.windowTitle()
        dialog.reject()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "text", "subjects"),
    [
        ("subject-info.csv", "Subject,Age,Gender,Score\nS1,21,F,9.7\nS2,18,M,29\n", ["S1", "S2"]),
        ("manifest.csv", "file,subject,sex\na.edf,S1,F\nb.edf,S2,M\n", []),
        ("signal.csv", "id,value\n" + "".join(f"{k},{k % 7}\n" for k in range(500)), []),
    ],
    ids=["subjects", "manifest", "signal"],
)
def test_a_list_of_subjects_among_the_recordings_brings_them_in(launch, study, tmp_path, name, text, subjects):
    (tmp_path / name).write_text(text)
    window = launch(study)
    window.study_page.sessions_tab.import_files([tmp_path / name])
    dialog = open_dialog(window, ImportDialog)
    until(lambda: dialog.queue.lines and dialog.queue.lines[0].preview)
    assert (dialog.files.item(0, 3).text() == "List of subjects") == bool(subjects)
    dialog.start()
    said = until(lambda: window.study_page.sessions_tab.banner.text)
    assert ([one["code"] for one in Study(study).register.read().values()], "Not imported" in said, "--" in said) == (
        subjects,
        not subjects,
        False,
    )


def test_one_key_opens_the_next_session_that_is_not_reviewed(launch, study):
    paths = [make_session(study / f"S{k}.h5", 20) for k in (2, 10, 11)]
    window = launch(paths[1])
    for expected in (paths[2], paths[0]):
        view = open_view(window)
        press(window, "Ctrl+Return", "Ctrl+PgDown")
        until(lambda view=view, expected=expected: view.review and view.review.path == expected)
    press(window, "Ctrl+PgDown")
    until(lambda: "No other session" in window.review_page.banner.text)


@pytest.mark.slow
def test_a_phase_that_was_redone_comes_last(launch, study):
    view = open_view(launch(make_session(study / "s.h5", 60)))
    view.apply(AddPhase(Phase(given_up_label("rest"), 0, 20)))
    view.apply(AddPhase(Phase("rest", 20, 60)))
    until(lambda: not view.results.busy)
    assert [view.results.table.horizontalHeaderItem(k).toolTip().count("given up") for k in range(3)] == [0, 0, 1]


@pytest.mark.slow
def test_review_says_when_the_beats_came_with_the_file(launch, study, tmp_path):
    session = store.load(make_session(tmp_path / "s.h5", 20)).session
    labelled = replace(session.original, detection=replace(session.original.detection, detector="file"))
    store.create(study / "s.h5", replace(session, original=labelled))
    assert "beats from the file" in open_view(launch(study / "s.h5")).header.facts.text()


@pytest.mark.slow
def test_a_kept_model_brings_its_settings_back_and_cancelling_keeps_none(launch, study):
    window = launch(make_cohort(study, STAGES, 4))
    tab = open_tab(window, "models_tab")
    tab.pca.click()
    pick(tab.warn_of, "rest")
    click_button(tab, "Train")
    until(lambda: tab.model)
    click_button(tab, "Keep this model…")
    open_dialog(window).accept()
    tab.pca.click()
    pick(tab.warn_of, "task")
    tab.states.window_s.setValue(30)
    pick(tab.saved, "rest_logistic")
    until(lambda: tab.model)
    assert (tab.pca.isChecked(), tab.warn_of.currentText(), tab.states.window_s.value()) == (True, "rest", 120)
    click_button(tab, "Train")
    tab.task.cancel_button.click()
    assert ("No model was trained" in tab.advice.text(), tab.model, tab.train_button.isEnabled()) == (True, None, True)


@pytest.mark.slow
def test_the_report_has_what_was_chosen_in_compare(launch, study, tmp_path):
    window = launch(make_cohort(study, STAGES, 4))
    pick(open_tab(window, "compare_tab").test, "Paired t-test")
    click_button(window.study_page, "Report…")
    pick_file(window, tmp_path / "study.html")
    until(lambda: "report is saved" in window.study_page.banner.text, 180)
    text = (tmp_path / "study.html").read_text("utf-8")
    assert ("Paired t-test" in text, "Wilcoxon" in text) == (True, False)


@pytest.mark.slow
def test_choices_outlast_a_restart_and_the_report_has_the_model_on_screen(launch, study, tmp_path):
    window = launch(make_cohort(study, STAGES, 4))
    compare = open_tab(window, "compare_tab")
    compare.states.window_s.setValue(100)
    until(lambda: not compare.busy)
    pick(compare.test, "Paired t-test")
    until(lambda: not compare.busy)
    models = open_tab(window, "models_tab")
    models.states.window_s.setValue(60)
    models.relative.click()
    click_button(models, "Train")
    until(lambda: models.model)
    verdict = models.verdict.text().split(". ")[0]
    window.study_page.tabs.setCurrentIndex(0)
    until(window.close)

    window = launch(study)
    click_button(window.study_page, "Report…")
    pick_file(window, tmp_path / "study.html")
    until(lambda: "report is saved" in window.study_page.banner.text, 180)
    text = html.unescape((tmp_path / "study.html").read_text("utf-8"))
    expected = [verdict, "Paired t-test", "computed in windows of 100 s", "from windows of 60 s", "relative to the"]
    assert [words for words in expected if words not in text] == []
    assert open_tab(window, "compare_tab").test.currentText() == "Paired t-test"
    assert open_tab(window, "models_tab").relative.isChecked()


@pytest.mark.slow
def test_a_groups_plot_has_only_its_subjects(launch, study):
    tab = open_tab(launch(make_cohort(study, STAGES, 8)), "compare_tab")
    pick(tab.by, "Sex")
    until(lambda: not tab.busy)
    pick(tab.group, "M")
    for kind in (3, 2, 1, 0):
        tab.kinds.setCurrentIndex(kind)
        until(lambda: not tab.busy)
        assert tab.chart.chart is not None
    assert "With 4 subjects, Wilcoxon's test is too weak" in tab.notes.text()
    tab.chart.chart.draw(page := Figure())
    people = [line.get_ydata()[0] for line in page.axes[0].lines if line.get_alpha()]
    assert (len(people), f"{np.mean(people):.1f}") == (4, tab.findings.item(0, 1).text().split(" ")[0])


def test_an_imported_study_lacks_no_phase_that_nobody_has(launch, study):
    table = launch(make_cohort(study, STAGES, 2)).study_page.subjects_tab.table
    assert [(table.horizontalHeaderItem(k).text(), table.item(0, k).text()) for k in (1, 2)] == [
        ("Rest", "✓ done"),
        ("Task", "✓ done"),
    ]


@pytest.mark.slow
def test_one_file_from_the_start_page_opens_in_review(launch, tmp_path):
    (tmp_path / "strap.txt").write_text("800\n820\n790\n" * 40)
    window = launch()
    window.choose_recordings()
    pick_file(window, tmp_path / "strap.txt")
    dialog = open_dialog(window, ImportDialog)
    until(lambda: dialog.queue.lines and dialog.queue.lines[0].preview)
    dialog.start()
    until(lambda: window.pages.current == "review")
    assert figure(open_view(window), "Mean RR (ms)", 0) == "803.3"


@pytest.mark.slow
def test_compare_begins_with_the_presets_test_that_fits_three_seats(launch, study):
    make_cohort(study, {f"seat {k}": Stage(rr_factor=1 - k / 10) for k in range(3)}, 3)
    Study(study).choose_protocol("seating")
    assert open_tab(launch(study), "compare_tab").comparison.plan.tests == ("friedman",)


def test_a_whole_study_is_exported(launch, study, tmp_path):
    window = launch(make_cohort(study, {"rest": Stage()}, 2))
    click_button(window.study_page, "Export recordings…")
    dialog = open_dialog(window, ExportDialog)
    dialog.format.setCurrentText("RR text for Kubios")
    click_button(dialog, "Export")
    until(lambda: "Exported" in window.study_page.banner.text)
    assert len(list((tmp_path / "study_export").glob("*.txt"))) == 2


@pytest.mark.slow
def test_a_studys_tab_preset_and_sorting_are_as_they_were_left(launch, study, tmp_path):
    window = launch(make_cohort(study, {"rest": Stage()}, 2))
    pick(window.study_page.presets.names, "kubios")
    window.study_page.sessions_tab.sessions.sortByColumn(SUBJECT, Qt.SortOrder.AscendingOrder)
    window.study_page.tabs.setCurrentWidget(window.study_page.subjects_tab)
    until(window.close)
    page = launch(study).study_page
    assert (page.presets.preset.name, page.tabs.currentWidget()) == ("kubios", page.subjects_tab)
    assert page.sessions_tab.sessions.horizontalHeader().sortIndicatorSection() == SUBJECT
    other = launch(Study.create(tmp_path / "other").folder).study_page
    assert (other.presets.preset.name, other.tabs.currentWidget()) == ("default", other.sessions_tab)
