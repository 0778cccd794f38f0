"""Training a model, reading its scores, and keeping it for the live warning."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QTabWidget

from app.cohort.table import StudyTable, study_table
from app.common.i18n import translated
from app.models.model import Model, add_model_to_study, load_model, models_in
from app.models.training import Training, train
from app.reports import methods, model_report
from app.reports.group_tables import exclusion_table
from app.settings.analysis_plan import Plan
from app.study.study import Study
from processing.arrays import Progress
from processing.hrv import INDEXES
from processing.messages import Message, join_sentences
from processing.models.classifiers import CLASSIFIERS
from ui.forms.prompts import ask_name, file_button
from ui.plots.chart_view import ChartView
from ui.study.analysis_tab import AnalysisTab
from ui.study.state_picker import StatePicker
from ui.widgets.basic import boxed, button, card, column, field, label, row, row_of_fields, scrolled, styled
from ui.widgets.inputs import MultiSelect, combo_box, refill
from ui.widgets.tables import TextTable
from ui.widgets.text import capitalised, shown_name
from ui.widgets.tooltips import set_tooltips


class ModelsTab(AnalysisTab):
    model_saved = Signal()

    def __init__(self) -> None:
        super().__init__("brain")
        self.model: Model | None = None
        self._table: StudyTable | None = None
        self.states, self.inputs, self.warn_of = StatePicker(self.tr("auto")), MultiSelect(), QComboBox()
        self.classifier = combo_box({capitalised(translated(known.label)): name for name, known in CLASSIFIERS.items()})
        self.selection = combo_box({self.tr("None"): "", self.tr("Friedman"): "friedman", self.tr("ANOVA"): "anova"})
        self.pca, self.relative = QCheckBox(self.tr("PCA")), QCheckBox(self.tr("Relative to each subject's baseline"))
        self.saved = QComboBox(placeholderText=self.tr("Kept models"))
        self.train_button = button(self.tr("Train"), self._train, "primary")
        self.keep_button = button(self.tr("Keep this model…"), self._ask_name, icon_name="content-save-outline")
        self.verdict, self._methods = label(role="strong", wrap=True), label(wrap=True)
        self.chart = ChartView(self.banner)
        self.confusion, self.tasks = TextTable(self.tr("Classes")), TextTable(self.tr("Two at a time"))
        self.excluded = TextTable(self.tr("Not scored"))
        self._details = QTabWidget()
        self._arrange()
        self._explain()
        self.saved.activated.connect(lambda: self._open(Path(self.saved.currentData()), self._show))
        for changed in (self.states.changed, self.inputs.changed, self.pca.clicked, self.relative.clicked):
            changed.connect(self._follow_edit)
        for box in (self.classifier, self.selection, self.warn_of):
            box.activated.connect(self._follow_edit)

    def reset(self) -> None:
        self._table = None
        self._set_controls(self.plan)
        self._clear_model()

    def chosen_plan(self) -> Plan:
        plan = self.states.applied_to(self.preset.study)
        return replace(
            plan,
            phases=tuple(sorted(plan.phases, key=lambda phase: phase == self.warn_of.currentData())),
            models=(self.classifier.currentData(),),
            features=tuple(self.inputs.selected),
            selection=self.selection.currentData(),
            pca=self.pca.isChecked(),
            relative=self.relative.isChecked(),
        )

    def show_cancelled(self) -> None:
        if self.train_button.isEnabled():
            self.show_empty(self.tr("Cancelled"), self.tr("No model was trained. Press Train to begin again."))
        else:
            super().show_cancelled()

    def refresh(self) -> None:
        """List the saved models, and read which phases and ratings the study has. Nothing is trained."""
        if self.study and not self.busy:
            self.chart.folder = self.study.folder
            self._list_models(self.study)
            self.train_button.setEnabled(False)
            job = partial(study_table, self.study, self.preset, 0)
            self.task.run(self.tr("Computing the table…"), job, self._offer)

    def _arrange(self) -> None:
        self._warn_of = field(self.tr("Warn of"), self.warn_of)
        self.warn_of.setMinimumWidth(100)
        self.warn_of.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.saved.setMinimumWidth(150)
        self.train_button.setMinimumWidth(100)
        recipe = field(self.tr("Model"), self.classifier), field(self.tr("Inputs"), self.inputs)
        selection = field(self.tr("Selection", "of inputs"), self.selection)
        first = row_of_fields(self.states, self._warn_of, *recipe, selection, None)
        filters = self.tr("Models (*.json);;All files (*)")
        add = file_button(self, self.tr("Add a model from a file…"), self.tr("A model"), filters, self._add_file)
        second = row(self.train_button, self.pca, self.relative, None, self.saved, add, self.keep_button, spacing=12)
        method = scrolled(boxed(column(self._methods, None), 8))
        for page, title, tip in (
            (self.confusion, self.tr("Classes"), self.tr("The scores of each class")),
            (self.tasks, self.tr("Two at a time"), self.tr("Each class against the rest, and each pair")),
            (self.excluded, self.tr("Not scored"), self.tr("The windows that were left out, and why")),
            (method, self.tr("Method"), self.tr("How it was trained and scored, in words for a paper")),
        ):
            self._details.setTabToolTip(self._details.addTab(page, title), tip)
        below = row((card(self.chart, margin=8), 6), (card(self._details, margin=8), 6))
        self.arrange(column(first, second), boxed(column(card(self.verdict), (below, 1))))

    def _explain(self) -> None:
        self.saved.setAccessibleName(self.tr("Kept models"))
        self._details.tabBar().setAccessibleName(self.tr("Details"))
        set_tooltips(
            (self.warn_of, self.tr("The class that sets off the live warning")),
            (self.classifier, self.tr("With tens of subjects, logistic regression is the safest")),
            (self.inputs, self.tr("The indexes that the model learns from")),
            (self.selection, self.tr("Keep only the inputs that differ between the classes by this test")),
            (self.pca, self.tr("Learn from the components that hold 85 % of the inputs' variance")),
            (self.relative, self.tr("The baseline is the first window of the first phase, and is not scored.")),
            (self.saved, self.tr("Show a kept model's scores and settings")),
            (self.train_button, self.tr("Train the model, and score it on subjects that it has not seen")),
            (self.keep_button, self.tr("Save it in the study, for a live warning while recording")),
        )

    def _set_controls(self, plan: Plan) -> None:
        self.states.reset(plan)
        self.inputs.set_options({translated(index.label): index.key for index in INDEXES}, plan.features)
        self.classifier.setCurrentIndex(max(0, self.classifier.findData(next(iter(plan.models), ""))))
        self.selection.setCurrentIndex(self.selection.findData(plan.selection))
        self.pca.setChecked(plan.pca)
        self.relative.setChecked(plan.relative)
        self.warn_of.clear()
        if self._table:
            self.states.offer(self._table)
            self._offer_classes(next(reversed(plan.phases), None))

    def _offer(self, table: StudyTable) -> None:
        is_first, self._table = self._table is None, table
        self.states.offer(table)
        self.train_button.setEnabled(True)
        self._offer_classes(next(reversed(self.plan.phases), None) if is_first else None)
        if self.model is None:
            self._clear_model()

    def _offer_classes(self, warn_of: str | None = None) -> None:
        phases = self.states.phases.selected
        refill(self.warn_of, {shown_name(phase): phase for phase in reversed(phases)}, warn_of)
        self._warn_of.setVisible(not self.states.source.currentData())

    def _follow_edit(self) -> None:
        self.is_edited = True
        self._clear_model()

    def _clear_model(self) -> None:
        self.model = None
        if self.train_button.isEnabled():
            self.task.cancel()
        self._offer_classes()
        self.keep_button.setEnabled(False)
        self.saved.setCurrentIndex(-1)
        advice = self.tr(
            "Choose what to tell apart and press Train. A model is scored only on subjects that it has not seen. "
            "A report trains the model that these controls describe."
        )
        kept = self.tr("Choose a kept model above, or train a new one")
        self.show_empty(kept if self.saved.count() else self.tr("No model is trained yet"), advice)

    def _train(self) -> None:
        if self.study:
            self._clear_model()
            self.banner.clear()
            self.show_empty(self.tr("Training…"))
            make_job = partial(self._job, self.study)
            self.compute(self.tr("Training and scoring…"), make_job, lambda result: self._show(result.model, result))

    def _job(self, study: Study) -> Callable[[Progress], Training]:
        preset = replace(self.preset, study=self.chosen_plan())
        return lambda progress: train(study, preset, progress=progress)

    def _show(self, model: Model, training: Training | None = None) -> None:
        self.model = model
        if training is None:  # it was opened, so the controls describe some other
            self._set_controls(model.preset.study)
            self.is_edited = True
        self.remember_choices()
        sentences = [*model_report.model_summary(model), *(training.notes if training else ())]
        if model.simulated:
            sentences.append(Message("The data are simulated."))
        styled(self.verdict, tone="" if model.beats_chance else "caution")
        self.verdict.setText(translated(join_sentences(sentences)))
        self.chart.show_chart(model_report.model_chart(model))
        confusion = model_report.confusion_table(model)
        rows = [[cells[0], *cells[-4:]] for cells in confusion.rows]  # the chart has the counts
        self.confusion.show_table(confusion._replace(header=[confusion.header[0], *confusion.header[-4:]], rows=rows))
        self._methods.setText(translated(join_sentences([*methods.model_methods(model), *confusion.notes])))
        if training:
            self.tasks.show_table(model_report.tasks_table(model, training.tasks))
            self.excluded.show_table(exclusion_table(training.exclusions))
        self._details.setTabVisible(1, bool(training and training.tasks))
        self._details.setTabVisible(2, bool(training and training.exclusions))
        self.keep_button.setEnabled(training is not None)

    def _open(self, path: Path, done: Callable[[Model], None]) -> None:
        self.compute(self.tr("Opening…"), lambda: lambda _: load_model(path), done)

    def _ask_name(self) -> None:
        if model := self.model:
            name = QLineEdit(f"{shown_name(model.classes[-1])} {model.fitted.classifier}")
            name.setToolTip(self.tr("The Record page lists it under this name"))
            intro = self.tr("It is kept in the study, where the Record page offers it for a live warning.")
            ask_name(self.window(), self.tr("Keep the model"), name, lambda text: self._keep(text, model), intro)

    def _add_file(self, path: Path) -> None:
        def add(model: Model) -> None:
            self._show(model)
            self._keep(path.stem, model)

        self._open(path, add)

    def _keep(self, name: str, model: Model) -> None:
        if self.study:
            path = add_model_to_study(self.study.folder, name, model)
            self._list_models(self.study)
            self.saved.setCurrentText(path.stem)
            self.keep_button.setEnabled(False)
            self.banner.show_message(self.tr("Kept as {name}. The Record page now offers it.").format(name=path.stem))
            self.model_saved.emit()

    def _list_models(self, study: Study) -> None:
        shown = self.saved.currentText()
        refill(self.saved, {path.stem: str(path) for path in models_in(study.folder)})
        self.saved.setCurrentIndex(self.saved.findText(shown))
        self.saved.setVisible(self.saved.count() > 0)
