"""The keys of a running recording: one for each phase, and one for a note."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QPushButton, QWidget

from app.annotations import Note
from ui.text import on_button, sentence, tooltip, translated
from ui.widgets import action, button, lay_out, row, styled

MOST_PHASES = 9


class KeyBar(QWidget):
    phase_chosen = Signal(object)  # its label, or None to end the one that runs
    phase_wanted = Signal()
    typing_ended = Signal()
    note_written = Signal(Note)

    def __init__(self, elapsed_s: Callable[[], float]) -> None:
        super().__init__()
        self._elapsed_s = elapsed_s
        self._note_at_s: float | None = None
        self.phase_buttons: dict[str, QPushButton] = {}
        self._phase_row = row()
        self._end = self._key_button(0, self.tr("No phase"), None)
        self._add = button("", self.phase_wanted.emit, "key", "plus", self.tr("Add a phase to this study"))
        self._add.setAccessibleName(self._add.toolTip())
        self.note = styled(QLineEdit(placeholderText=self.tr("M  Write a note, then press Enter")), role="key")
        self.note.setAccessibleName(self.tr("Note"))
        self.note.setMinimumWidth(120)
        self.note.textEdited.connect(self._time_note)
        self.note.returnPressed.connect(self.finish_note)
        self._begin_note = action(self, self.tr("Note"), self._focus_note, "M")
        QShortcut(
            QKeySequence.StandardKey.Cancel, self.note, self._leave_note, context=Qt.ShortcutContext.WidgetShortcut
        )
        lay_out(self, row(self._phase_row, self._add, self._end, (self.note, 1)))

    def set_phases(self, labels: Sequence[str]) -> None:
        for old in self.phase_buttons.values():
            old.setParent(None)
            old.deleteLater()
        self.phase_buttons = {
            label: self._key_button(number, sentence(translated(label)), label, min(110, 400 // len(labels)))
            for number, label in enumerate(labels[:MOST_PHASES], 1)
        }
        for new in self.phase_buttons.values():
            self._phase_row.addWidget(new)
        self._add.setVisible(len(labels) < MOST_PHASES)

    def show_state(self, recording: bool, running_phase: str | None) -> None:
        for label, key in (*self.phase_buttons.items(), (None, self._end)):
            key.setEnabled(recording)
            key.setChecked(recording and label is not None and label == running_phase)
        self.note.setEnabled(recording)
        self._begin_note.setEnabled(recording)

    def finish_note(self) -> None:
        if (text := self.note.text().strip()) and self.note.isEnabled():
            self._time_note()
            self.note_written.emit(Note(self._note_at_s or 0.0, text))
        self._leave_note()

    def _key_button(self, number: int, title: str, label: str | None, width_px: int = 110) -> QPushButton:
        shown = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, width_px)
        key = button(f"{number} {on_button(shown)}", lambda: self.phase_chosen.emit(label), "key", tip=tooltip(title))
        key.setCheckable(True)
        # Not the button's own shortcut, whose animation would make the mark 100 ms late.
        QShortcut(QKeySequence(str(number)), key, key.click)
        return key

    def _focus_note(self) -> None:
        if not self.note.text():
            self._note_at_s = self._elapsed_s()
        self.note.setFocus()

    def _time_note(self) -> None:
        """A note belongs to the moment it was begun, not to when the typing ended."""
        if self._note_at_s is None:
            self._note_at_s = self._elapsed_s()

    def _leave_note(self) -> None:
        self._note_at_s = None
        self.note.clear()
        if self.note.hasFocus():
            self.typing_ended.emit()
