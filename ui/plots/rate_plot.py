"""Heart rate since the start, over the phases."""

from collections.abc import Sequence

from PySide6.QtCore import Qt

from app.session.annotations import Note, Phase
from processing.arrays import Floats, downsample
from ui.plots.overlays import Bands, Captions, phase_bands
from ui.plots.plot import Plot
from ui.theme.colours import COLOURS

MIN_VIEW_S = 60.0


class HeartRatePlot(Plot):
    """The heart rate during a recording, with its phases and notes."""

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True)
        self.y_title = self.tr("Heart rate (bpm)")
        self._phases = self.add(Bands(), z=-1)
        self._notes = self.add(Captions(Qt.AlignmentFlag.AlignBottom, flags=True))
        self._shown: object = None
        self._line = self.add_line(COLOURS.accent, 2)
        self.view.setRange(xRange=(0, MIN_VIEW_S), yRange=(55, 95), padding=0)

    def show_trend(self, trend: Floats, phases: Sequence[Phase], notes: Sequence[Note]) -> None:
        """Show rows of (time_s, rate_bpm). It redraws only if there is a new row, phase or note."""
        shown = trend[-1:, 0].tolist(), len(phases), len(notes)
        if shown == self._shown:
            return
        self._shown = shown
        time_s, rate_bpm = trend.T
        self._line.setData(*downsample(time_s, rate_bpm, self.width() // 2))
        self._phases.set_bands(phase_bands(phases))
        self._notes.set_captions([(note.time_s, note.text) for note in notes])
        self.view.setXRange(0, max(MIN_VIEW_S, 1.02 * time_s.max(initial=0)), padding=0)
        self.fit_y(rate_bpm, min_span=20, padding=0.25)
