"""The selected time range, and the commands that act on it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QToolButton, QWidget

from app.common.time_format import clock_text
from app.session.edits import DeleteBeats, Edit, MarkQuality
from processing.time_range import TimeRange
from ui.review.beat_plot import BeatPlot
from ui.widgets.basic import ElidedLabel, action, lay_out, row, tool

MIN_SELECTION_S = 0.05


class SelectionBar(QWidget):
    changed = Signal()
    detect_wanted = Signal(TimeRange)
    phase_wanted = Signal(TimeRange)

    def __init__(self, owner: QWidget, plot: BeatPlot, apply: Callable[[Edit], None]) -> None:
        super().__init__()
        self.selection: TimeRange | None = None
        self._plot = plot
        self._label = ElidedLabel(role="keycap")
        action(owner, self.tr("Begin a selection at the cursor"), self._begin, "[")
        action(owner, self.tr("End it at the cursor"), self._end, "]")
        action(owner, self.tr("Select what is in view"), lambda: self.select(plot.visible_range), "V")

        def command(text: str, short: str, key: str, run: Callable[[TimeRange], None]) -> QToolButton:
            return tool(action(owner, text, partial(self._use_selection, run), key, short=short), with_text=True)

        def mark(usable: bool, times: TimeRange) -> None:
            apply(MarkQuality(times.start_s, times.end_s, usable))

        def delete_beats(times: TimeRange) -> None:
            apply(DeleteBeats(times.start_s, times.end_s))

        buttons = (
            command(self.tr("Selection: mark as bad"), self.tr("Mark bad"), "X", partial(mark, False)),
            command(self.tr("Selection: mark as good"), self.tr("Mark good"), "G", partial(mark, True)),
            command(self.tr("Selection: delete its beats"), self.tr("Delete beats"), "Shift+Del", delete_beats),
            command(self.tr("Selection: detect again"), self.tr("Detect again"), "R", self.detect_wanted.emit),
            command(self.tr("Selection: make it a phase"), self.tr("Make phase"), "P", self.phase_wanted.emit),
        )
        clear = action(owner, self.tr("Clear the selection"), lambda: self.select(None), "Esc", icon_name="close")
        lay_out(self, row((self._label, 1), *buttons, tool(clear), spacing=4))

    def select(self, times: TimeRange | None) -> None:
        """Select a time range. None, or a very short one, clears the selection."""
        self.selection = None
        if times and times.duration_s >= MIN_SELECTION_S:
            self.selection = times
            self._label.setText(f"{clock_text(times.start_s, 1)} – {clock_text(times.end_s, 1)}")
        self.changed.emit()

    def _use_selection(self, run: Callable[[TimeRange], None]) -> None:
        if selection := self.selection:
            self.select(None)
            run(selection)

    def _begin(self) -> None:
        """Start a selection just before the cursor, so that its beat is inside."""
        start_s = max(0.0, (self._plot.cursor_s or self._plot.visible_range.start_s) - 0.1)
        self.select(self._plot.clipped(TimeRange(start_s, start_s + 0.2)))

    def _end(self) -> None:
        end_s = self._plot.cursor_s or self._plot.visible_range.end_s
        anchor_s = (self.selection or self._plot.visible_range).start_s
        self.select(self._plot.clipped(TimeRange(min(anchor_s, end_s - 0.1), max(anchor_s + 0.2, end_s + 0.1))))
