"""The study's subjects, and who still lacks which visit."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QStackedWidget, QWidget

from app.common.i18n import translated
from app.common.names import CODE, subject_key
from app.settings.protocol import FREE
from app.study.session_index import SessionSummary
from app.study.study import Study
from app.study.subjects import SUBJECT_FIELDS, Subject
from app.study.visit_status import SubjectVisits, VisitStatus, visits_by_subject
from processing.messages import UserError
from ui.forms.details_dialog import DetailsDialog
from ui.widgets.banner import Banner
from ui.widgets.basic import action, button, card, column, empty_state, label, lay_out, row
from ui.widgets.dialogs import FormDialog, choose_files
from ui.widgets.tables import TextTable
from ui.widgets.text import sentence, shown_name


class SubjectsTab(QWidget):
    listed = Signal(list)  # of Attendance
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
        self._for_one = (
            button(
                self.tr("Edit…"), self._edit, icon_name="pencil", tip=self.tr("Change this subject's details (Enter)")
            ),
            button(
                self.tr("Remove"),
                self._remove,
                icon_name="trash-can-outline",
                tip=self.tr("Take a subject who has no sessions off the list"),
            ),
            button(
                self.tr("Record"),
                lambda: self.record_wanted.emit(self._selected[CODE]),
                "primary",
                tip=self.tr("Go to the Record page with this subject"),
            ),
        )
        advice = label(self.tr("Type them in, or import a CSV or Excel sheet with a column of codes."), "muted")
        title = label(self.tr("This study has no subjects yet"), "title")
        self._area.addWidget(empty_state("account-multiple-outline", title, advice))
        self._area.addWidget(self.table)
        for_all = (
            button(self.tr("Add…"), lambda: self._ask({}), icon_name="plus", tip=self.tr("Type in a new subject")),
            button(
                self.tr("Import a sheet…"),
                self._choose_sheet,
                icon_name="tray-arrow-down",
                tip=self.tr("A CSV or Excel file with a row for each subject"),
            ),
            button(
                self.tr("New field…"), self._ask_for_field, tip=self.tr("Something that this study asks of everyone")
            ),
        )
        header = row(*for_all, self.lacking, None, *self._for_one)
        lay_out(self, column(header, self.banner, (card(self._area, margin=6), 1), self._footer))
        self.lacking.toggled.connect(self._show)
        self.table.itemSelectionChanged.connect(self._show_selection)
        self.table.doubleClicked.connect(self._edit)
        enter = action(self.table, self.tr("Edit"), self._for_one[0].click, "Return", "Enter")
        enter.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)

    def set_study(self, study: Study) -> None:
        self._study = study
        self.banner.clear()
        self.set_summaries([])

    def set_summaries(self, summaries: Sequence[SessionSummary]) -> None:
        self._summaries = summaries
        self.refresh()

    def refresh(self) -> None:
        try:
            self._rows = visits_by_subject(self._study, self._summaries) if self._study else []
        except UserError as error:
            self._rows = []
            self.banner.alarm(error.message)
        self._show()
        self.listed.emit(self._rows)

    @property
    def _selected(self) -> Subject:
        return self._shown[self.table.currentRow()].subject

    def _show(self) -> None:
        lacking = [one for one in self._rows if set(one.visits.values()) != {VisitStatus.DONE}]
        self._shown = lacking if self.lacking.isChecked() else self._rows
        visits = list(self._rows[0].visits) if self._rows else []
        own = (*(self._study.subject_fields if self._study else ()), *(key for r in self._rows for key in r.subject))
        titles = {key: key for key in own if key not in SUBJECT_FIELDS}
        titles = {key: translated(field.label) for key, field in SUBJECT_FIELDS.items()} | titles
        words = {
            VisitStatus.DONE: (self.tr("✓ done"), "accent"),
            VisitStatus.PARTIAL: (self.tr("◐ in part"), "caution"),
            VisitStatus.LACKING: (self.tr("○ to do"), "muted"),
        }
        code_title, *other_titles = titles.values()
        self.table.fill(
            [code_title, *(sentence(shown_name(visit)) for visit in visits), *other_titles],
            [
                [subject[CODE], *(words[s] for s in statuses.values()), *(subject.get(k, "") for k in list(titles)[1:])]
                for subject, statuses in self._shown
            ],
        )
        self._area.setCurrentIndex(1 if self._rows else 0)
        text = self.tr("Subjects: {count}. Lacking a visit: {lacking}. The visits are those of the protocol “{name}”.")
        if self._study and self._study.protocol == FREE:
            text = self.tr("Subjects: {count}. Lacking a phase: {lacking}.")
        name = shown_name(self._study.protocol) if self._study else ""
        self._footer.setText(text.format(count=len(self._rows), lacking=len(lacking), name=name) if self._rows else "")
        self._show_selection()

    def _show_selection(self) -> None:
        for part in self._for_one:
            part.setEnabled(bool(self.table.selectedItems()))

    def _edit(self) -> None:
        self._ask(self._selected)

    def _ask(self, old: Subject) -> None:
        if (study := self._study) is None:
            return

        def entered(subject: Subject, _details: object) -> None:
            if not old and subject_key(subject) in (subject_key(one.subject) for one in self._rows):
                raise UserError("There is a subject {code} already.", code=subject[CODE])
            study.register.put([subject])
            self.refresh()

        dialog = DetailsDialog(self.window(), old, None, entered, study.subject_fields)
        dialog.subject_edits[CODE].setReadOnly(bool(old))  # sessions refer to it
        dialog.open()

    def _remove(self) -> None:
        subject = self._selected
        if any(subject_key(summary.subject) == subject_key(subject) for summary in self._summaries):
            text = self.tr("{code} has sessions. Delete those first.").format(code=subject[CODE])
            self.banner.say(text, "caution")
        elif self._change(lambda study: study.register.remove(subject[CODE])):
            undo = self.tr("Undo"), lambda: self._change(lambda study: study.register.put([subject]))
            self.banner.say(self.tr("Removed {code}.").format(code=subject[CODE]), "good", undo)

    def _choose_sheet(self) -> None:
        def import_from(path: Path, study: Study) -> None:
            count = study.import_subjects(path)
            self.banner.say(self.tr("Subjects imported from {name}: {count}.").format(name=path.name, count=count))

        choose_files(
            self.window(),
            self.tr("A sheet of subjects"),
            self.tr("Sheets (*.csv *.tsv *.txt *.xlsx);;All files (*)"),
            lambda paths: self._change(lambda study: import_from(paths[0], study)),
            many=False,
        )

    def _ask_for_field(self) -> None:
        name = QLineEdit(placeholderText=self.tr("Such as: years in the job"))
        name.setToolTip(self.tr("Every subject gets this field, and Compare can group by it"))
        dialog = FormDialog(
            self.window(), self.tr("New field"), lambda: self._change(lambda s: s.add_subject_fields([name.text()]))
        )
        dialog.form.addRow(self.tr("Name"), name)
        name.setFocus()
        dialog.open()

    def _change(self, change: Callable[[Study], object]) -> bool:
        self.banner.clear()
        try:
            if self._study:
                change(self._study)
        except UserError as error:
            self.banner.alarm(error.message)
            return False
        self.refresh()
        return True
