"""A chart of the reports, drawn to fit its place in the window."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QPainter, QPaintEvent, QPixmap, QResizeEvent
from PySide6.QtWidgets import QWidget

from app.common.i18n import translated
from app.reports.document import Chart
from app.reports.drawing import rendered, save_chart
from ui.plots.saver import ask_to_save
from ui.theme.appearance import px
from ui.theme.colours import COLOURS
from ui.widgets.banner import Banner
from ui.widgets.basic import action
from ui.widgets.worker import Worker

DOTS_AN_INCH = 108
SETTLE_MS = 60


class ChartView(QWidget):
    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.picture = QPixmap()
        self.folder = Path.home()
        self.worker, self._banner = Worker(self, banner.alarm), banner
        self._due = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._due.timeout.connect(self._draw)
        self.save = action(self, self.tr("Save the plot…"), self._ask, icon_name="content-save-outline")
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.setMinimumSize(240, 150)

    @property
    def busy(self) -> bool:
        return self._due.isActive() or self.worker.busy

    def show_chart(self, chart: Chart | None) -> None:
        self.chart = chart
        self.save.setEnabled(chart is not None)
        self.setAccessibleName(translated(chart.caption) if chart else "")
        if chart is None:
            self.picture = QPixmap()
            self.update()
        self._due.start()

    def restyle(self, _colours: object) -> None:
        self._due.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._due.start()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.drawPixmap(0, 0, self.picture)

    def _draw(self) -> None:
        if self.worker.busy:
            self._due.start()
        elif chart := self.chart:
            ratio, dots = self.devicePixelRatioF(), px(DOTS_AN_INCH)
            size_cm = 2.54 * self.width() / dots, 2.54 * self.height() / dots
            inks = dict.fromkeys(
                ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), COLOURS.ink
            )
            style = inks | dict.fromkeys(("figure.facecolor", "axes.facecolor"), COLOURS.card)
            self.worker.run(
                partial(rendered, chart, "png", dots * ratio, size_cm, style), partial(self._drawn, chart, ratio)
            )

    def _drawn(self, chart: Chart, ratio: float, png: bytes) -> None:
        if chart is self.chart:
            self.picture.loadFromData(png)
            self.picture.setDevicePixelRatio(ratio)
            self.update()

    def _ask(self) -> None:
        if chart := self.chart:
            ask_to_save(self._banner, self.worker, self.folder / "figure", lambda path: save_chart(path, chart))
