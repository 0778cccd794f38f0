"""The study's subjects, and who still lacks which visit."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QStackedWidget, QWidget

from app.common.i18n import translated
from app.common.names import CODE, subject_key
from app.settings.protocol import FREE
from app.study.session_index import SessionSummary
from app.study.study import Study
from app.study.subjects import SUBJECT_FIELDS, Subject
from app.study.visit_status import SubjectVisits, VisitStatus, subject_conflicts, visits_by_subject
from processing.messages import Message, UserError
from ui.forms.details_dialog import DetailsDialog
from ui.forms.prompts import ask_name, choose_file
from ui.widgets.banner import Banner
from ui.widgets.basic import action, button, card, column, empty_state, label, lay_out, row
from ui.widgets.tables import TextTable
from ui.widgets.text import capitalised, shown_name
from ui.widgets.tooltips import set_tooltips


class SubjectsTab(QWidget):
    listed = Signal(list)  # of SubjectVisits
    record_wanted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._study: Study | None = None
        self._summaries: Sequence[SessionSummary] = ()
        self._rows: list[SubjectVisits] = []
        self._shown: list[SubjectVisits] = []
        self.banner, self.table = Banner(), TextTable(self.tr("Subjects"))
        self.lacking = QCheckBox(self.tr("Only those who lack a visit"))
        self.lacking.setToolTip(self.tr("Hide the subjects who have done every visit of the protocol"))
        self._footer, self._area = label(role="muted", wrap=True), QStackedWidget()
        self._conflicts = Banner()
        add = button(self.tr("Add…"), lambda: self._ask({}), icon_name="plus")
        import_sheet = button(self.tr("Import a sheet…"), self._choose_sheet, icon_name="tray-arrow-down")
        new_field = button(self.tr("New field…"), self._ask_for_field)
        edit = button(self.tr("Edit…"), self._edit, icon_name="pencil")
        remove = button(self.tr("Remove"), self._remove, icon_name="trash-can-outline")
        record = button(self.tr("Record"), lambda: self.record_wanted.emit(self._selected[CODE]), "primary")
        self._subject_buttons = edit, remove, record
        set_tooltips(
            (add, self.tr("Type in a new subject")),
            (import_sheet, self.tr("A CSV or Excel file with a row for each subject")),
            (new_field, self.tr("Something that this study asks of everyone")),
            (edit, self.tr("Change this subject's details (Enter)")),
            (remove, self.tr("Take a subject who has no sessions off the list")),
            (record, self.tr("Go to the Record page with this subject")),
        )
        advice = label(self.tr("Type them in, or import a CSV or Excel sheet with a column of codes."), "muted")
        title = label(self.tr("This study has no subjects yet"), "title")
        self._area.addWidget(empty_state("account-multiple-outline", title, advice))
        self._area.addWidget(self.table)
        header = row(add, import_sheet, new_field, self.lacking, None, *self._subject_buttons)
        lay_out(self, column(header, self.banner, (card(self._area, margin=6), 1), self._conflicts, self._footer))
        self.lacking.toggled.connect(self._show)
        self.table.itemSelectionChanged.connect(self._show_selection)
        self.table.doubleClicked.connect(self._edit)
        enter = action(self.table, self.tr("Edit"), edit.click, "Return", "Enter")
        enter.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)

    def set_study(self, study: Study) -> None:
        """List this study's registered subjects. Their visits follow with `set_summaries`."""
        self._study = study
        self.banner.clear()
        self.set_summaries([])

    def set_summaries(self, summaries: Sequence[SessionSummary]) -> None:
        self._summaries = summaries
        self.refresh()

    def refresh(self) -> None:
        """Read the subjects and their visits again."""
        try:
            self._rows = visits_by_subject(self._study, self._summaries) if self._study else []
            conflicts = subject_conflicts(self._study, self._summaries) if self._study else {}
            self._show_conflicts([message for messages in conflicts.values() for message in messages])
        except UserError as error:
            self._rows = []
            self.banner.show_error(error.message)
        self._show()
        self.listed.emit(self._rows)

    def _show_conflicts(self, conflicts: Sequence[Message]) -> None:
        self._conflicts.clear()
        if conflicts:
            self._conflicts.show_message("\n".join(map(translated, conflicts)), "caution", dismissable=False)

    @property
    def _selected(self) -> Subject:
        return self._shown[self.table.currentRow()].subject

    def _show(self) -> None:
        lacking = [known for known in self._rows if set(known.visits.values()) != {VisitStatus.DONE}]
        self._shown = lacking if self.lacking.isChecked() else self._rows
        visits = list(self._rows[0].visits) if self._rows else []
        keys = (*(self._study.subject_fields if self._study else ()), *(key for r in self._rows for key in r.subject))
        titles = {key: key for key in keys if key not in SUBJECT_FIELDS}
        titles = {key: translated(field.label) for key, field in SUBJECT_FIELDS.items()} | titles
        words = {
            VisitStatus.DONE: (self.tr("✓ done"), "accent"),
            VisitStatus.PARTIAL: (self.tr("◐ in part"), "caution"),
            VisitStatus.LACKING: (self.tr("○ to do"), "muted"),
        }
        code_title, *other_titles = titles.values()
        rows: list[list[str | tuple[str, str]]] = [
            [subject[CODE], *(words[s] for s in statuses.values()), *(subject.get(k, "") for k in list(titles)[1:])]
            for subject, statuses in self._shown
        ]
        self.table.fill([code_title, *(capitalised(shown_name(visit)) for visit in visits), *other_titles], rows)
        self._area.setCurrentIndex(1 if self._rows else 0)
        text = self.tr("Subjects: {count}. Lacking a visit: {lacking}. The visits are those of the protocol “{name}”.")
        if self._study and self._study.protocol == FREE:
            text = self.tr("Subjects: {count}. Lacking a phase: {lacking}.")
        name = shown_name(self._study.protocol) if self._study else ""
        self._footer.setText(text.format(count=len(self._rows), lacking=len(lacking), name=name) if self._rows else "")
        self._show_selection()

    def _show_selection(self) -> None:
        for part in self._subject_buttons:
            part.setEnabled(bool(self.table.selectedItems()))

    def _edit(self) -> None:
        self._ask(self._selected)

    def _ask(self, old: Subject) -> None:
        if (study := self._study) is None:
            return

        def entered(subject: Subject, _details: object) -> None:
            if not old and subject_key(subject) in (subject_key(known.subject) for known in self._rows):
                raise UserError("There is a subject {code} already.", code=subject[CODE])
            study.register.edit(old, subject)
            self.refresh()

        dialog = DetailsDialog(self.window(), old, None, entered, study.subject_fields)
        dialog.subject_edits[CODE].setReadOnly(bool(old))  # sessions refer to it
        dialog.open()

    def _remove(self) -> None:
        subject = self._selected
        if any(subject_key(summary.subject) == subject_key(subject) for summary in self._summaries):
            text = self.tr("{code} has sessions. Delete those first.").format(code=subject[CODE])
            self.banner.show_message(text, "caution")
        elif self._change(lambda study: study.register.remove(subject[CODE])):
            undo = self.tr("Undo"), lambda: self._change(lambda study: study.register.put([subject]))
            self.banner.show_message(self.tr("Removed {code}.").format(code=subject[CODE]), "good", undo)

    def _choose_sheet(self) -> None:
        def import_from(path: Path, study: Study) -> None:
            replaced: list[Message] = []
            count = study.import_subjects(path, replaced.append)
            summary = self.tr("Subjects imported from {name}: {count}.").format(name=path.name, count=count)
            self.banner.show_message("\n".join([summary, *map(translated, replaced)]))

        title, filters = self.tr("A sheet of subjects"), self.tr("Sheets (*.csv *.tsv *.txt *.xlsx);;All files (*)")
        choose_file(self.window(), title, filters, lambda path: self._change(partial(import_from, path)))

    def _ask_for_field(self) -> None:
        name = QLineEdit(placeholderText=self.tr("Such as: years in the job"))
        name.setToolTip(self.tr("Every subject gets this field, and Compare can group by it"))
        ask_name(self.window(), self.tr("New field"), name, self._add_field)

    def _add_field(self, name: str) -> None:
        self._change(lambda study: study.add_subject_fields([name]))

    def _change(self, change: Callable[[Study], object]) -> bool:
        """Change the study and refresh the list, or show why that failed. Returns whether it worked."""
        self.banner.clear()
        try:
            if self._study:
                change(self._study)
        except UserError as error:
            self.banner.show_error(error.message)
            return False
        self.refresh()
        return True
