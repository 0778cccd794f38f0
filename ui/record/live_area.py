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
from ui.plots.rate_plot import RatePlot
from ui.plots.state_plot import StatePlot
from ui.theme.appearance import px
from ui.widgets.basic import ElidedLabel, boxed, card, column, label, lay_out, row, styled
from ui.widgets.text import sentence, shown_name

CURVES_EVERY_S = 5  # between their points, the time axis and the marks move on


class LiveArea(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plots = [LivePlot(self.tr("Live signal")) for _ in range(2 * MAX_SIGNALS)]  # by signal
        self.rate_plot = RatePlot(self.tr("Heart rate since the start"))
        self._titles = [ElidedLabel(role="heading") for _ in self.plots]
        self._cards = [card(title, (plot, 1), margin=8) for title, plot in zip(self._titles, self.plots, strict=True)]
        self._rate_card = card(label(self.tr("Heart rate (bpm)"), "heading"), (self.rate_plot, 1), margin=8)
        self.state_plot, self.state = StatePlot(self.tr("The model's state")), ElidedLabel(role="strong")
        self.state.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._watched = ElidedLabel(role="heading")
        self._state_card = card(row(self._watched, (self.state, 1), spacing=12), (self.state_plot, 1), margin=8)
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
        for signal, plot in enumerate(self.plots):
            plot.show_view(None)
            self._cards[signal].setVisible(signal == 0)
        self._titles[0].setText(self.tr("Connecting…"))
        self.rate_plot.show_trend(np.empty((0, 2)), (), ())

    def draw_frame(self, station: RecordingController) -> None:
        for signal, monitor in station.live_signals.items():
            self.plots[signal].show_view(monitor.view)

    def show_state(self, station: RecordingController) -> None:
        streams, take = station.streams, station.recording
        for signal, stream in streams.items():
            is_silent = station.is_silent(signal)
            title = self.tr("{title} · no signal") if is_silent else "{title}"
            styled(self._titles[signal], tone="alarm" if is_silent else "").setText(
                title.format(title=self._title_of(stream))
            )
            self._cards[signal].show()
        self._trends.setVisible(self.height() > px(110) * (len(streams) + 1) or not self._state_card.isHidden())
        self._show_curves(take, station.live_curves)
        if self.isVisible():
            self.rate_plot.show_trend(
                station.live_signal.trend.points(), take.phases if take else (), take.notes if take else ()
            )

    def show_lookout(self, lookout: LivePrediction | None) -> None:
        self._state_card.setVisible(lookout is not None)
        if lookout is None:
            return
        model, last = lookout.model, lookout.predictions[-1] if lookout.predictions else None
        self._watched.setText(self.tr("Chance of {state} (%)").format(state=shown_name(model.classes[-1])))
        self.state_plot.show_states(lookout.predictions, model.classes[-1], model.step_s)
        if last is None:
            text = self.tr("First state after {time}").format(time=clock_text(model.window_s))
        elif last.probability is None:
            text = ": ".join(translated(part) for part in (last.state, last.reason) if part)
        else:
            text = self.tr("Now: {state} ({pct:.0f} %)").format(
                state=shown_name(last.state), pct=100 * last.probability
            )
            text += f" {GRADE_SIGNS[Grade.CAUTION]}{translated(last.cautions[0])}" if last.cautions else ""
        styled(self.state, tone="caution" if last and last.state == model.classes[-1] else "").setText(sentence(text))

    def _show_curves(self, take: ActiveRecording | None, live: LiveCurves | None) -> None:
        """They need room: as much height as the pulse, and the heart rate's place if a model's plot is there too."""
        has_curves = bool(take and live)
        self._curves_card.setVisible(has_curves)
        self._rate_card.setVisible(not has_curves or self._state_card.isHidden())
        self._rows.setStretchFactor(self._trends, 6 if has_curves else 3)
        if take and live and (shown := (take.elapsed_s // CURVES_EVERY_S, id(live.curves))) != self._curves_shown:
            self._curves_shown = shown
            self.curves_plot.show_curves(live.curves, take.phases, take.ratings, take.elapsed_s)

    def _title_of(self, stream: Stream) -> str:
        if stream.fs_hz is None:
            return self.tr("Beats")
        name = self.tr("Pulse") if stream.kind == Kind.PPG else self.tr("ECG")
        unit = f" ({shown_name(stream.unit)})" if stream.unit else ""
        channel = stream.channel if (stream.channel or "").casefold() not in ("ecg", "pulse") else ""
        return " · ".join(
            filter(None, [name + unit, shown_name(channel or ""), self.tr("{rate:g} Hz").format(rate=stream.fs_hz)])
        )
