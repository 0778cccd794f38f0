"""What keeps a new operator from stumbling."""

import pytest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QComboBox,
    QDialogButtonBox,
    QLineEdit,
    QScrollArea,
    QWidget,
)
from serial.tools.list_ports_common import ListPortInfo

from acquisition.devices import DEVICES
from app.storage import store
from app.study.study import Study
from tests.support import make_session
from tests.ui.hands import choose_protocol, click_button, open_dialog, open_view, press, simulating, type_text, until
from ui.forms.ratings_dialog import PaperDialog

CONTROLS = QAbstractButton | QAbstractSpinBox | QComboBox | QLineEdit


def unexplained(parent):
    """The controls that lack a tooltip or a name to be read aloud. OK and Cancel need neither."""
    return [
        (type(control).__name__, name, control.toolTip())
        for control in parent.findChildren(QWidget)
        if isinstance(control, CONTROLS) and control.isVisible()
        if not isinstance(control.parent(), CONTROLS | QDialogButtonBox)
        for name in [control.accessibleName() or (control.text() if isinstance(control, QAbstractButton) else "")]
        if not (name and control.toolTip())
    ]


def test_every_control_has_a_tooltip_and_a_name(launch, study):
    window = launch(make_session(study / "a.h5", 20))
    open_view(window)
    press(window, "Shift+R")
    (sheet := open_dialog(window)).add_menu.actions()[0].trigger()
    (paper := open_dialog(sheet, PaperDialog)).when.setCurrentText("Another time")
    assert unexplained(paper) == []
    paper.reject()
    sheet.reject()
    press(window, "Ctrl+1")
    page = window.record_page
    for name in DEVICES:
        page.setup.first.choose_device(name)
        assert unexplained(page) == []
    for ask in (page.protocols.edit.click, page.keys.phase_wanted.emit, lambda: click_button(page, "Details…")):
        ask()
        dialog = open_dialog(window)
        assert unexplained(dialog) == []
        dialog.reject()
    simulating(window, 1)
    assert unexplained(page) == []
    choose_protocol(page, "pilot")
    click_button(page, "Start")
    until(lambda: page.ratings.form)
    assert unexplained(page) == []


def test_the_details_are_all_in_sight(launch, study):
    click_button(page := launch(study).record_page, "Details…")
    dialog = open_dialog(page.window())
    assert dialog.findChild(QScrollArea).verticalScrollBar().maximum() == 0


def test_only_a_usb_port_is_offered_unasked_and_a_wire_brings_its_caution(launch, study, monkeypatch):
    ports = [ListPortInfo("COM1")]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    setup = launch(study).record_page.setup
    assert (setup.first.port.port, setup.first.port.count(), setup.caution.isVisible()) == ("", 1, True)
    setup.first.choose_device("simulator")
    assert not setup.caution.isVisible()
    ports.append(ListPortInfo("COM7"))
    ports[1].vid = 0x2341
    setup.first.choose_device("p2")
    assert setup.first.port.port == "COM7"


@pytest.mark.slow
def test_the_operator_is_told_whose_turn_it_is(launch, study):
    (study / "protocols").mkdir()
    (study / "protocols/short.toml").write_text('[[visits]]\nname = "one"\nsteps = [{phase = "rest", minutes = 0.5}]')
    Study(study).choose_protocol("short")
    window = launch(study)
    page = simulating(window, 50)
    assert "Type the subject's code" in page.steps.instruction.text()
    click_button(page, "Start")
    assert page.status.subject.text() == "No subject"
    click_button(page, "Details…")
    (dialog := open_dialog(window)).subject_edits["code"].setText("S01")
    dialog.detail_edits["place"].setText("row 12")
    dialog.detail_edits["comment"].setText("had coffee")
    dialog.accept()
    until(lambda: page.status.subject.text() == "S01" and not page.runner.running)
    press(window, "Ctrl+R")
    until(lambda: "has done this visit" in page.steps.instruction.text())
    click_button(page, "Next subject")
    type_text("S02")
    until(lambda: page.steps.heading.text().startswith("S02"))
    assert page.steps.instruction.text() == "Press Start when the signal is good."
    assert page.subject.details == {"place": "row 12"}
    assert store.load(next(study.glob("*.h5"))).session.annotations.details["comment"] == "had coffee"


@pytest.mark.slow
def test_short_orchard_visits_keep_their_ratings_and_lead_on(launch, study):
    Study(study).choose_protocol("orchard")
    window = launch(study)
    page = simulating(window, 20)
    page.subject.code.setEditText("S01")
    for visit in ("before work", "after work"):
        until(lambda visit=visit: page.protocols.visit.name == visit and page.start_button.isEnabled())
        click_button(page, "Start")
        press(window, "N")
        assert until(lambda: page.ratings.form).cancel.text() == "Skip this rating"
        type_text("2" * 14)
        page.keys.next.click()
        assert (page.ratings.form, page.runner.running.number) == (None, 2)
        until(lambda: page.runner.good_signal_so_far(page.runner.running).good_s > 15)
        press(window, "N")
        until(lambda: "lacks good signal" in page.steps.instruction.text())
        click_button(page, "Stop")
    until(lambda: "recorded in part" in page.steps.instruction.text())
    assert page.protocols.visit.name == "after work"
    paths = list(study.glob("*.h5"))
    assert [store.load(path).session.annotations.ratings[0].score for path in paths] == [28, 28]
    window.open_session(paths[0])
    assert open_view(window).results.presets.preset.name == "orchard"


def test_large_type_reaches_every_text_and_leaves_it_again(launch, study):
    window = launch(study)
    page = window.record_page
    widgets = page.subject.code, page.setup.connect_button, page.steps.heading, page.steps.following, window.menus
    usual = [widget.font().pixelSize() for widget in widgets]
    press(window, "F8")
    large = [widget.font().pixelSize() for widget in widgets]
    press(window, "F8")
    assert large == [pytest.approx(1.2 * size, abs=1) for size in usual]
    assert [widget.font().pixelSize() for widget in widgets] == usual
