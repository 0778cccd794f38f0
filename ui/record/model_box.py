"""Which of the study's models watches the recording, if any."""

from pathlib import Path

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from app.common.i18n import translated
from app.models.model import Model, load_model, models_in
from app.reports.model_report import model_summary
from processing.messages import UserError
from ui.widgets.basic import field, lay_out, row
from ui.widgets.text import tooltip


class ModelBox(QWidget):
    reported = Signal(str, str)  # a text and its tone

    def __init__(self) -> None:
        super().__init__()
        self.model: Model | None = None
        self.names = QComboBox(sizeAdjustPolicy=QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.names.setMinimumWidth(120)
        self.names.setMaximumWidth(240)
        lay_out(self, row(field(self.tr("Fatigue warning"), self.names)))
        self.names.activated.connect(lambda: self.choose(self.names.currentText()))
        self.hide()

    def list_models(self, study_folder: Path) -> None:
        chosen = self.names.currentData()
        self.names.clear()
        self.names.addItem(self.tr("None"))
        for path in models_in(study_folder):
            self.names.addItem(path.stem, str(path))
        self.names.setCurrentIndex(max(0, self.names.findData(chosen)))
        if not self.names.currentData():
            self.model = None
        self.setVisible(self.names.count() > 1)
        self._explain()

    def choose(self, name: str) -> None:
        """Load the model of this name, and report its cautions or why it cannot be loaded."""
        self.names.setCurrentText(name)
        self.model = None
        try:
            if self.names.currentData():
                self.model = load_model(Path(self.names.currentData()))
        except UserError as error:
            self.names.setCurrentIndex(0)
            self.reported.emit(translated(error.message), "alarm")
        self._explain()
        if self.model and self.model.cautions():
            self.reported.emit(" ".join(map(translated, self.model.cautions())), "caution")

    def _explain(self) -> None:
        if self.model:
            self.names.setToolTip(tooltip(" ".join(map(translated, model_summary(self.model)))))
        else:
            self.names.setToolTip(self.tr("A model of this study can watch the recording, and warn of fatigue."))
