"""Variables in the window, on simulated recordings."""

import pytest
from PySide6.QtWidgets import QApplication

from app.study.stored_variables import StoredVariables
from app.study.study import Study
from tests.app.importing.test_importing import rr_file
from tests.app.importing.test_variables import write
from tests.ui.hands import open_dialog, until
from tests.ui.study.test_import import importing
from ui.forms.levels_dialog import LevelsDialog
from ui.study.session_list import PHASES


def values(study, name):
    return [place.values.get(name) for place in StoredVariables(Study(study)).places]


@pytest.mark.slow
def test_a_manifest_a_sheet_and_a_paste(launch, study, tmp_path, cli):
    rows = [
        (rr_file(tmp_path / f"{visit}.txt", visit).name, "S1", phase, start_s, 50, visit, drink)
        for visit, drink in ((1, "water"), (2, "tea"))
        for phase, start_s in (("rest", 0), ("work", 60))
    ]
    manifest = write(tmp_path / "m.csv", "file,subject,phase,onset,duration,visit,drink", rows)
    window = launch(study)
    tab = window.study_page.sessions_tab
    tab.import_manifest(manifest)
    dialog = importing(window)
    assert "drink (session)" in dialog.notes.text
    dialog.start()
    until(lambda: tab.sessions.sessions.rowCount() == 2 and not tab.importer.busy)
    assert tab.sessions.sessions.index(1, PHASES).data() == "rest, work\nvisit 2, drink tea"

    grid = tab.importer.edit_variables(window.study)
    until(lambda: not grid.busy)
    grid.import_sheet(write(tmp_path / "s.csv", "subject,visit,kss_rest,kss_work", [("S1", 1, 2, 5), ("S1", 2, 3, 6)]))
    until(lambda: not grid.busy)
    open_dialog(grid, LevelsDialog).accept()
    until(lambda: not grid.busy)
    assert values(study, "kss") == ["2", "5", "3", "6"]

    grid.view.setCurrentIndex(grid.cells.index(0, 1))
    QApplication.clipboard().setText("milk\t1\r\njuice\t1\r\n")
    grid.paste()
    assert ("second value" in grid.banner.text, grid.save_button.isEnabled()) == (True, False)
    QApplication.clipboard().setText("milk\t1\r\n\t\r\n")
    grid.paste()
    grid.save()
    until(lambda: not grid.busy)
    assert (values(study, "drink"), values(study, "kss")) == (["milk", "milk", "tea", "tea"], ["1", None, "3", "6"])

    sheet = write(tmp_path / "s.csv", "subject,visit,phase,kss", [("S1", 1, "rest", 9), ("S1", 2, "rest", 9)])
    assert "edited by hand" in cli("variables", study, "--import", sheet).err
    assert values(study, "kss") == ["1", None, "9", "6"]
