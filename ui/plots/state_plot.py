"""How likely the model's last class is, over time."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from app.models.prediction import UNKNOWN, Prediction
from ui.plots.overlays import Band, Bands
from ui.plots.plot import Plot
from ui.theme.colours import COLOURS

MIN_VIEW_S = 300.0


class StatePlot(Plot):
    """The probability that a model gives to one state during a recording."""

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True)
        self.y_title = self.tr("Probability (%)")
        self._bands = self.add(Bands(), z=-1)
        self.add(pg.InfiniteLine(50, angle=0, pen=pg.mkPen(COLOURS.faint, style=Qt.PenStyle.DotLine)), z=-1)
        self.line = self.add_line(COLOURS.orange, 2)
        self._shown: Sequence[Prediction] = ()
        self.getAxis("left").setTicks([[(pct, str(pct)) for pct in (0, 50, 100)]])
        self.getAxis("left").setStyle(hideOverlappingLabels=False)  # or a low plot would drop the outer two
        self.view.setRange(xRange=(0, MIN_VIEW_S), yRange=(-18, 118), padding=0)

    def show_states(self, states: Sequence[Prediction], watched: str, step_s: float) -> None:
        """Show the probability of the `watched` state. Unknown states are hatched, and warnings are marked."""
        if states == self._shown:
            return
        self._shown = states = list(states)
        ends_s = np.array([state.end_s for state in states])
        self.line.setData(ends_s, 100 * np.array([state.probabilities.get(watched, np.nan) for state in states]))
        unknown = [Band(s.end_s - step_s, s.end_s, COLOURS.muted, hatched=True) for s in states if s.state == UNKNOWN]
        self._bands.set_bands(unknown + [Band(s.end_s, s.end_s, COLOURS.alarm, alpha=1) for s in states if s.warning])
        self.view.setXRange(0, max(MIN_VIEW_S, 1.02 * ends_s.max(initial=0)), padding=0)
