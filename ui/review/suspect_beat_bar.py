"""Going from one suspect beat to the next, and resolving each with a key."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtWidgets import QMenu, QSizePolicy, QToolButton, QWidget

from app.common.i18n import translated
from app.review.review import Review
from app.review.suspect_beats import NEGLIGIBLE_PCT, SuspectBeat, SuspectKind, remaining_effect_pct, unresolved
from app.session.annotations import SAME_BEAT_S
from app.session.beat_class_names import CLASS_NAMES
from processing.beats.classes import BeatClass
from processing.hrv.settings import Correction
from ui.review.beat_plot import BeatPlot
from ui.widgets.basic import ElidedLabel, action, label, lay_out, row, styled, tool

Editor = Callable[[Callable[[Review], object]], None]  # runs a change on the open review, and shows any refusal


class SuspectBeatBar(QWidget):
    """The bar under the beat plot: how many suspect beats remain, why this one is suspect, and the edit keys."""

    def __init__(self, owner: QWidget, plot: BeatPlot, edit: Editor) -> None:
        super().__init__()
        self._plot, self._edit = plot, edit
        self._review: Review | None = None
        self._found: list[SuspectBeat] | None = None
        self._has_beats = False
        self.remaining: list[SuspectBeat] = []
        self._visited: list[SuspectBeat] = []
        self.count, self.reason = label(role="keycap"), label(role="hint", wrap=True)
        self.effect = ElidedLabel(role="hint")  # it is about the whole session, so it stands over the overview
        self.reason.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.reason.setObjectName("reason")  # two lines high, or wrapping would take height from the ECG
        self.next = action(owner, self.tr("Next doubtful beat"), self._go_next, "N", "Space", icon_name="chevron-right")
        self.back = action(owner, self.tr("Back to the last"), self._go_back, "B", "Shift+N", icon_name="chevron-left")
        text = self.tr("Keep it as it is, and go on")
        self.accept = action(owner, text, self._accept, "Return", "Enter", short=self.tr("Keep (Enter)"))
        self.accept.setToolTip(self.tr("It is right as it is, and keeps its class. Go to the next doubtful beat."))
        action(owner, self.tr("Keep all in view, and go on"), self._accept_view, "Shift+Return", "Shift+Enter")
        self.add = action(owner, self.tr("Add the suggested beat"), self._add, "A", short=self.tr("Add (A)"))
        action(owner, self.tr("Move the beat to the peak nearby"), partial(self._edit_beat, self._snap), "M")
        toggle_ectopic = partial(self._edit_beat, Review.toggle_ectopic)
        self.ectopic = action(owner, self.tr("Mark as ectopic, or as normal"), toggle_ectopic, "E")
        self.classes = QMenu(self.tr("Class"), self)
        for beat_class, name in CLASS_NAMES.items():
            text = self.tr("This beat: {name}").format(name=translated(name))
            self.classes.addAction(action(owner, text, partial(self._classify, beat_class), str(beat_class + 1)))
        self.classes.addSeparator()
        self.classes.addAction(self.ectopic)
        text, delete = self.tr("Delete the beat"), partial(self._edit_beat, Review.delete_beat)
        self.delete = action(owner, text, delete, "Del", "D", "Backspace", short=self.tr("Delete (D)"))
        class_action = self.classes.menuAction()
        class_action.setIconText(self.tr("Class (1–4)"))
        class_action.setToolTip(self.tr("Give this beat a class. Only normal beats count toward HRV."))
        buttons = [tool(a, with_text=True, role="tight") for a in (self.accept, self.add, class_action, self.delete)]
        buttons[2].setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        arrows = row(tool(self.back), tool(self.next), spacing=2)
        lay_out(self, row(arrows, self.count, (self.reason, 1), row(*buttons, spacing=4)))
        plot.selection_changed.connect(self._show_cursor)

    def set_review(self, review: Review | None) -> None:
        self._review, self._found, self._visited = review, None, []
        self.refresh()

    def set_suspects(self, suspects: list[SuspectBeat], *, has_beats: bool) -> None:
        """Take the suspect beats of the newest analysis, ordered by their effect."""
        self._found, self._has_beats = suspects, has_beats
        self.refresh()

    def refresh(self) -> None:
        """Drop the suspect beats that edits have resolved, and show how many remain."""
        self.remaining = unresolved(self._found, self._review.annotations) if self._review and self._found else []
        self._pending_s = np.array([suspect.time_s for suspect in self.remaining])
        is_analysed = self._found is not None and self._has_beats
        text = (
            self.tr("{count} doubtful").format(count=len(self.remaining))
            if self.remaining
            else self.tr("No doubtful beats")
        )
        is_done, effect = self._effect()
        tone = "good" if is_done else "caution"
        styled(self.count, tone=tone).setText(text if is_analysed else "")
        styled(self.effect, tone=tone).setText(effect if is_analysed else "")
        self.next.setEnabled(bool(self.remaining))
        self._plot.set_suspects(self._pending_s)

    def _effect(self) -> tuple[bool, str]:
        """Whether the remaining suspect beats no longer matter, and a sentence about their effect."""
        if not (self.remaining and self._review):
            return True, ""
        if self.remaining[0].kind is SuspectKind.IMPOSSIBLE:
            return False, self.tr("An interval is too short for a heart. N goes there.")
        if self._review.series.preset.correction != Correction.AUTO:  # the effects are those on the NN intervals
            return False, ""
        effect_pct = remaining_effect_pct(self.remaining)
        if effect_pct < NEGLIGIBLE_PCT:
            return True, self.tr("The remaining doubts cannot move RMSSD by {pct:g} %").format(pct=NEGLIGIBLE_PCT)
        return False, self.tr("The doubtful beats can move RMSSD by up to {pct:.1f} %").format(pct=effect_pct)

    def _go_next(self) -> None:
        """Go to the unvisited suspect beat with the largest effect. Once all were visited, start again."""
        seen = {suspect.time_s for suspect in self._visited}
        unseen = [suspect for suspect in self.remaining if suspect.time_s not in seen]
        if not unseen:
            unseen, self._visited = self.remaining, []
        if unseen:
            self._visited.append(unseen[0])
            self._plot.go_to(unseen[0].time_s)

    def _go_back(self) -> None:
        if len(self._visited) > 1:
            self._visited.pop()
        if self._visited:
            self._plot.go_to(self._visited[-1].time_s)

    def _suspect_at_cursor(self) -> SuspectBeat | None:
        if self._plot.cursor_s is None:
            return None
        matches = np.flatnonzero(np.abs(self._pending_s - self._plot.cursor_s) <= SAME_BEAT_S)
        return self.remaining[matches[0]] if matches.size else None

    def _show_cursor(self) -> None:
        suspect = self._suspect_at_cursor()
        self.reason.setText(self._describe(suspect) if suspect else self._advice())
        self.reason.setToolTip(self.reason.text())  # beside a wide table there is little room for it
        self.back.setEnabled(bool(self._visited))
        self.accept.setEnabled(self._plot.cursor_s is not None)
        self.add.setEnabled(self._plot.cursor_s is not None)
        on_beat = self._plot.selected_beat_s() is not None
        for beat_action in (self.classes.menuAction(), *self.classes.actions(), self.delete):
            beat_action.setEnabled(on_beat)

    def _describe(self, suspect: SuspectBeat) -> str:
        if self._review and suspect.kind is SuspectKind.ODD:
            near = self._review.around(suspect.time_s, suspect.time_s)
            if near.labels[np.abs(near.beats.time_s - suspect.time_s) <= SAME_BEAT_S].any():
                return self.tr("An unusual interval, corrected. Press 1 if it is normal.")
        return translated(suspect.kind.value)

    def _advice(self) -> str:
        beat_s = self._plot.selected_beat_s()
        if self._review and beat_s is not None:
            name = translated(CLASS_NAMES[self._review.class_of(beat_s)])
            return self.tr("This beat: {name}").format(name=name)
        if not (self.remaining and self._review):
            return self.tr("Click adds a beat · ? lists the keys")
        if self._review.session.signal is None and self._review.series.preset.correction == Correction.AUTO:
            return self.tr("Corrected automatically · N shows the next")  # without a signal, it found them too
        return self.tr("N goes to the next · ? lists the keys")

    def _accept(self) -> None:
        if suspect := self._suspect_at_cursor():
            self._edit(lambda review: review.accept([suspect.time_s]))
        self._go_next()

    def _accept_view(self) -> None:
        view = self._plot.visible_range
        times_s = [suspect.time_s for suspect in self.remaining if view.start_s <= suspect.time_s <= view.end_s]
        if times_s:
            self._edit(lambda review: review.accept(times_s))
        self._go_next()

    def _add(self) -> None:
        time_s = self._plot.cursor_s
        if time_s is not None:
            self._edit(lambda review: self._plot.select(review.add_suggested(time_s)))

    def _edit_beat(self, change: Callable[[Review, float], object]) -> None:
        """Run a change on the beat at the cursor, if there is one."""
        beat_s = self._plot.selected_beat_s()
        if beat_s is not None:
            self._edit(lambda review: change(review, beat_s))

    def _snap(self, review: Review, beat_s: float) -> None:
        self._plot.select(review.move_beat(beat_s, beat_s))

    def _classify(self, beat_class: BeatClass) -> None:
        self._edit_beat(lambda review, beat_s: review.classify([beat_s], beat_class))
