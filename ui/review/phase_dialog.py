"""The dialog in which a phase's name and times are typed."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtWidgets import QComboBox, QDialogButtonBox, QLineEdit, QWidget

from acquisition.importers import cells
from app.common.i18n import stored_name
from app.common.time_format import clock_text
from app.session.annotations import Phase
from processing.messages import UserError
from ui.widgets.dialogs import FormDialog
from ui.widgets.text import shown_name


class PhaseDialog(FormDialog):
    def __init__(
        self, parent: QWidget, phase: Phase, labels: Sequence[str], duration_s: float, entered: Callable[[Phase], Any]
    ) -> None:
        super().__init__(parent, "", lambda: entered(self._phase()))
        self.setWindowTitle(self.tr("Phase"))
        self._original, self._duration_s = phase, duration_s
        self.name = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.name.setCompleter(None)  # type: ignore[arg-type]  # it would turn "re" into "rest"
        self.name.addItems([shown_name(label) for label in labels])
        self.name.setCurrentIndex(self.name.findText(shown_name(phase.label)))
        self.name.setEditText(shown_name(phase.label))
        self.start, self.end = QLineEdit(clock_text(phase.start_s, 1)), QLineEdit(clock_text(phase.end_s, 1))
        self.name.setToolTip(self.tr("Choose one or type your own. Changes are measured from the phase “rest”."))
        for time_edit in (self.start, self.end):
            time_edit.setToolTip(self.tr("From the recording's start, as 5:30, 1:05:30 or seconds"))
        self.form.addRow(self.tr("Name"), self.name)
        self.form.addRow(self.tr("From (min:s)"), self.start)
        self.form.addRow(self.tr("To (min:s)"), self.end)
        self.name.setFocus()
        if edit := self.name.lineEdit():
            edit.selectAll()

    def offer_deletion(self, delete: Callable[[], Any]) -> None:
        delete_button = self.buttons.addButton(self.tr("Delete"), QDialogButtonBox.ButtonRole.DestructiveRole)
        delete_button.setToolTip(self.tr("Remove the phase. Its signal and beats stay."))
        delete_button.setAutoDefault(False)
        delete_button.clicked.connect(lambda: delete())
        delete_button.clicked.connect(self.reject)

    def _phase(self) -> Phase:
        start_s = _parse_seconds(self.start, self._original.start_s)
        end_s = _parse_seconds(self.end, self._original.end_s)
        if start_s >= self._duration_s:
            raise UserError("The recording ends at {end}.", end=clock_text(self._duration_s, 1))
        label = stored_name(self.name.currentText().strip(), self._original.label)
        return Phase(label, start_s, min(end_s, self._duration_s))


def _parse_seconds(edit: QLineEdit, original_s: float) -> float:
    """The time in a field. One that was not changed keeps its full precision."""
    text = edit.text().strip()
    if text == clock_text(original_s, 1):
        return original_s
    seconds = cells.clock_s(text) if ":" in text else cells.number(text)
    if seconds is None:
        raise UserError("“{text}” is not a time. Type minutes and seconds, such as 5:30.", text=text)
    return seconds
