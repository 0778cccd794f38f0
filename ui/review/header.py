"""The header of the Review page: the session's name and facts, whether its edits are saved, and its menus."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QMenu, QWidget

from acquisition.stream import Kind
from app.common.names import CODE, subject_key
from app.common.time_format import clock_text
from app.review.remarks import remarks_of
from app.review.review import Review
from app.session.edits import BackToAutomatic, Edit, MarkReviewed, SetDetails
from app.settings.scales import built_in_scales
from app.study.study import Study
from processing.beats import labelled
from processing.detect import DETECTORS
from ui.forms.details_dialog import DetailsDialog
from ui.forms.help_dialogs import KeysDialog
from ui.forms.ratings_dialog import RatingsDialog
from ui.review.log_dialog import LogDialog
from ui.review.remarks_button import RemarksButton
from ui.review.suspect_beat_bar import Editor
from ui.theme.appearance import icon
from ui.widgets.basic import ElidedLabel, action, label, lay_out, menu_button, row, styled, tool
from ui.widgets.text import shown_name

Key = QKeySequence.StandardKey
Apply = Callable[[Edit], None]


class Header(QWidget):
    detect_wanted = Signal(str)
    next_wanted = Signal()
    beat_restored = Signal(float)

    def __init__(self, owner: QWidget, phase_menu: QMenu, export_menu: QMenu, edit: Editor, apply: Apply) -> None:
        super().__init__()
        self._review: Review | None = None
        self._edit, self._apply = edit, apply
        self.study: Study | None = None
        self.title, self.facts, self.saved = ElidedLabel(role="title"), ElidedLabel(role="muted"), label(role="muted")
        self.remarks = RemarksButton()
        undo, redo = partial(self._undo_or_redo, Review.undo), partial(self._undo_or_redo, Review.redo)
        self.undo = action(owner, self.tr("Undo"), undo, Key.Undo, icon_name="undo")
        self.redo = action(owner, self.tr("Redo"), redo, Key.Redo, "Ctrl+Y", icon_name="redo")
        text = self.tr("Mark as reviewed, or not")
        self.reviewed = action(owner, text, self._toggle_reviewed, "Ctrl+Return", short=self.tr("Reviewed"))
        self.reviewed.setCheckable(True)
        text = self.tr("Open the next session that is not reviewed")
        self.next = action(owner, text, self.next_wanted.emit, "Ctrl+PgDown", icon_name="skip-next-outline")
        self._check_icons = {False: icon("checkbox-blank-outline"), True: icon("checkbox-marked", "accent")}
        self.menu = QMenu(self)
        self.menu.addAction(self.tr("Subject and visit details…"), self._ask_details)
        self.menu.addAction(action(owner, self.tr("Ratings…"), self._show_ratings, "Shift+R"))
        self.menu.addAction(action(owner, self.tr("Edit log…"), self._show_log, "L"))
        self.menu.addSeparator()
        self._detectors = self.menu.addMenu(self.tr("Detect all beats again, keeping edits"))
        for name in DETECTORS:
            self._detectors.addAction(shown_name(name), partial(self.detect_wanted.emit, name))
        self.menu.addAction(self.tr("Back to the automatic beats"), partial(apply, BackToAutomatic()))
        text = self.tr("This list of keys")
        keys = action(owner, text, lambda: KeysDialog(self.window()).show(), "?", icon_name="keyboard-outline")
        session_tip = self.tr("Its subject, ratings and edit log, and detecting its beats again")
        tools = (
            tool(self.undo),
            tool(self.redo),
            menu_button(self.tr("Session"), self.menu, session_tip),
            menu_button(self.tr("Phases"), phase_menu, self.tr("Add a phase, or change one by typing")),
            menu_button(self.tr("Export"), export_menu, self.tr("Save HRV, beats, a report, the recording or a plot")),
            tool(self.reviewed, with_text=True),
            tool(self.next),
            tool(keys),
        )
        lay_out(self, row(self.title, (self.facts, 1), self.saved, self.remarks, *tools, spacing=6))

    def set_review(self, review: Review | None) -> None:
        self._review = review
        if review is None:
            return
        self.title.setText(review.annotations.subject.get(CODE) or review.path.stem)
        self.facts.setText(" · ".join(self._facts_of(review)))
        self.remarks.set_remarks(remarks_of(review.session))
        self.undo.setEnabled(review.can_undo)
        self.redo.setEnabled(review.can_redo)
        self.reviewed.setChecked(review.annotations.reviewed)
        self.reviewed.setIcon(self._check_icons[review.annotations.reviewed])
        self._detectors.setEnabled(review.session.stream.kind == Kind.ECG)
        if review.read_only:
            styled(self.saved, tone="alarm").setText(self.tr("Read-only"))
        elif review.save_problem:
            styled(self.saved, tone="alarm").setText(self.tr("Not saved"))
        else:
            styled(self.saved, tone="").setText(self.tr("All edits saved"))

    def _facts_of(self, review: Review) -> Iterator[str]:
        session, detection = review.session, review.annotations.detection
        if session.has_start_time:
            yield f"{session.started_at:%Y-%m-%d %H:%M}"
        yield clock_text(session.duration_s)
        if others := [name for name, signal in session.signals.items() if signal is not session.signal]:
            yield self.tr("with: {signals}").format(signals=", ".join(others))
        if detection and labelled.NAME in detection.detector.split(" + "):
            yield self.tr("beats from the file")
        if session.simulated:
            yield self.tr("simulated")
        yield review.path.name

    def _undo_or_redo(self, step: Callable[[Review], None]) -> None:
        """Undo or redo, then show the beat that changed, wherever the view has gone since."""
        if review := self._review:
            before = review.annotations
            self._edit(step)
            time_s = review.annotations.first_differing_edit_s(before)
            if time_s is not None:
                self.beat_restored.emit(time_s)

    def _toggle_reviewed(self) -> None:
        self._apply(MarkReviewed(self.reviewed.isChecked()))
        self.set_review(self._review)  # the edit may have been refused

    def _ask_details(self) -> None:
        if self._review:
            old = self._review.annotations
            study_fields = self.study.subject_fields if self.study else ()
            DetailsDialog(self, old.subject, old.details, partial(self._set_details, old.subject), study_fields).open()

    def _set_details(self, before: Mapping[str, str], subject: dict[str, str], details: dict[str, str]) -> None:
        """Apply the details. If the subject is still the same person, correct the study's register too."""
        self._apply(SetDetails(subject, details))
        if self.study and subject.get(CODE) and subject_key(subject) == subject_key(before):
            changed = {key: subject.get(key, "") for key in {*before, *subject} if before.get(key) != subject.get(key)}
            self.study.register.correct(subject[CODE], changed)

    def _show_ratings(self) -> None:
        if self._review:
            scales = self.study.scales if self.study else built_in_scales()
            RatingsDialog(self, self._review, scales, self._apply).open()

    def _show_log(self) -> None:
        if self._review:
            LogDialog(self, self._review.log).open()
