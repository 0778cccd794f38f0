"""The pulse-wave curves over the phases and the Borg ratings."""

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt, Signal

from app.common.i18n import translated
from app.reports.pulse_charts import BORG
from app.session.annotations import Phase, Rating
from processing.messages import Message
from processing.pulse.curves import Curves
from ui.plots.overlays import Band, Bands, Captions, Legend, phase_bands
from ui.plots.plot import Plot
from ui.theme.colours import COLOURS
from ui.widgets.text import sentence

BORG_RANGES = {"borg": (6, 20), "borg_cr10": (0, 10)}


class CurvesPlot(Plot):
    bend_moved = Signal(float)

    def __init__(self, name: str, *, movable: bool) -> None:
        super().__init__(name, clock=True)
        self.titles = self.titles[0], self.tr("Relative to the first minutes")
        self._bands = self.add(Bands(Qt.AlignmentFlag.AlignBottom), z=-1)
        self.legend = self.add(Legend(at_right=False), z=5)
        self._scores = self.add(Captions(Qt.AlignmentFlag.AlignTop), z=4)
        self.lines = [self.add_line(colour, 2) for colour in (COLOURS.ink, COLOURS.orange, COLOURS.blue)]
        self._names = self.tr("combined"), self.tr("muscle"), self.tr("arousal")
        styles = Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DotLine
        for line, title, style in zip(self.lines, self._names, styles, strict=True):
            line.setSegmentedLineMode("off")  # which would begin the dashes anew at every point
            line.setPen(line.opts["pen"].color(), width=2, style=style)
            line.opts["name"] = title
        self.ratings = self.add(
            pg.ScatterPlotItem(symbol="d", size=11, pen=None, brush=COLOURS.manual, name="Borg"), z=3
        )
        self.bend = self.add(
            pg.InfiniteLine(pen=pg.mkPen(COLOURS.accent, width=2), hoverPen=pg.mkPen(COLOURS.accent, width=4)), z=2
        )
        self.bend.setMovable(movable)
        if movable:
            self.bend.setCursor(Qt.CursorShape.SizeHorCursor)
        self.bend.sigPositionChangeFinished.connect(lambda: self.bend_moved.emit(self.bend.value()))

    def show_curves(
        self, curves: Curves | Message, phases: Sequence[Phase], ratings: Sequence[Rating], end_s: float
    ) -> None:
        is_made = isinstance(curves, Curves)
        self.legend.excuse = sentence(translated(curves)) if isinstance(curves, Message) else ""
        self.legend.entries = [
            (name, line.opts["pen"]) for name, line in zip(self._names, self.lines, strict=True) if is_made
        ]
        self.legend.update()
        self.bend.setVisible(isinstance(curves, Curves) and curves.bend_s is not None)
        top, left_out = 1.0, []
        if isinstance(curves, Curves):
            shown = curves.combined, curves.muscle_fatigue_relative, curves.arousal_relative
            for line, values in zip(self.lines, shown, strict=True):
                line.setData(curves.time_s, values)
            top = max(float(np.max(shown)), 0.01)
            left_out = [
                Band(start_s, stop_s, COLOURS.alarm, alpha=0.06, hatched=True, line=1)
                for start_s, stop_s in curves.left_out_s().tolist()
            ]
            self.bend.setBounds(curves.time_s[[0, -1]].tolist())
            self.bend.setValue(curves.bend_s or 0)
        else:
            for line in self.lines:
                line.setData([], [])
        # The ratings have no axis: the scale's ends are the plot's, and each says its number.
        rated = [(r.time_s, r.score, r.scale) for r in ratings if r.scale in BORG and r.score is not None and is_made]
        self.ratings.setData(
            [t for t, _, _ in rated], [np.interp(s, BORG_RANGES[scale], (0, top)) for _, s, scale in rated]
        )
        self._scores.set_captions([(time_s, f"◆ {score:g}") for time_s, score, _ in rated])
        self._bands.set_bands(phase_bands(phases) + left_out)
        self.view.setRange(xRange=(0, 1.02 * max(end_s, 1)), yRange=(-0.04 * top, 1.15 * top), padding=0)
