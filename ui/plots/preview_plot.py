"""The beginning of a file that is about to be imported."""

import numpy as np
from PySide6.QtGui import QContextMenuEvent

from app.importing.preview import Excerpt
from processing.arrays import downsample
from ui.plots.plot import Plot
from ui.theme.colours import COLOURS

VIEW_S = 8.0
MIN_SPAN_MS = 100


class PreviewPlot(Plot):
    """A few seconds of a waveform with its beats, or all the intervals of an excerpt."""

    def __init__(self, name: str) -> None:
        super().__init__(name, clock=True)
        self._excerpt: Excerpt | None = None
        self._is_wave = True
        self.line = self.add_line(COLOURS.ink, 1.2)
        self.beats = self.add_markers("o", 9, COLOURS.accent, z=2, pen=COLOURS.card)

    @property
    def latest_start_s(self) -> int:
        """The furthest that it can be scrolled. Intervals are shown whole."""
        return int(np.ceil(self._excerpt.time_s.max(initial=VIEW_S) - VIEW_S)) if self._excerpt and self._is_wave else 0

    def set_excerpt(self, excerpt: Excerpt, *, is_wave: bool) -> None:
        """Show an excerpt from its start. It holds a waveform if `is_wave`, else intervals."""
        self._excerpt, self._is_wave = excerpt, is_wave
        self.getAxis("left").setStyle(showValues=not is_wave)  # many files give a wave in no known unit
        self.getAxis("left").setVisible(not is_wave)
        self.scroll_to(0)

    def scroll_to(self, start_s: float) -> None:
        """Show the excerpt from that time on."""
        if self._excerpt is None:
            return
        time_s, values, beats_s = self._excerpt
        end_s = start_s + VIEW_S if self._is_wave else time_s.max(initial=1)
        shown = (time_s >= start_s) & (time_s <= end_s)
        self.line.setData(*downsample(time_s[shown], values[shown], max(self.width(), 600)))
        marks_s = beats_s[(beats_s >= start_s) & (beats_s <= end_s) & self._is_wave & shown.any()]
        self.beats.setData(marks_s, np.nan_to_num(np.interp(marks_s, time_s, values)) if marks_s.size else [])
        self.view.setXRange(start_s, end_s, padding=0.01)
        self.fit_y(values[shown], 1e-9 if self._is_wave else MIN_SPAN_MS)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """Show no menu: a preview is not for saving."""
