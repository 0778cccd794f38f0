"""The study table, and what was excluded from it."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt
from PySide6.QtWidgets import QMenu, QTableView

from app.analysis.verdict import GRADE_NAMES, GRADE_SIGNS
from app.cohort.table import Measure, StudyTable, study_table
from app.common.files import safe_stem
from app.common.i18n import translated, translated_value
from app.reports.document import MISSING, number_text
from app.reports.group_tables import column_titles, exclusion_table
from app.reports.spreadsheets import RowDict
from app.reports.table_export import export_table, long_rows
from processing.arrays import Progress
from processing.messages import join_sentences
from ui.study.analysis_tab import AnalysisTab
from ui.study.session_list import AnyIndex, Role
from ui.widgets.basic import ElidedLabel, card, column, field, label, menu_button, row_of_fields
from ui.widgets.dialogs import choose_new_file
from ui.widgets.inputs import WindowBox
from ui.widgets.report_task import ReportTask
from ui.widgets.saved_state import Splitter
from ui.widgets.tables import CORNER, VALUE_ROLE, TextTable, make_copyable
from ui.widgets.text import shown_name, tooltip


def _warnings_tip(row: RowDict) -> str | None:
    return tooltip(translated(join_sentences(row["warnings"]))) if row["warnings"] else None


class RowModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.rows: Sequence[RowDict] = ()
        self._keys: list[str] = []
        self._titles: Mapping[str, str] = {}
        self._measures: Mapping[str, Measure] = {}

    def set_rows(self, table: StudyTable, rows: Sequence[RowDict]) -> None:
        """Replace the rows."""
        self.beginResetModel()
        self.rows = rows
        self._keys = list(dict.fromkeys(key for row in rows for key in row if key not in ("subject", "reasons")))
        self._measures = table.measures
        self._titles = column_titles(table)
        self.endResetModel()

    def rowCount(self, parent: AnyIndex | None = None) -> int:
        return 0 if parent and parent.isValid() else len(self.rows)

    def columnCount(self, parent: AnyIndex | None = None) -> int:
        return len(self._keys)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Vertical:  # these stay in sight when the table is scrolled
            row = self.rows[section]
            if role == Role.DisplayRole:
                return f"{GRADE_SIGNS[row['verdict']]}{row['subject'][:24]} · {shown_name(row['phase'])[:24]}"
            if role == Role.ToolTipRole:
                return _warnings_tip(row)
            return row["subject"] if role == VALUE_ROLE else None
        key = self._keys[section]  # as it is exported
        if role == VALUE_ROLE:
            return key
        return translated_value(self._titles.get(key, key)) if role == Role.DisplayRole else None

    def data(self, index: AnyIndex, role: int = Role.DisplayRole) -> Any:
        """A cell's text, tooltip or exact value. A missing value's tooltip gives the reason."""
        row, key = self.rows[index.row()], self._keys[index.column()]
        value = row.get(key)
        if role == Role.DisplayRole:
            return MISSING if value is None else self._text(key, value)
        if role == Role.ToolTipRole and key in row["reasons"]:
            return tooltip(translated(row["reasons"][key]))
        if role == Role.ToolTipRole and key == "verdict":
            return _warnings_tip(row)
        if role == Role.ToolTipRole and key == "remarks" and value:
            return tooltip("\n".join(map(translated, value)))
        if role == Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        if role == VALUE_ROLE:
            return "" if value is None else value
        return None

    def _text(self, key: str, value: Any) -> str:
        if isinstance(value, float):
            return number_text(value, self._measures[key].decimals if key in self._measures else 1)
        if isinstance(value, bool):
            return "✓" if value else "✗"
        if key == "verdict":
            return translated(GRADE_NAMES[value])
        if key in ("warnings", "remarks"):
            return translated(join_sentences(value))
        if key in ("phase", "preset", "protocol", "visit"):
            return shown_name(value)
        return str(value)[:16].replace("T", " ") if key == "started_at" else str(value)


class TableTab(AnalysisTab):
    def __init__(self) -> None:
        super().__init__("table")
        self.table: StudyTable | None = None
        self.window_s, self.facts = WindowBox(self.tr("whole phases")), ElidedLabel(role="muted")
        self.rows, self.view, self.excluded = RowModel(), QTableView(), TextTable(self.tr("Left out"))
        self.view.setModel(self.rows)
        self.view.setAccessibleName(self.tr("Study table"))
        self.view.setShowGrid(False)
        self.view.setTabKeyNavigation(False)
        self.view.setProperty(CORNER, "subject")
        self.view.horizontalHeader().setResizeContentsPrecision(20)
        self.view.horizontalHeader().setHighlightSections(False)
        make_copyable(self.view)
        self.export_menu, self.exporting = QMenu(self), ReportTask(self.banner)
        for title, suffix, wide in (
            (self.tr("Excel workbook, with all of it…"), ".xlsx", False),
            (self.tr("Long CSV: a row for each window…"), ".csv", False),
            (self.tr("Wide CSV: a row for each subject…"), ".csv", True),
        ):
            self.export_menu.addAction(title, partial(self._export, suffix, wide))
        export = menu_button(self.tr("Export"), self.export_menu, self.tr("Save this table for Excel, SPSS or R"))
        self._excluded_card = card(label(self.tr("Left out"), "heading"), self.excluded, margin=8)
        parts = Splitter(Qt.Orientation.Vertical)
        parts.addWidget(card(self.view, margin=6))
        parts.addWidget(self._excluded_card)
        parts.restore("table/rows", [3000, 1200])
        self.facts.setMinimumHeight(30)
        controls = row_of_fields(field(self.tr("Window"), self.window_s), (self.facts, 1), export)
        self.arrange(column(controls, self.exporting), parts)
        self.window_s.valueChanged.connect(self.refresh)

    def reset(self) -> None:
        self.table = None
        self.facts.clear()
        self.window_s.set_quietly(self.preset.study.window_s)

    def refresh(self) -> None:
        """Compute the table with the chosen window."""
        if (study := self.study) is None:
            return
        self.table = None
        preset, window_s = self.preset, self.window_s.value()

        def job(progress: Progress) -> tuple[StudyTable, list[RowDict]]:
            table = study_table(study, preset, window_s, progress)
            return table, long_rows(table)

        self.compute(self.tr("Computing the table…"), lambda: job, lambda result: self._show(*result))

    def _show(self, table: StudyTable, rows: list[RowDict]) -> None:
        self.table = table
        self.rows.set_rows(table, rows)
        self.view.resizeColumnsToContents()
        self.excluded.show_table(exclusion_table(table.exclusions))
        self._excluded_card.setVisible(bool(table.exclusions))
        text = self.tr("Subjects: {subjects}. Rows: {rows}. Left out: {left_out}. Point at a dash for its reason.")
        excluded = sum(exclusion.rows for exclusion in table.exclusions)
        self.facts.setText(text.format(subjects=len(table.subjects), rows=len(rows), left_out=excluded))

    def _export(self, suffix: str, wide: bool) -> None:
        if (table := self.table) is None:
            return

        def chosen(path: Path) -> None:
            self.exporting.export_file(path, lambda _: export_table(path, table, wide=wide))

        ending = f"_wide{suffix}" if wide else suffix
        suggestion = table.study.folder / (safe_stem(table.study.name) + ending)
        kinds = f"{suffix[1:].upper()} (*{suffix})"
        choose_new_file(self.window(), self.tr("Export"), kinds, suggestion, chosen, suffix)
