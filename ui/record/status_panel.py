"""The figures beside the live trace, large enough to read at arm's length."""

from collections.abc import Mapping

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QWidget

from app.common.i18n import translated
from app.common.time_format import clock_text
from app.recording.active_recording import ActiveRecording
from app.recording.controller import RecordingController
from app.session.signal_faults import advice_for
from app.settings.scales import Scale
from ui.widgets.basic import ElidedLabel, card, column, label, lay_out, row, styled
from ui.widgets.text import sentence, shown_name

NO_FIGURE = "–"
SAVED_IN_TIME_S = 2.0


class StatusPanel(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("status")
        self.scales: Mapping[str, Scale] = {}
        self.is_guided, self.code = False, ""
        self._listed = (0, 0)  # notes and ratings
        self.heart_rate = label(NO_FIGURE, "huge")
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
        heart = card(
            label(self.tr("Heart rate"), "heading"),
            row(self.heart_rate, (unit, 1)),
            self.signal,
            self.advice,
            spacing=0,
        )
        recording = card(
            row(self._state, (self.subject, 1)), self.elapsed, self.phase, self.saved, self._disk, spacing=2
        )
        notes = card(label(self.tr("Notes and ratings"), "heading"), self._notes)
        lay_out(self, column(heart, recording, (notes, 1)))

    def show_signal(self, station: RecordingController | None) -> None:
        view = station.live_signal.view if station else None
        rate_bpm = view.heart_rate_bpm if station and view and not station.is_silent() else None
        if station is None or view is None:
            text, tone = self.tr("Connecting…"), ""
        elif station.is_silent():
            text, tone = self.tr("No signal"), "alarm"
        elif view.fault:
            text, tone = sentence(translated(view.fault.name)), "caution" if view.usable else "alarm"
        elif not station.live_signal.finds_beats:
            text, tone = self.tr("Signal is arriving"), "good"
        elif rate_bpm is None:
            text, tone = self.tr("Looking for beats…"), "caution"
        else:
            text, tone = self.tr("Signal is good"), "good"
        self.heart_rate.setText(NO_FIGURE if rate_bpm is None else f"{rate_bpm:.0f}")
        styled(self.signal, tone=tone).setText(text)
        trouble = view.fault if station and view and not station.is_silent() else None
        self.advice.setText(translated(advice_for(trouble, station.streams[0].kind)) if station and trouble else "")

    def show_take(self, take: ActiveRecording | None, now_s: float, disk_left_s: float | None) -> None:
        styled(self._state, tone="alarm" if take else "")
        self._state.setText(self.tr("● Recording") if take else self.tr("Not recording"))
        styled(self.subject, tone="" if self.code else "caution")
        self.subject.setText((self.code or self.tr("No subject")) if take else "")
        self.elapsed.setText(clock_text(now_s))
        self.elapsed.setEnabled(take is not None)
        self._disk.setText(self._disk_text(disk_left_s))
        if take is None:
            self.phase.setText("")
            styled(self.saved, tone="").setText("")
            self._notes.clear()
            self._listed = (0, 0)
            return
        since_s, phase = take.last_mark
        running = f"{clock_text(max(0, now_s - since_s))}  {sentence(shown_name(phase or ''))}"
        unmarked = "" if self.is_guided else self.tr("No phase marked")
        styled(self.phase, tone="" if phase else "caution").setText(running if phase else unmarked)
        styled(self.saved, tone="" if take.saved_ago_s < SAVED_IN_TIME_S else "alarm")
        self.saved.setText(self.tr("Saved {seconds:.1f} s ago").format(seconds=take.saved_ago_s))
        if self._listed != (counts := (len(take.notes), len(take.ratings))):
            self._listed = counts
            lines = [(note.time_s, note.text) for note in take.notes]
            lines += [(r.time_s, translated(self.scales[r.scale].describe(r))) for r in take.ratings]
            self._notes.clear()
            self._notes.addItems([f"{clock_text(time_s)}  {text}" for time_s, text in sorted(lines)])
            self._notes.scrollToBottom()

    def _disk_text(self, left_s: float | None) -> str:
        if left_s is None:
            return ""
        if left_s < 2 * 3600:
            return self.tr("Disk space for {minutes:.0f} min").format(minutes=left_s // 60)
        if left_s < 100 * 3600:
            return self.tr("Disk space for {hours:.0f} h").format(hours=left_s // 3600)
        return self.tr("Disk space for over 100 h")
