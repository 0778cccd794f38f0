"""The table of a study's sessions."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, QSortFilterProxyModel, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QHeaderView, QTableView

from app.common.i18n import translated, translated_value
from app.common.names import CODE
from app.common.time_format import clock_text
from app.study.copies import copy_message
from app.study.session_index import SessionSummary
from app.study.subjects import VISIT_FIELDS, natural_sort_key
from app.study.visit_status import DETAIL_TITLES, PROTOCOL
from processing.messages import join_with_commas, name_message
from ui.theme.appearance import icon, px
from ui.theme.colours import COLOURS
from ui.widgets.saved_state import remember_sorting
from ui.widgets.tables import make_copyable, width_for
from ui.widgets.text import capitalised, tooltip

AnyIndex = QModelIndex | QPersistentModelIndex
Role = Qt.ItemDataRole
SUBJECT, DATE, LENGTH, HEART_RATE, PHASES, USABLE, REVIEWED, REMARK, FILE = range(9)
WIDEST_TEXTS = {DATE: "2000-00-00 00:00", LENGTH: "00:00:00", HEART_RATE: "000.0", USABLE: "100 %", REVIEWED: ""}
TEXT_WIDTHS = {SUBJECT: 120, PHASES: 160, FILE: 200}


class SessionModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.summaries: Sequence[SessionSummary] = ()
        self.titles = (
            *(self.tr("Subject"), self.tr("Date"), self.tr("Length"), self.tr("Mean HR (bpm)")),
            *(self.tr("Phases"), self.tr("Usable"), self.tr("Reviewed"), self.tr("Remark"), self.tr("File")),
        )
        self._tips = {
            HEART_RATE: self.tr("Over the whole session, under the default preset"),
            USABLE: self.tr("The share of the time that has usable beats"),
            REVIEWED: self.tr("Whether someone has marked it as reviewed on the Review page"),
        }
        self._warning = icon("alert", "alarm")

    def set_summaries(self, summaries: Sequence[SessionSummary]) -> None:
        self.beginResetModel()
        self.summaries = summaries
        self.endResetModel()

    def rowCount(self, parent: AnyIndex | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.summaries)

    def columnCount(self, parent: AnyIndex | None = None) -> int:
        return len(self.titles)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == Role.DisplayRole:
            return self.titles[section]
        if role == Role.ToolTipRole:
            return self._tips.get(section)
        return _alignment(section) if role == Role.TextAlignmentRole else None

    def data(self, index: AnyIndex, role: int = Role.DisplayRole) -> Any:
        """A cell's text, tooltip, colour or icon. The user role gives its sort key."""
        summary, column = self.summaries[index.row()], index.column()
        is_problem = column == REMARK and summary.problem is not None
        match role:
            case Role.DisplayRole:
                return self._text(summary, column)
            case Role.ToolTipRole if column in (SUBJECT, PHASES, REMARK, FILE) and self._text(summary, column):
                return tooltip(self._text(summary, column))
            case Role.UserRole:
                return self._sort_key(summary, column)
            case Role.TextAlignmentRole:
                return _alignment(column)
            case Role.ForegroundRole if (
                column == REMARK and (summary.timing_warnings or summary.copy_of) and not is_problem
            ):
                return QColor(COLOURS.caution)
            case Role.ForegroundRole if column in (REMARK, FILE):
                return QColor(COLOURS.alarm if is_problem else COLOURS.muted)
            case Role.ForegroundRole if column in (HEART_RATE, USABLE) and not summary.mean_hr_bpm:
                return QColor(COLOURS.caution)
            case Role.DecorationRole if is_problem:
                return self._warning
        return None

    def _text(self, summary: SessionSummary, column: int) -> str:
        if column == REMARK:
            return self._remark(summary)
        if column == FILE:
            return summary.path.name
        awaits_beats = summary.problem and not summary.mean_hr_bpm  # as while it is being recorded
        if summary.duration_s is None or (awaits_beats and column in (HEART_RATE, USABLE)):
            return ""
        phases = translated_value(join_with_commas(map(name_message, summary.phases_s))) or "–"
        return (
            summary.subject.get(CODE) or "–",
            f"{summary.started_at:%Y-%m-%d %H:%M}" if summary.started_at else self.tr("unknown"),
            clock_text(summary.duration_s),
            f"{summary.mean_hr_bpm:.1f}" if summary.mean_hr_bpm else self.tr("no beats"),
            "\n".join(filter(None, [phases, _variables_text(summary)])),
            f"{summary.usable_pct or 0:.0f} %",
            self.tr("✓ yes") if summary.reviewed else self.tr("not yet"),
        )[column]

    def _remark(self, summary: SessionSummary) -> str:
        if summary.problem:
            return capitalised(translated(summary.problem).removeprefix(f"{summary.path.name}: "))
        if summary.copy_of:
            return capitalised(translated(copy_message(summary.copy_of)))
        simulated = [self.tr("Simulated")] if summary.simulated else []
        return " · ".join([*simulated, *map(translated, summary.timing_warnings)])

    def _sort_key(self, summary: SessionSummary, column: int) -> float | str:
        numbers = {
            DATE: summary.started_at and summary.started_at.timestamp(),
            LENGTH: summary.duration_s,
            HEART_RATE: summary.mean_hr_bpm,
            USABLE: summary.usable_pct,
        }
        if column in numbers:
            return float(numbers[column] or 0)
        return natural_sort_key(self._text(summary, column))


