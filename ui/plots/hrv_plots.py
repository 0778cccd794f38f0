"""The Poincaré plot and the spectrum, with one series for each phase."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPen

from app.analysis.hrv import WHOLE, HrvResult
from app.common.i18n import translated
from app.reports.plot_export import Curve, PlotFigure
from processing.arrays import Floats
from ui.plots.overlays import Band, Bands, Legend
from ui.plots.plot import LINE_STYLES, Plot
from ui.theme.colours import COLOURS, phase_colour, tint
from ui.widgets.text import capitalised

SYMBOLS = ("o", "t1", "s", "d", "x")
MAX_POINTS = 3000


class SeriesPlot(Plot):
    """A plot with one series for each result in which the index `required_index` could be computed."""

    required_index: str

    def __init__(self, name: str, *, legend_at_right: bool) -> None:
        super().__init__(name)
        self.legend = self.add(Legend(at_right=legend_at_right), z=5)
        self.series: list[Any] = []
        self.drawn: list[HrvResult] = []

    def show_results(self, results: Sequence[HrvResult], names: Sequence[str]) -> None:
        """Draw the results, each under its name. If none can be drawn, show the reason."""
        while self.series:
            self.removeItem(self.series.pop())
        self.drawn, entries, styles = [], [], cycle(LINE_STYLES)
        for result, name in zip(results, names, strict=True):
            if result.indexes[self.required_index] is not None:
                self.drawn.append(result)
                entries.append((name, pg.mkPen(phase_colour(result.phase.label), width=2, style=next(styles))))
        self.legend.is_whole = all(result.phase.label == WHOLE for result in results)
        self.legend.set_entries(entries)
        if self.drawn:
            self.draw_series(self.drawn)
        elif results:
            self.legend.set_entries([], capitalised(translated(results[0].indexes.reasons[self.required_index])))

    def draw_series(self, results: list[HrvResult]) -> None:
        """Draw the results. The legend already holds a name and a pen for each."""
        raise NotImplementedError

    def add_curve(self, x: Floats, y: Floats, pen: QPen, **style: Any) -> None:
        self.series.append(self.add(pg.PlotCurveItem(x, y, pen=pen, antialias=True, **style), z=2))


class PoincarePlot(SeriesPlot):
    """Each interval against the next, with the SD1/SD2 ellipse. A click on a point chooses its beat."""

    required_index = "sd2_ms"
    beat_chosen = Signal(float)

    def __init__(self, name: str) -> None:
        super().__init__(name, legend_at_right=False)
        self.add(pg.InfiniteLine((0, 0), angle=45, pen=COLOURS.line), z=-1)
        self.x_title, self.y_title = self.tr("RR interval (ms)"), self.tr("Next RR interval (ms)")
        self.scene().sigMouseClicked.connect(self._clicked)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.view.setAspectLocked()
        self.view.setRange(xRange=(600, 1000), yRange=(600, 1000))

    def draw_series(self, results: list[HrvResult]) -> None:
        angle = np.linspace(0, 2 * np.pi, 72)
        for result, (name, pen), symbol in zip(results, self.legend.entries, cycle(SYMBOLS), strict=False):
            window = result.window
            brush = tint(phase_colour(result.phase.label), 0.35)
            points = self.add_markers(symbol, 5, brush, name=name)
            points.setData(*_thin_points(window.pairs_ms).T)
            self.series.append(points)
            along, across = window.sd2_ms * np.cos(angle) / np.sqrt(2), window.sd1_ms * np.sin(angle) / np.sqrt(2)
            centre_ms = window.rr_ms.mean()
            outline = pg.mkPen(COLOURS.ink, width=1.5, style=pen.style())  # to stand out from its own cloud
            self.add_curve(centre_ms + along - across, centre_ms + along + across, outline)
        all_ms = np.concatenate([result.window.pairs_ms.ravel() for result in results])
        range_ms = all_ms.min() - 5, min(all_ms.max(), 2.5 * np.median(all_ms)) + 5
        self.view.setRange(xRange=range_ms, yRange=range_ms, padding=0.04)

    def finish_figure(self, figure: PlotFigure) -> None:
        range_ms = max(figure.x_range[0], figure.y_range[0]), min(figure.x_range[1], figure.y_range[1])
        figure.x_range = figure.y_range = range_ms
        figure.is_square, figure.size_cm = True, (8.5, 8.7 + 0.4 * len(self.drawn))
        text = self.tr("{name}: SD1 {sd1_ms:.1f} ms, SD2 {sd2_ms:.1f} ms")
        indexes = {name: result.indexes for (name, _), result in zip(self.legend.entries, self.drawn, strict=True)}
        for k, curve in enumerate(figure.curves):
            if curve.name:
                figure.curves[k] = curve._replace(name=text.format(name=curve.name, **indexes[curve.name]))
        figure.curves.insert(0, Curve(np.array(range_ms), np.array(range_ms), COLOURS.faint, ":"))

    def _clicked(self, event: Any) -> None:
        if self.drawn and event.button() == Qt.MouseButton.LeftButton:
            pairs_ms = np.concatenate([result.window.pairs_ms for result in self.drawn])
            nearest = self.point_near(event.scenePos(), *pairs_ms.T)
            if nearest is not None:
                self.beat_chosen.emit(np.concatenate([result.window.pair_beats_s for result in self.drawn])[nearest])


class SpectrumPlot(SeriesPlot):
    """The power spectrum of the intervals, over the LF and HF bands."""

    required_index = "hf_ms2"

    def __init__(self, name: str) -> None:
        super().__init__(name, legend_at_right=True)
        self.x_title, self.y_title = self.tr("Frequency (Hz)"), self.tr("Power density (ms²/Hz)")
        self._bands = self.add(Bands(), z=-1)
        self.view.setRange(xRange=(0, 0.45), yRange=(0, 10), padding=0)

    def draw_series(self, results: list[HrvResult]) -> None:
        settings = results[0].window.settings
        top_hz, peak = 1.12 * settings.hf_hz[1], 1e-6
        for result, (name, pen) in zip(results, self.legend.entries, strict=True):
            frequency_hz, density = result.window.spectrum
            shown = frequency_hz <= top_hz
            fill = tint(phase_colour(result.phase.label), 0.12)
            self.add_curve(frequency_hz[shown], density[shown] / 1000, pen, fillLevel=0, brush=fill, name=name)
            # A slow drift would dwarf the bands that are read.
            peak = max(peak, density[shown & (frequency_hz >= settings.lf_hz[0])].max() / 1000)
        bands = (settings.vlf_hz, "", 0.0), (settings.lf_hz, self.tr("LF"), 0.07), (settings.hf_hz, self.tr("HF"), 0.03)
        self._bands.set_bands([Band(*edges_hz, COLOURS.muted, name, alpha) for edges_hz, name, alpha in bands])
        self.view.setRange(xRange=(0, top_hz), yRange=(0, 1.2 * peak), padding=0)

    def finish_figure(self, figure: PlotFigure) -> None:
        figure.y_range = 0, 1000 * figure.y_range[1]
        figure.curves = [curve._replace(y=1000 * curve.y) for curve in figure.curves]


def _thin_points(pairs_ms: Floats) -> Floats:
    """Keep one point in each cell of a grid if there are very many. Every outlier stays."""
    cell_ms = 2.0
    while len(pairs_ms) > MAX_POINTS:
        cells = np.rint(pairs_ms / cell_ms)
        pairs_ms = pairs_ms[np.unique(cells[:, 0] * 1e6 + cells[:, 1], return_index=True)[1]]
        cell_ms *= 1.5
    return pairs_ms
