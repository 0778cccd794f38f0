"""One beat over the recording's typical beat."""

import numpy as np

from app.analysis.signal_view import SHAPE_S
from processing.arrays import Floats
from ui.plots.plot import Plot
from ui.theme.colours import COLOURS, tint


class ShapePlot(Plot):
    """The waveform of one beat, drawn over that of the typical beat."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.x_title, self.y_title = self.tr("Time from the beat (s)"), self.tr("ECG")
        self.hideAxis("left")
        self.hideAxis("bottom")
        self.typical = self.add_line(tint(COLOURS.accent, 0.4), 5, name=self.tr("typical beat"))
        self.beat = self.add_line(COLOURS.ink, 1.4, z=1, name=self.tr("this beat"))
        self.view.setXRange(SHAPE_S[0], SHAPE_S[-1], padding=0)
        self._shapes = np.full((2, SHAPE_S.size), np.nan)

    def show_typical(self, shape: Floats | None) -> None:
        """Show the typical beat, sampled at SHAPE_S, or remove it."""
        self._show(0, shape)

    def show_beat(self, shape: Floats | None) -> None:
        """Show one beat, sampled at SHAPE_S, or remove it."""
        self._show(1, shape)

    def _show(self, row: int, shape: Floats | None) -> None:
        self._shapes[row] = np.nan if shape is None else shape
        (self.typical, self.beat)[row].setData(SHAPE_S, self._shapes[row].copy())
        self.fit_y(self._shapes, min_span=1e-9)
