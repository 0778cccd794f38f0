"""Turns what is done in the phase lane, its menu and its dialog into edits."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QObject, Qt
from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QMenu, QWidget

from app.common.time_format import clock_text
from app.review.review import Review
from app.session.annotations import Phase
from app.session.edits import AddPhase, ChangePhase, DeletePhase, Edit
from app.study.study import DEFAULT_PHASES
from processing.time_range import TimeRange
from ui.review.phase_dialog import PhaseDialog
from ui.review.phase_lane import PhaseLane
from ui.widgets.text import escape_mnemonic, shown_name


class PhaseEditor(QObject):
    def __init__(self, owner: QWidget, lane: PhaseLane, apply: Callable[[Edit], None]) -> None:
        super().__init__(owner)
        self.review: Review | None = None
        self.labels: Sequence[str] = DEFAULT_PHASES
        self._owner, self._apply = owner, apply
        self.menu = QMenu(owner)
        self.menu.aboutToShow.connect(self._fill_menu)
        lane.drawn.connect(self.add)
        lane.dragged.connect(lambda old, new: apply(ChangePhase(old, new)))
        lane.edit_wanted.connect(self.edit)
        lane.menu_wanted.connect(self._show_menu_for)

    def add(self, times: TimeRange) -> None:
        """Open the dialog for a new phase, with the first name that is not in use yet."""
        used = {phase.label for phase in self._phases}
        label = next((label for label in self.labels if label not in used), DEFAULT_PHASES[0])
        self._dialog(Phase(label, times.start_s, times.end_s), lambda phase: self._apply(AddPhase(phase))).open()

    def add_after_last(self) -> None:
        if self.review:
            last_s = max((phase.end_s for phase in self._phases), default=0.0)
            duration_s = self.review.session.duration_s
            self.add(TimeRange(last_s if last_s < duration_s - 1 else 0.0, duration_s))

    def edit(self, old: Phase) -> None:
        dialog = self._dialog(old, lambda new: self._apply(ChangePhase(old, new)) if new != old else None)
        dialog.offer_deletion(lambda: self._apply(DeletePhase(old)))
        dialog.open()

    @property
    def _phases(self) -> tuple[Phase, ...]:
        return self.review.annotations.phases if self.review else ()

    def _dialog(self, phase: Phase, entered: Callable[[Phase], None]) -> PhaseDialog:
        assert self.review is not None
        return PhaseDialog(self._owner, phase, self.labels, self.review.session.duration_s, entered)

    def _fill_menu(self) -> None:
        self.menu.clear()
        self.menu.addAction(self.tr("Add a phase…"), self.add_after_last)
        self.menu.addSeparator()
        for phase in self._phases:
            times = f"{clock_text(phase.start_s)} – {clock_text(phase.end_s)}"
            text = f"{escape_mnemonic(shown_name(phase.label))}  ({times})…"
            self.menu.addAction(text, partial(self.edit, phase))

    def _show_menu_for(self, phase: Phase) -> None:
        menu = QMenu(self._owner)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction(self.tr("Rename or set times…"), lambda: self.edit(phase))
        menu.addAction(self.tr("Delete"), lambda: self._apply(DeletePhase(phase)))
        menu.popup(QCursor.pos())
