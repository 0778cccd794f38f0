"""The study's name, preset and report, over a tab for each way of looking at it."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from app.presets import Preset, preset_of
from app.reports.study_report import study_report
from app.storage.files import safe_stem
from app.study import Study
from ui.banner import Banner
from ui.report_task import ReportTask
from ui.review.preset_box import PresetBox
from ui.study.compare_tab import CompareTab
from ui.study.models_tab import ModelsTab
from ui.study.sessions_tab import SessionsTab
from ui.study.subjects_tab import SubjectsTab
from ui.study.table_tab import TableTab
from ui.widgets import ElidedLabel, button, column, label, lay_out, row, styled


class StudyPage(QWidget):
    def __init__(self, release: Callable[[Path], None]) -> None:
        """`release` closes a session if this window has it open."""
        super().__init__()
        self._study: Study | None = None
        self._protocol = ""
        self.sessions_tab, self.subjects_tab = SessionsTab(release), SubjectsTab()
        self.table_tab, self.compare_tab, self.models_tab = TableTab(), CompareTab(), ModelsTab()
        self._analyses = self.table_tab, self.compare_tab, self.models_tab
        self._name, self._folder = ElidedLabel(role="title"), ElidedLabel(role="muted")
        self.presets, self.banner = PresetBox(remembered_as=None), Banner()
        self.report = ReportTask(self.banner)
        self.tabs = styled(QTabWidget(), role="pages")
        titles = self.tr("Sessions"), self.tr("Subjects"), self.tr("Table"), self.tr("Compare"), self.tr("Models")
        for tab, title in zip((self.sessions_tab, self.subjects_tab, *self._analyses), titles, strict=True):
            self.tabs.addTab(tab, title)
        tip = self.tr("The tables, figures and models that the preset asks for, as HTML or PDF")
        report = button(self.tr("Report…"), self._ask_report, icon_name="file-document-outline", tip=tip)
        top = row(self._name, (self._folder, 1), label(self.tr("Preset"), "muted"), self.presets, report, spacing=12)
        lay_out(self, column(top, self.banner, self.report, (self.tabs, 1), spacing=4), 12)
        self.sessions_tab.listed.connect(self.subjects_tab.set_summaries)
        self.presets.chosen.connect(self._use)
        self.presets.failed.connect(self.banner.alarm)

    def set_study(self, study: Study) -> None:
        self._study, self._protocol = study, ""
        self._name.setText(study.name)
        self._folder.setText(str(study.folder))
        self.banner.clear()
        self.subjects_tab.set_study(study)
        self.sessions_tab.set_study(study)
        self.follow_protocol()

    def follow_protocol(self) -> None:
        """A paper's protocol brings its preset."""
        self.subjects_tab.refresh()
        if self._study and self._study.protocol != self._protocol:
            self._protocol = self._study.protocol
            self.presets.choose(preset_of(self._protocol))

    def showEvent(self, event: QShowEvent) -> None:
        self.sessions_tab.refresh()

    def shut(self) -> None:
        for part in (self.sessions_tab, self.report, *self._analyses):
            part.shut()

    def _use(self, preset: Preset) -> None:
        for tab in self._analyses if self._study else ():
            assert self._study is not None
            tab.use(self._study, preset)

    def _ask_report(self) -> None:
        if study := self._study:
            preset = self.presets.preset
            self.report.ask(
                study.folder / safe_stem(study.name), lambda progress: study_report(study, preset, progress)
            )
