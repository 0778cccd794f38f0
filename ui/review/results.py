"""The table and the plots that follow each edit. They are computed in the background, for the newest state."""

from collections import Counter
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from acquisition.messages import Message
from app.analysis import Result, baseline, by_phase
from app.review import Review
from ui.plots.hrv_plots import PoincarePlot, SpectrumPlot
from ui.review.hrv_table import HrvTable
from ui.text import translated
from ui.widgets import boxed, card, label, row, styled
from ui.worker import Worker

MOST_WARNINGS = 4


class Results(QObject):
    shown = Signal()

    def __init__(self, parent: QWidget, on_problem: Callable[[Message], None]) -> None:
        super().__init__(parent)
        self.worker = Worker(self, on_problem)
        self._review: Review | None = None
        self._stale = False
        self.table = HrvTable()
        self.poincare = PoincarePlot(self.tr("Poincaré plot"))
        self.spectrum = SpectrumPlot(self.tr("Spectrum"))
        self._explanation = label(role="hint", wrap=True)
        self._explanation.setFixedHeight(36)
        self.table.explained.connect(self._explanation.setText)
        self.warnings = styled(label(role="hint", wrap=True), tone="caution")
        self.table_card = card(
            label(self.tr("HRV by phase"), "heading"), self.warnings, (self.table, 1), self._explanation
        )
        poincare = card(label(self.tr("Poincaré: each RR against the next (ms)"), "heading"), (self.poincare, 1))
        spectrum = card(label(self.tr("Spectrum (1000 ms²/Hz, by Hz)"), "heading"), (self.spectrum, 1))
        self.plot_cards = boxed(row((poincare, 2), (spectrum, 3)))

    def set_review(self, review: Review | None) -> None:
        self._review = review
        self._explanation.setText(self.tr("Point at a figure to see what it means, or why it is missing."))
        self.table.setColumnCount(0)
        for plot in (self.poincare, self.spectrum):
            plot.show_results([], [])
        self.renew()

    def renew(self) -> None:
        self._stale = self.worker.busy
        if (review := self._review) and not self._stale:
            self.worker.run(partial(by_phase, review.series), self._show)

    def _show(self, results: list[Result]) -> None:
        if self._stale:
            self.renew()
            return
        whole, *phases = results
        names = [*_numbered([result.phase.label for result in phases]), self.tr("Whole")]
        self.table.show_results([*phases, whole], names, baseline(phases), len(phases))
        for plot in (self.poincare, self.spectrum):
            plot.show_results(phases or [whole], names[:-1] or names)
        warnings = [
            f"{name}: {translated(warning)}"
            for name, result in zip(names, phases or [whole], strict=False)
            for warning in result.account.warnings
        ]
        self.warnings.setText("\n".join(f"⚠ {line}" for line in warnings[:MOST_WARNINGS]))
        self.warnings.setVisible(bool(warnings))
        self.shown.emit()


def _numbered(labels: list[str]) -> list[str]:
    """A label that recurs is numbered."""
    counts = Counter(labels)
    return [f"{label} {labels[: k + 1].count(label)}" if counts[label] > 1 else label for k, label in enumerate(labels)]
