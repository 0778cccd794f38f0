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
from ui.widgets.text import on_button, sentence, shown_name, tooltip

MAX_PHASES = 9


class KeyBar(QWidget):
    phase_chosen = Signal(object)  # its label, or None to end the one that runs
    phase_wanted = Signal()
    step_wanted = Signal(object)  # a method of Guide
    rating_wanted = Signal(str)
    typing_ended = Signal()
    note_written = Signal(Note)

    def __init__(self, elapsed_s: Callable[[], float]) -> None:
        super().__init__()
        self._elapsed_s = elapsed_s
        self._note_at_s: float | None = None
        self.phase_buttons: dict[str, QPushButton] = {}
        self._phase_row = row(spacing=6)
        self._end = self._key_button(0, self.tr("No phase"), None, self.tr("End the phase that runs"))
        self._add = button("", self.phase_wanted.emit, "key", "plus", self.tr("Add a phase to this study"))
        self._add.setAccessibleName(self._add.toolTip())
        self.note = styled(QLineEdit(placeholderText=self.tr("M  Note, then Enter")), role="key")
        self.note.setAccessibleName(self.tr("Note"))
        self.note.setToolTip(self.tr("A note is timed when you begin it. Enter keeps it, and Escape drops it."))
        self.note.setMinimumWidth(120)
        self.note.textEdited.connect(self._time_note)
        self.note.returnPressed.connect(self.finish_note)
        self._begin_note = action(self, self.tr("Note"), self._focus_note, "M")
        QShortcut(
            QKeySequence.StandardKey.Cancel, self.note, self._leave_note, context=Qt.ShortcutContext.WidgetShortcut
        )
        self.next, self.extend, self.repeat = (
            self._key(key, title, partial(self.step_wanted.emit, move), tip)
            for key, title, move, tip in (
                ("N", self.tr("Next"), ProtocolRunner.next, self.tr("End this step now")),
                ("E", self.tr("+1 min"), ProtocolRunner.extend, self.tr("Extend this step")),
                ("P", self.tr("Repeat"), ProtocolRunner.repeat, self.tr("Begin this step anew")),
            )
        )
        self.scale_menu = QMenu(self)
        self.rating = self._key("R", self.tr("Rating"), self._offer_scales, self.tr("Fill in a rating form"))
        self._free = boxed(row(self._phase_row, self._add, self._end, spacing=6))
        self._guided = boxed(row(self.next, self.extend, self.repeat, spacing=6))
        lay_out(self, row(self._free, self._guided, self.rating, (self.note, 1), spacing=6))

    def set_scales(self, scales: Mapping[str, Scale]) -> None:
        self.scale_menu.clear()
        for number, (name, scale) in enumerate(scales.items(), 1):
            title = f"&{number}  {on_button(translated(scale.title))}"
            self.scale_menu.addAction(title, partial(self.rating_wanted.emit, name))

    def set_phases(self, labels: Sequence[str]) -> None:
        for old in self.phase_buttons.values():
            old.setParent(None)
            old.deleteLater()
        self.phase_buttons = {}
        for number, label in enumerate(dict.fromkeys(labels[:MAX_PHASES]), 1):
            title, width_px = sentence(shown_name(label)), min(110, 260 // len(labels))
            shown = self.fontMetrics().elidedText(title, Qt.TextElideMode.ElideRight, width_px)
            tip = self.tr("Begin the phase “{phase}” now").format(phase=title)
            key = self.phase_buttons[label] = self._key_button(number, on_button(shown), label, tooltip(tip))
            key.setAccessibleName(title)
            self._phase_row.addWidget(key)
        self._add.setVisible(len(labels) < MAX_PHASES)

    def show_state(self, take: ActiveRecording | None, is_guided: bool, step: Attempt | None, is_rating: bool) -> None:
        """While a rating form is open, the digits are its answers."""
        self._free.setVisible(not is_guided)
        self._guided.setVisible(is_guided)
        running_phase = take.last_mark[1] if take else None
        for label, key in (*self.phase_buttons.items(), (None, self._end)):
            key.setEnabled(take is not None and not is_rating)
            key.setChecked(label is not None and label == running_phase)
        self.next.setEnabled(step is not None)
        self.extend.setEnabled(bool(step and step.step.minutes))
        for part in (self.repeat, self.note, self._begin_note):
            part.setEnabled(take is not None)
        self.rating.setEnabled(take is not None and not is_rating)

    def finish_note(self) -> None:
        if (text := self.note.text().strip()) and self.note.isEnabled():
            self._time_note()
            self.note_written.emit(Note(self._note_at_s or 0.0, text))
        self._leave_note()

    def _key_button(self, number: int, title: str, label: str | None, tip: str) -> QPushButton:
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
