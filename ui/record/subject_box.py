"""Whose recording this is."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from app.common.names import CODE, name_key, subject_key
from app.study.study import Study
from app.study.subjects import Subject
from app.study.visit_status import SubjectVisits
from ui.forms.details_dialog import DetailsDialog
from ui.widgets.basic import button, field, lay_out, row_of_fields


class SubjectBox(QWidget):
    """The subject's code and details. A code that the study knows brings that person's details, and nobody else's."""

    changed = Signal()
    chosen = Signal()  # another person, or news of this one's visits
    registered = Signal()
    typing_ended = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.study: Study | None = None
        self.details: dict[str, str] = {}
        self._known: dict[str, SubjectVisits] = {}
        self._typed: Subject = {}
        self.code = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.code.setCompleter(None)  # type: ignore[arg-type]  # it would turn S1 into S10
        self.code.setFixedWidth(140)
        self.code.setToolTip(self.tr("Type a new code, such as S01, or choose one. Use no names."))
        self.code.currentTextChanged.connect(self.changed)
        self.code.currentTextChanged.connect(self.chosen)
        if edit := self.code.lineEdit():
            edit.setPlaceholderText(self.tr("Code"))
            edit.returnPressed.connect(self.typing_ended)
        self.code.activated.connect(self.typing_ended)
        more = button(self.tr("Details…"), self.ask, tip=self.tr("Sex, age, place, weather and more"))
        lay_out(self, row_of_fields(field(self.tr("Subject"), self.code), more))

    @property
    def known_subject(self) -> SubjectVisits | None:
        """The details and visits of the subject whose code is typed, if the study knows it."""
        return self._known.get(name_key(self.code.currentText()))

    @property
    def subject(self) -> Subject:
        code = self.code.currentText().strip()
        if self._typed and self._typed.get(CODE, "") == code:
            return dict(self._typed)
        if self.known_subject:
            return dict(self.known_subject.subject)
        return {CODE: code} if code else {}

    def begin_next(self) -> None:
        self.code.clearEditText()
        self.code.setFocus()

    def set_subjects(self, subjects: Sequence[SubjectVisits]) -> None:
        """Offer these subjects, keeping the typed code."""
        before, text = self.known_subject, self.code.currentText()
        self._known = {subject_key(known.subject): known for known in subjects}
        if subject_key(self._typed) in self._known:
            self._typed = {}
        self.code.blockSignals(True)
        self.code.clear()
        self.code.addItems([known.subject[CODE] for known in subjects])
        self.code.setEditText(text)
        self.code.blockSignals(False)
        if (before and before.visits) != (self.known_subject and self.known_subject.visits):
            self.chosen.emit()

    def ask(self) -> None:
        """Open the dialog for the details of the subject and the visit."""
        extra_fields = self.study.subject_fields if self.study else ()
        DetailsDialog(self.window(), self.subject, self.details, self._entered, extra_fields).open()

    def _entered(self, subject: Subject, details: dict[str, str]) -> None:
        key = subject_key(subject)
        if self.known_subject and subject_key(self.known_subject.subject) != key:
            # What was left unchanged describes the person before.
            typed = {name: text for name, text in subject.items() if text != self.known_subject.subject.get(name)}
            subject = (self._known[key].subject if key in self._known else {}) | typed
        before = self._known[key].subject if key in self._known else {}
        self._typed, self.details = subject, details
        self.code.setEditText(subject.get(CODE, ""))
        self.changed.emit()
        if self.study and CODE in subject:
            self.study.register.edit(before, subject)
            self.registered.emit()
