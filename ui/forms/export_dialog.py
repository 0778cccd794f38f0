"""In which format recordings are handed on, where to, and with how much about their subjects."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QCheckBox, QDialogButtonBox, QLineEdit, QWidget

from app.common.files import unused_path
from app.common.i18n import translated
from app.exports.export_files import ExportFormat
from processing.messages import UserError
from ui.forms.prompts import folder_row
from ui.widgets.basic import label
from ui.widgets.dialogs import FormDialog
from ui.widgets.inputs import combo_box
from ui.widgets.saved_state import remember_choice
from ui.widgets.tooltips import set_tooltips


class ExportDialog(FormDialog):
    """Asks for an export's format, folder and name, and whether it is anonymous."""

    def __init__(
        self,
        parent: QWidget,
        title: str,
        formats: Mapping[str, ExportFormat],
        suggestion: Path,
        anonymous_stem: str,
        chosen: Callable[[Path, ExportFormat, bool], Any],
        *,
        as_folder: bool = False,
    ) -> None:
        """It stays open if `chosen` raises a UserError.

        `anonymous_stem` replaces the suggested name in an anonymous export, since that may identify a subject.
        """
        super().__init__(parent, title, lambda: chosen(self._path(), self._format, self.anonymous.isChecked()))
        self.setMinimumWidth(620)
        self._formats, self._as_folder = formats, as_folder
        self._stem, self._anonymous_stem = suggestion.name, anonymous_stem
        self.format = combo_box({translated(form.title): name for name, form in formats.items()})
        remember_choice(self.format, "export/format")
        self._summary = label(role="muted", wrap=True)
        self.anonymous = QCheckBox(self.tr("Leave out names, free text and dates"))
        self.folder, self.name = QLineEdit(str(suggestion.parent)), QLineEdit()
        self._arrange()
        for changed in (self.format.currentIndexChanged, self.anonymous.toggled, self.folder.textChanged):
            changed.connect(self._suggest)
        self._suggest()
        self.format.setFocus()

    @property
    def _format(self) -> ExportFormat:
        return self._formats[self.format.currentData()]

    def _arrange(self) -> None:
        self.folder.setAccessibleName(self.tr("Folder"))
        folder = folder_row(self, self.folder, self.tr("Export to"), self.tr("Look for the folder"))
        set_tooltips(
            (self.format, self.tr("Choose what the other program reads")),
            (self.anonymous, self.tr("For data that leaves the lab. The study itself is not changed.")),
            (self.folder, self.tr("Where the export goes")),
            (self.name, self.tr("A new name: nothing is overwritten")),
        )
        self.form.addRow(self.tr("Format"), self.format)
        self.form.addRow("", self._summary)
        self.form.addRow("", self.anonymous)
        self.form.addRow(self.tr("Folder"), folder)
        self.form.addRow(self.tr("Name"), self.name)
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setText(self.tr("Export"))

    def _suggest(self) -> None:
        """Suggest an unused name. A typed name stays, and only its ending follows the format."""
        self._summary.setText(translated(self._format.summary))
        self.problem.hide()
        ending = "" if self._as_folder else next(iter(self._format.suffixes), "")
        if self.name.isModified():
            stem, dot, old = self.name.text().rpartition(".")
            is_ending = any(dot + old.lower() in form.suffixes for form in self._formats.values())
            self.name.setText((stem if is_ending else self.name.text()) + ending)
            self.name.setModified(True)
            return
        stem = self._anonymous_stem if self.anonymous.isChecked() else self._stem
        self.name.setText(unused_path(Path(self.folder.text()) / (stem + ending)).name)

    def _path(self) -> Path:
        folder, name = Path(self.folder.text().strip()), self.name.text().strip()
        if not folder.is_absolute():
            raise UserError("Choose the folder to export to.")
        if not name:
            raise UserError("The export needs a name.")
        return folder / name
