"""Choosing the states: which phases, or which rating; and the length of the windows."""

import re
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QWidget

from acquisition.importers.cells import number
from app.cohort.table import StudyTable
from app.common.i18n import translated
from app.common.names import name_key
from app.settings.analysis_plan import Plan
from processing.messages import UserError
from ui.widgets.basic import field, lay_out, row
from ui.widgets.inputs import MultiSelect, WindowBox, refill
from ui.widgets.text import shown_name
from ui.widgets.tooltips import set_tooltips


def scale_titles(table: StudyTable) -> dict[str, str]:
    """The names of the table's scales, by their translated titles."""
    return {translated(table.study.scales[name].title): name for name in table.scales}


class StatePicker(QWidget):
    changed = Signal()

    def __init__(self, without_window: str) -> None:
        super().__init__()
        self._plan: Plan | None = None  # until the study's phases and ratings are known
        self.source, self.phases, self.window_s = QComboBox(), MultiSelect(), WindowBox(without_window)
        self.source.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.cutoffs = QLineEdit(placeholderText=self.tr("The scale's"))
        set_tooltips(
            (self.source, self.tr("The states are either phases, or the levels of a rating")),
            (self.cutoffs, self.tr("The highest score of each state but the last, such as: 3 5")),
            (self.phases, self.tr("Tick the phases that count")),
        )
        self.cutoffs.setFixedWidth(110)
        self._source = field(self.tr("States from"), self.source)
        self._cutoffs = field(self.tr("Cut-offs"), self.cutoffs)
        phases, window = field(self.tr("Phases"), self.phases), field(self.tr("Window"), self.window_s)
        lay_out(self, row(self._source, self._cutoffs, phases, window))
        self.source.activated.connect(lambda: self._cutoffs.setVisible(bool(self.source.currentData())))
        self.source.activated.connect(self.changed)
        self.phases.changed.connect(self.changed)
        self.cutoffs.editingFinished.connect(self.changed)
        self.window_s.valueChanged.connect(self.changed)

    def reset(self, plan: Plan) -> None:
        """Set the controls as the plan has them."""
        self._plan = plan
        self.window_s.set_quietly(plan.window_s)
        self.cutoffs.setText(" ".join(f"{value:g}" for value in plan.cutoffs))
        self._cutoffs.hide()

    def offer(self, table: StudyTable) -> None:
        """List the table's phases and ratings. What was chosen stays chosen, as far as the study has it."""
        plan, self._plan = self._plan, None
        refill(self.source, {self.tr("Phases"): ""} | scale_titles(table), plan and plan.rating)
        wanted = [name_key(name) for name in (plan.phases if plan else self.phases.selected)]
        ticked = [phase for phase in table.phases if name_key(phase) in wanted]
        if not wanted or len(ticked) != len(wanted):
            ticked = list(table.usual_phases)
        self.phases.set_options({shown_name(phase): phase for phase in table.phases}, ticked)
        self._source.setVisible(bool(table.scales))
        self._cutoffs.setVisible(bool(self.source.currentData()))

    def applied_to(self, plan: Plan) -> Plan:
        """The plan with the chosen states and window. Raises a UserError if the controls are wrong."""
        rating = self.source.currentData() or ""
        cutoffs = [number(text) for text in re.split(r"[;\s]+|,\s", self.cutoffs.text()) if text and rating]
        if None in cutoffs:
            raise UserError("The cut-offs must be numbers with spaces between them, such as: 3 5")
        if self.phases.has_options and not self.phases.selected:
            raise UserError("Tick the phases.")
        return replace(
            plan,
            phases=tuple(self.phases.selected),
            rating=rating,
            cutoffs=tuple(value or 0 for value in cutoffs),
            window_s=self.window_s.value(),
        )
