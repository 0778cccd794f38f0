"""Who was measured, and in what circumstances."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtWidgets import QLineEdit, QWidget

from ui.dialogs import FormDialog
from ui.widgets import label


class DetailsDialog(FormDialog):
    def __init__(
        self,
        parent: QWidget,
        subject: Mapping[str, str],
        details: Mapping[str, str],
        entered: Callable[[dict[str, str], dict[str, str]], Any],
    ) -> None:
        super().__init__(parent, "", lambda: entered(_texts(self.subject_edits), _texts(self.detail_edits)))
        self.setWindowTitle(self.tr("Subject and session"))
        subject_titles = {
            "code": self.tr("Code"),
            "sex": self.tr("Sex"),
            "age": self.tr("Age (years)"),
            "height_cm": self.tr("Height (cm)"),
            "weight_kg": self.tr("Weight (kg)"),
        }
        detail_titles = {"operator": self.tr("Operator"), "place": self.tr("Place"), "comment": self.tr("Comment")}
        self.subject_edits = self._section(self.tr("Subject"), subject_titles, subject)
        self.detail_edits = self._section(self.tr("Session"), detail_titles, details)
        self.subject_edits["code"].setFocus()

    def _section(self, heading: str, titles: dict[str, str], values: Mapping[str, str]) -> dict[str, QLineEdit]:
        """Fields that came with a manifest are kept, under their own names."""
        self.form.addRow(label(heading, "heading"))
        edits = {key: QLineEdit(values.get(key, "")) for key in titles | dict(values)}
        for key, edit in edits.items():
            edit.setAccessibleName(titles.get(key, key))
            self.form.addRow(label(titles.get(key, key)), edit)
        return edits


def _texts(edits: dict[str, QLineEdit]) -> dict[str, str]:
    return {key: text for key, edit in edits.items() if (text := edit.text().strip())}
