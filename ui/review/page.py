"""Opening, saving and closing the session under review."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from app.analysis.signal_view import SignalView
from app.common.i18n import translated
from app.review.review import Review, next_to_review
from app.storage.hdf5_file import is_about_damage
from app.storage.integrity import damage_of
from app.storage.recovery import Recovery, recover_session
from app.study.study import Study
from processing.messages import Message, UserError
from ui.review.recovery_banner import RecoveryBanner
from ui.review.review_view import ReviewView
from ui.widgets.banner import Banner
from ui.widgets.basic import button, card, column, empty_state, label, lay_out
from ui.widgets.saved_state import study_key
from ui.widgets.worker import Worker

SAVE_DELAY_MS = 3000  # an edit is in the journal at once; the session file follows in a pause


class ReviewPage(QWidget):
    """Holds at most one open session. It opens and saves it in the background."""

    study_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.banner, self.save_banner = RecoveryBanner(self._recover), Banner()
        self.view = ReviewView(self.banner)
        self.worker = Worker(self, self.banner.show_error)
        self.view.header.next_wanted.connect(self._open_next)
        self._requested_path: Path | None = None
        self._recovery: Recovery | None = None  # to report once its session is open
        self._preset_key = ""
        self._is_opening = False
        self._save_timer = QTimer(self, singleShot=True)
        self._save_timer.timeout.connect(self._save)
        self._empty_title = label(self.tr("No session is open"), "title")
        advice = label(self.tr("Open a session from the Study page to correct its beats and read its HRV."), "muted")
        tip = self.tr("The study's list of sessions")
        offer = button(self.tr("Go to the sessions"), self.study_wanted.emit, "primary", tip=tip)
        self._area = QStackedWidget()
        self._area.addWidget(card(empty_state("chart-line", self._empty_title, advice, offer)))
        self._area.addWidget(self.view)
        lay_out(self, column(self.save_banner, (self._area, 1), self.banner), 12)

    @property
    def review(self) -> Review | None:
        """The review of the open session, if any."""
        return self.view.review

    def set_study(self, study: Study) -> None:
        """Take the scales and phase names from a study."""
        self.view.header.study = study
        self.view.export_menu.scales = study.scales
        self.view.phases.labels = study.phases

    def open_session(self, path: Path) -> None:
        """Close the open session and open another. Of several requests in a row, the last one wins."""
        path = path.absolute()
        if self.review and self.review.path == path:
            return
        self._requested_path = path
        if self._is_opening:
            return
        self._is_opening = True
        self.banner.clear()
        self._empty_title.setText(self.tr("Opening {name}…").format(name=path.name))
        old = self._detach()
        self._restore_preset()
        preset = self.view.results.presets.preset

        def swap() -> Review:
            try:
                if old:
                    old.close()
            except UserError as error:
                self.worker.post(partial(self.banner.show_error, error.message))
            review = Review(path, preset)
            if review.session.signal is not None:
                with suppress(UserError):  # the first cleaning loads its libraries, which must not stall the window
                    SignalView(review.session.signal).between(0, 1, cleaned=True)
            return review

        self.worker.run(swap, partial(self._opened, path), partial(self._opened, path))

    def release(self, path: Path) -> None:
        """Close the session if it is the one at that path, so that others can change its file."""
        if self.review and self.review.path == path:
            self.close_session()

    def close_session(self) -> None:
        """Close the open session. Raises a UserError if its edits could not be saved."""
        if old := self._detach():
            old.close()

    def shutdown(self) -> None:
        """Stop all background work, and wait for it."""
        self.view.shutdown()
        self.worker.shutdown()

    def showEvent(self, event: QShowEvent) -> None:
        self.view.beats.setFocus()

    def _restore_preset(self) -> None:
        """Select the preset that the user chose for this study, or else its protocol's, as on the Study page."""
        if study := self.view.header.study:
            key = study_key(study.folder, f"review_preset/{study.protocol}")
            if key != self._preset_key:
                self._preset_key = key
                self.view.results.presets.recall(key, study.preset_name)

    def _open_next(self) -> None:
        def found(path: Path | None) -> None:
            if path:
                self.open_session(path)
            else:
                self.banner.show_message(self.tr("No other session is left to review."))

        review, study = self.review, self.view.header.study
        if review and study:
            self.worker.run(lambda: next_to_review(study.summaries(), review.path), found)

    def _detach(self) -> Review | None:
        old = self.review
        self._save_timer.stop()
        self.save_banner.clear()
        self.view.set_review(None)
        self._area.setCurrentIndex(0)
        return old

    def _opened(self, path: Path, outcome: Review | Message) -> None:
        self._is_opening = False
        self._empty_title.setText(self.tr("No session is open"))
        if isinstance(outcome, Review):
            self._show(outcome)
        else:
            self.banner.show_error(outcome)
        if self._requested_path and self._requested_path != path:
            self.open_session(self._requested_path)

    def _show(self, review: Review) -> None:
        self._area.setCurrentIndex(1)
        self.view.set_review(review)
        self.view.beats.setFocus()
        review.subscribe(self._edited)
        lines = [translated(notice) for notice in review.notices]
        if self._recovery and self._recovery.report and self._recovery.path == review.path:
            lines.insert(0, translated(self._recovery.report))
        self._recovery = None
        if review.read_only:
            lines.append(self.tr("Open for reading only. {cause}").format(cause=translated(review.read_only)))
        if lines:
            self.banner.show_message("\n".join(lines), "caution")
        self.worker.run(partial(damage_of, review.path), partial(self._checked, review))

    def _checked(self, review: Review, damage: Message | None) -> None:
        """Opening reads few samples, so the rest are tested afterwards."""
        if review is self.review and damage and is_about_damage(damage):
            self.banner.show_error(damage)

    def _recover(self, path: Path) -> None:
        old = self._detach()
        self.banner.show_message(self.tr("Recovering {name}…").format(name=path.name), "caution")

        def recover() -> Recovery:
            if old:
                with suppress(UserError):  # its edits stay in the journal, from which recovery takes them
                    old.close()
            return recover_session(path)

        self.worker.run(recover, self._recovered)

    def _recovered(self, recovery: Recovery) -> None:
        self._recovery = recovery
        self.open_session(recovery.path)

    def _edited(self) -> None:
        if self.review:
            self.save_banner.set_problem(self.review.save_problem)
            # A long session takes longer to write, so it waits for a longer pause.
            self._save_timer.start(SAVE_DELAY_MS + int(self.review.session.duration_s))

    def _save(self) -> None:
        if self.review:
            self.worker.run(self.review.save)
