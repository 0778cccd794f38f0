"""Who was measured, and in what circumstances."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from PySide6.QtWidgets import QFormLayout, QLineEdit, QWidget

from app.common.i18n import translated, translated_value
from app.common.names import CODE
from app.study.subjects import SEX, SUBJECT_FIELDS, VISIT_FIELDS, DetailField, normalise_details
from app.study.visit_status import DETAIL_TITLES
from processing.messages import Message
from ui.widgets.basic import boxed, form, label, row, scrolled
from ui.widgets.dialogs import FormDialog
from ui.widgets.tooltips import set_tooltips


class DetailsDialog(FormDialog):
    """Edits a subject's details, and a visit's unless `details` is None. OK passes both to `entered`."""

    def __init__(
        self,
        parent: QWidget,
        subject: Mapping[str, str],
        details: Mapping[str, str] | None,
        entered: Callable[[dict[str, str], dict[str, str]], Any],
        extra_fields: Iterable[str] = (),
    ) -> None:
        title = self.tr("Subject") if details is None else self.tr("Subject and visit")
        super().__init__(parent, title, lambda: entered(*self._values()))
        left, right = form(), form()
        known = dict.fromkeys(extra_fields, "") | dict(subject)
        self.subject_edits = _section(left, self.tr("Subject"), SUBJECT_FIELDS, known)
        self.detail_edits = {} if details is None else _section(right, self.tr("This visit"), VISIT_FIELDS, details)
        self.subject_edits[SEX].setPlaceholderText(self.tr("F, M or other"))
        set_tooltips(
            (self.subject_edits[CODE], self.tr("It joins a person's sessions. Use a code, not a name.")),
            (self.subject_edits[SEX], self.tr("Compare can group the subjects by this, as by any other field")),
        )
        halves = row(*((half, 1) for half in (left, right) if half.rowCount()), spacing=24)
        content = boxed(halves)
        area = scrolled(content)  # a sheet may bring many fields
        self.form.addRow(area)
        content.ensurePolished()  # the window's style sheet makes the fields taller, so they are measured again
        halves.activate()
        area.setMinimumSize(content.sizeHint().width() + 200, min(content.sizeHint().height() + 4, 480))
        self.subject_edits[SEX if subject.get(CODE) else CODE].setFocus()

    def _values(self) -> tuple[dict[str, str], dict[str, str]]:
        subject = {key: edit.text() for key, edit in self.subject_edits.items()}
        details = {key: edit.text() for key, edit in self.detail_edits.items()}
        return normalise_details(subject, SUBJECT_FIELDS), normalise_details(details, VISIT_FIELDS)


def _section(
    layout: QFormLayout, heading: str, fields: Mapping[str, DetailField], values: Mapping[str, str]
) -> dict[str, QLineEdit]:
    """Add a text box for each field. Those that came with a sheet or a manifest are kept, under their own names."""
    layout.addRow(label(heading, "heading"))
    edits = {key: QLineEdit(values.get(key, "")) for key in (*fields, *values)}
    for key, edit in edits.items():
        title = translated(fields[key].label) if key in fields else translated_value(DETAIL_TITLES.get(key, key[:40]))
        edit.setCursorPosition(0)  # or a long text would show only its end
        edit.setAccessibleName(title)
        edit.setToolTip(_allowed_values(fields.get(key)))
        layout.addRow(label(title), edit)
    return edits


def _allowed_values(field: DetailField | None) -> str:
    if field is None or field.low is None:
        return translated(Message("Any text; it may stay empty"))
    return translated(Message("A number from {low:g} to {high:g}; it may stay empty", low=field.low, high=field.high))
