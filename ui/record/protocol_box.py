"""Which protocol the study follows, and which of its visits comes now."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QWidget

from app.common.i18n import translated
from app.settings.protocol import FREE, Protocol, Visit, load_protocol, protocol_names
from app.study.study import Study
from processing.messages import UserError
from ui.record.protocol_dialog import ProtocolDialog
from ui.widgets.basic import action, field, lay_out, row_of_fields, tool
from ui.widgets.text import capitalised, shown_name, tooltip


class ProtocolBox(QWidget):
    changed = Signal()
    protocol_changed = Signal()
    failed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._study: Study | None = None
        self.protocol = Protocol(FREE)
        self.names, self.visits = QComboBox(), QComboBox()
        for box in (self.names, self.visits):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
            box.setMinimumContentsLength(10)
        self.edit = tool(action(self, self.tr("Edit the protocol, or make your own"), self._edit, icon_name="pencil"))
        self.visits.setToolTip(self.tr("Each visit is one session. The first that the subject lacks is offered."))
        self._visit_field = field(self.tr("Visit"), self.visits)
        lay_out(self, row_of_fields(field(self.tr("Protocol"), self.names), self.edit, self._visit_field))
        self.names.activated.connect(lambda: self.choose(self.names.currentData()))
        self.visits.currentIndexChanged.connect(self.changed)

    @property
    def visit(self) -> Visit | None:
        return self.protocol.visits[max(0, self.visits.currentIndex())] if self.protocol.visits else None

    def set_study(self, study: Study) -> None:
        """List this study's protocols, and select the one that it follows."""
        self._study = study
        self.protocol = Protocol(FREE)
        self.choose(study.protocol)

    def choose(self, name: str) -> None:
        """Make this the study's protocol and list its visits. If it cannot be loaded, the one before stays."""
        if self._study is None:
            return
        try:
            self.protocol = load_protocol(self._study.folder, name)
            self._study.choose_protocol(name)
        except UserError as error:
            self.failed.emit(error.message)
        self.names.clear()
        for known in protocol_names(self._study.folder):
            self.names.addItem(capitalised(shown_name(known)), known)
        self.names.setCurrentIndex(self.names.findData(self.protocol.name))
        purpose = self.tr("A protocol leads you through a visit, step by step.")
        self.names.setToolTip(tooltip(f"{purpose}\n{translated(self.protocol.description)}".strip()))
        self.visits.clear()
        for visit in self.protocol.visits:
            self.visits.addItem(capitalised(shown_name(visit.name)), visit.name)
        self._visit_field.setVisible(len(self.protocol.visits) > 1)
        self.changed.emit()
        self.protocol_changed.emit()

    def suggest(self, visit: str | None) -> None:
        self.visits.setCurrentIndex(max(0, self.visits.findData(visit)))

    def _edit(self) -> None:
        if self._study:
            ProtocolDialog(self.window(), self._study, self.protocol, self.choose).open()
