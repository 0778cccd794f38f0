"""Going from one doubtful beat to the next, and settling each with a key."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolButton, QWidget

from app.common.i18n import translated
from app.review.review import Review
from app.review.suspect_beats import NEGLIGIBLE_PCT, SuspectBeat, Suspicion, remaining_effect_pct, still_open
from app.session.annotations import SAME_BEAT_S
from app.session.beat_class_names import CLASS_NAMES
from processing.beats.classes import BeatClass
from processing.hrv.settings import Correction
from ui.review.beat_plot import BeatPlot
from ui.widgets.basic import ElidedLabel, action, label, lay_out, row, styled, tool

Editor = Callable[[Callable[[Review], object]], None]


class DoubtBar(QWidget):
    def __init__(self, keys_owner: QWidget, plot: BeatPlot, edit: Editor) -> None:
        super().__init__()
        self._plot, self._edit = plot, edit
        self._review: Review | None = None
        self._found: list[SuspectBeat] | None = None
        self._has_beats = False
        self.open: list[SuspectBeat] = []
        self._visited: list[SuspectBeat] = []
        self.count, self.reason = label(role="keycap"), label(role="hint", wrap=True)
        self.effect = ElidedLabel(role="hint")  # it speaks of the whole session, so it stands over the overview
        self.reason.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.reason.setObjectName("reason")  # two lines high, or wrapping would take height from the ECG
        self.next = action(
            keys_owner, self.tr("Next doubtful beat"), self._go_on, "N", "Space", icon_name="chevron-right"
        )
        self.back = action(
            keys_owner, self.tr("Back to the last"), self._go_back, "B", "Shift+N", icon_name="chevron-left"
        )
        self.accept = action(
            keys_owner,
            self.tr("Keep it as it is, and go on"),
            self._accept,
            "Return",
            "Enter",
            short=self.tr("Keep (Enter)"),
        )
        action(keys_owner, self.tr("Keep all in view, and go on"), self._accept_view, "Shift+Return", "Shift+Enter")
        self.add = action(keys_owner, self.tr("Add the suggested beat"), self._add, "A", short=self.tr("Add (A)"))
        action(keys_owner, self.tr("Move the beat to the peak nearby"), self._snap, "M")
        self.ectopic = action(keys_owner, self.tr("Mark as ectopic, or as normal"), self._mark, "E")
        self.classes = QMenu(self.tr("Class"), self)
        for beat_class, name in CLASS_NAMES.items():
            text = self.tr("This beat: {name}").format(name=translated(name))
            self.classes.addAction(action(keys_owner, text, partial(self._classify, beat_class), str(beat_class + 1)))
        self.classes.addSeparator()
        self.classes.addAction(self.ectopic)
        self.delete = action(
            keys_owner, self.tr("Delete the beat"), self._delete, "Del", "D", "Backspace", short=self.tr("Delete (D)")
        )
        self.accept.setToolTip(self.tr("It is right as it is, and keeps its class. Go to the next doubtful beat."))
        class_action = self.classes.menuAction()
        class_action.setIconText(self.tr("Class (1–4)"))
        class_action.setToolTip(self.tr("Give this beat a class. Only normal beats count toward HRV."))
        buttons = [
            tool(one, with_text=True, role="tight") for one in (self.accept, self.add, class_action, self.delete)
        ]
        buttons[2].setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        lay_out(
            self,
            row(
                row(tool(self.back), tool(self.next), spacing=2),
                self.count,
                (self.reason, 1),
                row(*buttons, spacing=4),
            ),
        )
        plot.selection_changed.connect(self._show_cursor)

    def set_review(self, review: Review | None) -> None:
        self._review, self._found, self._visited = review, None, []
        self.follow_edit()

    def set_doubts(self, doubts: list[SuspectBeat], *, has_beats: bool) -> None:
        self._found, self._has_beats = doubts, has_beats
        self.follow_edit()

    def follow_edit(self) -> None:
        self.open = still_open(self._found, self._review.annotations) if self._review and self._found else []
        self._open_s = np.array([doubt.time_s for doubt in self.open])
        has_looked = self._found is not None and self._has_beats
        text = self.tr("{count} doubtful").format(count=len(self.open)) if self.open else self.tr("No doubtful beats")
        is_done, effect = self._effect()
        tone = "good" if is_done else "caution"
        styled(self.count, tone=tone).setText(text if has_looked else "")
        styled(self.effect, tone=tone).setText(effect if has_looked else "")
        self.next.setEnabled(bool(self.open))
        self._plot.set_doubts(self._open_s)

    def _effect(self) -> tuple[bool, str]:
        """Whether the open doubts no longer matter, and that in words."""
        if not (self.open and self._review):
            return True, ""
        if self.open[0].kind is Suspicion.IMPOSSIBLE:
            return False, self.tr("An interval is too short for a heart. N goes there.")
        if self._review.series.preset.correction != Correction.AUTO:  # the effects are those on the NN intervals
            return False, ""
        effect_pct = remaining_effect_pct(self.open)
        if effect_pct < NEGLIGIBLE_PCT:
            return True, self.tr("The remaining doubts cannot move RMSSD by {pct:g} %").format(pct=NEGLIGIBLE_PCT)
        return False, self.tr("The doubtful beats can move RMSSD by up to {pct:.1f} %").format(pct=effect_pct)

    def _go_on(self) -> None:
        """To the unseen doubt with the largest effect. Once all were seen, it begins again with the open ones."""
        seen = {doubt.time_s for doubt in self._visited}
        if not (unseen := [doubt for doubt in self.open if doubt.time_s not in seen]):
            unseen, self._visited = self.open, []
        if unseen:
            self._visited.append(unseen[0])
            self._plot.go_to(unseen[0].time_s)

    def _go_back(self) -> None:
        if len(self._visited) > 1:
            self._visited.pop()
        if self._visited:
            self._plot.go_to(self._visited[-1].time_s)

    def _doubt_at_cursor(self) -> SuspectBeat | None:
        if (time_s := self._plot.cursor_s) is None:
            return None
        return next((self.open[k] for k in np.flatnonzero(np.abs(self._open_s - time_s) <= SAME_BEAT_S)), None)

    def _show_cursor(self) -> None:
        doubt, on_beat = self._doubt_at_cursor(), self._plot.selected_beat_s() is not None
        self.reason.setText(self._in_words(doubt) if doubt else self._advice())
        self.reason.setToolTip(self.reason.text())  # beside a wide table there is little room for it
        self.back.setEnabled(bool(self._visited))
        self.accept.setEnabled(self._plot.cursor_s is not None)
        self.add.setEnabled(self._plot.cursor_s is not None)
        for on_a_beat in (self.classes.menuAction(), *self.classes.actions(), self.delete):
            on_a_beat.setEnabled(on_beat)

    def _in_words(self, doubt: SuspectBeat) -> str:
        if self._review and doubt.kind is Suspicion.ODD:
            near = self._review.around(doubt.time_s, doubt.time_s)
            if near.labels[np.abs(near.beats.time_s - doubt.time_s) <= SAME_BEAT_S].any():
                return self.tr("An unusual interval, corrected. Press 1 if it is normal.")
        return translated(doubt.kind.value)

    def _advice(self) -> str:
        if self._review and (beat_s := self._plot.selected_beat_s()) is not None:
            name = translated(CLASS_NAMES[self._review.class_of(beat_s)])
            return self.tr("This beat: {name}").format(name=name)
        if not (self.open and self._review):
            return self.tr("Click adds a beat · ? lists the keys")
        if self._review.session.signal is None and self._review.series.preset.correction == Correction.AUTO:
            return self.tr("Corrected automatically · N shows the next")  # without a signal, it found them too
        return self.tr("N goes to the next · ? lists the keys")

    def _accept(self) -> None:
        if doubt := self._doubt_at_cursor():
            self._edit(lambda review: review.accept([doubt.time_s]))
        self._go_on()

    def _accept_view(self) -> None:
        start_s, end_s = self._plot.span_s
        if times_s := [doubt.time_s for doubt in self.open if start_s <= doubt.time_s <= end_s]:
            self._edit(lambda review: review.accept(times_s))
        self._go_on()

    def _add(self) -> None:
        if (time_s := self._plot.cursor_s) is not None:
            self._edit(lambda review: self._plot.select(review.add_suggested(time_s)))

    def _snap(self) -> None:
        if (beat_s := self._plot.selected_beat_s()) is not None:
            self._edit(lambda review: self._plot.select(review.move_beat(beat_s, beat_s)))

    def _mark(self) -> None:
        if (beat_s := self._plot.selected_beat_s()) is not None:
            self._edit(lambda review: review.toggle_ectopic(beat_s))

    def _classify(self, beat_class: BeatClass) -> None:
        if (beat_s := self._plot.selected_beat_s()) is not None:
            self._edit(lambda review: review.classify([beat_s], beat_class))

    def _delete(self) -> None:
        if (beat_s := self._plot.selected_beat_s()) is not None:
            self._edit(lambda review: review.delete_beat(beat_s))
