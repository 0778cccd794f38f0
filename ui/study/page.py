"""The study's name, preset, report and export, over a tab for each way of looking at it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from app.backup.records import last_backup
from app.common.files import safe_stem
from app.reports.study_report import study_report
from app.settings.presets import Preset
from app.study.study import Study
from processing.messages import UserError
from ui.forms.preset_box import PresetBox
from ui.study.compare_tab import CompareTab
from ui.study.models_tab import ModelsTab
from ui.study.sessions_tab import SessionsTab
from ui.study.subjects_tab import SubjectsTab
from ui.study.table_tab import TableTab
from ui.widgets.banner import Banner
from ui.widgets.basic import ElidedLabel, boxed, button, column, label, lay_out, row, styled
from ui.widgets.report_task import ReportTask
from ui.widgets.saved_state import saved_number, study_key
from ui.widgets.task_bar import TaskBar
from ui.widgets.worker import Worker


class StudyPage(QWidget):
    """The tabs for a study's sessions, subjects, table, tests and models."""

    backup_wanted = Signal()

    def __init__(self, release: Callable[[Path], None]) -> None:
        """`release` closes a session if this window has it open."""
        super().__init__()
        self._study: Study | None = None
        self._protocol = ""
        self.sessions_tab, self.subjects_tab = SessionsTab(release), SubjectsTab()
        self.table_tab, self.compare_tab, self.models_tab = TableTab(), CompareTab(), ModelsTab()
        self._name, self._folder = ElidedLabel(role="title"), ElidedLabel(role="muted")
        self.presets, self.banner = PresetBox(), Banner()
        self.report = ReportTask(self.banner)
        self.tabs = styled(QTabWidget(), role="pages")
        self.last_backup = label(role="muted")
        self._arrange()
        self.tabs.currentChanged.connect(self._remember_tab)
        self.sessions_tab.listed.connect(self.subjects_tab.set_summaries)
        self.presets.chosen.connect(self._use)
        self.presets.failed.connect(self.banner.show_error)

    def set_study(self, study: Study) -> None:
        """Show this study, on the tab that it was left on."""
        self._study, self._protocol = study, ""
        self._name.setText(study.name)
        self._folder.setText(str(study.folder))
        self.show_last_backup()
        self.banner.clear()
        self.subjects_tab.set_study(study)
        self.sessions_tab.set_study(study)
        self.follow_protocol()
        self.tabs.setCurrentIndex(saved_number(study_key(study.folder, "tab"), 0))

    def follow_protocol(self) -> None:
        """Use the preset that comes with the study's protocol, unless another was chosen for it in this study."""
        self.subjects_tab.refresh()
        if self._study and self._study.protocol != self._protocol:
            self._protocol = self._study.protocol
            self.presets.recall(study_key(self._study.folder, f"preset/{self._protocol}"), self._study.preset_name)

    def show_last_backup(self) -> None:
        """Say when the study was last backed up, by this window or any other program."""
        last = last_backup(self._study.folder) if self._study else None
        if last is None:
            self.last_backup.setText(self.tr("No backup yet"))
            self.last_backup.setToolTip("")
            return
        when = f"{last.finished_at.astimezone():%Y-%m-%d %H:%M}"
        self.last_backup.setText(self.tr("Last backup: {when}").format(when=when))
        self.last_backup.setToolTip(str(last.folder))

    def showEvent(self, event: QShowEvent) -> None:
        self.show_last_backup()
        self.sessions_tab.refresh()

    def shutdown(self) -> None:
        """Cancel the background work of every tab, and wait for it to end."""
        self.sessions_tab.importer.shutdown()  # its dialogs are children of the window
        for task in self.findChildren(TaskBar):
            task.cancel()
        for worker in self.findChildren(Worker):
            worker.shutdown()

    def _arrange(self) -> None:
        for tab, title, tip in (
            (self.sessions_tab, self.tr("Sessions"), self.tr("Import, open and delete recordings")),
            (self.subjects_tab, self.tr("Subjects"), self.tr("Their details, and who still lacks a visit")),
            (self.table_tab, self.tr("Table"), self.tr("Every index of every subject and phase, to export")),
            (self.compare_tab, self.tr("Compare"), self.tr("Test which indexes differ between phases or groups")),
            (self.models_tab, self.tr("Models"), self.tr("Train a classifier that tells the states apart")),
        ):
            self.tabs.setTabToolTip(self.tabs.addTab(tab, title), tip)
        self.tabs.tabBar().setAccessibleName(self.tr("Study"))
        tip = self.tr("Tables, figures, models and methods as HTML or PDF, with what you chose in Compare and Models")
        report = button(self.tr("Report…"), self._ask_report, icon_name="file-document-outline", tip=tip)
        tip = self.tr("Every session as EDF+, WFDB, CSV, RR text or BIDS, for other programs")
        export = button(self.tr("Export recordings…"), self._ask_export, icon_name="tray-arrow-up", tip=tip)
        tip = self.tr("Copy what is new to a stick, and read it back")
        back_up = button(self.tr("Back up…"), self.backup_wanted.emit, icon_name="content-save-outline", tip=tip)
        self.tabs.setCornerWidget(boxed(row(self.last_backup, back_up)))
        preset = label(self.tr("Preset"), "muted")
        top = row(self._name, (self._folder, 1), preset, self.presets, row(export, report), spacing=12)
        lay_out(self, column(top, self.banner, self.report, (self.tabs, 1), spacing=4), 12)

    def _remember_tab(self, index: int) -> None:
        if self._study:
            QSettings().setValue(study_key(self._study.folder, "tab"), index)

    def _use(self, preset: Preset) -> None:
        if self._study:
            for tab in (self.table_tab, self.compare_tab, self.models_tab):
                tab.use(self._study, preset)

    def _ask_report(self) -> None:
        if self._study is None:
            return
        try:
            plan, model_plan = self.compare_tab.plan_for_report(), self.models_tab.plan_for_report()
        except UserError as error:
            self.banner.show_error(error.message)
            return
        preset = replace(self.presets.preset, study=plan)
        job = partial(study_report, self._study, preset, model_plan=model_plan)
        self.report.ask(self._study.folder / safe_stem(self._study.name), job)

    def _ask_export(self) -> None:
        # The writers are loaded only now, so that the page opens sooner.
        from app.exports.export_files import FORMATS, ExportFormat, export_study
        from app.exports.staging import check_free
        from ui.forms.export_dialog import ExportDialog

        if (study := self._study) is None:
            return

        def chosen(folder: Path, form: ExportFormat, anonymous: bool) -> None:
            check_free(folder, is_folder=True)
            self.report.export(lambda report: export_study(study, folder, form, anonymous=anonymous, progress=report))

        title = self.tr("Export every recording into a new folder")
        suggestion = study.folder.absolute().parent / f"{safe_stem(study.name)}_export"
        ExportDialog(self.window(), title, FORMATS, suggestion, "recordings", chosen, as_folder=True).open()
