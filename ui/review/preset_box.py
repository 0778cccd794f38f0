"""Choosing the preset that the results are computed with."""

from PySide6.QtCore import QSettings, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QWidget

from acquisition.messages import UserError
from app.presets import DEFAULT, Preset, load_preset, preset_names
from ui.review.preset_dialog import PresetDialog
from ui.text import tooltip, translated
from ui.widgets import action, lay_out, row, tool

LAST_PRESET = "review/preset"


class PresetBox(QWidget):
    chosen = Signal(object)
    failed = Signal(object)

    def __init__(self, remembered_as: str | None = LAST_PRESET) -> None:
        super().__init__()
        self._remembered_as = remembered_as
        self.preset = load_preset(DEFAULT)
        self.names = QComboBox()
        self.names.setAccessibleName(self.tr("Preset"))
        self.names.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.names.setFixedWidth(120)
        self.names.textActivated.connect(self.choose)
        self.edit = action(self, self.tr("Analysis settings…"), self._edit, "Ctrl+,", icon_name="tune-variant")
        lay_out(self, row(self.names, tool(self.edit), spacing=4))
        self._show()

    def recall(self) -> None:
        if (name := str(QSettings().value(LAST_PRESET, DEFAULT))) in preset_names():
            self.choose(name)

    def choose(self, name: str) -> None:
        try:
            self._use(load_preset(name))
        except UserError as error:
            self.failed.emit(error.message)
            self._show()

    def showEvent(self, event: QShowEvent) -> None:
        self._show()  # another page may have saved one

    def _edit(self) -> None:
        PresetDialog(self.window(), self.preset, self._use).open()

    def _use(self, preset: Preset) -> None:
        self.preset = preset
        if self._remembered_as:
            QSettings().setValue(self._remembered_as, preset.name)
        self._show()
        self.chosen.emit(preset)

    def _show(self) -> None:
        self.names.clear()
        self.names.addItems(preset_names())
        self.names.setCurrentText(self.preset.name)
        self.names.setToolTip(tooltip(translated(self.preset.description) or self.preset.name))
