"""Saving a plot as it stands, drawn again for print."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QCoreApplication, QObject, Qt
from PySide6.QtWidgets import QWidget

from app.common.files import safe_stem
from app.reports.plot_export import Curve, PlotFigure, ShadedRange, save_figure
from ui.plots.overlays import Bands
from ui.plots.plot import Plot
from ui.theme.colours import COLOURS, LIGHT, colour_map
from ui.widgets.banner import Banner
from ui.widgets.dialogs import choose_new_file
from ui.widgets.worker import Worker

# Matplotlib's names for Qt's line styles and pyqtgraph's symbols.
LINES = {Qt.PenStyle.DashLine: "--", Qt.PenStyle.DotLine: ":", Qt.PenStyle.DashDotLine: "-."}
MARKERS = {"t": "v", "t1": "^", "s": "s", "d": "D", "x": "X"}
PAGE_CM, COLUMN_CM = (17.0, 6.0), (8.5, 7.0)


class PlotSaver(QObject):
    """Asks for a file and saves a plot when the user wants that. `folder` gives the folder to suggest."""

    def __init__(self, window: QWidget, banner: Banner, folder: Callable[[], Path]) -> None:
        super().__init__(window)
        self._banner, self._folder = banner, folder
        self.worker = Worker(self, banner.show_error)

    def connect_plots(self, page: QWidget) -> None:
        """Handle the requests to save from every plot on a page."""
        for plot in page.findChildren(Plot):
            plot.save_wanted.connect(partial(self._ask, plot))

    def _ask(self, plot: Plot) -> None:
        figure = figure_of(plot)
        suggestion = self._folder() / safe_stem(f"{plot.file_prefix[:30]} {plot.accessibleName()}")
        ask_to_save(self._banner, self.worker, suggestion, lambda path: save_figure(path, figure))


def ask_to_save(banner: Banner, worker: Worker, suggestion: Path, save: Callable[[Path], object]) -> None:
    """Ask for a picture's path, call `save` with it in the background, and report that in the banner."""

    def chosen(path: Path) -> None:
        message = QCoreApplication.translate("Plots", "The plot is saved as {path}.").format(path=path)
        worker.run(partial(save, path), lambda _: banner.show_message(message))

    title = QCoreApplication.translate("Plots", "Save the plot")
    filters = QCoreApplication.translate("Plots", "PNG picture (*.png);;SVG drawing (*.svg);;PDF page (*.pdf)")
    choose_new_file(banner.window(), title, filters, suggestion, chosen, ".png")


def figure_of(plot: Plot) -> PlotFigure:
    """A figure of what the plot shows now, in the colours of the light theme."""
    (left, right), (low, high) = plot.view.viewRange()
    figure = PlotFigure(plot.x_title, plot.y_title, (left, right), (low, high), PAGE_CM if plot.is_wide else COLUMN_CM)
    for item in (item for item in plot.getPlotItem().items if item not in plot.screen_only):
        if isinstance(item, Bands):
            for b in (band for band in item.bands if band.alpha):
                figure.ranges.append(ShadedRange(b.start, b.end, b.colour, b.label or b.name, b.hatched, b.line > 0))
        elif isinstance(item, pg.PlotCurveItem):
            x, y = map(np.array, item.getData())
            pen = item.opts["pen"]
            figure.curves.append(Curve(x, y, pen.color().name(), LINES.get(pen.style(), "-"), "", item.name() or ""))
        elif isinstance(item, pg.ScatterPlotItem):
            x, y = map(np.array, item.getData())
            marker = MARKERS.get(item.opts["symbol"], "o")
            figure.curves.append(Curve(x, y, item.opts["brush"].color().name(), "", marker, item.name() or ""))
    plot.finish_figure(figure)
    on_paper = colour_map(COLOURS, LIGHT)
    figure.curves = [curve._replace(colour=on_paper.get(curve.colour, curve.colour)) for curve in figure.curves]
    figure.ranges = [part._replace(colour=on_paper.get(part.colour, part.colour)) for part in figure.ranges]
    return figure
