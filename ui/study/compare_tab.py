"""Testing each index between states, with the plots of the one that is chosen."""

from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QComboBox, QTabBar

from app.cohort.comparison import Comparison, Finding, compare
from app.cohort.group_summaries import pca_of
from app.cohort.rows import CURVES
from app.cohort.table import StudyTable, study_table
from app.common.i18n import translated
from app.reports import group_charts, group_tables, pulse_charts
from app.reports.document import Chart, Table
from app.reports.study_report import plotted_keys, windowed_states
from app.settings.analysis_plan import TESTS, Plan
from processing.messages import Message
from ui.plots.chart_view import ChartView
from ui.study.analysis_tab import AnalysisTab
from ui.study.state_picker import StatePicker, scale_titles
from ui.widgets.basic import ElidedLabel, card, field, label, row, row_of_fields, styled, tool
from ui.widgets.inputs import refill
from ui.widgets.saved_state import Splitter, remember_tab
from ui.widgets.tables import TextTable
from ui.widgets.text import capitalised
from ui.widgets.tooltips import set_tooltips

PAIRED, DENSITY, CURVE, PCA = range(4)


class CompareTab(AnalysisTab):
    def __init__(self) -> None:
        super().__init__("compare-horizontal")
        self.comparison: Comparison | None = None
        self._shown: list[Finding] = []
        self._plan: Plan | None = None  # until the controls are set from it
        self._wanted_chart = 0
        self.states = StatePicker(self.tr("whole phases"))
        self.test, self.by, self.group, self.against = QComboBox(), QComboBox(), QComboBox(), QComboBox()
        for box in (self.test, self.by, self.group, self.against):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            box.setMinimumWidth(90)
        self.findings, self.loadings = TextTable(self.tr("Tests")), TextTable(self.tr("Loadings"))
        self.chart, self.kinds = ChartView(self.banner), QTabBar(drawBase=False, expanding=False)
        self.notes, self._caption = label(wrap=True), label(role="hint", wrap=True)
        self._heading = ElidedLabel(role="heading")
        styled(self.findings, role="dense")
        self._arrange()
        for changed in (self.states.changed, self.test.activated, self.by.activated, self.against.activated):
            changed.connect(self._follow_edit)
        self.group.activated.connect(self._show_findings)
        self.findings.itemSelectionChanged.connect(self._draw)
        self.kinds.currentChanged.connect(self._draw)

    @property
    def busy(self) -> bool:
        return super().busy or self.chart.busy

    def reset(self) -> None:
        self._plan, self.comparison = self.plan, None
        self.states.reset(self.plan)
        for part in (self._group, self._against):
            part.hide()

    def refresh(self) -> None:
        """Compute the study table, and then the tests."""
        if self.study:
            self.chart.folder = self.study.folder
            job = partial(study_table, self.study, self.preset, self.states.window_s.value())
            self.task.run(self.tr("Computing the table…"), job, self._offer)

    def chosen_plan(self) -> Plan:
        """The plan that the controls describe. If the chosen test is one of the preset's, its others stay too."""
        chosen, tests = self._applied_to(self.preset.study), self.preset.study.tests
        others = tests if self.test.currentData() in tests else ()
        return replace(chosen, tests=tuple(dict.fromkeys((*chosen.tests, *others))))

    def restyle(self, _colours: object) -> None:
        """Draw the table and the plot again in the new theme."""
        QTimer.singleShot(0, self, self._show_findings)

    def _arrange(self) -> None:
        for title, tip in (
            (self.tr("Paired"), self.tr("Each subject's change, and the mean")),
            (self.tr("Density"), self.tr("How the subjects' values spread in each state")),
            (self.tr("Over time"), self.tr("The group's course within the phases")),
            (self.tr("PCA"), self.tr("The main indexes together, as principal components")),
        ):
            self.kinds.setTabToolTip(self.kinds.addTab(title), tip)
        self.kinds.setAccessibleName(self.tr("Plots"))
        self.kinds.setUsesScrollButtons(True)
        remember_tab(self.kinds, "compare/plot")
        set_tooltips(
            (self.test, self.tr("The one that fits is paired wherever subjects have several states")),
            (self.by, self.tr("Repeat the tests for each sex, or each level of another field of the subjects")),
            (self.group, self.tr("Whose tests the table shows")),
            (self.against, self.tr("The rating that each index is correlated with")),
        )
        self._group, self._against = field(self.tr("Show"), self.group), field(self.tr("Rating"), self.against)
        top = row((self._heading, 1), tool(self.findings.copy_all, role="quiet"))
        plot_foot = row((self._caption, 1), tool(self.chart.save, role="quiet"))
        parts = self._parts = Splitter()
        parts.addWidget(card(top, (self.findings, 1), styled(self.notes, tone="caution"), margin=8))
        parts.addWidget(card(self.kinds, (self.chart, 1), (self.loadings, 1), plot_foot, margin=8))
        parts.restore("compare/columns", [7150, 2850])
        controls = self.states, field(self.tr("Test"), self.test), self._against, field(self.tr("By"), self.by)
        self.arrange(row_of_fields(*controls, self._group, None), parts)

    def _offer(self, table: StudyTable) -> None:
        plan, self._plan = self._plan, None
        self.states.offer(table)
        tests = {translated(test.label): name for name, test in TESTS.items() if table.scales or "rating" not in name}
        refill(self.test, {self.tr("The one that fits"): ""} | tests, plan and self._first_test(plan))
        fields = {translated(group_tables.field_title(key)): key for key in table.group_fields}
        refill(self.by, {self.tr("Nothing"): ""} | fields, plan and plan.by)
        refill(self.against, scale_titles(table), plan and plan.against)
        self._against.setVisible(self.test.currentData() == "spearman-rating")
        base = self.preset.study
        self.compute(self.tr("Testing…"), lambda: partial(compare, table, self._applied_to(base)), self._show)

    def _first_test(self, plan: Plan) -> str:
        """The plan's first test that fits: it may have one for two phases, and another for more."""
        phases = len(self.states.phases.selected)
        return next((test for test in plan.tests if plan.rating or TESTS[test].fits(phases)), "")

    def _follow_edit(self) -> None:
        self.is_edited = True
        self.refresh()

    def _applied_to(self, plan: Plan) -> Plan:
        tests = (self.test.currentData(),) if self.test.currentData() else ()
        plan = replace(plan, tests=tests, by=self.by.currentData() or "", against=self.against.currentData() or "")
        return self.states.applied_to(plan)

    def _widen_table(self) -> None:
        """Show the effect size without scrolling: narrow the plot, and if that is not enough, hide the statistic."""
        findings = self.findings
        lacking = findings.lacking_width()
        if not (findings.isVisible() and self._shown and lacking):
            return
        table, plot = self._parts.sizes()
        self._parts.setSizes([table + lacking, max(1, plot - lacking)])
        if self._parts.sizes()[0] < table + lacking:
            for place in range(findings.columnCount()):
                title = findings.model().headerData(place, Qt.Orientation.Horizontal)
                findings.setColumnHidden(place, title == TESTS[self._shown[0].test].statistic)

    def _show(self, comparison: Comparison) -> None:
        self.comparison = comparison
        self.remember_choices()
        refill(self.group, {self.tr("Everyone"): None} | {name: name for name in comparison.groups})
        self._group.setVisible(bool(comparison.groups))
        self._show_findings()

    def _show_findings(self) -> None:
        comparison = self.comparison
        if comparison is None:
            return
        chosen = self._selected_index
        self._shown = [finding for finding in comparison.findings if finding.group == self.group.currentData()]
        table = group_tables.findings_table(comparison, self._shown)
        hint = self.tr("Mean ± SD. Bold holds after Holm.")
        if comparison.groups and self.group.currentData() is None:
            hint += " " + self.tr("This is everyone: choose a group under Show.")
        elif not comparison.groups:
            hint += " " + self.tr("Choose a row for its plots, or for why it has a dash.")
        self._heading.setText(f"{translated(table.caption)} {hint}")
        self.findings.show_table(table)
        self.findings.selectRow(next((k for k, finding in enumerate(self._shown) if finding.index == chosen), 0))
        QTimer.singleShot(0, self, self._widen_table)  # once it is laid out
        self._draw()

    @property
    def _selected_index(self) -> str | None:
        current = self.findings.currentRow()
        return self._shown[current].index if 0 <= current < len(self._shown) else None

    def _draw(self) -> None:
        key, group = self._selected_index, self.group.currentData()
        if self.comparison is None or key is None:
            return
        comparison = self.comparison if group is None else self.comparison.within(group)
        notes = [translated(note) for note in comparison.notes]
        if reason := self._shown[self.findings.currentRow()].reason:
            notes.insert(0, self.tr("Not tested: {reason}.").format(reason=translated(reason)))
        self.notes.setText(" ".join(notes))
        kind = self.kinds.currentIndex()
        wanted = self._wanted_chart = self._wanted_chart + 1  # a chart that is ready too late is not shown

        def make() -> tuple[Chart, Table | None]:
            if kind == PCA:
                pca = pca_of(comparison.states, plotted_keys(comparison))
                chart = group_charts.pca_chart(pca, comparison.states.names)
                return chart, group_tables.loadings_table(pca, comparison.states.table)
            if kind == CURVE and key in CURVES:
                return pulse_charts.group_curves_chart(comparison.states, [key]), None
            if kind == CURVE:
                windows, segment_s = windowed_states(comparison)
                return group_charts.curve_chart(windows, [key], segment_s), None
            chart_of = group_charts.density_chart if kind == DENSITY else group_charts.paired_chart
            return chart_of(comparison, [key]), None

        def show(chart: Chart | None, loadings: Table | None, caption: Message | str) -> None:
            if wanted == self._wanted_chart:
                self.chart.show_chart(chart)
                only = group and self.tr("Only {group}.").format(group=group)
                self._caption.setText(" ".join(filter(None, [only, capitalised(translated(caption))])))
                self.loadings.setVisible(loadings is not None)
                if loadings:
                    self.loadings.show_table(loadings)

        self.chart.worker.run(make, lambda pair: show(*pair, (pair[1] or pair[0]).caption), partial(show, None, None))
