"""What the tabs that analyse a study share."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QStackedWidget, QWidget

from app.common.i18n import translated
from app.settings.analysis_plan import Plan
from app.settings.presets import Preset
from app.study.study import Study
from processing.arrays import Progress
from processing.messages import Message, UserError
from ui.widgets.banner import Banner
from ui.widgets.basic import button, card, column, empty_state, label, lay_out
from ui.widgets.saved_state import save_plan, saved_plan, study_key
from ui.widgets.task_bar import TaskBar
from ui.widgets.text import capitalised

T = TypeVar("T")


class AnalysisTab(QWidget):
    """The base of the tabs that analyse a study.

    A tab computes only while it is shown, and never shows a result that its controls no longer describe.
    """

    def __init__(self, icon_name: str) -> None:
        super().__init__()
        self.study: Study | None = None
        self.preset = Preset()
        self.plan = self.preset.study  # the preset's, or the one that was last chosen in its place
        self.is_edited = False  # so that the controls say what a report holds
        self.banner, self.task = Banner(), TaskBar(self.show_problem)
        self.advice = label(role="muted")
        self._title, self._area = label(role="title"), QStackedWidget()
        self._resume = button(self.tr("Compute"), self.refresh, "primary", tip=self.tr("Go on from where it stopped"))
        self._area.addWidget(card(empty_state(icon_name, self._title, self.advice, self._resume)))
        self.task.cancel_button.clicked.connect(self.show_cancelled)

    @property
    def busy(self) -> bool:
        return self.task.worker.busy

    def arrange(self, controls: QLayout, results: QWidget) -> None:
        """Lay out the controls above the results."""
        self._area.addWidget(results)
        lay_out(self, column(controls, self.banner, self.task, (self._area, 1)))

    def use(self, study: Study, preset: Preset) -> None:
        """Begin again with this study and preset, and with the choices that were remembered for them."""
        self.study, self.preset = study, preset
        self.is_edited = False
        self.plan = saved_plan(self._plan_key(study), preset.study)
        self.banner.clear()
        self.task.cancel()
        self.show_empty("")
        self.reset()
        if self.isVisible():
            self.refresh()

    def reset(self) -> None:
        """Set the controls as the plan has them."""

    def chosen_plan(self) -> Plan:
        """The plan that the controls describe. Raises a UserError if they are wrong."""
        return self.plan

    def plan_for_report(self) -> Plan:
        return self.chosen_plan() if self.is_edited else self.plan

    def remember_choices(self) -> None:
        if self.study and self.is_edited:
            with suppress(UserError):  # a cut-off may be half typed
                save_plan(self._plan_key(self.study), self.chosen_plan(), self.preset.study)

    def refresh(self) -> None:
        """Compute the results again."""
        raise NotImplementedError

    def compute(self, title: str, make_job: Callable[[], Callable[[Progress], T]], done: Callable[[T], Any]) -> None:
        """Run a job and pass its result to `done`. `make_job` reads the controls, and may raise a UserError."""

        def finished(result: T) -> None:
            self._area.setEnabled(True)
            self._area.setCurrentIndex(1)
            done(result)

        try:
            self.task.run(title, make_job(), finished)
            self._area.setEnabled(False)
        except UserError as error:
            self.task.cancel()
            self.show_problem(error.message)

    def show_problem(self, problem: Message) -> None:
        self.show_empty(self.tr("Something is lacking"), capitalised(translated(problem)))

    def show_empty(self, title: str, advice: str = "") -> None:
        self._title.setText(title)
        self.advice.setText(advice)
        self._resume.hide()
        self._area.setEnabled(True)
        self._area.setCurrentIndex(0)

    def showEvent(self, event: QShowEvent) -> None:
        if self.study and not event.spontaneous():
            self.refresh()

    def show_cancelled(self) -> None:
        self.show_empty(self.tr("Cancelled"), self.tr("The sessions that were analysed by then need not be again."))
        self._resume.show()

    def _plan_key(self, study: Study) -> str:
        return study_key(study.folder, type(self).__name__)
