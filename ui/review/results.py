"""The table and the plots that follow each edit. They are computed in the background, for the newest state."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QStackedWidget, QTabBar, QWidget

from acquisition.stream import Kind
from app.analysis import hrv
from app.analysis.hrv import HrvResult
from app.analysis.nn_series import NnSeries
from app.analysis.verdict import GRADE_SIGNS, Grade
from app.common.i18n import translated, translated_value
from app.review.review import Review
from app.review.suspect_beats import SuspectBeat, find_suspect_beats
from app.session.annotations import Phase
from processing.arrays import Progress
from processing.hrv import INDEX_BY_KEY, INDEXES, Index
from processing.messages import Message, UserError, join_with_commas
from processing.time_range import TimeRange
from ui.forms.preset_box import PresetBox
from ui.plots.hrv_plots import PoincarePlot, SpectrumPlot
from ui.plots.trend_plot import TrendPlot
from ui.review.hrv_table import HrvTable
from ui.review.panel import Panel
from ui.widgets.basic import card, column, label, row, styled, tool
from ui.widgets.inputs import combo_box
from ui.widgets.saved_state import remember_choice, remember_tab
from ui.widgets.tables import CORNER, make_copyable
from ui.widgets.task_bar import TaskBar
from ui.widgets.text import capitalised, index_title, shown_name
from ui.widgets.worker import OnProblem

MAX_WARNINGS, MAX_NAMES = 2, 4
DELAY_MS_PER_S = 0.015  # analysing a day slows the window for a while, so it waits for a pause in the editing


class Analysis(NamedTuple):
    series: NnSeries
    results: list[HrvResult]  # the phases, then the whole, then any selection
    trend: list[HrvResult] | Message


def _listed(names: list[str]) -> str:
    shown = names if len(names) <= MAX_NAMES else [*names[: MAX_NAMES - 1], "…"]
    return translated_value(join_with_commas(shown))


class Results(QObject):
    """Runs the HRV analysis, and owns its widgets: `table_card` and `plots_panel`."""

    series_ready = Signal(object, list)  # with its suspect beats; this comes first, and quickly
    shown = Signal()

    def __init__(self, parent: QWidget, on_problem: OnProblem) -> None:
        super().__init__(parent)
        self.task = TaskBar(on_problem)
        self._review: Review | None = None
        self._selection: list[Phase] = []  # one or none
        self._callbacks: list[Callable[[], None]] = []
        self._last: Analysis | None = None
        self._delay = QTimer(self, singleShot=True)
        self._delay.timeout.connect(self._compute)
        self.table, self.presets = styled(HrvTable(), role="dense"), PresetBox()
        self.poincare = PoincarePlot(self.tr("Poincaré"))
        self.spectrum = SpectrumPlot(self.tr("Spectrum"))
        self.trend = TrendPlot(self.tr("Trend"))
        self.trend_index = combo_box({index_title(index): index.key for index in INDEXES})
        self.tabs, self._plots = QTabBar(drawBase=False), QStackedWidget()
        self.warnings = styled(label(role="hint", wrap=True), tone="caution")
        self._explanation = label(role="hint", wrap=True)
        self.heading, self._preset_hint = label(role="heading"), label(self.tr("Preset"), "hint")
        self._arrange()
        remember_tab(self.tabs, "review/plot")
        remember_choice(self.trend_index, "review/trend_index")
        self.trend_index.setVisible(self._plots.currentWidget() is self.trend)
        self.table.explained.connect(self._explanation.setText)
        self.presets.failed.connect(on_problem)
        self.presets.chosen.connect(lambda preset: self._review and self._review.use_preset(preset))
        self.tabs.currentChanged.connect(self.refresh)
        self.trend_index.currentIndexChanged.connect(self.refresh)

    @property
    def busy(self) -> bool:
        """Whether an analysis is due or in progress."""
        return self._delay.isActive() or self.task.worker.busy

    def set_review(self, review: Review | None) -> None:
        self._review, self._selection, self._last = review, [], None
        is_pulse = review and review.session.stream.kind == Kind.PPG
        self.heading.setText(self.tr("Pulse-rate variability") if is_pulse else self.tr("HRV"))
        self._preset_hint.setVisible(not is_pulse)
        self._callbacks.clear()
        self.task.cancel()
        hint = self.tr("Read the starred ones first. Point at a figure to see what it means, or why it is missing.")
        self._explanation.setText(hint)
        self.table.clear_results()
        self.warnings.hide()
        self.trend.show_trend(INDEXES[0], [], [], 60, "")
        for plot in (self.poincare, self.spectrum):
            plot.show_results([], [])
        self._delay.start(0)

    def show_plot(self, plot: QWidget) -> None:
        if self._plots.indexOf(plot) >= 0:
            self.tabs.setCurrentIndex(self._plots.indexOf(plot))

    def when_current(self, plot: QWidget, callback: Callable[[], None]) -> None:
        """Bring a plot to the front, and call back once it shows the newest state."""
        self.show_plot(plot)
        if self.busy:
            self._callbacks.append(callback)
        else:
            callback()

    def set_selection(self, selection: TimeRange | None) -> None:
        """Show the results of a time range as well, or stop doing so."""
        self._selection = [Phase(hrv.SELECTION, selection.start_s, selection.end_s)] if selection else []
        self.refresh()

    def refresh(self) -> None:
        """Analyse again after a short delay, and cancel any analysis in progress."""
        self.trend_index.setVisible(self._plots.currentWidget() is self.trend)
        if self._review:
            self.task.cancel()
            self.table.set_stale(True)
            self._delay.start(int(DELAY_MS_PER_S * self._review.session.duration_s))

    def _arrange(self) -> None:
        self._explanation.setObjectName("explanation")
        heading = row(self.heading, None, self._preset_hint, self.presets, tool(make_copyable(self.table)), spacing=4)
        self.table_card = card(heading, self.warnings, (self.table, 1), self.task, self._explanation)
        tips = {
            self.spectrum: self.tr("The power of the intervals in 1000 ms²/Hz, at each frequency in Hz"),
            self.trend: self.tr("One index in a window that slides over the session"),
            self.poincare: self.tr("Each interval against the next, in ms"),
        }
        for plot, tip in tips.items():
            self._plots.addWidget(plot)
            self.tabs.setTabToolTip(self.tabs.addTab(plot.accessibleName()), tip)
        self.tabs.currentChanged.connect(self._plots.setCurrentIndex)
        self.tabs.setAccessibleName(self.tr("Plots"))
        self.tabs.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.trend_index.setCurrentIndex(self.trend_index.findData("rmssd_ms"))
        self.trend_index.setAccessibleName(self.tr("Index of the trend"))
        self.trend_index.setToolTip(self.tr("The index that the trend follows"))
        self.trend_index.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.trend_index.setMaximumWidth(150)
        self.plots_panel = Panel()
        heading_parts = self.tabs, None, styled(self.trend_index, role="small")
        self.plots_panel.set_content(self.tr("Plots"), heading_parts, column(self._plots))

    def _compute(self) -> None:
        if self._review is None:
            return
        if self.task.worker.busy:  # a cancelled run is still winding down; two at once would double the memory
            self._delay.start(10)
            return
        series, last = self._review.series, self._last
        phases = [*series.annotations.phases, hrv.whole_session(series.session), *self._selection]
        index = INDEX_BY_KEY[self.trend_index.currentData()] if self._plots.currentWidget() is self.trend else None

        def job(progress: Progress) -> Analysis:
            if last is None or last.series is not series:
                suspects = find_suspect_beats(series)
                self.task.worker.post(lambda: self._emit_series(series, suspects))
            results = hrv.analyse_each(series, phases, progress=progress, known=last.results if last else ())
            try:
                return Analysis(series, results, hrv.hrv_trend(series, [index], progress) if index else [])
            except UserError as error:
                return Analysis(series, results, error.message)

        self.task.run(self.tr("Analysing…"), job, lambda analysis: self._show(analysis, index))

    def _emit_series(self, series: NnSeries, suspects: list[SuspectBeat]) -> None:
        if self._review and self._review.series is series:
            self.series_ready.emit(series, suspects)

    def _show(self, analysis: Analysis, trend_index: Index | None) -> None:
        self._last = analysis
        count = len(analysis.series.annotations.phases)
        phases, (whole, *selection) = analysis.results[:count], analysis.results[count:]
        titled = list(zip(phases, _numbered([shown_name(result.phase.label) for result in phases]), strict=True))
        selected = [(result, self.tr("Selection")) for result in selection]
        overall = [(whole, self.tr("Whole"))]
        given_up = [pair for pair in titled if pair[0].phase.is_given_up]
        kept = [pair for pair in titled if pair not in given_up]
        named = [*selected, *kept, *overall, *given_up]
        self.table.show_results(named, hrv.rest_result(phases), whole)
        self.table.set_stale(False)
        self.table.setProperty(CORNER, self.tr("Preset: {name}").format(name=shown_name(analysis.series.preset.name)))
        plotted = selected or kept or overall
        for plot in (self.poincare, self.spectrum):
            plot.show_results([result for result, _ in plotted], [name for _, name in plotted])
        self._show_warnings(named)
        if trend_index:
            self._show_trend(analysis, trend_index)
        self.shown.emit()
        while self._callbacks:
            self._callbacks.pop()()

    def _show_warnings(self, named: list[tuple[HrvResult, str]]) -> None:
        """Show the most serious warning of each result, unfit results first. The verdict row has them all."""
        warned = [(result.verdict, name) for result, name in named if result.verdict.warnings]
        warned.sort(key=lambda pair: pair[0].grade != Grade.UNFIT)
        sharing: dict[tuple[str, str], list[str]] = {}  # a warning of several results is shown once
        for verdict, name in warned:
            sharing.setdefault((GRADE_SIGNS[verdict.grade], translated(verdict.warnings[0])), []).append(name)
        lines = [f"{sign}{_listed(names)}: {text}" for (sign, text), names in sharing.items()]
        self.warnings.setText("\n".join(lines[:MAX_WARNINGS]) + (" …" if len(lines) > MAX_WARNINGS else ""))
        self.warnings.setVisible(bool(lines))

    def _show_trend(self, analysis: Analysis, index: Index) -> None:
        series, trend = analysis.series, analysis.trend
        windows: list[HrvResult] = []
        reason = ""
        if isinstance(trend, Message):
            reason = trend
        elif trend:
            windows, reason = trend, trend[0].indexes.reasons.get(index.key, "")
        empty_text = capitalised(translated(reason))
        self.trend.show_trend(index, windows, series.annotations.phases, series.session.duration_s, empty_text)
        tip = self.tr("Windows of {length:g} s, every {step:g} s, as the preset has them. A cross marks a warning.")
        self.trend.setToolTip(tip.format(length=series.preset.window_s, step=series.preset.step_s))


def _numbered(labels: list[str]) -> list[str]:
    """The labels, with a running number after each one that occurs more than once."""
    counts = Counter(labels)
    return [f"{label} {labels[: k + 1].count(label)}" if counts[label] > 1 else label for k, label in enumerate(labels)]
