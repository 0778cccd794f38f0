"""The figures beside the live trace, large enough to read at arm's length."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QWidget

from app.common.i18n import translated
from app.common.time_format import clock_text
from app.recording.active_recording import ActiveRecording
from app.recording.controller import RecordingController
from app.reports.document import MISSING
from app.session.signal_faults import advice_for
from app.settings.scales import Scale
from ui.widgets.basic import ElidedLabel, card, column, label, lay_out, row, styled
from ui.widgets.text import capitalised, shown_name

MAX_UNSAVED_S = 2.0


class StatusPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("status")
        self.scales: Mapping[str, Scale] = {}
        self._listed = (0, 0)  # notes and ratings
        self.heart_rate = label(MISSING, "huge")
        self.signal = label(role="strong", wrap=True)
        self.advice = label(wrap=True)
        self.advice.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.advice.setObjectName("advice")  # of a fixed height, so that the figures below do not jump
        self.elapsed = label(role="large")
        self.phase = ElidedLabel(role="strong")
        self.saved = label(role="muted")
        self._disk = label(role="muted")
        self._state, self.subject = label(role="heading"), ElidedLabel(role="heading")
        self.subject.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.subject.setToolTip(self.tr("Whose recording this is. Give or correct the code under Details."))
        self._notes = QListWidget()
        self._notes.setAccessibleName(self.tr("Notes and ratings"))
        self._notes.setWordWrap(True)
        self._notes.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._notes.setSelectionMode(QListWidget.SelectionMode.NoSelection)
        self._notes.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._notes.setMinimumHeight(20)
        unit = label(self.tr("bpm"), "muted")
        unit.setAlignment(Qt.AlignmentFlag.AlignBottom)
        unit.setContentsMargins(0, 0, 0, 12)
        heart_title = label(self.tr("Heart rate"), "heading")
        heart = card(heart_title, row(self.heart_rate, (unit, 1)), self.signal, self.advice, spacing=0)
        recording_title = row(self._state, (self.subject, 1))
        recording = card(recording_title, self.elapsed, self.phase, self.saved, self._disk, spacing=2)
        notes = card(label(self.tr("Notes and ratings"), "heading"), self._notes)
        lay_out(self, column(heart, recording, (notes, 1)))

    def show_signal(self, controller: RecordingController | None) -> None:
        """Show the heart rate, the signal's quality, and advice on a fault."""
        view = controller.live_signal.view if controller else None
        if controller is None or view is None:
            self._show_quality(self.tr("Connecting…"), "")
        elif controller.is_silent():
            self._show_quality(self.tr("No signal"), "alarm")
        elif view.fault:
            tone = "caution" if view.usable else "alarm"
            advice = translated(advice_for(view.fault, controller.streams[0].kind))
            self._show_quality(capitalised(translated(view.fault.name)), tone, view.heart_rate_bpm, advice)
        elif not controller.live_signal.finds_beats:
            self._show_quality(self.tr("Signal is arriving"), "good", view.heart_rate_bpm)
        elif view.heart_rate_bpm is None:
            self._show_quality(self.tr("Looking for beats…"), "caution")
        else:
            self._show_quality(self.tr("Signal is good"), "good", view.heart_rate_bpm)

    def show_recording(self, recording: ActiveRecording | None, now_s: float, code: str, is_guided: bool) -> None:
        """Show the recording's subject, time, phase, notes and ratings."""
        styled(self.subject, tone="" if code else "caution")
        self.elapsed.setText(clock_text(now_s))
        self.elapsed.setEnabled(recording is not None)
        if recording is None:
            styled(self._state, tone="").setText(self.tr("Not recording"))
            self.subject.setText("")
            self.phase.setText("")
            styled(self.saved, tone="").setText("")
            self._notes.clear()
            self._listed = (0, 0)
            return
        styled(self._state, tone="alarm").setText(self.tr("● Recording"))
        self.subject.setText(code or self.tr("No subject"))
        since_s, phase = recording.last_mark
        if phase:
            styled(self.phase, tone="").setText(
                f"{clock_text(max(0, now_s - since_s))}  {capitalised(shown_name(phase))}"
            )
        else:
            styled(self.phase, tone="caution").setText("" if is_guided else self.tr("No phase marked"))
        styled(self.saved, tone="" if recording.saved_ago_s < MAX_UNSAVED_S else "alarm")
        self.saved.setText(self.tr("Saved {seconds:.1f} s ago").format(seconds=recording.saved_ago_s))
        counts = len(recording.notes), len(recording.ratings)
        if counts != self._listed:
            self._listed = counts
            lines = [(note.time_s, note.text) for note in recording.notes]
            lines += [(r.time_s, translated(self.scales[r.scale].describe(r))) for r in recording.ratings]
            self._notes.clear()
            self._notes.addItems([f"{clock_text(time_s)}  {text}" for time_s, text in sorted(lines)])
            self._notes.scrollToBottom()

    def show_disk_space(self, left_s: float | None) -> None:
        if left_s is None:
            self._disk.setText("")
        elif left_s < 2 * 3600:
            self._disk.setText(self.tr("Disk space for {minutes:.0f} min").format(minutes=left_s // 60))
        elif left_s < 100 * 3600:
            self._disk.setText(self.tr("Disk space for {hours:.0f} h").format(hours=left_s // 3600))
        else:
            self._disk.setText(self.tr("Disk space for over 100 h"))

    def _show_quality(self, text: str, tone: str, rate_bpm: float | None = None, advice: str = "") -> None:
        self.heart_rate.setText(MISSING if rate_bpm is None else f"{rate_bpm:.0f}")
        styled(self.signal, tone=tone).setText(text)
        self.advice.setText(advice)
