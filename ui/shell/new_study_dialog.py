"""Asking for a new study's name and place."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QLineEdit, QWidget

from app.common.paths import studies_folder
from app.study.study import Study
from ui.forms.prompts import folder_row
from ui.widgets.dialogs import FormDialog


class NewStudyDialog(FormDialog):
    def __init__(self, parent: QWidget, created: Callable[[Path], None]) -> None:
        intro = self.tr("A study is a plain folder, which you can back up or copy to another laptop.")
        super().__init__(parent, self.tr("New study"), lambda: created(self._create().folder), intro)
        self.name, self.place = QLineEdit(placeholderText=self.tr("Orchard 2026")), QLineEdit(str(studies_folder()))
        self.name.setAccessibleName(self.tr("Name"))
        self.name.setToolTip(self.tr("It also names the folder"))
        self.place.setToolTip(self.tr("The study's folder is made in this one"))
        self.place.setAccessibleName(self.tr("Place", "on the disk"))
        tip = self.tr("Choose where the study's folder is made")
        place = folder_row(self, self.place, self.tr("Where the study's folder is made"), tip)
        self.form.addRow(self.tr("Name"), self.name)
        self.form.addRow(self.tr("Place", "on the disk"), place)
        self.setMinimumWidth(600)
        self.name.setFocus()

    def _create(self) -> Study:
        return Study.new_in(self.place.text(), self.name.text())
