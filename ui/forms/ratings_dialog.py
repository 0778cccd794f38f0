"""A session's ratings, and typing in those that were taken on paper."""

from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import Qt, QTime
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QMenu, QTimeEdit, QWidget

from app.common.i18n import translated
from app.common.time_format import clock_text
from app.review.review import Review
from app.session.annotations import Rating
from app.session.edits import AddRating, DeleteRating, Edit
from app.settings.scales import Scale
from ui.forms.rating_form import RatingForm
from ui.widgets.basic import button, column, label, lay_out, menu_button, row
from ui.widgets.dialogs import InfoDialog
from ui.widgets.inputs import combo_box
from ui.widgets.tables import TextTable
from ui.widgets.text import escape_mnemonic, shown_name


class PaperDialog(QDialog):
    def __init__(self, parent: QWidget, review: Review, scale: Scale, apply: Callable[[Edit], None]) -> None:
        super().__init__(parent)
        self.setWindowTitle(self.tr("A paper form"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(980, 440)
        self._apply, self._end_s = apply, review.session.duration_s
        moments = {self.tr("The start of the session"): 0.0}
        start, end = self.tr("The start of {phase}"), self.tr("The end of {phase}")
        for phase in review.annotations.phases:
            for text, time_s in ((start, phase.start_s), (end, phase.end_s)):
                moments[f"{text.format(phase=shown_name(phase.label))} ({clock_text(time_s)})"] = time_s
        self.when = combo_box(moments | {self.tr("The end of the session"): self._end_s, self.tr("Another time"): None})
        self.when.setAccessibleName(self.tr("It was filled in at"))
        self.when.setToolTip(self.tr("The time decides which phase the rating belongs to"))
        self.time = QTimeEdit(self)
        self.time.setToolTip(self.tr("Hours, minutes and seconds since the session began"))
        self.time.setDisplayFormat("H:mm:ss")
        self.time.hide()
        self.time.setAccessibleName(self.tr("Time since the start"))
        self.form = RatingForm(scale, self._time_s, from_paper=True)
        self.when.currentIndexChanged.connect(lambda: self.time.setVisible(self.when.currentData() is None))
        self.when.activated.connect(lambda: self.form.setFocus())
        self.form.ended.connect(self._ended)
        when = row(label(self.tr("It was filled in at")), self.when, self.time, None)
        lay_out(self, column(when, (self.form, 1)), 12)
        self.form.setFocus()

    def _time_s(self) -> float:
        chosen_s = self.when.currentData()
        return float(min(QTime(0, 0).secsTo(self.time.time()), self._end_s) if chosen_s is None else chosen_s)

    def _ended(self, rating: Rating | None) -> None:
        if rating:
            self._apply(AddRating(rating))
        self.accept()


class RatingsDialog(InfoDialog):
    """Lists a session's ratings. Adding or deleting one goes to `apply` as an edit."""

    def __init__(
        self, parent: QWidget, review: Review, scales: Mapping[str, Scale], apply: Callable[[Edit], None]
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(self.tr("Ratings"))
        self.resize(860, 400)
        self._review, self._scales, self._apply = review, scales, apply
        self.table = TextTable(self.tr("Ratings"))
        self.add_menu = QMenu(self)
        for scale in scales.values():
            self.add_menu.addAction(escape_mnemonic(translated(scale.title)), partial(self._type_in, scale))
        tip = self.tr("Choose the scale, then type its answers")
        add = menu_button(self.tr("Type in a paper form"), self.add_menu, tip)
        tip = self.tr("Delete the chosen rating. Undo brings it back.")
        self.delete = button(self.tr("Delete"), self._delete, icon_name="trash-can-outline", tip=tip)
        for extra in (add, self.delete):
            extra.setAutoDefault(False)
            self.buttons.addButton(extra, QDialogButtonBox.ButtonRole.ActionRole)
        self._hint = label(role="muted")
        self.table.itemSelectionChanged.connect(lambda: self.delete.setEnabled(bool(self.table.selectedItems())))
        lay_out(self, column((self.table, 1), row(self._hint, self.buttons)), 16)
        self._show()

    def _type_in(self, scale: Scale) -> None:
        dialog = PaperDialog(self, self._review, scale, self._apply)
        dialog.finished.connect(self._show)
        dialog.open()

    def _delete(self) -> None:
        self._apply(DeleteRating(self._review.annotations.ratings[self.table.currentRow()]))
        self._show()

    def _show(self) -> None:
        ratings = self._review.annotations.ratings
        titles = self.tr("Time"), self.tr("Score"), self.tr("Taken"), self.tr("Answers")
        self.table.fill(titles, [self._cells(rating) for rating in ratings])
        self.delete.setEnabled(bool(self.table.selectedItems()))
        self._hint.setText("" if ratings else self.tr("This session has no ratings yet."))

    def _cells(self, rating: Rating) -> list[str]:
        scale = self._scales.get(rating.scale)
        return [
            clock_text(rating.time_s),
            translated(scale.describe(rating)) if scale else f"{rating.scale}: {rating.score}",
            self.tr("on paper") if rating.from_paper else self.tr("live"),
            " ".join("·" if answer is None else f"{answer:g}" for answer in rating.answers),
        ]
