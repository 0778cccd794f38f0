"""The three pages, and the signals between them. Each is built when it is first needed, so the window opens fast."""

import importlib
import threading
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QBoxLayout, QStackedWidget

from ui.widgets.banner import Banner

if TYPE_CHECKING:
    from app.study.study import Study
    from ui.plots.saver import PlotSaver
    from ui.record.page import RecordPage
    from ui.review.page import ReviewPage
    from ui.study.page import StudyPage

Page = TypeVar("Page", bound="RecordPage | ReviewPage | StudyPage")
RECORD, REVIEW, STUDY = "record", "review", "study"
PRELOAD_AFTER_MS = 500


class Pages(QStackedWidget):
    recording_ticked = Signal()
    imported = Signal(list, list)
    page_shown = Signal(str)
    backup_wanted = Signal()

    def __init__(self, above: QBoxLayout, banner: Banner) -> None:
        """`above` takes the alarms, which show over whichever page is open."""
        super().__init__()
        self._above, self._banner = above, banner
        self._study: Study | None = None
        self._built: dict[str, RecordPage | ReviewPage | StudyPage] = {}

    @cached_property
    def record(self) -> "RecordPage":
        from ui.record.page import RecordPage

        page = self._add(RECORD, RecordPage())
        self.page_shown.connect(lambda name: page.place_alarms(None if name == RECORD else self._above))
        page.ticked.connect(self.recording_ticked)
        page.attention_wanted.connect(partial(self.show_page, RECORD))
        page.saver.review_wanted.connect(self.open_session)
        QTimer.singleShot(0, self, self._join_record_and_study)
        return page

    @cached_property
    def review(self) -> "ReviewPage":
        from ui.review.page import ReviewPage

        page = self._add(REVIEW, ReviewPage())
        page.study_wanted.connect(self.show_sessions)
        return page

    @cached_property
    def study(self) -> "StudyPage":
        from ui.study.page import StudyPage

        page = self._add(STUDY, StudyPage(self._release))
        page.sessions_tab.record_wanted.connect(partial(self.show_page, RECORD))
        page.sessions_tab.open_wanted.connect(self.open_session)
        page.sessions_tab.importer.imported.connect(self.imported)
        page.subjects_tab.record_wanted.connect(self._record_subject)
        page.backup_wanted.connect(self.backup_wanted)
        return page

    @cached_property
    def plot_saver(self) -> "PlotSaver":
        from ui.plots.saver import PlotSaver

        return PlotSaver(self.window(), self._banner, lambda: self._study.folder if self._study else Path.home())

    @property
    def record_if_built(self) -> "RecordPage | None":
        return cast("RecordPage | None", self._built.get(RECORD))

    @property
    def is_recording(self) -> bool:
        return bool(self.record_if_built and self.record.recording)

    @property
    def current(self) -> str | None:
        """The name of the page that is shown; None for the start page."""
        return next((name for name, page in self._built.items() if page is self.currentWidget()), None)

    def set_study(self, study: "Study") -> None:
        """Give the study to the pages that are built. The others get it when they are."""
        self._study = study
        for name in (STUDY, RECORD, REVIEW):
            if name in self._built:
                self._built[name].set_study(study)

    def show_page(self, name: str) -> None:
        page = getattr(self, name)  # a page's name is that of the property that builds it
        self.setCurrentWidget(page)
        self.page_shown.emit(name)
        if name == RECORD:
            page.setFocus()

    def show_sessions(self) -> None:
        self.study.tabs.setCurrentWidget(self.study.sessions_tab)
        self.show_page(STUDY)

    def open_session(self, path: Path) -> None:
        """Show a session on the Review page."""
        self.show_page(REVIEW)
        self.review.open_session(path)

    def close_session(self) -> None:
        """Close the session under review. Raises a UserError if its edits could not be saved."""
        if REVIEW in self._built:
            self.review.close_session()

    def shutdown(self) -> None:
        """End the background work of every page."""
        for page in self._built.values():
            page.shutdown()
        if self._built:
            self.plot_saver.worker.shutdown()

    def _add(self, name: str, page: Page) -> Page:
        if name != STUDY:
            QTimer.singleShot(PRELOAD_AFTER_MS, self, _preload)
        self._built[name] = page
        self.addWidget(page)
        self.plot_saver.connect_plots(page)
        if self._study:
            page.set_study(self._study)
        return page

    def _join_record_and_study(self) -> None:
        record, study = self.record, self.study
        record.saver.saved.connect(study.sessions_tab.refresh)
        record.subject.registered.connect(study.subjects_tab.refresh)
        record.protocols.protocol_changed.connect(study.follow_protocol)
        study.models_tab.model_saved.connect(record.list_models)
        study.subjects_tab.listed.connect(record.subject.set_subjects)
        study.follow_protocol()

    def _release(self, path: Path) -> None:
        if REVIEW in self._built:
            self.review.release(path)

    def _record_subject(self, code: str) -> None:
        if not self.is_recording:
            self.record.subject.code.setEditText(code)
        self.show_page(RECORD)


def _preload() -> None:
    """Import SciPy's filters in the background, so that the first trace does not wait for them."""
    threading.Thread(target=importlib.import_module, args=("scipy.signal",), daemon=True).start()
