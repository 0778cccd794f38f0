"""One index in sliding windows, over the phases."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal

from app.analysis.hrv import HrvResult
from app.session.annotations import Phase
from processing.hrv import Index
from ui.plots.overlays import Bands, Legend, phase_bands
from ui.plots.plot import Plot
from ui.theme.colours import COLOURS
from ui.widgets.text import index_title

MAX_DOTS = 150


class TrendPlot(Plot):
    x_chosen = Signal(float)

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True)
        self._phases = self.add(Bands(), z=-1)
        self.line = self.add_line(COLOURS.ink, 1.2)
        self._sound = self.add(pg.ScatterPlotItem(symbol="o", size=4, pen=None, brush=COLOURS.ink))
        self._warned = self.add(
            pg.ScatterPlotItem(
                symbol="x", size=8, pen=None, brush=COLOURS.caution, name=self.tr("window with a warning")
            ),
            z=1,
        )
        self.legend = self.add(Legend(at_right=True), z=2)
        self.scene().sigMouseClicked.connect(
            lambda event: self.x_chosen.emit(self.view.mapSceneToView(event.scenePos()).x())
        )

    def show_trend(
        self, index: Index, results: Sequence[HrvResult], phases: Sequence[Phase], end_s: float, excuse: str
    ) -> None:
        """Each window stands at its middle; a cross marks one that carries a warning."""
        time_s = np.array([(result.phase.start_s + result.phase.end_s) / 2 for result in results])
        values = np.array([result.indexes[index.key] for result in results], dtype=np.float64)
        warned, known = np.array([bool(result.verdict.warnings) for result in results], dtype=bool), np.isfinite(values)
        self.titles = self.titles[0], index_title(index)
        self.line.setData(time_s, values)
        dotted = known & ~warned & (time_s.size <= MAX_DOTS)
        self._sound.setData(time_s[dotted], values[dotted])
        self._warned.setData(time_s[known & warned], values[known & warned])
        self._phases.set_bands(phase_bands(phases))
        self.legend.excuse = "" if known.any() else excuse
        self.legend.update()
        self.view.setXRange(0, end_s, padding=0)
        self.fit_y(values, least_span=10.0**-index.decimals, padding=0.25)
