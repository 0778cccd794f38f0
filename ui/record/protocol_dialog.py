"""Making a protocol of one's own: a row for each step."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QLineEdit, QMenu, QSpinBox, QWidget

from app.common.i18n import stored_name, translated
from app.settings.protocol import BUILT_IN, MAX_STEP_MINUTES, Protocol, Step, protocol_from, save_protocol
from app.settings.scales import Scale
from app.study.study import Study
from ui.widgets.basic import action, boxed, button, column, label, row, scrolled, tool
from ui.widgets.dialogs import FormDialog
from ui.widgets.text import escape_mnemonic, shown_name


class StepRow:
    def __init__(self, owner: QWidget, visit: str, step: Step, scales: Mapping[str, Scale]) -> None:
        self._original = step
        self.visit, self.phase = QLineEdit(shown_name(visit)), QLineEdit(shown_name(step.phase))
        self.instruction = QLineEdit(translated(step.instruction))
        self.phase.setPlaceholderText(owner.tr("none"))
        self.instruction.setCursorPosition(0)
        self.minutes = QDoubleSpinBox(decimals=2, maximum=MAX_STEP_MINUTES)
        self.minutes.setSpecialValueText(owner.tr("until Next"))
        self.minutes.setValue(step.minutes)
        self.good = QSpinBox(maximum=100, value=round(step.least_good_pct))
        self.ratings = button("", lambda: None, "menu")
        self.ratings.setAutoDefault(False)
        menu = QMenu(self.ratings)
        self.ratings.setMenu(menu)
        self.scales = {name: menu.addAction(escape_mnemonic(translated(scale.title))) for name, scale in scales.items()}
        for name, choice in self.scales.items():
            choice.setCheckable(True)
            choice.setChecked(name in step.ratings)
            choice.toggled.connect(self._show_ratings)
        self._show_ratings()
        self.widgets: list[QWidget] = [self.visit, self.phase, self.minutes, self.instruction, self.ratings, self.good]

    def values(self) -> dict[str, Any]:
        """The step as it is entered, with the keys of a protocol file."""
        self.minutes.interpretText()
        text, before = self.instruction.text().strip(), self._original.instruction
        return {
            "instruction": before if text == translated(before) else text,
            "phase": stored_name(self.phase.text().strip(), self._original.phase),
            "minutes": self.minutes.value(),
            "ratings": [name for name, choice in self.scales.items() if choice.isChecked()],
            "least_good_pct": self.good.value(),
        }

    def _show_ratings(self) -> None:
        titles = [choice.text() for choice in self.scales.values() if choice.isChecked()]
        self.ratings.setText(f"{titles[0]} +{len(titles) - 1}" if len(titles) > 1 else "".join(titles) or "–")


class ProtocolDialog(FormDialog):
    def __init__(self, parent: QWidget, study: Study, protocol: Protocol, saved: Callable[[str], Any]) -> None:
        super().__init__(parent, self.tr("Protocol"), lambda: saved(self._save().name))
        self.resize(1120, 540)
        self._study, self._old_name = study, protocol.name
        is_copy = protocol.name in BUILT_IN
        self.name = QLineEdit("" if is_copy else protocol.name, placeholderText=self.tr("A name for your own"))
        self.description = QLineEdit("" if is_copy else protocol.description)
        self.name.setToolTip(self.tr("It also names the protocol's file in the study"))
        self.description.setToolTip(self.tr("A line on what it is for"))
        self.rows: list[StepRow] = []
        self._grid = QGridLayout()
        self._grid.setSpacing(4)
        self._columns = (  # title, stretch, tooltip
            (self.tr("Visit"), 2, self.tr("Steps with the same visit make one session")),
            (self.tr("Phase"), 2, self.tr("What the step is marked as. Results are given for each phase.")),
            (self.tr("Minutes"), 0, self.tr("With 0, the step lasts until Next, or until its ratings are given")),
            (self.tr("Instruction"), 7, self.tr("What the operator reads during the step")),
            (self.tr("Ratings"), 0, self.tr("The forms that the step asks for")),
            (self.tr("Good signal (%)"), 0, self.tr("With less, the operator is asked to redo the step")),
        )
        for place, (title, stretch, _) in enumerate(self._columns):
            self._grid.addWidget(label(title, "heading"), 0, place)
            self._grid.setColumnStretch(place, stretch)
        add = button(self.tr("Add a step"), self._add_another, "", "plus", self.tr("A new row at the end"))
        add.setAutoDefault(False)
        area = scrolled(boxed(column(self._grid, row(add, None), None)))
        hint = self.tr(
            "A visit is one session. A step with a length asks its ratings at its end; one without asks them at once, "
            "and waits. A step with a phase must have that share of good signal."
        )
        for title, edit in ((self.tr("Name"), self.name), (self.tr("Description"), self.description)):
            edit.setAccessibleName(title)
            self.form.addRow(title, edit)
        self.form.addRow(area)
        self.form.addRow(label(hint, "muted", wrap=True))
        steps = [(visit.name, step) for visit in protocol.visits for step in visit.steps]
        for visit, step in steps or [(self.tr("visit"), Step(phase="rest", minutes=5))]:
            self._add(visit, step)
        self.name.setFocus()

    def _add_another(self) -> None:
        self._add(self.rows[-1].visit.text() if self.rows else self.tr("visit"), Step(phase="work", minutes=5))
        self.rows[-1].phase.setFocus()
        self.rows[-1].phase.selectAll()

    def _add(self, visit: str, step: Step) -> None:
        new = StepRow(self, visit, step, self._study.scales)
        for (title, _, tip), widget in zip(self._columns, new.widgets, strict=True):
            widget.setAccessibleName(title)
            widget.setToolTip(tip)
        for title, triggered, icon_name in (
            (self.tr("Move up"), partial(self._move, new, -1), "arrow-up"),
            (self.tr("Move down"), partial(self._move, new, 1), "arrow-down"),
            (self.tr("Remove"), partial(self._remove, new), "close"),
        ):
            new.widgets.append(tool(action(self, title, triggered, icon_name=icon_name), role="quiet"))
        self._arrange([*self.rows, new])

    def _move(self, moved: StepRow, offset: int) -> None:
        others = [other for other in self.rows if other is not moved]
        others.insert(max(0, self.rows.index(moved) + offset), moved)
        self._arrange(others)

    def _remove(self, removed: StepRow) -> None:
        self._arrange([other for other in self.rows if other is not removed])
        for widget in removed.widgets:
            widget.hide()
            widget.deleteLater()

    def _arrange(self, rows: Sequence[StepRow]) -> None:
        for widget in (widget for old in self.rows for widget in old.widgets):
            self._grid.removeWidget(widget)
        self.rows = list(rows)
        for line, step_row in enumerate(rows, 1):
            for place, widget in enumerate(step_row.widgets):
                self._grid.addWidget(widget, line, place)

    def _save(self) -> Protocol:
        steps: dict[str, list[dict[str, Any]]] = {}
        for step_row in self.rows:
            steps.setdefault(stored_name(step_row.visit.text().strip()), []).append(step_row.values())
        visits = [{"name": name, "steps": visit_steps} for name, visit_steps in steps.items()]
        protocol = protocol_from(self.name.text(), {"description": self.description.text(), "visits": visits})
        return save_protocol(self._study.folder, protocol, replacing=self._old_name)