class SessionFilter(QSortFilterProxyModel):
    reviewed: bool | None = None

    def show_only(self, reviewed: bool | None) -> None:
        self.reviewed = reviewed
        self.invalidate()

    def filterAcceptsRow(self, row: int, parent: AnyIndex) -> bool:
        summary = cast(SessionModel, self.sourceModel()).summaries[row]
        return self.reviewed in (None, summary.reviewed) and super().filterAcceptsRow(row, parent)


class SessionList(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.sessions = SessionModel()
        self.shown = SessionFilter(self, filterKeyColumn=-1, sortRole=Role.UserRole)
        self.shown.setFilterCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        self.shown.setSourceModel(self.sessions)
        self.setModel(self.shown)
        self.setAccessibleName(self.tr("Sessions"))
        make_copyable(self)
        self.setSortingEnabled(True)
        self.sortByColumn(DATE, Qt.SortOrder.DescendingOrder)
        remember_sorting(self, "sessions/sorting")
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(34)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)  # a reason is never cut
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setSectionResizeMode(REMARK, QHeaderView.ResizeMode.Stretch)
        self.restyle({})

    def restyle(self, _colours: object) -> None:
        """Fit the columns to the size of the type."""
        for column, widest in WIDEST_TEXTS.items():
            self.setColumnWidth(column, width_for(widest, self.sessions.titles[column]))
        for column, width in TEXT_WIDTHS.items():
            self.setColumnWidth(column, 2 * width - px(width))  # in large type they give way to the figures

    def selected(self) -> list[SessionSummary]:
        rows = self.selectionModel().selectedRows()
        return [self.sessions.summaries[self.shown.mapToSource(index).row()] for index in rows]

    def set_summaries(self, summaries: Sequence[SessionSummary], select: Path | None) -> None:
        select = select or next((summary.path for summary in self.selected()), None)
        self.sessions.set_summaries(summaries)
        indexes = [self.sessions.index(row, 0) for row, summary in enumerate(summaries) if summary.path == select]
        rows = [self.shown.mapFromSource(index).row() for index in indexes]
        self.selectRow(max([0, *rows]))


def _variables_text(summary: SessionSummary) -> str:
    """The study's own variables of a session. What was noted while recording is in its details."""
    noted = {*VISIT_FIELDS, *DETAIL_TITLES} if PROTOCOL in summary.details else VISIT_FIELDS
    return ", ".join(f"{name} {text}" for name, text in summary.details.items() if name not in noted)


def _alignment(column: int) -> Qt.AlignmentFlag:
    if column in (LENGTH, HEART_RATE, USABLE, REVIEWED):
        return Qt.AlignmentFlag.AlignCenter
    return Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
