"""The edit log, to read and to copy."""

from collections.abc import Sequence

from PySide6.QtWidgets import QDialogButtonBox, QWidget

from app.common.i18n import translated
from app.session.edit_descriptions import describe_log
from app.session.edits import LogEntry
from ui.widgets.basic import column, label, lay_out, row
from ui.widgets.dialogs import InfoDialog
from ui.widgets.tables import TextTable


class LogDialog(InfoDialog):
    def __init__(self, parent: QWidget, log: Sequence[LogEntry]) -> None:
        super().__init__(parent)
        self.setWindowTitle(self.tr("Edit log"))
        self.resize(820, 460)
        self.table = TextTable(self.windowTitle())
        entries = zip(log, describe_log(log), strict=True)
        rows = [(f"{entry.when:%Y-%m-%d %H:%M:%S}", entry.who, translated(text)) for entry, text in entries]
        self.table.fill((self.tr("When"), self.tr("Who"), self.tr("What")), rows[::-1])
        copy = self.table.copy_all
        copy_button = self.buttons.addButton(copy.text(), QDialogButtonBox.ButtonRole.ActionRole)
        copy_button.setToolTip(self.tr("To paste into a spreadsheet"))
        copy_button.setAutoDefault(False)
        copy_button.clicked.connect(copy.trigger)
        hint = self.tr("Newest first. The log is part of the session file.")
        if not log:
            hint = self.tr("Nothing was edited yet.")
        lay_out(self, column((self.table, 1), row(label(hint, "muted"), self.buttons)), 16)
