"""The traces of the connected signals, and the heart rate since the start."""

import numpy as np
from PySide6.QtWidgets import QWidget

from acquisition.devices.device import MOST_SIGNALS
from acquisition.stream import Kind, Stream
from app.station import Station
from ui.plots.live_plot import LivePlot
from ui.plots.rate_plot import RatePlot
from ui.widgets import ElidedLabel, card, column, label, lay_out


class LiveArea(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.plots = [LivePlot(self.tr("Live signal")) for _ in range(2 * MOST_SIGNALS)]  # by signal
        self.rate_plot = RatePlot(self.tr("Heart rate since the start"))
        self._titles = [ElidedLabel(role="heading") for _ in self.plots]
        self._cards = [card(title, (plot, 1), margin=8) for title, plot in zip(self._titles, self.plots, strict=True)]
        self._rate_card = card(label(self.tr("Heart rate (bpm)"), "heading"), (self.rate_plot, 1), margin=8)
        lay_out(self, column((self._cards[0], 5), *((other, 3) for other in self._cards[1:]), (self._rate_card, 2)))
        self.clear()

    def clear(self) -> None:
        for signal, plot in enumerate(self.plots):
            plot.show_view(None)
            self._cards[signal].setVisible(signal == 0)
        self._titles[0].setText(self.tr("Connecting…"))
        self.rate_plot.show_trend(np.empty((0, 2)), (), ())

    def draw_frame(self, station: Station) -> None:
        for signal, monitor in station.monitors.items():
            self.plots[signal].show_view(monitor.view)

    def show_state(self, station: Station) -> None:
        streams, take = station.recorder.streams, station.take
        for signal, stream in streams.items():
            self._titles[signal].setText(self._title_of(stream))
            self._cards[signal].show()
        self._rate_card.setVisible(len(streams) <= 2)
        if self.isVisible():
            self.rate_plot.show_trend(station.monitor.trend(), take.phases if take else (), take.notes if take else ())

    def _title_of(self, stream: Stream) -> str:
        if stream.fs_hz is None:
            return self.tr("Beats")
        name = self.tr("Pulse") if stream.kind == Kind.PPG else self.tr("ECG")
        unit = f" ({stream.unit})" if stream.unit else ""
        channel = stream.channel if (stream.channel or "").casefold() not in ("ecg", "pulse") else ""
        return " · ".join(filter(None, [name + unit, channel, self.tr("{rate:g} Hz").format(rate=stream.fs_hz)]))
