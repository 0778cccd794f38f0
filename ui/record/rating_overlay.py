"""Where a rating form lies over the traces while the recording goes on."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QStackedWidget, QWidget

from app.session.annotations import Rating
from app.settings.scales import Scale
from ui.forms.rating_form import RatingForm


class RatingOverlay(QStackedWidget):
    ended = Signal(str, object)  # the scale's name, and the Rating or None

    def __init__(self, traces: QWidget, now_s: Callable[[], float]) -> None:
        super().__init__()
        self._now_s = now_s
        self.form: RatingForm | None = None
        self.addWidget(traces)

    def ask(self, scale: Scale, *, is_due: bool) -> None:
        """Open a form for this scale, unless one is open. `is_due` says that the protocol asks for it."""
        if self.form is None:
            self.form = RatingForm(scale, self._now_s)
            if is_due:  # the protocol goes on without it
                self.form.cancel.setText(self.tr("Skip this rating"))
            self.form.ended.connect(self._ended)
            self.setCurrentIndex(self.addWidget(self.form))
            self.form.setFocus()

    def finish(self) -> None:
        """End the open form, keeping the answers so far."""
        if self.form:
            self.form.finish()

    def _ended(self, rating: Rating | None) -> None:
        if form := self.form:
            self.form = None
            self.removeWidget(form)
            form.deleteLater()
            self.ended.emit(form.scale.name, rating)
