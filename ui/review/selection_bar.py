"""A selected stretch of time, and what can be done with it."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from app.common.time_format import clock_text
from app.session.edits import DeleteBeats, Edit, MarkQuality
from ui.review.beat_plot import BeatPlot
from ui.widgets.basic import ElidedLabel, action, lay_out, row, tool

SHORTEST_S = 0.05


class StretchBar(QWidget):
    changed = Signal()
    detect_wanted = Signal(float, float)
    phase_wanted = Signal(float, float)

    def __init__(self, keys_owner: QWidget, plot: BeatPlot, apply: Callable[[Edit], None]) -> None:
        super().__init__()
        self.span_s: tuple[float, float] | None = None
        self._plot = plot
        self._anchor_s: float | None = None
        self._label = ElidedLabel(role="keycap")

        def on_stretch(text: str, short: str, key: str, do: Callable[[float, float], None]) -> QAction:
            def triggered() -> None:
                if span_s := self.span_s:
                    self.select(None)
                    do(*span_s)

            return action(keys_owner, text, triggered, key, short=short)

        action(keys_owner, self.tr("Begin a selection at the cursor"), self._begin, "[")
        action(keys_owner, self.tr("End it at the cursor"), self._end, "]")
        action(keys_owner, self.tr("Select what is in view"), lambda: self.select(plot.span_s), "V")
        self._actions = (
            on_stretch(
                self.tr("Selection: mark as bad"),
                self.tr("Mark bad"),
                "X",
                lambda a, b: apply(MarkQuality(a, b, False)),
            ),
            on_stretch(
                self.tr("Selection: mark as good"),
                self.tr("Mark good"),
                "G",
                lambda a, b: apply(MarkQuality(a, b, True)),
            ),
            on_stretch(
                self.tr("Selection: delete its beats"),
                self.tr("Delete beats"),
                "Shift+Del",
                lambda a, b: apply(DeleteBeats(a, b)),
            ),
            on_stretch(self.tr("Selection: detect again"), self.tr("Detect again"), "R", self.detect_wanted.emit),
            on_stretch(self.tr("Selection: make it a phase"), self.tr("Make phase"), "P", self.phase_wanted.emit),
        )
        clear = action(keys_owner, self.tr("Clear the selection"), lambda: self.select(None), "Esc", icon_name="close")
        lay_out(
            self, row((self._label, 1), *(tool(one, with_text=True) for one in self._actions), tool(clear), spacing=4)
        )

    def select(self, span_s: tuple[float, float] | None) -> None:
        self.span_s = span_s if span_s and span_s[1] - span_s[0] >= SHORTEST_S else None
        self._anchor_s = self.span_s[0] if self.span_s else None
        if self.span_s:
            self._label.setText(" – ".join(clock_text(time_s, 1) for time_s in self.span_s))
        self.changed.emit()

    def _begin(self) -> None:
        """Just before the cursor, so that its beat is inside."""
        start_s = max(0.0, (self._plot.cursor_s or self._plot.span_s[0]) - 0.1)
        self.select(self._plot.within(start_s, start_s + 0.2))

    def _end(self) -> None:
        end_s = self._plot.cursor_s or self._plot.span_s[1]
        anchor_s = self._plot.span_s[0] if self._anchor_s is None else self._anchor_s
        self.select(self._plot.within(min(anchor_s, end_s - 0.1), max(anchor_s + 0.2, end_s + 0.1)))
