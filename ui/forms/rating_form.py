"""A rating form that one hand can fill: an item at a time, on large keys."""

import time
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QPushButton, QSizePolicy

from app.common.i18n import translated
from app.session.annotations import Rating
from app.settings.scales import Scale
from ui.widgets.basic import ElidedLabel, button, column, label, lay_out, row, styled
from ui.widgets.text import tooltip

MAX_PER_ROW = 9
SAME_NUMBER_S = 1.5  # between the digits of 13 or 0.5


class RatingForm(QFrame):
    """Asks the items of one scale, and emits `ended` when it is saved or cancelled."""

    ended = Signal(object)  # the Rating, or None

    def __init__(self, scale: Scale, now_s: Callable[[], float], *, from_paper: bool = False) -> None:
        super().__init__()
        self.scale, self._now_s, self._from_paper = scale, now_s, from_paper
        self.answers: list[float | None] = [None] * len(scale.items)
        self._current = 0
        self._is_at_end = False  # the last of several items was just answered
        self._first_answer_s: float | None = None
        self._typed, self._typed_at_s = "", 0.0
        self._position, self.item = label(role="muted"), label(role="large", wrap=True)
        self.score = ElidedLabel(role="strong")
        self.choices = {value: self._choice(value, cue) for value, cue in zip(scale.values, scale.cues, strict=True)}
        self._tabs = [button("", partial(self._go_to, k), "small") for k in range(len(scale.items))]
        self.save = button("", self.finish, "big", tip=self.tr("Keep the answers. With a blank there is no score."))
        tip = self.tr("Drop this form and its answers")
        self.cancel = button(self.tr("Cancel"), lambda: self.ended.emit(None), "key", tip=tip)
        self._arrange()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._go_to(0)

    @property
    def rating(self) -> Rating | None:
        """The answers so far, if any. It is timed at the first answer; a paper form, as its dialog says."""
        if self._first_answer_s is None or set(self.answers) == {None}:
            return None
        time_s = self._now_s() if self._from_paper else self._first_answer_s
        return self.scale.rate(time_s, self.answers, from_paper=self._from_paper)

    def finish(self) -> None:
        """End the form, keeping the answers so far."""
        self.ended.emit(self.rating)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key, text = event.key(), event.text().replace(",", ".")
        if text and text in "0123456789.":
            self._type(text)
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if None in self.answers:  # a form with blanks is saved only by the button
                self._go_to(self.answers.index(None))
            else:
                self.save.click()
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Backspace, Qt.Key.Key_Right):
            self._go_to(self._current + (1 if key == Qt.Key.Key_Right else -1))
        elif key == Qt.Key.Key_Delete:
            self.answers[self._current] = None
            self._go_to(self._current)
        elif key == Qt.Key.Key_Escape and self.rating is None:  # answers are given up only by the button
            self.ended.emit(None)
        elif key != Qt.Key.Key_Escape:
            super().keyPressEvent(event)

    def _arrange(self) -> None:
        grid = QGridLayout()
        across = len(self.choices) if len(self.choices) <= MAX_PER_ROW else (len(self.choices) + 1) // 2
        for position, choice in enumerate(self.choices.values()):
            grid.addWidget(choice, *divmod(position, across))
        for tab, item in zip(self._tabs, map(translated, self.scale.items), strict=True):
            tab.setAccessibleName(item)
            tab.setToolTip(tooltip(item))
            tab.setCheckable(True)
            tab.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        for key in (*self.choices.values(), *self._tabs, self.save, self.cancel):
            key.setAutoDefault(False)
        title = ElidedLabel(f"{translated(self.scale.title)} · {translated(self.scale.question)}", "strong")
        tabs = [row(*((tab, 1) for tab in self._tabs), spacing=3)] if len(self._tabs) > 1 else []
        top, bottom = row((title, 1), self._position), row((self.score, 1), self.cancel, self.save)
        lay_out(styled(self, role="card"), column(top, self.item, (grid, 1), *tabs, bottom), 12)

    def _choice(self, value: float, cue: str) -> QPushButton:
        choice = button("", partial(self._answer, value), "answer")
        choice.setToolTip(self.tr("Click, or type {value:g}. Delete clears the answer.").format(value=value))
        choice.setCheckable(True)
        choice.setAccessibleName(f"{value:g} {translated(cue)}")
        choice.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        texts = label(f"{value:g}", "large"), label(translated(cue), wrap=True)
        for text in texts:
            text.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
            text.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        texts[0].setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom)
        return lay_out(choice, column((texts[0], 1), (texts[1], 1), spacing=0), 2)

    def _type(self, character: str) -> None:
        """Take a typed digit or point. The 1 of 17 waits without limit; a digit after the last item does nothing."""
        values = {f"{value:g}": value for value in self.scale.values}
        is_stale = self._typed in values and time.monotonic() - self._typed_at_s > SAME_NUMBER_S
        candidates = ("" if is_stale else self._typed) + character, character, "0" + character
        typed = next((text for text in candidates if any(whole.startswith(text) for whole in values)), "")
        if typed in values and not self._is_at_end:
            self._answer(values[typed])
        elif typed and typed not in values:
            self.answers[self._current] = None
            self._go_to(self._current)
            self.score.setText(f"{typed}…")
        self._typed = typed if len(self.answers) == 1 else ""
        self._typed_at_s = time.monotonic()

    def _answer(self, value: float) -> None:
        if self._first_answer_s is None:
            self._first_answer_s = self._now_s()
        self.answers[self._current] = value
        is_last = 0 < self._current == len(self.answers) - 1
        self._go_to(self._current + 1)
        self._is_at_end = is_last

    def _go_to(self, item: int) -> None:
        count = len(self.answers)
        self._current = min(max(item, 0), count - 1)
        self._is_at_end = False
        self.item.setText(translated(self.scale.items[self._current]))
        if count > 1:
            self._position.setText(self.tr("{number} of {count}").format(number=self._current + 1, count=count))
        for value, choice in self.choices.items():
            choice.setChecked(value == self.answers[self._current])
        for position, (tab, answer) in enumerate(zip(self._tabs, self.answers, strict=True)):
            tab.setText("·" if answer is None else f"{answer:g}")
            tab.setChecked(position == self._current)
        rating = self.rating
        self.save.setEnabled(rating is not None)
        self.save.setText(self.tr("Save with blanks") if rating and None in self.answers else self.tr("Save (Enter)"))
        if rating and rating.score is not None:
            self.score.setText(translated(self.scale.describe(rating)))
        else:
            self.score.setText(self.tr("Type the number, or click it."))
        self.setFocus()
