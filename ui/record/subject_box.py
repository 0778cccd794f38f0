"""Whose recording this is."""

from collections.abc import Iterable, Mapping

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QWidget

from ui.details_dialog import DetailsDialog
from ui.widgets import button, field, lay_out, row


class SubjectBox(QWidget):
    """A code that the study knows brings that person's details with it, and nobody else's."""

    changed = Signal()
    typing_ended = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.details: dict[str, str] = {}
        self._known: dict[str, Mapping[str, str]] = {}
        self.code = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.code.setCompleter(None)  # type: ignore[arg-type]  # it would turn S1 into S10
        self.code.setFixedWidth(140)
        self.code.currentTextChanged.connect(self.changed)
        if edit := self.code.lineEdit():
            edit.setPlaceholderText(self.tr("Code"))
            edit.returnPressed.connect(self.typing_ended)
        self.code.activated.connect(self.typing_ended)
        more = button(self.tr("Details…"), self._ask, tip=self.tr("Sex, age, operator, place and more"))
        layout = row(field(self.tr("Subject"), self.code), more)
        layout.setAlignment(more, Qt.AlignmentFlag.AlignBottom)
        lay_out(self, layout)

    @property
    def subject(self) -> dict[str, str]:
        code = self.code.currentText().strip()
        return {**self._known.get(code, {}), "code": code} if code else dict(self._known.get("", {}))

    def know(self, subjects: Iterable[Mapping[str, str]]) -> None:
        """Oldest first. What was typed for the present subject is kept."""
        typed, text = self.subject, self.code.currentText()
        self._known = {subject["code"]: subject for subject in subjects if subject.get("code")}
        self.code.blockSignals(True)
        self.code.clear()
        self.code.addItems(sorted(self._known))
        self.code.setEditText(text)
        self.code.blockSignals(False)
        if set(typed) - {"code"}:
            self._known[text.strip()] = typed

    def _ask(self) -> None:
        DetailsDialog(self, self.subject, self.details, self._entered).open()

    def _entered(self, subject: dict[str, str], details: dict[str, str]) -> None:
        self._known[subject.get("code", "")], self.details = subject, details
        self.code.setEditText(subject.get("code", ""))
        self.changed.emit()
