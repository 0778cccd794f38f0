"""The pulse-wave curves over the phases and the Borg ratings."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from app.common.i18n import translated
from app.session.annotations import Phase, Rating
from processing.messages import Message
from processing.pulse.curves import Curves
from ui.plots.overlays import Band, Bands, Captions, Legend, phase_bands
from ui.plots.plot import LINE_STYLES, Plot
from ui.theme.colours import COLOURS
from ui.widgets.text import capitalised

BORG_RANGES = {"borg": (6, 20), "borg_cr10": (0, 10)}


class CurvesPlot(Plot):
    """The combined, muscle and arousal curves. With `movable`, the user can drag the line that marks the bend."""

    bend_moved = Signal(float)

    def __init__(self, name: str, *, movable: bool) -> None:
        super().__init__(name, clock=True)
        self.y_title = self.tr("Relative to the first minutes")
        self._bands = self.add(Bands(Qt.AlignmentFlag.AlignBottom), z=-1)
        self.legend = self.add(Legend(at_right=False), z=5)
        self._scores = self.add(Captions(Qt.AlignmentFlag.AlignTop), z=4)
        self.lines = [
            self.add_line(COLOURS.ink, 2, name=self.tr("combined")),
            self.add_line(COLOURS.orange, 2, name=self.tr("muscle")),
            self.add_line(COLOURS.blue, 2, name=self.tr("arousal")),
        ]
        for line, style in zip(self.lines, LINE_STYLES, strict=False):
            line.setSegmentedLineMode("off")  # which would restart the dashes at every point
            line.setPen(line.opts["pen"].color(), width=2, style=style)
        self.ratings = self.add_markers("d", 11, COLOURS.manual, z=3, name="Borg")
        pen, hover_pen = pg.mkPen(COLOURS.accent, width=2), pg.mkPen(COLOURS.accent, width=4)
        self.bend = self.add(pg.InfiniteLine(pen=pen, hoverPen=hover_pen, movable=movable), z=2)
        if movable:
            self.bend.setCursor(Qt.CursorShape.SizeHorCursor)
        self.bend.sigPositionChangeFinished.connect(lambda: self.bend_moved.emit(self.bend.value()))

    def show_curves(
        self, curves: Curves | Message, phases: Sequence[Phase], ratings: Sequence[Rating], end_s: float
    ) -> None:
        """Show the curves from 0 to `end_s`, or the message that says why there are none."""
        bands = phase_bands(phases)
        if isinstance(curves, Message):
            top, ratings = 1.0, ()
            self.legend.set_entries([], capitalised(translated(curves)))
            self.bend.hide()
            for line in self.lines:
                line.setData([], [])
        else:
            values = curves.combined, curves.muscle_fatigue_relative, curves.arousal_relative
            top = max(float(np.max(values)), 0.01)
            for line, y in zip(self.lines, values, strict=True):
                line.setData(curves.time_s, y)
            self.legend.set_entries([(line.name(), line.opts["pen"]) for line in self.lines])
            for start_s, stop_s in curves.excluded_s().tolist():
                bands.append(Band(start_s, stop_s, COLOURS.alarm, alpha=0.06, hatched=True, line=1))
            self.bend.setVisible(curves.bend_s is not None)
            self.bend.setBounds(curves.time_s[[0, -1]].tolist())
            self.bend.setValue(curves.bend_s or 0)
        # The ratings have no axis: the scale's ends are the plot's, and each shows its number.
        scores = [(r.time_s, r.score, r.scale) for r in ratings if r.scale in BORG_RANGES and r.score is not None]
        heights = [np.interp(score, BORG_RANGES[scale], (0, top)) for _, score, scale in scores]
        self.ratings.setData([time_s for time_s, _, _ in scores], heights)
        self._scores.set_captions([(time_s, f"◆ {score:g}") for time_s, score, _ in scores])
        self._bands.set_bands(bands)
        self.view.setRange(xRange=(0, 1.02 * max(end_s, 1)), yRange=(-0.04 * top, 1.15 * top), padding=0)
