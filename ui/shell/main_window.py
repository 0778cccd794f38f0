"""The window: a study's pages behind one side bar, and the ways to open and leave it."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QMainWindow

from app.common.files import session_of
from app.common.i18n import translated
from app.common.paths import demo_folder, first_study_folder
from app.storage.open_file import is_session
from app.study.study import Study
from processing.messages import Message, UserError
from ui.forms.help_dialogs import show_log
from ui.shell import window_state
from ui.shell.backup_task import BackupTask, show_folder
from ui.shell.menus import Commands, Menus
from ui.shell.new_study_dialog import NewStudyDialog
from ui.shell.pages import RECORD, STUDY, Pages
from ui.shell.sidebar import Sidebar
from ui.shell.start_page import StartPage
from ui.theme.appearance import style_sheet
from ui.widgets.banner import Banner
from ui.widgets.basic import boxed, column, row
from ui.widgets.dialogs import choose_folder, confirm
from ui.widgets.worker import Worker

if TYPE_CHECKING:
    from ui.record.page import RecordPage
    from ui.review.page import ReviewPage
    from ui.study.page import StudyPage
    from ui.study.sessions_tab import SessionsTab

MIN_SIZE = 1000, 600  # with this set, banners squeeze the page rather than push the keys off the screen


class MainWindow(QMainWindow):
    """The side bar, the menus and the pages of the open study."""

    def __init__(self) -> None:
        super().__init__()
        self.study: Study | None = None
        self.banner = Banner()
        self.banner.setObjectName("under_pages")
        self.worker = Worker(self, self.banner.show_error)
        self.backup = BackupTask(self.banner)
        self._closing = self._open_next_import = False
        alarms = column(spacing=0)
        self.pages = Pages(alarms, self.banner)
        self._sidebar = Sidebar(self, self.pages.show_page)
        self._commands = Commands(
            new_study=self.new_study,
            choose_study=self.choose_study,
            open_folder=self.open_folder,
            open_demo=self.open_demo,
            choose_recordings=self.choose_recordings,
            choose_import_folder=lambda: self._on_sessions(lambda tab: tab.choose_import_folder()),
            choose_manifest=lambda: self._on_sessions(lambda tab: tab.choose_manifest()),
            choose_merge=lambda: choose_folder(self, self.tr("The other study's folder"), self.merge_study),
            back_up=partial(self._on_folder, self.backup.ask_backup),
            verify=partial(self._on_folder, self.backup.verify),
            show_folder=partial(self._on_folder, show_folder),
        )
        self.menus = Menus(self, self._commands, list(self._sidebar.page_actions.values()))
        self.setMenuBar(self.menus)
        content = column(alarms, (self.pages, 1), self.backup, self.banner, spacing=0)
        self.setCentralWidget(boxed(row(self._sidebar, (content, 1), spacing=0)))
        self.pages.page_shown.connect(self._sidebar.show_page)
        self.pages.recording_ticked.connect(self._follow_recording)
        self.pages.imported.connect(self._imported)
        self.pages.backup_wanted.connect(self._commands.back_up)
        self.backup.backed_up.connect(lambda: self.study_page.show_last_backup())
        self.setWindowTitle("Fieldbeat")
        self.setMinimumSize(*MIN_SIZE)
        self.setAcceptDrops(True)
        self.setStyleSheet(style_sheet())
        if not window_state.restore_geometry(self):
            screen = self.screen().availableGeometry()
            self.resize(min(1366, screen.width()), min(768, screen.height() - 30))

    @property
    def record_page(self) -> "RecordPage":
        return self.pages.record

    @property
    def review_page(self) -> "ReviewPage":
        return self.pages.review

    @property
    def study_page(self) -> "StudyPage":
        return self.pages.study

    def begin(self, path: Path | None = None, *, demo: bool = False) -> None:
        """Open what the command line named: a study, a session, or a file to import."""
        if path and path.is_dir():
            self.open_folder(path)
        elif path and is_session(path) and not demo:
            self.open_study(partial(Study, path.absolute().parent), lambda: self.open_session(session_of(path)))
        elif demo:
            self.open_demo(partial(self._import_at_once, path) if path else None)
        elif path:
            self._import_at_once(path)
        elif last := window_state.last_study():
            then = partial(self.pages.show_page, RECORD) if window_state.was_on_record_page() else None
            self.open_study(partial(Study, last), then)
        else:
            self._show_start()

    def open_study(self, find: Callable[[], Study], then: Callable[[], None] | None = None) -> None:
        """Open the study that `find` returns in a worker, recover its interrupted recordings, and call `then`."""

        def load() -> tuple[Study, list[Message]]:
            study = find()
            return study, study.recover()

        def loaded(found: tuple[Study, list[Message]]) -> None:
            if self._may_leave_study() and self._close_session():  # a recording may have begun meanwhile
                self._set_study(*found)
                if then:
                    then()
                else:
                    self.pages.show_page(STUDY if found[0].session_paths() else RECORD)

        if self._may_leave_study():
            self.worker.run(load, loaded, self._study_failed)

    def open_folder(self, folder: Path) -> None:
        self.open_study(partial(Study, folder))

    def open_demo(self, then: Callable[[], None] | None = None) -> None:
        from app.demo import demo_study

        if not demo_folder().exists():
            self.banner.show_message(self.tr("Simulating a study. This takes a few seconds, the first time only."))
        if not self.worker.busy:
            self.open_study(lambda: demo_study(demo_folder()), then or self._begin_demo)

    def open_session(self, path: Path) -> None:
        """Show a session on the Review page."""
        self.pages.open_session(path)

    def new_study(self) -> None:
        if self._may_leave_study():
            NewStudyDialog(self, self.open_folder).open()

    def choose_study(self) -> None:
        if self._may_leave_study():
            choose_folder(self, self.tr("The study's folder"), self.open_folder)

    def import_files(self, paths: list[Path]) -> None:
        """Open the import dialog with these files or folders."""
        self._on_sessions(lambda tab: tab.import_files(paths))

    def choose_recordings(self) -> None:
        self._open_next_import = self.study is None  # the start page offers to open them
        self._on_sessions(lambda tab: tab.choose_imports())

    def merge_study(self, other: Path) -> None:
        from ui.study.merge_dialog import MergeDialog

        if self.pages.is_recording:
            self.banner.show_message(self.tr("Stop the recording before you merge a study."), "caution")
        elif self.study and self._close_session():
            self.pages.show_sessions()
            dialog = MergeDialog(self, self.study, other)
            dialog.merged.connect(partial(self._merged, self.study.folder))
            dialog.open()

    def show_unexpected(self, problem: Message) -> None:
        """Show an unexpected error, with a button for the log."""
        text = translated(problem)
        if self.pages.is_recording:
            text += "\n" + self.tr("The recording goes on.")
        if text != self.banner.text:  # a timer may fail many times a second
            self.banner.show_message(text, "alarm", (self.tr("Show the log"), show_log))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.setDropAction(Qt.DropAction.CopyAction)  # on a move, the file manager would delete the source
            event.accept()

    def dropEvent(self, event: QDropEvent) -> None:
        event.setDropAction(Qt.DropAction.CopyAction)
        event.accept()
        self.import_files([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()
        if self._is_recording_safe() and self._is_backup_done() and self._close_session():
            window_state.remember_layout(self, on_record_page=self.pages.current == RECORD)
            self.pages.shutdown()
            self.backup.shutdown()
            self.worker.shutdown()
            event.accept()

    def _show_start(self) -> None:
        if self.pages.count() == 0:
            start = StartPage(self._commands)
            self.pages.addWidget(start)
            self._sidebar.hide()
            start.setFocus()

    def _may_leave_study(self) -> bool:
        if self.pages.is_recording:
            self.banner.show_message(self.tr("Stop the recording before you open another study."), "caution")
        return not self.pages.is_recording

    def _set_study(self, study: Study, recovered: list[Message]) -> None:
        self.banner.clear()
        self.study = study
        window_state.remember_study(study.folder)
        self.setWindowTitle(f"{study.name} – Fieldbeat")
        self.pages.set_study(study)
        self.menus.set_study_open(True)
        self._sidebar.show()
        if recovered:
            self.banner.show_message("\n".join(map(translated, recovered)), "caution")

    def _study_failed(self, problem: Message) -> None:
        self._show_start()
        self.banner.show_message(problem, "alarm", (self.tr("Open another study…"), self.choose_study))

    def _on_folder(self, act: Callable[[Path], None]) -> None:
        if self.study:
            act(self.study.folder)

    def _on_sessions(self, act: Callable[["SessionsTab"], None]) -> None:
        """Show the Sessions tab and call `act` with it.

        With no study open, a separate one is used: looking at a file must not change another study's statistics.
        """
        if self.study is None:
            last = window_state.last_study()

            def opened() -> None:
                if last:
                    window_state.remember_study(last)  # it is still the one to open at the next start
                self._on_sessions(act)

            self.open_study(partial(Study.create, first_study_folder()), opened)
        else:
            self.pages.show_sessions()
            act(self.study_page.sessions_tab)

    def _import_at_once(self, path: Path) -> None:
        self._open_next_import = True
        self._on_sessions(lambda tab: tab.import_at_once(path))

    def _imported(self, paths: list[Path], remarks: list[str]) -> None:
        if self._open_next_import and len(paths) == 1:
            self.open_session(paths[0])
            if remarks:
                self.banner.show_message("\n".join(remarks))
        self._open_next_import = False

    def _merged(self, folder: Path, report: str, tone: str) -> None:
        """Open the study again, since its subjects, protocols and models may have changed too."""
        self.open_study(partial(Study, folder), lambda: self.study_page.sessions_tab.banner.show_message(report, tone))

    def _begin_demo(self) -> None:
        from app.demo import DEMO_MODEL

        page = self.record_page
        self.pages.show_page(RECORD)
        page.models.choose(DEMO_MODEL)
        if page.controller:  # a real sensor's signal must not pass for the demo's
            page.toggle_connection()
        page.setup.first.choose_device("simulator")
        page.setup.second.choose_device("")
        page.toggle_connection()
        if last := window_state.last_study():
            self.worker.run(lambda: Study(last).recover(), partial(self._offer_study, last))
        text = self.tr("This is the demo, and all in it is simulated. Press Start to record, or look at the study.")
        offers = [(self.tr("Show the sessions"), self.pages.show_sessions), (self.tr("New study…"), self.new_study)]
        page.banner.show_message(text, "good", *offers)

    def _offer_study(self, folder: Path, recovered: list[Message]) -> None:
        """Point to the user's own study and what was recovered there, which the demo would otherwise hide."""
        lines = [self.tr("Your own study is in {folder}.").format(folder=folder), *map(translated, recovered)]
        offer = self.tr("Open it"), partial(self.open_folder, folder)
        self.banner.show_message("\n".join(lines), "caution" if recovered else "good", offer)

    def _follow_recording(self) -> None:
        page = self.record_page
        self._sidebar.show_recording(page.recording.now_s() if page.recording else None)
        if self._closing and not page.saver.worker.busy:
            self._closing = False
            if page.saver.recording is None:
                self.close()

    def _is_recording_safe(self) -> bool:
        """Whether no recording is running or unsaved. If one is, ask or wait, and close the window later."""
        page = self.pages.record_if_built
        if page is None:
            return True
        ask = partial(confirm, self, self.windowTitle())
        if page.recording:
            text = self.tr("A recording is running. Stop it, save it and close?")
            ask(text, self.tr("Stop and save"), self.tr("Keep recording"), self._stop_and_close)
        elif page.saver.worker.busy:
            self._closing = True
        elif page.saver.recording:
            text = self.tr(
                "The recording is not saved yet. If you close now, the part that reached the disk is recovered at the "
                "next start, and any other part is lost."
            )
            ask(text, self.tr("Close anyway"), self.tr("Stay"), self._abandon_and_close)
        else:
            return True
        return False

    def _is_backup_done(self) -> bool:
        """If a backup is running, ask whether to cancel it and close."""
        if not self.backup.is_backing_up:
            return True
        text = self.tr("A backup is running. If you close now, it stays incomplete.")
        confirm(self, self.windowTitle(), text, self.tr("Close anyway"), self.tr("Stay"), self._cancel_backup_and_close)
        return False

    def _cancel_backup_and_close(self) -> None:
        self.backup.cancel()
        self.close()

    def _close_session(self) -> bool:
        try:
            self.pages.close_session()
        except UserError as error:
            self.banner.show_error(error.message)
            return False
        return True

    def _stop_and_close(self) -> None:
        self.record_page.stop()
        self.pages.show_page(RECORD)
        self._closing = True

    def _abandon_and_close(self) -> None:
        self.record_page.saver.abandon()
        self.close()
