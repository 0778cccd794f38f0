"""The keys of a running recording: for its phases or its steps, for a rating and for a note."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QLineEdit, QMenu, QPushButton, QWidget

from app.common.i18n import translated
from app.recording.active_recording import ActiveRecording
from app.recording.protocol_runner import Attempt, ProtocolRunner
from app.session.annotations import Note
from app.settings.scales import Scale
from ui.widgets.basic import action, boxed, button, lay_out, row, styled
from ui.widgets.text import capitalised, escape_mnemonic, shown_name, tooltip

MAX_PHASES = 9


class KeyBar(QWidget):
    phase_chosen = Signal(object)  # its label, or None to end the one that runs
    phase_wanted = Signal()
    step_wanted = Signal(object)  # a method of ProtocolRunner
    rating_wanted = Signal(str)
    typing_ended = Signal()
    note_written = Signal(Note)

    def __init__(self, elapsed_s: Callable[[], float]) -> None:
        super().__init__()
        self._elapsed_s = elapsed_s
        self._note_at_s: float | None = None
        self.phase_buttons: dict[str, QPushButton] = {}
        self._phase_row = row(spacing=6)
        self._end = self._phase_key(0, self.tr("No phase"), None, self.tr("End the phase that runs"))
        self._add = button("", self.phase_wanted.emit, "key", "plus", self.tr("Add a phase to this study"))
        self._add.setAccessibleName(self._add.toolTip())
        self.note = styled(QLineEdit(placeholderText=self.tr("M  Note, then Enter")), role="key")
        self.note.setAccessibleName(self.tr("Note"))
        self.note.setToolTip(self.tr("A note is timed when you begin it. Enter keeps it, and Escape drops it."))
        self.note.setMinimumWidth(120)
        self.note.textEdited.connect(self._time_note)
        self.note.returnPressed.connect(self.finish_note)
        self._begin_note = action(self, self.tr("Note"), self._focus_note, "M")
        escape = QKeySequence.StandardKey.Cancel
        QShortcut(escape, self.note, self._leave_note, context=Qt.ShortcutContext.WidgetShortcut)
        self.next = self._step_key("N", self.tr("Next"), ProtocolRunner.next, self.tr("End this step now"))
        self.extend = self._step_key("E", self.tr("+1 min"), ProtocolRunner.extend, self.tr("Extend this step"))
        self.repeat = self._step_key("P", self.tr("Repeat"), ProtocolRunner.repeat, self.tr("Begin this step anew"))
        self.scale_menu = QMenu(self)
        self.rating = self._key("R", self.tr("Rating"), self._offer_scales, self.tr("Fill in a rating form"))
        self._phase_keys = boxed(row(self._phase_row, self._add, self._end, spacing=6))
        self._step_keys = boxed(row(self.next, self.extend, self.repeat, spacing=6))
        lay_out(self, row(self._phase_keys, self._step_keys, self.rating, (self.note, 1), spacing=6))

    def set_scales(self, scales: Mapping[str, Scale]) -> None:
        self.scale_menu.clear()
        for number, (name, scale) in enumerate(scales.items(), 1):
            title = f"&{number}  {escape_mnemonic(translated(scale.title))}"
            self.scale_menu.addAction(title, partial(self.rating_wanted.emit, name))

    def set_phases(self, labels: Sequence[str]) -> None:
        for old in self.phase_buttons.values():
            old.setParent(None)
            old.deleteLater()
        self.phase_buttons = {}
        for number, label in enumerate(dict.fromkeys(labels[:MAX_PHASES]), 1):
            title, width_px = capitalised(shown_name(label)), min(110, 260 // len(labels))
            shown = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, width_px)
            tip = self.tr("Begin the phase “{phase}” now").format(phase=title)
            key = self.phase_buttons[label] = self._phase_key(number, escape_mnemonic(shown), label, tooltip(tip))
            key.setAccessibleName(title)
            self._phase_row.addWidget(key)
        self._add.setVisible(len(labels) < MAX_PHASES)

    def show_state(
        self, recording: ActiveRecording | None, is_guided: bool, attempt: Attempt | None, is_rating: bool
    ) -> None:
        """Enable the keys that apply now. While a rating form is open, the digits are its answers."""
        self._phase_keys.setVisible(not is_guided)
        self._step_keys.setVisible(is_guided)
        running_phase = recording.last_mark[1] if recording else None
        for label, key in (*self.phase_buttons.items(), (None, self._end)):
            key.setEnabled(recording is not None and not is_rating)
            key.setChecked(label is not None and label == running_phase)
        self.next.setEnabled(attempt is not None)
        self.extend.setEnabled(bool(attempt and attempt.step.minutes))
        for part in (self.repeat, self.note, self._begin_note):
            part.setEnabled(recording is not None)
        self.rating.setEnabled(recording is not None and not is_rating)

    def finish_note(self) -> None:
        """Emit the note that is being typed, if any, and empty its box."""
        text = self.note.text().strip()
        if text and self.note.isEnabled():
            self._time_note()
            self.note_written.emit(Note(self._note_at_s or 0.0, text))
        self._leave_note()

    def _step_key(self, letter: str, title: str, method: object, tip: str) -> QPushButton:
        return self._key(letter, title, partial(self.step_wanted.emit, method), tip)

    def _phase_key(self, number: int, title: str, label: str | None, tip: str) -> QPushButton:
        key = self._key(str(number), title, lambda: self.phase_chosen.emit(label), tip)
        key.setCheckable(True)
        return key

    def _key(self, letter: str, title: str, pressed: Callable[[], None], tip: str) -> QPushButton:
        key = button(f"{letter} {title}", pressed, "key", tip=tip)
        key.setAccessibleName(title)
        # Not the button's own shortcut, whose animation would make the mark 100 ms late.
        QShortcut(QKeySequence(letter), key, key.click, autoRepeat=False)
        return key

    def _offer_scales(self) -> None:
        self.scale_menu.popup(self.rating.mapToGlobal(QPoint(0, -self.scale_menu.sizeHint().height())))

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
