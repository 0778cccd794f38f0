"""The curves of the session's pulse wave, and its attractor."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from app.analysis.nn_series import NnSeries
from app.analysis.pulse_curves import exponent_cache, has_pulse, pulse_curves, pulse_series
from app.common.i18n import translated
from app.reports.document import Chart
from app.reports.pulse_charts import attractor_chart
from app.review.review import Review
from app.session.edits import Edit, MoveBend
from app.study.study import study_folder_of
from processing.arrays import Progress
from processing.messages import Message, UserError
from processing.pulse.curves import Curves
from ui.plots.chart_view import ChartView
from ui.plots.curves_plot import CurvesPlot
from ui.review.panel import Panel
from ui.widgets.banner import Banner
from ui.widgets.basic import ElidedLabel, button, column, label, lay_out
from ui.widgets.dialogs import InfoDialog
from ui.widgets.task_bar import TaskBar


class AttractorDialog(InfoDialog):
    def __init__(self, parent: QWidget, chart: Chart, banner: Banner) -> None:
        super().__init__(parent)
        self.setWindowTitle(self.tr("Attractor"))
        self.resize(860, 480)
        self.view = ChartView(banner)
        self.view.show_chart(chart)
        self.finished.connect(self.view.worker.shutdown)
        lay_out(self, column((self.view, 1), label(translated(chart.caption), "muted", wrap=True), self.buttons), 16)


class CurvesPanel(Panel):
    """Computes the curves in the background and shows them. `centre_s` gives the time for the attractor."""

    def __init__(self, banner: Banner, apply: Callable[[Edit], None], centre_s: Callable[[], float]) -> None:
        super().__init__()
        self.curves: Curves | None = None
        self._review: Review | None = None
        self._cache, self._banner, self._centre_s = exponent_cache(), banner, centre_s
        self.plot, self.task = CurvesPlot(self.tr("Pulse-wave curves"), movable=True), TaskBar(banner.show_error)
        self._hint = ElidedLabel(role="hint")
        tip = self.tr("Put the bend back where the arousal curve has it")
        self.automatic = button(self.tr("Automatic bend"), partial(apply, MoveBend(None)), "small", tip=tip)
        tip = self.tr("Of the time that is in view")
        attractor = button(self.tr("Attractor…"), self._show_attractor, "small", tip=tip)
        self.plot.bend_moved.connect(lambda time_s: apply(MoveBend(time_s)))
        name = self.plot.accessibleName()
        heading = label(name, "heading"), (self._hint, 1), self.automatic, attractor
        self.set_content(name, heading, column(self.task, (self.plot, 1), spacing=2))

    def set_review(self, review: Review | None) -> None:
        self.task.cancel()
        self._review = review if review and has_pulse(review.session) else None
        self.curves = None
        self._cache = exponent_cache(study_folder_of(review.path) if review else None)
        self._hint.setText(self.tr("Relative to the first minutes"))
        self.plot.show_curves(Message(""), (), (), 1)
        self.refresh()

    def refresh(self) -> None:
        """Compute the curves again, for the current edits."""
        if self._review is None:
            return
        series, cache = self._review.series, self._cache
        self.automatic.setVisible(series.annotations.bend_s is not None)

        def job(progress: Progress) -> Curves | Message:
            try:
                return pulse_curves(pulse_series(series), cache=cache, progress=progress)
            except UserError as error:
                return error.message

        self.task.run(self.tr("Computing the curves…"), job, partial(self._show, series))

    def _show(self, series: NnSeries, curves: Curves | Message) -> None:
        self.plot.show_curves(curves, series.annotations.phases, series.annotations.ratings, series.session.duration_s)
        self.curves = curves if isinstance(curves, Curves) else None
        if self.curves:
            text = self.tr(
                "Relative to the first minutes; {pct:.0f} % of the time counts. Drag the line to move the bend."
            )
            self._hint.setText(text.format(pct=self.curves.counted_pct))

    def _show_attractor(self) -> None:
        if self._review:
            series, near_s = self._review.series, self._centre_s()
            self.task.worker.run(
                lambda: attractor_chart(pulse_series(series), near_s),
                lambda chart: AttractorDialog(self.window(), chart, self._banner).open(),
            )
