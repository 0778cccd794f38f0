"""The Export menu."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from app.analysis.nn_series import NnSeries
from app.exports.export_files import FORMATS, ExportFormat, check_export, export
from app.reports.hrv_export import export_beats, export_hrv, export_trend, export_windows
from app.reports.session_report import session_report
from app.review.review import Review
from app.settings.scales import built_in_scales
from processing.arrays import Progress
from ui.forms.export_dialog import ExportDialog
from ui.plots.plot import Plot
from ui.review.results import Results
from ui.widgets.banner import Banner
from ui.widgets.basic import action
from ui.widgets.dialogs import choose_new_file
from ui.widgets.report_task import ReportTask

Writer = Callable[[Path, str, NnSeries, Progress], None]


class ExportMenu(QMenu):
    def __init__(self, owner: QWidget, plots: Sequence[Plot], results: Results, banner: Banner) -> None:
        super().__init__(owner)
        self.review: Review | None = None
        self.scales = built_in_scales()
        self.task = ReportTask(banner)
        self._owner = owner
        self._folder: Path | None = None
        text = self.tr("Export HRV by phase (CSV or Excel)…")
        self.addAction(action(owner, text, partial(self._ask, "hrv", export_hrv), "Ctrl+E"))
        self.addAction(self.tr("Export beats and intervals…"), partial(self._ask, "beats", export_beats))
        self.addAction(self.tr("Export HRV in windows of each phase…"), partial(self._ask, "windows", export_windows))
        self.addAction(self.tr("Export the trend of every index…"), partial(self._ask, "trend", export_trend))
        self.addAction(self.tr("Write the session's report…"), self._ask_report)
        self.addAction(action(owner, self.tr("Export the recording…"), self._ask_recording, "Ctrl+Shift+E"))
        self.addSeparator()
        self.plot_actions: dict[Plot, QAction] = {}
        for plot in plots:
            text = self.tr("Save the plot: {name}…").format(name=plot.accessibleName())
            self.plot_actions[plot] = self.addAction(text, partial(results.when_current, plot, plot.save_wanted.emit))

    def _ask_report(self) -> None:
        if review := self.review:
            build = partial(session_report, review.path.name, review.series, self.scales)
            self.task.ask(review.path.with_suffix(""), build)

    def _ask_recording(self) -> None:
        if (review := self.review) is None:
            return
        series = replace(review.series, session=replace(review.session, log=tuple(review.log)))  # with unsaved edits

        def chosen(path: Path, form: ExportFormat, anonymous: bool) -> None:
            check_export(series, path, form)
            self._folder = path.parent
            self.task.export(lambda progress: export(series, path, form, anonymous=anonymous, progress=progress))

        folder = self._folder or review.path.absolute().parent.parent  # in the study, a copy would count as a session
        formats = {name: form for name, form in FORMATS.items() if form.parts(series)}
        tag = "_simulated" if series.session.simulated else ""
        title = self.tr("Export the recording")
        ExportDialog(self._owner, title, formats, folder / (review.path.stem + tag), "recording" + tag, chosen).open()

    def _ask(self, table_name: str, write: Writer) -> None:
        if (review := self.review) is None:
            return

        def chosen(path: Path) -> None:
            self.task.export_file(path, partial(write, path, review.path.name, review.series))

        stem = f"{review.path.stem}_{table_name}".replace(".", "_")  # with a dot it would get no suffix
        suggestion = review.path.with_name(stem)
        filters = self.tr("CSV (*.csv);;Excel workbook (*.xlsx)")
        choose_new_file(self._owner, self.tr("Export a spreadsheet"), filters, suggestion, chosen, ".csv")
