"""Opening, saving and closing the session under review."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QWidget

from app.analysis.signal_view import SignalView
from app.common.i18n import translated
from app.review.review import Review, next_to_review
from app.study.study import Study
from processing.messages import Message, UserError
from ui.review.review_view import ReviewView
from ui.widgets.banner import Banner
from ui.widgets.basic import button, card, column, empty_state, label, lay_out
from ui.widgets.remembered import key_of_study
from ui.widgets.worker import Worker

PAUSE_BEFORE_SAVING_MS = 3000  # an edit is in the journal at once; the session file follows in a pause


class ReviewPage(QWidget):
    study_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.banner, self.trouble = Banner(), Banner()
        self.desk = ReviewView(self.banner)
        self.worker = Worker(self, self.banner.alarm)
        self.desk.header.next_wanted.connect(self._open_next)
        self._wanted: Path | None = None
        self._preset_key = ""
        self._opening = False
        self._pause = QTimer(self, singleShot=True)
        self._pause.timeout.connect(self._save)
        self._empty_title = label(self.tr("No session is open"), "title")
        advice = label(self.tr("Open a session from the Study page to correct its beats and read its HRV."), "muted")
        offer = button(
            self.tr("Go to the sessions"),
            self.study_wanted.emit,
            "primary",
            tip=self.tr("The study's list of sessions"),
        )
        self._area = QStackedWidget()
        self._area.addWidget(card(empty_state("chart-line", self._empty_title, advice, offer)))
        self._area.addWidget(self.desk)
        lay_out(self, column(self.trouble, (self._area, 1), self.banner), 12)

    @property
    def review(self) -> Review | None:
        return self.desk.review

    def set_study(self, study: Study) -> None:
        self.desk.header.study = study
        self.desk.export_menu.scales = study.scales
        self.desk.phases.labels = study.phases

    def open_session(self, path: Path) -> None:
        path = path.absolute()
        if self.review and self.review.path == path:
            return
        self._wanted = path
        if self._opening:
            return
        self._opening = True
        self.banner.clear()
        self._empty_title.setText(self.tr("Opening {name}…").format(name=path.name))
        old = self._detach()
        self._follow_protocol()
        preset = self.desk.results.presets.preset

        def swap() -> Review:
            try:
                if old:
                    old.close()
            except UserError as error:
                problem = error.message
                self.worker.post(lambda: self.banner.alarm(problem))
            review = Review(path, preset)
            if review.session.signal is not None:
                with suppress(UserError):  # the first cleaning loads its libraries, which must not stall the window
                    SignalView(review.session.signal).between(0, 1, cleaned=True)
            return review

        self.worker.run(swap, lambda review: self._opened(path, review), lambda problem: self._opened(path, problem))

    def release(self, path: Path) -> None:
        if self.review and self.review.path == path:
            self.close_session()

    def close_session(self) -> None:
        """Raises a UserError if the edits could not be saved."""
        if old := self._detach():
            old.close()

    def shutdown(self) -> None:
        self.desk.shutdown()
        self.worker.shutdown()

    def showEvent(self, event: QShowEvent) -> None:
        self.desk.beats.setFocus()

    def _follow_protocol(self) -> None:
        """As on the Study page, a paper's protocol brings its preset unless another was chosen."""
        if study := self.desk.header.study:
            key = key_of_study(study.folder, f"review_preset/{study.protocol}")
            if key != self._preset_key:
                self._preset_key = key
                self.desk.results.presets.recall(key, study.preset_name)

    def _open_next(self) -> None:
        def found(path: Path | None) -> None:
            if path:
                self.open_session(path)
            else:
                self.banner.say(self.tr("No other session is left to review."))

        if (review := self.review) and (study := self.desk.header.study):
            self.worker.run(lambda: next_to_review(study.summaries(), review.path), found)

    def _detach(self) -> Review | None:
        old = self.review
        self._pause.stop()
        self.trouble.clear()
        self.desk.set_review(None)
        self._area.setCurrentIndex(0)
        return old

    def _opened(self, path: Path, outcome: Review | Message) -> None:
        self._opening = False
        self._empty_title.setText(self.tr("No session is open"))
        if isinstance(outcome, Review):
            self._show(outcome)
        else:
            self.banner.alarm(outcome)
        if self._wanted and self._wanted != path:
            self.open_session(self._wanted)

    def _show(self, review: Review) -> None:
        self._area.setCurrentIndex(1)
        self.desk.set_review(review)
        self.desk.beats.setFocus()
        review.subscribe(self._edited)
        lines = [translated(notice) for notice in review.notices]
        if review.read_only:
            lines.append(self.tr("Open for reading only. {cause}").format(cause=translated(review.read_only)))
        if lines:
            self.banner.say("\n".join(lines), "caution")

    def _edited(self) -> None:
        if self.review:
            self.trouble.show_while(self.review.save_problem)
            # A long session takes longer to write, so it waits for a longer pause.
            self._pause.start(PAUSE_BEFORE_SAVING_MS + int(self.review.session.duration_s))

    def _save(self) -> None:
        if self.review:
            self.worker.run(self.review.save)
