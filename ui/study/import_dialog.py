"""The import dialog: files on the left, the selected one on the right."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QLineEdit, QPushButton, QWidget

from acquisition.recording import ReadOptions
from app.common.i18n import translated
from app.importing.import_files import ImportRequest, ImportResult, import_all
from app.importing.import_queue import ImportQueue, QueuedFile
from app.importing.manifest import read_manifest
from app.importing.name_pattern import Names
from app.importing.preview import Preview, preview
from app.storage.open_file import recordings_among
from app.study.study import Study
from app.study.variables import Level
from processing.arrays import Progress
from processing.messages import Message, UserError
from ui.forms.levels_dialog import LevelsDialog
from ui.forms.prompts import choose_manifest, choose_recording_folder, choose_recordings
from ui.study.import_list import PHASE, SUBJECT, ImportList
from ui.study.import_preview import ImportPreview
from ui.widgets.banner import Banner
from ui.widgets.basic import action, boxed, button, card, column, field, label, lay_out, row, styled
from ui.widgets.dialogs import ProblemList, fit_to_screen
from ui.widgets.task_bar import TaskBar
from ui.widgets.text import capitalised
from ui.widgets.tooltips import set_tooltips
from ui.widgets.worker import Worker

_IMPORT_LOCK = threading.Lock()  # a cancelled run may still be writing the file that the next would write again


class ImportDialog(QDialog):
    """Lists files, previews them and imports them, and closes once all are in the study.

    It is not modal, so a running recording keeps its keys.
    """

    ended = Signal(list, bool)  # the outcomes of a run, and whether it was cancelled

    def __init__(self, parent: QWidget, study: Study, queue: ImportQueue, release: Callable[[Path], None]) -> None:
        """`release` closes a session if this window has it open. It is called in a worker."""
        super().__init__(parent)
        self.setWindowTitle(self.tr("Import into {study}").format(study=study.name))
        self.study, self.queue, self._release = study, queue, release
        self._outcomes: list[ImportResult] | None = None
        self._is_previewing = self._is_pattern_typed = False
        self.worker, self.task = Worker(self, self._show_problem), TaskBar(self._failed)
        self.files, self.panel = ImportList(self.tr("Files to import"), queue), ImportPreview(study.phases)
        self.pattern = QLineEdit(placeholderText=self.tr("such as {example}").format(example="{subject}_{phase}"))
        self.renames = QLineEdit(placeholderText=self.tr("such as 1=rest, 2=task"))
        self.pattern_problem = styled(label(wrap=True), tone="alarm")
        self.notes = Banner()
        self.problems, self.count = ProblemList(self.tr("What was not imported")), label(role="muted")
        tip = self.tr("Copy the files into the study. They themselves are not changed.")
        self.import_button = button(self.tr("&Import"), self.start, tip=tip)
        self.close_button = button(self.tr("Close"), self.reject, tip=self.tr("Import nothing more (Esc)"))
        self._arrange()

        self.files.itemSelectionChanged.connect(self._show)
        self.files.cellDoubleClicked.connect(self._edit_cell)
        self.pattern.textEdited.connect(self._pattern_typed)
        self.renames.textEdited.connect(self._pattern_typed)
        self.panel.options_set.connect(lambda options: self._set_options(self.files.selected, options))
        self.panel.names_set.connect(self._set_names)
        self.panel.for_all_wanted.connect(self._use_for_all)
        self.task.cancel_button.clicked.connect(partial(self._end, cancelled=True))
        remove = action(self.files, self.tr("Remove from the list"), self._remove, "Del", "Backspace")
        remove.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        self._show()

    @property
    def busy(self) -> bool:
        return self.worker.busy or self.task.worker.busy

    def add_files(self, paths: list[Path]) -> None:
        self.worker.run(
            lambda: [ImportRequest(path, may_list_subjects=True) for path in recordings_among(paths)], self._add
        )

    def add_manifest(self, path: Path, chosen: dict[str, Level] | None = None) -> None:
        """List a manifest's files, and offer to change the levels of its variables."""

        def read(requests: list[ImportRequest]) -> None:
            self._add(requests)
            self.notes.clear()
            if notes := requests[0].notes:
                offer = self.tr("Change levels…"), partial(ask_levels, requests[0])
                tone = "caution" if len(notes) > 1 else "good"
                self.notes.show_message("\n".join(map(translated, notes)), tone, offer)

        def ask_levels(request: ImportRequest) -> None:
            LevelsDialog(self, request.levels, lambda more: self.add_manifest(path, (chosen or {}) | more)).open()

        self.worker.run(partial(read_manifest, path, ReadOptions(), chosen), read)

    def start(self) -> None:
        """Import the files that are waiting."""
        self.panel.rate.interpretText()
        if self._outcomes is not None or not self.import_button.isEnabled():
            return
        lines = self.queue.waiting
        requests, outcomes = [self.queue.request(line) for line in lines], list[ImportResult]()

        def work(progress: Progress) -> None:
            with _IMPORT_LOCK:
                for line, outcome in zip(lines, import_all(self.study, requests, progress, self._release), strict=True):
                    outcomes.append(outcome)
                    self.worker.post(partial(self._set_outcome, line, outcome))

        self._outcomes = outcomes
        self.problems.hide()
        self._show()
        title = self.tr("Importing files: {count}").format(count=len(lines))
        self.task.run(title, work, lambda _: self._end(cancelled=False))

    def reject(self) -> None:
        """While files are being imported, Escape only stops that."""
        if self._outcomes is None:
            super().reject()
        else:
            self.task.cancel_button.click()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Enter after a rate shows its effect, rather than import unseen."""
        if not (self.panel.rate.hasFocus() and event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)):
            super().keyPressEvent(event)

    def shutdown(self) -> None:
        """Cancel the import, wait for the workers, and hide."""
        self.task.shutdown()
        self.worker.shutdown()
        self.hide()

    def _arrange(self) -> None:
        tip = self.tr("{subject} and {phase} stand for those parts of a name, * for any other, and / parts folders")
        ask = partial(choose_recordings, self, self.add_files)
        files = button(self.tr("Add &files…"), ask, icon_name="file-plus-outline")
        ask = partial(choose_recording_folder, self, self.add_files)
        folder = button(self.tr("Add a f&older…"), ask, icon_name="folder-plus-outline")
        ask = partial(choose_manifest, self, self.add_manifest)
        manifest = button(self.tr("Add a &manifest…"), ask, icon_name="table-plus")
        remove = button(self.tr("&Remove"), self._remove, tip=self.tr("Take the selected files off the list (Del)"))
        set_tooltips(
            (self.pattern, tip),
            (self.files, self.tr("Select a file to see it, or several to set them alike")),
            (self.renames, self.tr("Other names for the phases that the pattern finds. For a subject: subject:7=S07")),
            (files, self.tr("Choose recordings")),
            (folder, self.tr("Every recording in a folder and its subfolders")),
            (manifest, self.tr("A table with the columns file, subject and phase")),
        )
        sources = row(files, folder, manifest, None, remove)
        naming = row(
            (field(self.tr("Subject and phase from the names"), self.pattern), 1),
            (field(self.tr("Rename phases"), self.renames), 1),
        )
        left = boxed(column(sources, naming, self.pattern_problem, self.notes, (card(self.files, margin=6), 1)))
        self._form = boxed(row((left, 1), (self.panel, 1), spacing=12))
        self.pattern_problem.hide()
        self.import_button.setMinimumWidth(110)
        bottom = row(self.count, (self.task, 3), None, self.close_button, self.import_button, spacing=12)
        lay_out(self, column((self._form, 1), self.problems, bottom, spacing=10), 14)
        for push_button in self.findChildren(QPushButton):
            push_button.setAutoDefault(False)
        self.import_button.setDefault(True)
        fit_to_screen(self, 1200, 620)
        self.files.setFocus()

    def _add(self, requests: list[ImportRequest]) -> None:
        before = set(self.queue.lines)
        self.queue.add(requests)
        self.files.list_files()
        if not self._is_pattern_typed:
            self.pattern.setText(self.queue.suggested_pattern())
        if new := next((line for line in self.queue.lines if line not in before), None):
            self.files.select(new)
        self.problems.hide()
        self._use_pattern()

    def _remove(self) -> None:
        place = self.files.currentRow()
        self.queue.remove(self.files.selected)
        self.files.list_files()
        if self.queue.lines:
            self.files.select(self.queue.lines[min(place, len(self.queue.lines) - 1)])
        self._show()

    def _edit_cell(self, _row: int, place: int) -> None:
        {SUBJECT: self.panel.subject, PHASE: self.panel.phase}.get(place, self.files).setFocus()

    def _pattern_typed(self) -> None:
        self._is_pattern_typed = True
        self._use_pattern()

    def _use_pattern(self) -> None:
        try:
            self.queue.use_pattern(self.pattern.text(), self.renames.text())
            self.pattern_problem.clear()
        except UserError as error:
            self.pattern_problem.setText(capitalised(translated(error.message)))
        self.pattern_problem.setVisible(bool(self.pattern_problem.text()))
        self._changed(self.queue.lines)

    def _set_options(self, lines: list[QueuedFile], options: dict[str, Any]) -> None:
        for line in lines:
            line.set_options(**options)
        self._changed(lines)

    def _use_for_all(self) -> None:
        self.panel.rate.interpretText()
        if self.files.current:
            self._set_options(self.queue.waiting, vars(self.files.current.base_request.options))

    def _set_names(self, names: dict[str, str]) -> None:
        for line in self.files.selected:
            line.set_names(**names)
        self._changed(self.files.selected)

    def _changed(self, lines: list[QueuedFile]) -> None:
        self.files.refresh(lines)
        self._show()

    def _show(self) -> None:
        line, waiting, is_idle = self.files.current, self.queue.waiting, self._outcomes is None
        names = self.queue.names(replace(line, typed=Names())) if line else Names()
        self.panel.show_line(line, names, len(self.files.selected))
        self.panel.for_all.setVisible(len(self.queue.lines) > 1)
        self._form.setEnabled(is_idle)
        self.import_button.setEnabled(is_idle and bool(waiting) and not self.pattern_problem.text())
        self.close_button.setVisible(is_idle)
        problems = sum(line.problem is not None for line in waiting)
        counts = (
            (self.tr("To import: {count}."), len(waiting) - problems),
            (self.tr("With a question or a problem: {count}."), problems),
            (self.tr("Done: {count}."), len(self.queue.lines) - len(waiting)),
        )
        self.count.setText("  ".join(text.format(count=count) for text, count in counts if count))
        self._preview_next()

    def _preview_next(self) -> None:
        """Read the preview of one file that lacks it, the selected one first."""
        current = self.files.current
        unseen = [line for line in self.queue.waiting if line.preview is None]
        seen = current.preview if current else None
        if current and not (seen and (seen.excerpt or seen.problem or current.is_sheet)):
            unseen.insert(0, current)
        if unseen and not self._is_previewing and self._outcomes is None and not self.isHidden():
            self._is_previewing = True
            line, options = unseen[0], unseen[0].base_request.options
            self.worker.run(
                partial(preview, line.base_request.path, options), partial(self._set_preview, line, options)
            )

    def _set_preview(self, line: QueuedFile, options: ReadOptions, seen: Preview) -> None:
        self._is_previewing = False
        if options == line.base_request.options:  # only a trace that was looked at is kept: there may be thousands
            line.preview = seen if line is self.files.current else replace(seen, excerpt=None)
        self._changed([line])
        if seen.is_ambiguous and len(self.queue.lines) == 1 and self.focusWidget() is self.files:
            self.panel.answer_control.setFocus()

    def _set_outcome(self, line: QueuedFile, outcome: ImportResult) -> None:
        line.outcome = outcome
        self._changed([line])
        if self._outcomes is None:  # it was already being written when Cancel came
            self.ended.emit([outcome], True)

    def _end(self, *, cancelled: bool) -> None:
        outcomes, self._outcomes = list(self._outcomes or []), None
        self.ended.emit(outcomes, cancelled)
        self._show()
        if failed := [line for line in self.queue.waiting if line.outcome and line.problem]:
            title = self.tr("Not imported: {count}. Select a file to answer or change it, then import again.")
            problems = [self.files.problem_of(line) for line in failed]
            self.problems.show_problems(title.format(count=len(failed)), problems)
            self.files.select(failed[0])
        self.files.setFocus()
        if not self.queue.waiting:
            self.accept()

    def _failed(self, problem: Message) -> None:
        self._end(cancelled=False)
        self._show_problem(problem)

    def _show_problem(self, problem: Message) -> None:
        self.problems.show_problems(self.tr("That could not be done."), [translated(problem)])
