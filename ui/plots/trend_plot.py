"""One index in sliding windows, over the phases."""

from collections.abc import Sequence

import numpy as np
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
    """The course of one HRV index. A click chooses a time."""

    time_chosen = Signal(float)

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True)
        self._phases = self.add(Bands(), z=-1)
        self.line = self.add_line(COLOURS.ink, 1.2)
        self._dots = self.add_markers("o", 4, COLOURS.ink)
        self._crosses = self.add_markers("x", 8, COLOURS.caution, z=1, name=self.tr("window with a warning"))
        self.legend = self.add(Legend(at_right=True), z=2)
        self.scene().sigMouseClicked.connect(
            lambda event: self.time_chosen.emit(self.view.mapSceneToView(event.scenePos()).x())
        )

    def show_trend(
        self, index: Index, results: Sequence[HrvResult], phases: Sequence[Phase], end_s: float, empty_text: str
    ) -> None:
        """Draw the index at the middle of each window, with a cross where it has a warning.

        `empty_text` is shown if no window has a value.
        """
        time_s = np.array([(result.phase.start_s + result.phase.end_s) / 2 for result in results])
        values = np.array([result.indexes[index.key] for result in results], dtype=np.float64)
        warned = np.array([bool(result.verdict.warnings) for result in results], dtype=bool)
        finite = np.isfinite(values)
        self.y_title = index_title(index)
        self.line.setData(time_s, values)
        dotted = finite & ~warned & (time_s.size <= MAX_DOTS)
        self._dots.setData(time_s[dotted], values[dotted])
        self._crosses.setData(time_s[finite & warned], values[finite & warned])
        self._phases.set_bands(phase_bands(phases))
        self.legend.set_entries([], "" if finite.any() else empty_text)
        self.view.setXRange(0, end_s, padding=0)
        self.fit_y(values, min_span=10.0**-index.decimals, padding=0.25)
