"""The bar above the beat plot: its title and legend, raw or cleaned signal, and the commands that move the view."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QButtonGroup, QPushButton, QWidget

from acquisition.stream import Kind
from app.review.review import Review
from ui.review.beat_plot import BeatPlot
from ui.widgets.basic import ElidedLabel, action, label, lay_out, row, styled, tool
from ui.widgets.text import shown_name


class ViewBar(QWidget):
    def __init__(self, owner: QWidget, plot: BeatPlot) -> None:
        super().__init__()
        self._plot = plot
        self._title = label(role="heading")
        self.cleaned, self.raw = QPushButton(self.tr("Cleaned")), QPushButton(self.tr("Raw"))
        choice = QButtonGroup(self)
        for option in (self.cleaned, self.raw):
            option.setCheckable(True)
            option.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            choice.addButton(styled(option, role="small"))
        self.cleaned.setChecked(True)
        self.cleaned.setToolTip(self.tr("Without wander, mains hum and fine noise. The stored samples never change."))
        self.raw.setToolTip(self.tr("The samples as the sensor sent them"))
        self.cleaned.toggled.connect(plot.set_cleaned)
        action(owner, self.tr("Previous beat"), lambda: plot.step(-1), "Left")
        action(owner, self.tr("Next beat"), lambda: plot.step(1), "Right")
        action(owner, self.tr("Cursor to the peak before"), lambda: plot.step_to_peak(-1), "Shift+Left")
        action(owner, self.tr("Cursor to the next peak"), lambda: plot.step_to_peak(1), "Shift+Right")
        moves = (
            action(owner, self.tr("Earlier"), lambda: plot.page(-0.9), "PgUp", icon_name="page-first"),
            action(owner, self.tr("Later"), lambda: plot.page(0.9), "PgDown", icon_name="page-last"),
            action(owner, self.tr("Zoom out"), lambda: plot.zoom(1 / 1.5), "-", icon_name="magnify-minus-outline"),
            action(owner, self.tr("Zoom in"), lambda: plot.zoom(1.5), "+", "=", icon_name="magnify-plus-outline"),
        )
        self.ecg_only = action(owner, self.tr("Only the ECG, or all panels"), lambda: None, "F", icon_name="fullscreen")
        self.ecg_only.setCheckable(True)
        tones = {self.tr("● automatic"): "good", self.tr("◆ manual"): "manual", self.tr("▼ doubtful"): "suspect"}
        legend = [styled(ElidedLabel(text, "hint"), tone=tone) for text, tone in tones.items()]
        tools = row(*(tool(move, role="quiet") for move in (*moves, self.ecg_only)), spacing=0)
        lay_out(self, row(self._title, *legend, None, row(self.cleaned, self.raw, spacing=2), tools, spacing=10))

    def set_review(self, review: Review | None) -> None:
        if review:
            has_signal, unit = review.session.signal is not None, review.session.stream.unit
            title = self.tr("Pulse") if review.session.stream.kind == Kind.PPG else self.tr("ECG")
            if unit:
                title += f" ({shown_name(unit)})"
            self._plot.y_title = title if has_signal else self.tr("RR (ms)")
            self._title.setText(self._plot.y_title)
            self.cleaned.setVisible(has_signal)
            self.raw.setVisible(has_signal)
