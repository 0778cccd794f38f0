"""Asking for a new study's name and place."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from app.common.paths import studies_folder
from app.study.study import Study
from ui.widgets.basic import button, row
from ui.widgets.dialogs import FormDialog, choose_folder


class NewStudyDialog(FormDialog):
    def __init__(self, parent: QWidget, made: Callable[[Path], None]) -> None:
        intro = self.tr("A study is a plain folder, which you can back up or copy to another laptop.")
        super().__init__(parent, self.tr("New study"), self._make, intro)
        self._made = made
        self.name, self.place = QLineEdit(placeholderText=self.tr("Orchard 2026")), QLineEdit(str(studies_folder()))
        self.name.setAccessibleName(self.tr("Name"))
        self.name.setToolTip(self.tr("It also names the folder"))
        self.place.setToolTip(self.tr("The study's folder is made in this one"))
        self.place.setAccessibleName(self.tr("Place", "on the disk"))
        browse = button(self.tr("Choose…"), self._browse, tip=self.tr("Choose where the study's folder is made"))
        browse.setAutoDefault(False)
        self.form.addRow(self.tr("Name"), self.name)
        self.form.addRow(self.tr("Place", "on the disk"), row((self.place, 1), browse))
        self.setMinimumWidth(600)
        self.name.setFocus()

    def _browse(self) -> None:
        choose_folder(self, self.tr("Where the study's folder is made"), lambda folder: self.place.setText(str(folder)))

    def _make(self) -> None:
        self._made(Study.new_in(self.place.text(), self.name.text()).folder)
