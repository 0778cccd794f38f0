"""Whose session this is, whether its edits are safe, and what applies to it as a whole."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QMenu, QPushButton, QWidget

from acquisition.stream import Kind
from app.common.names import CODE, subject_key
from app.common.time_format import clock_text
from app.review.review import Review
from app.session.edits import BackToAutomatic, Edit, MarkReviewed, SetDetails
from app.settings.scales import built_in_scales
from app.study.study import Study
from processing.beats import labelled
from processing.detect import DETECTORS
from ui.forms.details_dialog import DetailsDialog
from ui.forms.help_dialogs import KeysDialog
from ui.forms.ratings_dialog import RatingSheet
from ui.review.log_sheet import LogSheet
from ui.review.suspect_beat_bar import Editor
from ui.theme.appearance import icon
from ui.widgets.basic import ElidedLabel, action, button, label, lay_out, row, styled, tool
from ui.widgets.text import shown_name

Key = QKeySequence.StandardKey


class Header(QWidget):
    detect_wanted = Signal(str)
    next_wanted = Signal()
    beat_restored = Signal(float)

    def __init__(self, keys_owner: QWidget, phase_menu: QMenu, export_menu: QMenu, edit: Editor) -> None:
        super().__init__()
        self._review: Review | None = None
        self._edit = edit
        self.study: Study | None = None
        self.title, self.facts, self.saved = ElidedLabel(role="title"), ElidedLabel(role="muted"), label(role="muted")
        self.undo = action(keys_owner, self.tr("Undo"), partial(self._step, Review.undo), Key.Undo, icon_name="undo")
        self.redo = action(
            keys_owner, self.tr("Redo"), partial(self._step, Review.redo), Key.Redo, "Ctrl+Y", icon_name="redo"
        )
        self.reviewed = action(
            keys_owner,
            self.tr("Mark as reviewed, or not"),
            self._toggle_reviewed,
            "Ctrl+Return",
            short=self.tr("Reviewed"),
        )
        self.reviewed.setCheckable(True)
        self.next = action(
            keys_owner,
            self.tr("Open the next session that is not reviewed"),
            self.next_wanted.emit,
            "Ctrl+PgDown",
            icon_name="skip-next-outline",
        )
        self._ticks = {False: icon("checkbox-blank-outline"), True: icon("checkbox-marked", "accent")}
        self.menu = QMenu(self)
        self.menu.addAction(self.tr("Subject and visit details…"), self._ask_details)
        self.menu.addAction(action(keys_owner, self.tr("Ratings…"), self._show_ratings, "Shift+R"))
        self.menu.addAction(action(keys_owner, self.tr("Edit log…"), self._show_log, "L"))
        self.menu.addSeparator()
        self._detectors = self.menu.addMenu(self.tr("Detect all beats again, keeping edits"))
        for name in DETECTORS:
            self._detectors.addAction(shown_name(name), partial(self.detect_wanted.emit, name))
        self.back_to_automatic = self.menu.addAction(
            self.tr("Back to the automatic beats"), partial(self._apply, BackToAutomatic())
        )
        keys = action(
            keys_owner,
            self.tr("This list of keys"),
            lambda: KeysDialog(self.window()).show(),
            "?",
            icon_name="keyboard-outline",
        )
        menus = (
            (
                self.tr("Session"),
                self.menu,
                self.tr("Its subject, ratings and edit log, and detecting its beats again"),
            ),
            (self.tr("Phases"), phase_menu, self.tr("Add a phase, or change one by typing")),
            (self.tr("Export"), export_menu, self.tr("Save HRV, beats, a report, the recording or a plot")),
        )
        tools = (
            tool(self.undo),
            tool(self.redo),
            *(_menu_button(*menu) for menu in menus),
            tool(self.reviewed, with_text=True),
            tool(self.next),
            tool(keys),
        )
        lay_out(self, row(self.title, (self.facts, 1), self.saved, *tools, spacing=6))

    def set_review(self, review: Review | None) -> None:
        self._review = review
        if review is None:
            return
        session = review.session
        others = [name for name, signal in session.signals.items() if signal is not session.signal]
        detectors = review.annotations.detection.detector.split(" + ") if review.annotations.detection else []
        facts = (
            f"{session.started_at:%Y-%m-%d %H:%M}" if session.has_start_time else "",
            clock_text(session.duration_s),
            self.tr("with: {signals}").format(signals=", ".join(others)) if others else "",
            self.tr("beats from the file") if labelled.NAME in detectors else "",
            self.tr("simulated") if session.simulated else "",
            review.path.name,
        )
        self.title.setText(review.annotations.subject.get(CODE) or review.path.stem)
        self.facts.setText(" · ".join(filter(None, facts)))
        self.undo.setEnabled(review.can_undo)
        self.redo.setEnabled(review.can_redo)
        self.reviewed.setChecked(review.annotations.reviewed)
        self.reviewed.setIcon(self._ticks[review.annotations.reviewed])
        self._detectors.setEnabled(session.stream.kind == Kind.ECG)
        unsaved = self.tr("Read-only") if review.read_only else self.tr("Not saved") if review.save_problem else ""
        styled(self.saved, tone="alarm" if unsaved else "").setText(unsaved or self.tr("All edits saved"))

    def _step(self, step: Callable[[Review], None]) -> None:
        """What is undone or redone must be seen, wherever the view has gone since."""
        if review := self._review:
            before = review.annotations
            self._edit(step)
            if (time_s := review.annotations.first_differing_edit_s(before)) is not None:
                self.beat_restored.emit(time_s)

    def _apply(self, change: Edit) -> None:
        self._edit(lambda review: review.apply(change))

    def _toggle_reviewed(self) -> None:
        self._apply(MarkReviewed(self.reviewed.isChecked()))
        self.set_review(self._review)  # the edit may have been refused

    def _ask_details(self) -> None:
        if self._review:
            now, own_fields = self._review.annotations, self.study.subject_fields if self.study else ()
            DetailsDialog(self, now.subject, now.details, partial(self._describe, now.subject), own_fields).open()

    def _describe(self, before: Mapping[str, str], subject: dict[str, str], details: dict[str, str]) -> None:
        self._apply(SetDetails(subject, details))
        if self.study and (code := subject.get(CODE)) and subject_key(subject) == subject_key(before):
            changed = {key: subject.get(key, "") for key in {*before, *subject} if before.get(key) != subject.get(key)}
            self.study.register.correct(code, changed)

    def _show_ratings(self) -> None:
        if self._review:
            scales = self.study.scales if self.study else built_in_scales()
            RatingSheet(self, self._review, scales, self._apply).open()

    def _show_log(self) -> None:
        if self._review:
            LogSheet(self, self._review.log).open()


def _menu_button(text: str, menu: QMenu, tip: str) -> QPushButton:
    widget = button(text, lambda: None, "menu", tip=tip)
    widget.setMenu(menu)
    return widget
