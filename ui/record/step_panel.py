"""The step that runs, its countdown, and whether the one before had enough good signal."""

import math
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from app.common.i18n import translated
from app.common.time_format import clock_text
from app.recording.protocol_runner import Attempt, ProtocolRunner
from app.settings.protocol import Step, Visit
from app.study.visit_status import SubjectVisits, VisitStatus
from ui.record.speaker import ALARM, CHIME, Speaker
from ui.widgets.banner import Banner
from ui.widgets.basic import ElidedLabel, card, column, label, lay_out, row, styled
from ui.widgets.text import capitalised, shown_name


class StepPanel(QWidget):
    changed = Signal()

    def __init__(self, speaker: Speaker) -> None:
        super().__init__()
        self._speaker = speaker
        self.shown: Attempt | None = None  # the step that the operator sees running
        self._checked: Attempt | None = None
        self.heading, self.following = ElidedLabel(role="heading"), ElidedLabel(role="muted")
        self.instruction = label(role="title", wrap=True)
        self.countdown, self.good = label(role="large"), label(role="muted")
        self.signal_check = Banner()
        for figure in (self.countdown, self.good):
            figure.setAlignment(Qt.AlignmentFlag.AlignRight)
        words = column(self.heading, self.instruction, self.following, spacing=2)
        figures = column(self.countdown, self.good, spacing=0)
        lay_out(self, column(card(row((words, 1), figures, spacing=16)), self.signal_check))

    def show_plan(self, visit: Visit, code: str, known: SubjectVisits | None) -> None:
        """Show the visit that Start would begin, and whether this subject has done it."""
        status = known.visits.get(visit.name) if known else None
        self.shown = self._checked = None
        self.signal_check.clear()
        plan = self.tr("{visit} · steps: {count}").format(
            visit=capitalised(shown_name(visit.name)), count=len(visit.steps)
        )
        self.heading.setText(" · ".join(filter(None, [code, plan])))
        if not code:
            self.instruction.setText(self.tr("Type the subject's code, and press Start when the signal is good."))
        elif status == VisitStatus.DONE:
            self.instruction.setText(self.tr("This subject has done this visit. Check the code and the visit."))
        elif status == VisitStatus.PARTIAL:
            self.instruction.setText(self.tr("This visit was recorded in part. Start adds another session to it."))
        else:
            self.instruction.setText(self.tr("Press Start when the signal is good."))
        self.following.setText(self.tr("First: {step}").format(step=self._summary(visit.steps[0])))
        self.countdown.setText(clock_text(sum(step.length_s for step in visit.steps)))
        self.countdown.setEnabled(False)
        styled(self.good, tone="").setText(self.tr("in all"))

    def show_step(self, runner: ProtocolRunner, now_s: float) -> None:
        """Show the step that runs, and chime when it has changed."""
        attempt = runner.running
        if self.shown and attempt is not self.shown:
            self._speaker.play(CHIME)
        self.shown = attempt
        self._show_signal_check(runner)
        self.countdown.setEnabled(True)
        if attempt is None:
            self.heading.setText(capitalised(shown_name(runner.visit.name)))
            if runner.last_failed:
                self.instruction.setText(self.tr("A step lacks good signal. Redo it, or press Stop to save."))
            else:
                self.instruction.setText(self.tr("All steps are done. Press Stop to save."))
            for part in (self.following, self.countdown, self.good):
                part.clear()
            return
        place = self.tr("Step {number} of {count}").format(number=attempt.number + 1, count=len(runner.visit.steps))
        self.heading.setText(" · ".join(filter(None, [place, capitalised(shown_name(attempt.step.phase))])))
        self.instruction.setText(translated(attempt.step.instruction))
        next_step = runner.step_after(attempt)
        then = self._summary(next_step) if next_step else self.tr("the end")
        self.following.setText(self.tr("Next: {step}").format(step=then))
        if attempt.end_s == math.inf:
            self.countdown.setText(clock_text(now_s - attempt.start_s))
            styled(self.good, tone="").setText(self.tr("so far"))
            return
        self.countdown.setText(clock_text(math.ceil(attempt.end_s - now_s)))
        if not attempt.step.phase:
            styled(self.good, tone="").setText(self.tr("left"))
            return
        progress = runner.good_signal_so_far(attempt)
        text = self.tr("Good: {good} of the {needed} needed")
        text = text.format(good=clock_text(progress.good_s), needed=clock_text(progress.needed_s))
        is_in_reach = progress.good_s + attempt.end_s - now_s + 3 >= progress.needed_s
        tone = "" if is_in_reach else "alarm"
        styled(self.good, tone="good" if progress.is_enough else tone)
        self.good.setText(text if is_in_reach else self.tr("{good}: extend or repeat").format(good=text))

    def _show_signal_check(self, runner: ProtocolRunner) -> None:
        """Say whether the last step had enough good signal. A failure stays until it is redone or dismissed."""
        attempt = runner.last_failed or runner.last_judged
        if attempt is self._checked:
            return
        self._checked = attempt
        if attempt is None or attempt.good_signal is None:
            self.signal_check.clear()
            return
        good, needed = map(clock_text, attempt.good_signal)
        facts = {"number": attempt.number + 1, "phase": shown_name(attempt.step.phase), "good": good, "needed": needed}
        if attempt.good_signal.is_enough:
            self.signal_check.show_message(
                self.tr("Step {number} ({phase}) has enough good signal: {good}.").format(**facts)
            )
            return
        text = self.tr("Step {number} ({phase}) has only {good} of good signal, and needs {needed}.").format(**facts)
        self.signal_check.show_message(text, "alarm", (self.tr("Redo it"), partial(self._redo, runner, attempt)))
        self._speaker.play(ALARM)

    def _redo(self, runner: ProtocolRunner, attempt: Attempt) -> None:
        runner.repeat(attempt)
        self.changed.emit()

    def _summary(self, step: Step) -> str:
        length = self.tr("{minutes:g} min").format(minutes=step.minutes) if step.minutes else ""
        return " · ".join(filter(None, [length, translated(step.instruction or step.phase) or self.tr("a rating")]))
