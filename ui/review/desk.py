"""One open session: its plots, its tools and its results."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QButtonGroup, QMenu, QPushButton, QSplitter, QWidget

from acquisition.messages import UserError
from app.clock import clock_text
from app.edits import Describe, Edit
from app.reports.tables import export_beats, export_hrv
from app.review import Review
from app.series import Series
from processing.beats import DETECTORS
from ui.banner import Banner
from ui.details_dialog import DetailsDialog
from ui.dialogs import choose_new_file
from ui.review.beat_plot import BeatPlot
from ui.review.overview import Overview
from ui.review.phase_editor import PhaseEditor
from ui.review.phase_lane import PhaseLane
from ui.review.results import Results
from ui.task_bar import TaskBar
from ui.theme import COLOURS
from ui.widgets import ElidedLabel, action, boxed, button, card, column, label, lay_out, row, styled, tool
from ui.worker import Worker

Key = QKeySequence.StandardKey
TABLE_WIDTHS = (330, 560)


class Desk(QWidget):
    def __init__(self, banner: Banner) -> None:
        super().__init__()
        self.review: Review | None = None
        self._banner = banner
        self.title, self.facts = ElidedLabel(role="title"), ElidedLabel(role="muted")
        self.saved = label(role="muted")
        self.overview = Overview(self.tr("Intervals of the whole session"))
        self.lane = PhaseLane(self.tr("Phases"), self.overview)
        self.beats = BeatPlot(self.tr("ECG with its beats"))
        self.phases = PhaseEditor(self, self.lane, self.apply)
        self.results = Results(self, banner.alarm)
        self.task = TaskBar(banner.alarm)
        self.exporter = Worker(self, banner.alarm)
        self._signal_title = label(role="heading")
        self._fitted_columns = 0

        self.undo = action(self, self.tr("Undo"), lambda: self._edit(Review.undo), Key.Undo, icon_name="undo")
        self.redo = action(self, self.tr("Redo"), lambda: self._edit(Review.redo), Key.Redo, "Ctrl+Y", icon_name="redo")
        self.delete = action(self, self.tr("Delete beat"), self._delete_selected, "Del", "Backspace", icon_name="close")
        self.cleaned, self.raw = QPushButton(self.tr("Cleaned")), QPushButton(self.tr("Raw"))
        self.export_menu = QMenu(self)
        self.export_menu.addAction(action(self, self.tr("HRV by phase (CSV)…"), self._export_hrv, "Ctrl+E"))
        self.export_menu.addAction(action(self, self.tr("Beats and intervals (CSV)…"), self._export_beats))
        self.detect_menu = QMenu(self)
        for name in DETECTORS:
            self.detect_menu.addAction(
                self.tr("Detect again: {name}").format(name=name), partial(self._detect_again, name)
            )
        self._arrange()

        self.overview.time_chosen.connect(self.beats.centre_on)
        self.beats.view_changed.connect(self.overview.show_viewed)
        self.beats.selection_changed.connect(lambda: self.delete.setEnabled(self.beats.selected_beat_s() is not None))
        self.beats.add_wanted.connect(self._add_beat)
        self.beats.move_wanted.connect(self._move_beat)
        self.beats.delete_wanted.connect(lambda time_s: self._edit(lambda review: review.delete_beat(time_s)))
        self.beats.failed.connect(banner.alarm)
        self.cleaned.toggled.connect(self.beats.set_cleaned)
        self.results.shown.connect(self._fit_table)

    def set_review(self, review: Review | None) -> None:
        self.review = self.phases.review = review
        for part in (self.overview, self.lane, self.beats, self.results):
            part.set_review(review)
        if review:
            review.subscribe(self._follow_edit)
            has_signal, unit = review.session.signal is not None, review.session.stream.unit
            self._signal_title.setText(
                self.tr("ECG") + (f" ({unit})" if unit else "") if has_signal else self.tr("Beats")
            )
            self.cleaned.setEnabled(has_signal)
            self.raw.setEnabled(has_signal)
            self._fitted_columns = 0
            self._show_header(review)

    def apply(self, edit: Edit) -> None:
        self._edit(lambda review: review.apply(edit))

    def _arrange(self) -> None:
        choice = QButtonGroup(self)
        for option in (self.cleaned, self.raw):
            option.setCheckable(True)
            option.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            choice.addButton(option)
        self.cleaned.setChecked(True)
        self.cleaned.setToolTip(self.tr("Without wander, mains hum and fine noise. The stored samples never change."))
        beats = self.beats
        moves = (
            action(self, self.tr("Earlier"), lambda: beats.page(-0.9), "PgUp", icon_name="chevron-left"),
            action(self, self.tr("Later"), lambda: beats.page(0.9), "PgDown", icon_name="chevron-right"),
            action(self, self.tr("Zoom out"), lambda: beats.zoom(1 / 1.5), "-", icon_name="magnify-minus-outline"),
            action(self, self.tr("Zoom in"), lambda: beats.zoom(1.5), "+", "=", icon_name="magnify-plus-outline"),
        )
        action(self, self.tr("Previous beat"), lambda: beats.step(-1), "Left")
        action(self, self.tr("Next beat"), lambda: beats.step(1), "Right")
        manual_key = label(self.tr("◆ manual"), "hint")
        manual_key.setStyleSheet(f"color: {COLOURS.manual}")
        keys = styled(label(self.tr("● automatic"), "hint"), tone="good"), manual_key
        tools = row(
            *(self._signal_title, *keys, None, tool(self.delete, with_text=True)),
            *(row(self.cleaned, self.raw, spacing=2), row(*map(tool, moves), spacing=2)),
            spacing=10,
        )
        hint = self.tr("Click adds a beat · drag moves it · right-click deletes it · Shift: no snapping · wheel zooms")
        overview = card(
            label(self.tr("Phases and RR intervals (ms)"), "heading"), self.lane, (self.overview, 1), spacing=2
        )
        plots = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=8)
        for part in (overview, card(tools, (beats, 1), ElidedLabel(hint, "hint")), self.results.plot_cards):
            plots.addWidget(part)
        plots.setSizes([1700, 2900, 2000])
        self._columns = QSplitter(childrenCollapsible=False, handleWidth=8)
        self._columns.addWidget(plots)
        self._columns.addWidget(self.results.table_card)
        self._columns.setStretchFactor(0, 1)
        header = row(
            *(self.title, (self.facts, 1), self.saved, tool(self.undo), tool(self.redo)),
            _menu_button(self.tr("Beats"), self.detect_menu),
            _menu_button(self.tr("Phases"), self.phases.menu),
            button(self.tr("Details…"), self._ask_details),
            _menu_button(self.tr("Export"), self.export_menu),
        )
        lay_out(self, column(boxed(header), self.task, (self._columns, 1)))

    def _edit(self, change: Callable[[Review], object]) -> None:
        try:
            if self.review:
                change(self.review)
        except UserError as error:
            self._banner.alarm(error.message)

    def _add_beat(self, time_s: float, exactly: bool) -> None:
        self._edit(lambda review: self.beats.select(review.add_beat(time_s, exactly=exactly)))

    def _move_beat(self, from_s: float, to_s: float, exactly: bool) -> None:
        self._edit(lambda review: self.beats.select(review.move_beat(from_s, to_s, exactly=exactly)))

    def _delete_selected(self) -> None:
        if (beat_s := self.beats.selected_beat_s()) is not None:
            self._edit(lambda review: review.delete_beat(beat_s))

    def _ask_details(self) -> None:
        if self.review:
            now = self.review.annotations
            DetailsDialog(self, now.subject, now.details, lambda *texts: self.apply(Describe(*texts))).open()

    def _follow_edit(self) -> None:
        assert self.review is not None
        self._show_header(self.review)
        self.lane.show_phases()
        self.overview.show_intervals()
        self.beats.show_beats()
        self.results.renew()

    def _show_header(self, review: Review) -> None:
        session = review.session
        facts = (
            f"{session.started_at:%Y-%m-%d %H:%M}" if session.has_start_time else "",
            clock_text(session.duration_s),
            self.tr("simulated") if session.simulated else "",
            review.path.name,
        )
        self.title.setText(review.annotations.subject.get("code") or review.path.stem)
        self.facts.setText(" · ".join(filter(None, facts)))
        self.undo.setEnabled(review.can_undo)
        self.redo.setEnabled(review.can_redo)
        unsaved = self.tr("Read-only") if review.read_only else self.tr("Not saved") if review.trouble else ""
        styled(self.saved, tone="alarm" if unsaved else "").setText(unsaved or self.tr("All edits saved"))

    def _fit_table(self) -> None:
        """Only when its columns change, so that a width the user has dragged to stays."""
        if self._fitted_columns != self.results.table.columnCount():
            self._fitted_columns = self.results.table.columnCount()
            width = min(max(self.results.table.wanted_width() + 22, TABLE_WIDTHS[0]), TABLE_WIDTHS[1])
            self._columns.setSizes([self._columns.width() - width - 8, width])

    def _export_hrv(self) -> None:
        name = self.review.path.name if self.review else ""
        self._export("hrv", lambda path, series: export_hrv(path, name, series))

    def _export_beats(self) -> None:
        self._export("beats", export_beats)

    def _detect_again(self, detector: str) -> None:
        if review := self.review:
            self.task.run(
                self.tr("Finding beats…"),
                partial(review.detect_again, detector),
                lambda edit: self.apply(edit) if review is self.review else None,
            )

    def _export(self, ending: str, write: Callable[[Path, Series], None]) -> None:
        if (review := self.review) is None:
            return

        def chosen(path: Path) -> None:
            done = self.tr("Exported to {path}.").format(path=path)
            self.exporter.run(partial(write, path, review.series), lambda _: self._banner.say(done))

        suggestion = review.path.with_name(f"{review.path.stem}_{ending}.csv")
        choose_new_file(self, self.tr("Export"), self.tr("CSV (*.csv)"), suggestion, chosen)


def _menu_button(text: str, menu: QMenu) -> QPushButton:
    widget = button(text, lambda: None, "menu")
    widget.setMenu(menu)
    return widget
