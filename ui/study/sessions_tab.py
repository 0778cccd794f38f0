"""Browse, import and delete a study's sessions."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShowEvent
from PySide6.QtWidgets import QLineEdit, QStackedWidget, QWidget

from app.common.i18n import translated
from app.study.session_index import SessionSummary
from app.study.study import Study
from processing.messages import UserError
from ui.forms.prompts import choose_manifest, choose_recording_folder, choose_recordings
from ui.study.importer import Importer
from ui.study.session_list import SessionList
from ui.widgets.banner import Banner
from ui.widgets.basic import action, button, card, column, empty_state, label, lay_out, row, styled
from ui.widgets.inputs import combo_box
from ui.widgets.tooltips import set_tooltips
from ui.widgets.worker import Worker


class SessionsTab(QWidget):
    """The list of sessions, with its search, and the ways to import more."""

    open_wanted = Signal(Path)
    record_wanted = Signal()
    listed = Signal(list)

    def __init__(self, release: Callable[[Path], None]) -> None:
        """`release` closes a session if this window has it open."""
        super().__init__()
        self.study: Study | None = None
        self._release = release
        self._stale = False
        self._select: Path | None = None
        self.banner = Banner()
        self.worker = Worker(self, self.banner.show_error)
        self.importer = Importer(self.banner, release)
        self.sessions = SessionList()
        self.search = QLineEdit(placeholderText=self.tr("Search"), clearButtonEnabled=True)
        filters = {self.tr("All sessions"): None, self.tr("Not reviewed"): False, self.tr("Reviewed"): True}
        self.reviewed = combo_box(filters)
        self.open_button = button(self.tr("Open"), self._open_selected, "primary")
        self.delete_button = button(self.tr("Delete"), self._delete_selected, "", "trash-can-outline")
        self._footer = label(role="muted", wrap=True)
        self._area = QStackedWidget()
        self._arrange()

        action(self, self.tr("Search"), self.search.setFocus, QKeySequence.StandardKey.Find)
        action(self, self.tr("Delete"), self.delete_button.click, "Del", "Ctrl+Backspace")
        self.search.textChanged.connect(self._filter)
        self.reviewed.currentIndexChanged.connect(self._filter)
        self.search.returnPressed.connect(self._open_selected)
        self.sessions.doubleClicked.connect(self._open_selected)
        enter = action(self.sessions, self.tr("Open"), self._open_selected, "Return", "Enter")
        enter.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self.sessions.selectionModel().selectionChanged.connect(self._show_selection)
        self.importer.imported.connect(lambda paths, _: self.refresh(paths[-1] if paths else None))
        self.listed.connect(self.importer.set_summaries)
        self._show_selection()

    def set_study(self, study: Study) -> None:
        """Empty the list, and read this study's sessions."""
        self.study = study
        self.importer.close_dialogs()
        self.importer.set_summaries([])
        self.banner.clear()
        self.search.clear()
        self.sessions.set_summaries([], None)
        self._area.setCurrentWidget(self.sessions)  # it is not called empty before it was read
        self.refresh()

    def refresh(self, select: Path | None = None) -> None:
        """Read the sessions again in the background, and then select this one."""
        self._select = select or self._select
        self._stale = self.worker.busy
        study = self.study
        if study and not self._stale:
            self.worker.run(lambda: study.summaries(keep=True), lambda summaries: self._show(study, summaries))

    def choose_imports(self) -> None:
        """Ask for recordings, and list them in the import dialog."""
        choose_recordings(self.window(), self.import_files)

    def choose_import_folder(self) -> None:
        """Ask for a folder, and list its recordings in the import dialog."""
        choose_recording_folder(self.window(), self.import_files)

    def choose_manifest(self) -> None:
        """Ask for a manifest, and list its files in the import dialog."""
        choose_manifest(self.window(), self.import_manifest)

    def import_files(self, paths: list[Path]) -> None:
        """List these files or folders in the import dialog."""
        if self.study:
            self.importer.dialog_for(self.study).add_files(paths)

    def import_manifest(self, path: Path) -> None:
        if self.study:
            self.importer.dialog_for(self.study).add_manifest(path)

    def edit_variables(self) -> None:
        """Show the grid of the study's variables."""
        if self.study:
            self.importer.edit_variables(self.study)

    def import_at_once(self, path: Path) -> None:
        """Import one file without the dialog, unless it raises a question."""
        if self.study:
            self.importer.import_at_once(self.study, path)

    def showEvent(self, event: QShowEvent) -> None:
        self.sessions.setFocus()

    def _arrange(self) -> None:
        self.search.setFixedWidth(220)
        self.search.setAccessibleName(self.tr("Search"))
        self.open_button.setMinimumWidth(90)
        self.reviewed.setAccessibleName(self.tr("Filter"))
        set_tooltips(
            (self.search, self.tr("Show the sessions that have this text in any column")),
            (self.reviewed, self.tr("Show only the sessions that are reviewed, or only those that are not")),
            (self.open_button, self.tr("Correct its beats and read its HRV (Enter)")),
            (self.delete_button, self.tr("Move to the study's trash folder")),
        )
        files_tip, folder_tip = self.tr("Choose recordings (Ctrl+I)"), self.tr("With its subfolders (Ctrl+Shift+I)")
        variables_tip = self.tr("Type, paste or import values of subjects, sessions and phases")
        record_tip = self.tr("Go to the Record page")
        advice = self.tr("Record one, or import ECG, pulse or interval files. You can also drop them on this window.")
        offers = (
            button(self.tr("Record a session"), self.record_wanted.emit, "primary", tip=record_tip),
            button(self.tr("Import files…"), self.choose_imports, tip=files_tip),
            button(self.tr("Import a folder…"), self.choose_import_folder, tip=folder_tip),
        )
        title = label(self.tr("This study has no sessions yet"), "title")
        self._area.addWidget(empty_state("folder-open-outline", title, label(advice, "muted"), *offers))
        self._area.addWidget(self.sessions)
        imports = (
            button(self.tr("Import…"), self.choose_imports, "", "tray-arrow-down", files_tip),
            button(self.tr("Import folder…"), self.choose_import_folder, "", "folder-plus-outline", folder_tip),
            button(self.tr("Variables…"), self.edit_variables, "", "table-edit", variables_tip),
        )
        header = row(self.search, self.reviewed, None, *imports, self.delete_button, self.open_button)
        lay_out(self, column(header, self.banner, self.importer, (card(self._area, margin=6), 1), self._footer))

    def _show(self, study: Study, summaries: list[SessionSummary]) -> None:
        if self._stale or study is not self.study:
            self.refresh()
            return
        self.sessions.set_summaries(summaries, self._select)
        self._select = None
        if summaries and self._area.currentIndex() == 0 and self.isVisible() and not self.search.hasFocus():
            self.sessions.setFocus()
        self._area.setCurrentIndex(1 if summaries else 0)
        self._show_selection()
        self.listed.emit(summaries)

    def _filter(self) -> None:
        self.sessions.shown.setFilterFixedString(self.search.text().strip())
        self.sessions.shown.show_only(self.reviewed.currentData())
        if not self.sessions.selected():
            self.sessions.selectRow(0)
        self._show_selection()

    def _show_selection(self) -> None:
        selected = self.sessions.selected()
        self.open_button.setEnabled(len(selected) == 1)
        self.delete_button.setEnabled(bool(selected))
        shown, count = self.sessions.shown.rowCount(), self.sessions.sessions.rowCount()
        text = self.tr("Sessions: {count}") if shown == count else self.tr("Sessions that match: {shown} of {count}")
        if len(selected) == 1 and selected[0].problem:
            styled(self._footer, tone="alarm").setText(translated(selected[0].problem))
        else:
            styled(self._footer, tone="").setText(text.format(shown=shown, count=count) if count else "")

    def _open_selected(self) -> None:
        if selected := self.sessions.selected():
            self.open_wanted.emit(selected[0].path)

    def _delete_selected(self) -> None:
        if (study := self.study) is None:
            return
        trashed: list[Path] = []
        lines = []
        for summary in self.sessions.selected():
            try:
                self._release(summary.path)
                trashed.append(study.trash(summary.path))
            except UserError as error:
                lines.append(translated(error.message))
        tone = "alarm" if lines else "good"
        if trashed:
            names = ", ".join(path.name for path in trashed[:3]) + (" …" if len(trashed) > 3 else "")
            lines.insert(0, self.tr("Moved to the study's trash folder: {names}").format(names=names))
        offers = [(self.tr("Undo"), lambda: self._restore(study, trashed))] if trashed else []
        self.banner.show_message("\n".join(lines), tone, *offers)
        self.refresh()

    def _restore(self, study: Study, trashed: list[Path]) -> None:
        self.banner.clear()
        try:
            for path in trashed:
                self._select = study.restore(path)
        except UserError as error:
            self.banner.show_error(error.message)
        self.refresh()
