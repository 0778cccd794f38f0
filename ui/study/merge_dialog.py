"""Merging another laptop's study: what will come in, and each clash with its choice."""

from collections import Counter
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDialog, QPushButton, QWidget

from app.common.i18n import translated
from app.common.paths import SET_ASIDE
from app.merging.items import MergeChoice, MergeItem, MergeStatus, Topic
from app.merging.merge import MergeResult, merge_items, plan_merge
from app.study.study import Study
from processing.messages import Message
from ui.theme.appearance import px
from ui.widgets.basic import ElidedLabel, button, card, column, label, lay_out, row
from ui.widgets.dialogs import ProblemList, fit_to_screen
from ui.widgets.tables import TextTable
from ui.widgets.task_bar import TaskBar


class MergeDialog(QDialog):
    """Compares another study with this one, lets the user settle each clash, and merges it."""

    merged = Signal(str, str)  # the study has changed: what to say of it, and in which tone

    def __init__(self, parent: QWidget, study: Study, other: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle(self.tr("Merge a study"))
        self._items: list[MergeItem] = []
        self._choices: dict[MergeItem, MergeChoice] = {}
        self._report: tuple[str, str] | None = None
        self._labels = {  # its count in the summary, its cell, and the cell's colour
            MergeStatus.NEW: (self.tr("New: {count}."), self.tr("New"), "accent"),
            MergeStatus.NEWER: (self.tr("Newer there: {count}."), self.tr("Newer there"), "accent"),
            MergeStatus.CLASH: (self.tr("Clashes: {count}."), self.tr("Clash"), "caution"),
            MergeStatus.UNREADABLE: (self.tr("Cannot be read: {count}."), self.tr("Cannot be read"), "alarm"),
            MergeStatus.SAME: (self.tr("Already here: {count}."), self.tr("Already here"), "muted"),
        }
        self.task = TaskBar(self._failed)
        self.summary, self.detail = label(self.tr("Comparing the studies…"), "strong", wrap=True), label(wrap=True)
        self.table = TextTable(self.tr("What the other study holds"))
        self.problems = ProblemList(self.tr("What was not merged"))
        self.choice_buttons = {
            choice: button(text, partial(self._choose, choice), tip=tip)
            for choice, text, tip in (
                (MergeChoice.MINE, self.tr("Keep m&ine"), self.tr("For the selected clashes; theirs is set aside")),
                (MergeChoice.THEIRS, self.tr("Take &theirs"), self.tr("For the selected clashes; mine is set aside")),
                (MergeChoice.BOTH, self.tr("Keep &both"), self.tr("For the selected clashes; theirs gets a new name")),
            )
        }
        self.merge_button = button(self.tr("&Merge"), self.start, tip=self.tr("Bring it in as listed"))
        self.close_button = button(self.tr("Close"), self.reject, tip=self.tr("Merge nothing more (Esc)"))
        self._arrange(self.tr("From {other} into {study}").format(other=other, study=study.name))

        self.table.itemSelectionChanged.connect(self._show_selection)
        self.task.cancel_button.clicked.connect(self.reject)
        self._show_selection()
        self.task.run(self.tr("Comparing"), lambda progress: plan_merge(study, other, progress), self._show_plan)

    def start(self) -> None:
        """Merge the items as they are listed."""
        items, choices = self._items, dict(self._choices)
        self._report = self.tr("The merge was stopped. Merge again to bring in the rest."), "caution"
        self.merge_button.setEnabled(False)
        self._show_selection()
        self.task.run(self.tr("Merging"), lambda progress: list(merge_items(items, choices, progress)), self._ended)

    def done(self, result: int) -> None:
        """Close, and emit `merged` if the study may have changed."""
        self.task.shutdown()
        super().done(result)
        if report := self._report:
            self._report = None
            self.merged.emit(*report)
        self.deleteLater()

    def _arrange(self, title: str) -> None:
        promise = self.tr(
            "The other study is only read. Replaced sessions and the losing side of a clash are kept in this study's "
            "folder {folder}, "
            "and count in no statistics."
        )
        self.table.setSelectionMode(TextTable.SelectionMode.ExtendedSelection)
        self.detail.setMinimumHeight(px(60))
        self.merge_button.setEnabled(False)
        self.merge_button.setMinimumWidth(110)
        top = column(self.summary, ElidedLabel(title, "muted"), spacing=2)
        choosing = card(row((self.detail, 1), *self.choice_buttons.values()))
        hint = label(promise.format(folder=SET_ASIDE), "hint", wrap=True)
        bottom = row((hint, 1), self.close_button, self.merge_button)
        lay_out(self, column(top, (card(self.table, margin=6), 1), choosing, self.problems, self.task, bottom), 14)
        for push_button in self.findChildren(QPushButton):
            push_button.setAutoDefault(False)
        self.merge_button.setDefault(True)
        fit_to_screen(self, 1060, 600)

    def _show_plan(self, items: list[MergeItem]) -> None:
        self._items = items
        self._choices = {item: item.default for item in items if item.default}
        counts = Counter(item.status for item in items)
        has_changes = any(item.actions and item.status != MergeStatus.SAME for item in items)
        texts = [text.format(count=counts[key]) for key, (text, _, _) in self._labels.items() if counts[key]]
        self.summary.setText("  ".join(texts if has_changes else [self.tr("There is nothing to merge."), *texts]))
        self.merge_button.setEnabled(has_changes)
        self._fill_table()
        self.table.selectRow(0)
        self.table.setFocus()

    def _fill_table(self) -> None:
        topics = {
            Topic.SESSION: self.tr("Session"),
            Topic.SUBJECT: self.tr("Subject"),
            Topic.SETTING: self.tr("Setting"),
            Topic.FILE: self.tr("File"),
        }
        titles = self.tr("Standing"), self.tr("What"), self.tr("Name"), self.tr("Merging will"), self.tr("Details")
        rows: list[list[str | tuple[str, str]]] = [
            [self._labels[item.status][1:], topics[item.topic], item.name, self._plan(item), translated(item.detail)]
            for item in self._items
        ]
        self.table.fill(titles, rows)

    def _plan(self, item: MergeItem) -> str:
        if item.status != MergeStatus.CLASH:
            return self.tr("bring it in") if item.status in (MergeStatus.NEW, MergeStatus.NEWER) else "–"
        plans = {
            MergeChoice.MINE: self.tr("keep mine"),
            MergeChoice.THEIRS: self.tr("take theirs"),
            MergeChoice.BOTH: self.tr("keep both"),
        }
        return plans[self._choices[item]]

    def _selected(self) -> list[MergeItem]:
        return [self._items[index.row()] for index in self.table.selectionModel().selectedRows()]

    def _show_selection(self) -> None:
        selected = self._selected()
        clashes = [item for item in selected if item.status == MergeStatus.CLASH]
        several = self.tr("Selected clashes: {count}.").format(count=len(clashes)) if selected else ""
        self.detail.setText(translated(selected[0].detail) if len(selected) == 1 else several)
        for choice, push_button in self.choice_buttons.items():
            push_button.setVisible(bool(clashes))
            push_button.setEnabled(self._report is None and any(choice in item.actions for item in clashes))
            push_button.setCheckable(True)
            push_button.setChecked(all(self._choices[item] == choice for item in clashes))

    def _choose(self, choice: MergeChoice) -> None:
        self._choices |= {item: choice for item in self._selected() if choice in item.actions}
        self._fill_table()
        self._show_selection()

    def _ended(self, results: list[MergeResult]) -> None:
        problems = [translated(result.problem) for result in results if result.problem]
        done = [(item, choice) for item, choice, problem in results if not problem]
        sessions = sum(item.topic == Topic.SESSION and choice == MergeChoice.THEIRS for item, choice in done)
        lines = [self.tr("Merged. Sessions that came in: {count}.").format(count=sessions)]
        if any(item.status == MergeStatus.CLASH and choice != MergeChoice.BOTH for item, choice in done):
            lines.append(self.tr("The other side of each clash is in the folder {folder}.").format(folder=SET_ASIDE))
        failures = self.tr("Not merged: {count}.").format(count=len(problems))
        if problems:
            self._report = " ".join([*lines, failures]), "caution"
            self.summary.setText(" ".join(lines))
            self.problems.show_problems(failures, problems)
        else:
            self._report = " ".join(lines), "good"
            self.accept()

    def _failed(self, problem: Message) -> None:
        self.summary.setText(self.tr("The studies could not be merged."))
        self.problems.show_problems("", [translated(problem)])
