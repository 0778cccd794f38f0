"""A chart of the reports, drawn to fit its place in the window."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from app.common.i18n import translated
from app.reports.chart_image import render_chart, save_chart
from app.reports.document import Chart
from ui.plots.saver import ask_to_save
from ui.theme.appearance import px
from ui.theme.colours import COLOURS
from ui.widgets.banner import Banner
from ui.widgets.basic import action
from ui.widgets.worker import Worker

DPI = 108
REDRAW_DELAY_MS = 60
INK_KEYS = ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color")  # Matplotlib's settings
BACKGROUND_KEYS = ("figure.facecolor", "axes.facecolor")


class ChartView(QWidget):
    """Shows a Matplotlib chart. It is drawn in the background, and again after each change of size or theme."""

    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.picture = QPixmap()
        self.folder = Path.home()
        self.worker, self._banner = Worker(self, banner.show_error), banner
        self._redraw_timer = QTimer(self, singleShot=True, interval=REDRAW_DELAY_MS)
        self._redraw_timer.timeout.connect(self._draw)
        self.save = action(self, self.tr("Save the plot…"), self._ask_to_save, icon_name="content-save-outline")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setMinimumSize(240, 150)

    @property
    def busy(self) -> bool:
        """Whether a drawing is due or in progress."""
        return self._redraw_timer.isActive() or self.worker.busy

    def show_chart(self, chart: Chart | None) -> None:
        """Show a chart, or nothing."""
        self.chart = chart
        self.save.setEnabled(chart is not None)
        self.setAccessibleName(translated(chart.caption) if chart else "")
        if chart is None:
            self.picture = QPixmap()
            self.update()
        self._redraw_timer.start()

    def restyle(self, _colours: object) -> None:
        """Draw the chart again in the current theme."""
        self._redraw_timer.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._redraw_timer.start()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self.picture)

    def _draw(self) -> None:
        if self.worker.busy:
            self._redraw_timer.start()
        elif chart := self.chart:
            ratio, dpi = self.devicePixelRatioF(), px(DPI)
            size_cm = 2.54 * self.width() / dpi, 2.54 * self.height() / dpi
            style = dict.fromkeys(INK_KEYS, COLOURS.ink) | dict.fromkeys(BACKGROUND_KEYS, COLOURS.card)
            render = partial(render_chart, chart, "png", dpi * ratio, size_cm, style)
            self.worker.run(render, partial(self._show_picture, chart, ratio))

    def _show_picture(self, chart: Chart, ratio: float, png: bytes) -> None:
        if chart is self.chart:
            self.picture.loadFromData(png)
            self.picture.setDevicePixelRatio(ratio)
            self.update()

    def _ask_to_save(self) -> None:
        if chart := self.chart:
            ask_to_save(self._banner, self.worker, self.folder / "figure", lambda path: save_chart(path, chart))
