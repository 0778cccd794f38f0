"""The traces of the connected signals, and the heart rate since the start."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from acquisition.stream import MAX_SIGNALS, Kind, Stream
from app.analysis.verdict import GRADE_SIGNS, Grade
from app.common.i18n import translated
from app.common.time_format import clock_text
from app.recording.active_recording import ActiveRecording
from app.recording.controller import RecordingController
from app.recording.live_curves import LiveCurves
from app.recording.live_prediction import LivePrediction
from ui.plots.curves_plot import CurvesPlot
from ui.plots.live_plot import LivePlot
from ui.plots.rate_plot import HeartRatePlot
from ui.plots.state_plot import StatePlot
from ui.theme.appearance import px
from ui.widgets.basic import ElidedLabel, boxed, card, column, label, lay_out, row, styled
from ui.widgets.text import capitalised, shown_name

CURVES_EVERY_S = 5  # between their points, the time axis and the marks move on


class LiveArea(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plots = [LivePlot(self.tr("Live signal")) for _ in range(2 * MAX_SIGNALS)]  # by signal
        self.rate_plot = HeartRatePlot(self.tr("Heart rate since the start"))
        self._titles = [ElidedLabel(role="heading") for _ in self.plots]
        self._cards = [card(title, (plot, 1), margin=8) for title, plot in zip(self._titles, self.plots, strict=True)]
        self._rate_card = card(label(self.tr("Heart rate (bpm)"), "heading"), (self.rate_plot, 1), margin=8)
        self.state_plot, self.state = StatePlot(self.tr("The model's state")), ElidedLabel(role="strong")
        self.state.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._state_title = ElidedLabel(role="heading")
        self._state_card = card(row(self._state_title, (self.state, 1), spacing=12), (self.state_plot, 1), margin=8)
        self.curves_plot = CurvesPlot(self.tr("Pulse-wave curves"), movable=False)
        self._curves_card = card(label(self.curves_plot.accessibleName(), "heading"), (self.curves_plot, 1), margin=8)
        self._curves_card.hide()
        self._curves_shown: object = None
        self._trends = boxed(row((self._rate_card, 1), (self._state_card, 1), (self._curves_card, 1)))
        self._state_card.hide()
        self._rows = column((self._cards[0], 6), *((other, 3) for other in self._cards[1:]), (self._trends, 3))
        lay_out(self, self._rows)
        self.clear()

    def clear(self) -> None:
        """Empty the plots, as they are before the first sample."""
        for signal, plot in enumerate(self.plots):
            plot.show_view(None)
            self._cards[signal].setVisible(signal == 0)
        self._titles[0].setText(self.tr("Connecting…"))
        self.rate_plot.show_trend(np.empty((0, 2)), (), ())

    def draw_frame(self, controller: RecordingController) -> None:
        for signal, live_signal in controller.live_signals.items():
            self.plots[signal].show_view(live_signal.view)

    def show_state(self, controller: RecordingController) -> None:
        streams, recording = controller.streams, controller.recording
        for signal, stream in streams.items():
            title, tone = self._title_of(stream), ""
            if controller.is_silent(signal):
                title, tone = self.tr("{title} · no signal").format(title=title), "alarm"
            styled(self._titles[signal], tone=tone).setText(title)
            self._cards[signal].show()
        self._trends.setVisible(self.height() > px(110) * (len(streams) + 1) or not self._state_card.isHidden())
        self._show_curves(recording, controller.live_curves)
        if self.isVisible():
            phases, notes = (recording.phases, recording.notes) if recording else ((), ())
            self.rate_plot.show_trend(controller.live_signal.trend.points(), phases, notes)

    def show_predictions(self, live: LivePrediction | None) -> None:
        """Show a model's predictions so far, or hide their card if no model watches."""
        self._state_card.setVisible(live is not None)
        if live is None:
            return
        warning_state = live.model.classes[-1]
        last = live.predictions[-1] if live.predictions else None
        self._state_title.setText(self.tr("Chance of {state} (%)").format(state=shown_name(warning_state)))
        self.state_plot.show_states(live.predictions, warning_state, live.model.step_s)
        if last is None:
            text = self.tr("First state after {time}").format(time=clock_text(live.model.window_s))
        elif last.probability is None:
            text = ": ".join(translated(part) for part in (last.state, last.reason) if part)
        else:
            text = self.tr("Now: {state} ({pct:.0f} %)")
            text = text.format(state=shown_name(last.state), pct=100 * last.probability)
            if last.cautions:
                text += f" {GRADE_SIGNS[Grade.CAUTION]}{translated(last.cautions[0])}"
        styled(self.state, tone="caution" if last and last.state == warning_state else "").setText(capitalised(text))

    def _show_curves(self, recording: ActiveRecording | None, live: LiveCurves | None) -> None:
        """Show the pulse-wave curves: as high as the pulse, and in the heart rate's place if a model is shown too."""
        has_curves = bool(recording and live)
        self._curves_card.setVisible(has_curves)
        self._rate_card.setVisible(not has_curves or self._state_card.isHidden())
        self._rows.setStretchFactor(self._trends, 6 if has_curves else 3)
        if recording and live:
            version = recording.elapsed_s // CURVES_EVERY_S, id(live.curves)
            if version != self._curves_shown:
                self._curves_shown = version
                self.curves_plot.show_curves(live.curves, recording.phases, recording.ratings, recording.elapsed_s)

    def _title_of(self, stream: Stream) -> str:
        if stream.fs_hz is None:
            return self.tr("Beats")
        name = self.tr("Pulse") if stream.kind == Kind.PPG else self.tr("ECG")
        unit = f" ({shown_name(stream.unit)})" if stream.unit else ""
        channel = stream.channel if (stream.channel or "").casefold() not in ("ecg", "pulse") else ""
        rate = self.tr("{rate:g} Hz").format(rate=stream.fs_hz)
        return " · ".join(filter(None, [name + unit, shown_name(channel or ""), rate]))
