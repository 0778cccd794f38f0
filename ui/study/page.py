"""The study's name, over a tab for each way of looking at it."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from app.study import Study
from ui.study.sessions_tab import SessionsTab
from ui.study.subjects_tab import SubjectsTab
from ui.widgets import ElidedLabel, column, lay_out, row, styled


class StudyPage(QWidget):
    def __init__(self, release: Callable[[Path], None]) -> None:
        """`release` closes a session if this window has it open."""
        super().__init__()
        self.sessions_tab, self.subjects_tab = SessionsTab(release), SubjectsTab()
        self._name, self._folder = ElidedLabel(role="title"), ElidedLabel(role="muted")
        self.tabs = styled(QTabWidget(), role="pages")
        for tab, title in ((self.sessions_tab, self.tr("Sessions")), (self.subjects_tab, self.tr("Subjects"))):
            self.tabs.addTab(tab, title)
        lay_out(self, column(row(self._name, (self._folder, 1), spacing=16), (self.tabs, 1), spacing=4), 12)
        self.sessions_tab.listed.connect(self.subjects_tab.set_summaries)

    def set_study(self, study: Study) -> None:
        self._name.setText(study.name)
        self._folder.setText(str(study.folder))
        self.subjects_tab.set_study(study)
        self.sessions_tab.set_study(study)

    def showEvent(self, event: QShowEvent) -> None:
        self.sessions_tab.refresh()

    def shut(self) -> None:
        self.sessions_tab.shut()
