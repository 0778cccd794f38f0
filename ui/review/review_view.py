"""One open session: this creates its plots, tools and results, and connects them. All edits go through `_edit`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from app.analysis.nn_series import NnSeries
from app.analysis.pulse_curves import has_pulse
from app.analysis.signal_view import SignalView
from app.review.gallery import BeatGroup, Gallery
from app.review.review import Review
from app.review.suspect_beats import SuspectBeat
from app.session.edits import Edit
from processing.arrays import Floats
from processing.beats.classes import BeatClass
from processing.messages import UserError
from processing.time_range import TimeRange
from ui.plots.shape_plot import ShapePlot
from ui.review.beat_plot import BeatPlot
from ui.review.curves_panel import CurvesPanel
from ui.review.export_menu import ExportMenu
from ui.review.gallery import GalleryPanel
from ui.review.header import Header
from ui.review.overview import Overview
from ui.review.panel import Panel
from ui.review.phase_editor import PhaseEditor
from ui.review.phase_lane import PhaseLane
from ui.review.results import Results
from ui.review.selection_bar import SelectionBar
from ui.review.suspect_beat_bar import SuspectBeatBar
from ui.review.view_bar import ViewBar
from ui.widgets.banner import Banner
from ui.widgets.basic import ALIGN_RIGHT, card, column, label, lay_out
from ui.widgets.saved_state import Splitter
from ui.widgets.task_bar import TaskBar
from ui.widgets.worker import Worker

# Without and with curves: a settings key, and the pixels for intervals, ECG, shapes and curves. The ECG takes the rest.
HEIGHTS = {False: ("review/panels", [150, 396, 120, 0]), True: ("review/panels_with_curves", [128, 320, 36, 170])}
MIN_TABLE_PX, MAX_TABLE_PX = 384, 560
SHAPE_WIDTH_PX = 124
ALL_TIME = TimeRange(0, np.inf)


class ReviewView(QWidget):
    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self.review: Review | None = None
        self._banner = banner
        self._fitted_columns, self._has_curves = 0, False
        self.worker, self.task = Worker(self, banner.show_error), TaskBar(banner.show_error)
        self.overview = Overview(self.tr("Intervals"))
        self.lane = PhaseLane(self.tr("Phases"), self.overview)
        self.beats = BeatPlot(self.tr("Beats"))
        self.shape = ShapePlot(self.tr("Beat shape"))
        self.gallery = GalleryPanel(self, self.shape, self._classify)
        self._gallery = Gallery(None)
        self.suspect_bar = SuspectBeatBar(self, self.beats, self._edit)
        self.view_bar = ViewBar(self, self.beats)
        self.selection_bar = SelectionBar(self, self.beats, self.apply)
        self.phases = PhaseEditor(self, self.lane, self.apply)
        self.results = results = Results(self, banner.show_error)
        self.curves = CurvesPanel(banner, self.apply, lambda: self.beats.centre_s)
        hrv_plots = results.poincare, results.spectrum, results.trend
        self._plots = self.beats, self.overview, *hrv_plots, self.shape, self.curves.plot
        self.export_menu = ExportMenu(self, self._plots, results, banner)
        self.header = Header(self, self.phases.menu, self.export_menu, self._edit, self.apply)
        self._arrange()
        self._connect()

    def set_review(self, review: Review | None) -> None:
        self.task.cancel()
        self.selection_bar.select(None)
        self.review = self.phases.review = self.export_menu.review = review
        self.shape.show_typical(None)
        self.gallery.show_groups([])
        for part in (self.header, self.view_bar, self.overview, self.lane, self.beats, self.suspect_bar, self.results):
            part.set_review(review)
        self.curves.set_review(review)
        if review:
            review.subscribe(self._refresh)
            with_curves = has_pulse(review.session)
            if with_curves != self._has_curves:
                self._restore_panels(with_curves)
            self.export_menu.plot_actions[self.curves.plot].setVisible(with_curves)
            self.export_menu.plot_actions[self.shape].setVisible(review.session.signal is not None)
            for plot in self._plots:
                plot.file_prefix = review.path.stem
            self.shape.y_title = self.beats.y_title
            self._fitted_columns = 0
            self.shape.setVisible(review.session.signal is not None)
            self._gallery = Gallery(review.session.signal)
            if signal := review.session.signal:
                series, show = review.series, partial(self._show_typical, review)
                self.worker.run(lambda: SignalView(signal).typical_shape(series.normal_s), show)

    def apply(self, edit: Edit) -> None:
        """Apply an edit to the open session. If it is refused, the banner shows why."""
        self._edit(lambda review: review.apply(edit))

    def gestures(self) -> dict[str, str]:
        """What each mouse gesture does here, for the list of keys."""
        return {
            self.tr("Click"): self.tr("Add a beat at the peak, or select one"),
            self.tr("Drag a beat"): self.tr("Move it; with Shift, no snapping"),
            self.tr("Right-click"): self.tr("Delete a beat, or save the plot"),
            self.tr("Drag, wheel"): self.tr("Pan and zoom"),
            self.tr("Ctrl+drag"): self.tr("Select a stretch of the ECG"),
            self.tr("Drag the intervals"): self.tr("Select a longer stretch"),
            self.tr("Click a point"): self.tr("Go to its beat"),
            self.tr("Click a shape"): self.tr("Go to its next beat"),
            self.tr("Drag the phases"): self.tr("Add, move or resize a phase"),
        }

    def shutdown(self) -> None:
        """Stop all background work, and wait for it."""
        for part in (self.results.task, self.curves.task, self.export_menu.task, self.task, self.worker):
            part.shutdown()

    def _arrange(self) -> None:
        self._bars = QStackedWidget()
        self._bars.addWidget(self.suspect_bar)
        self._bars.addWidget(self.selection_bar)
        self.shape.setFixedWidth(SHAPE_WIDTH_PX)
        self.shape.setToolTip(self.tr("The beat at the cursor, over the normal beat"))
        self.intervals = Panel()
        name = self.tr("Phases and RR intervals (ms)")
        self.suspect_bar.effect.setAlignment(ALIGN_RIGHT)
        body = column(self.lane, (self.overview, 1), spacing=2)
        self.intervals.set_content(name, (label(name, "heading"), (self.suspect_bar.effect, 1)), body)
        self._rows, self._results = Splitter(Qt.Orientation.Vertical), Splitter(Qt.Orientation.Vertical)
        beats_card = card(self.view_bar, (self.beats, 1), self._bars, margin=6)
        for part in (self.intervals, beats_card, self.gallery, self.curves):
            self._rows.addWidget(part)
        self._rows.setStretchFactor(1, 1)
        self._results.addWidget(self.results.table_card)
        self._results.addWidget(self.results.plots_panel)
        self._results.restore("review/results", [4700, 2000])
        self.results.plots_panel.restore("review/folded/plots")
        self._columns = QSplitter(childrenCollapsible=False, handleWidth=8)
        self._columns.addWidget(self._rows)
        self._columns.addWidget(self._results)
        self._restore_panels(with_curves=False)
        self._columns.setStretchFactor(0, 1)
        lay_out(self, column(self.header, self.task, self.export_menu.task, (self._columns, 1)))

    def _restore_panels(self, with_curves: bool) -> None:
        """Restore the saved layout. By default the curves take the place of the beat shapes, which are folded."""
        self._has_curves = with_curves
        self.intervals.restore("review/folded/intervals")
        gallery_key = "review/folded/shapes_beside_curves" if with_curves else "review/folded/shapes"
        self.gallery.restore(gallery_key, folded=with_curves)
        self.curves.restore("review/folded/curves")
        self._show_panels()
        self._rows.restore(*HEIGHTS[with_curves])

    def _show_panels(self) -> None:
        is_ecg_only = self.view_bar.ecg_only.isChecked()
        for panel in (self.intervals, self.gallery, self._results):
            panel.setHidden(is_ecg_only)
        self.curves.setHidden(is_ecg_only or not self._has_curves)

    def _connect(self) -> None:
        beats, results = self.beats, self.results
        beats.view_changed.connect(self.overview.show_viewed)
        beats.add_wanted.connect(self._add_beat)
        beats.move_wanted.connect(self._move_beat)
        beats.delete_wanted.connect(lambda time_s: self._edit(lambda review: review.delete_beat(time_s)))
        beats.shape_changed.connect(self.shape.show_beat)
        beats.failed.connect(self._banner.show_error)
        beats.selection_changed.connect(lambda: self.gallery.set_cursor(beats.selected_beat_s()))
        self.view_bar.ecg_only.toggled.connect(self._show_panels)
        self.overview.time_chosen.connect(beats.go_to_beat)
        self.gallery.beat_chosen.connect(beats.go_to_beat)
        results.poincare.beat_chosen.connect(beats.go_to_beat)
        results.trend.time_chosen.connect(beats.go_to_beat)
        self.overview.selecting.connect(self._selecting)
        beats.selecting.connect(self._selecting)
        self.selection_bar.changed.connect(self._show_selection)
        self.selection_bar.phase_wanted.connect(self.phases.add)
        self.selection_bar.detect_wanted.connect(
            lambda times: self._detect_again(results.presets.preset.detector, times)
        )
        self.header.beat_restored.connect(lambda time_s: beats.select(time_s, reveal=True))
        self.header.remarks.time_chosen.connect(beats.go_to_beat)
        self.header.detect_wanted.connect(self._detect_again)
        results.series_ready.connect(self._show_series)
        results.shown.connect(self._fit_table)

    def _edit(self, change: Callable[[Review], object]) -> None:
        try:
            if self.review:
                change(self.review)
        except UserError as error:
            self._banner.show_error(error.message)

    def _add_beat(self, time_s: float, exactly: bool) -> None:
        self._edit(lambda review: self.beats.select(review.add_beat(time_s, exactly=exactly)))

    def _move_beat(self, from_s: float, to_s: float, exactly: bool) -> None:
        self._edit(lambda review: self.beats.select(review.move_beat(from_s, to_s, exactly=exactly)))

    def _classify(self, beats_s: Floats, beat_class: BeatClass) -> None:
        self._edit(lambda review: review.classify(beats_s, beat_class))

    def _detect_again(self, detector: str, times: TimeRange = ALL_TIME) -> None:
        if self.review:
            job = partial(self.review.detect_again, detector, times.start_s, times.end_s)
            self.task.run(self.tr("Finding beats…"), job, self.apply)

    def _selecting(self, dragged: TimeRange, finished: bool) -> None:
        selection = self.beats.clipped(dragged)
        self.overview.show_selection(selection)
        self.beats.show_selection(selection)
        if finished:
            self.selection_bar.select(selection)

    def _show_selection(self) -> None:
        selection = self.selection_bar.selection
        self._bars.setCurrentWidget(self.selection_bar if selection else self.suspect_bar)
        self.overview.show_selection(selection)
        self.beats.show_selection(selection)
        self.results.set_selection(selection)

    def _refresh(self) -> None:
        """Follow an edit. Only what is near the view is redrawn at once, so the cost is the same at any length."""
        self.header.set_review(self.review)
        self.lane.show_phases()
        self.suspect_bar.refresh()
        self.results.refresh()
        self.curves.refresh()

    def _show_series(self, series: NnSeries, suspects: list[SuspectBeat]) -> None:
        self.suspect_bar.set_suspects(suspects, has_beats=series.problem is None)
        self.overview.show_series(series, np.array([suspect.time_s for suspect in self.suspect_bar.remaining]))
        self.worker.run(partial(self._gallery.groups, series), partial(self._show_groups, series))

    def _show_groups(self, series: NnSeries, groups: list[BeatGroup]) -> None:
        if self.review and self.review.series is series:
            self.gallery.show_groups(groups)

    def _show_typical(self, review: Review, shape: Floats) -> None:
        if review is self.review:
            self.shape.show_typical(shape)

    def _fit_table(self) -> None:
        """Fit the table's width only when it gains phases, so that a dragged width stays. Ignore a selection."""
        if self._fitted_columns < self.results.table.columnCount() and self.selection_bar.selection is None:
            self._fitted_columns = self.results.table.columnCount()
            width = min(max(self.results.table.wanted_width() + 22, MIN_TABLE_PX), MAX_TABLE_PX)
            self._columns.setSizes([self._columns.width() - width - 8, width])
