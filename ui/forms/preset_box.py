"""Choosing the preset that the results are computed with."""

from PySide6.QtCore import QSettings, Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QWidget

from app.common.i18n import translated
from app.settings.presets import DEFAULT, Preset, load_preset, preset_names
from processing.messages import UserError
from ui.forms.preset_dialog import PresetDialog
from ui.widgets.basic import action, lay_out, row, tool
from ui.widgets.text import shown_name, tooltip


class PresetBox(QWidget):
    """A list of the presets, beside a button that edits the chosen one."""

    chosen = Signal(object)
    failed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._settings_key = ""
        self.preset = load_preset(DEFAULT)
        self.names = QComboBox()
        self.names.setAccessibleName(self.tr("Preset"))
        self.names.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.names.setFixedWidth(120)
        self.names.activated.connect(lambda: self.choose(self.names.currentData()))
        self.edit = action(self, self.tr("Analysis settings…"), self._edit, "Ctrl+,", icon_name="tune-variant")
        lay_out(self, row(self.names, tool(self.edit), spacing=4))
        self._show()

    def recall(self, key: str, otherwise: str = DEFAULT) -> None:
        """Choose the preset that is remembered under this key, and remember later choices there."""
        self._settings_key = key
        name = str(QSettings().value(key, otherwise))
        self.choose(name if name in preset_names() else otherwise)

    def choose(self, name: str) -> None:
        """Load a preset and emit `chosen`, or `failed` if it cannot be loaded."""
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
        if self._settings_key:
            QSettings().setValue(self._settings_key, preset.name)
        self._show()
        self.chosen.emit(preset)

    def _show(self) -> None:
        self.names.clear()
        for name in preset_names():
            self.names.addItem(shown_name(name), name)
        self.names.setCurrentText(shown_name(self.preset.name))
        self.names.setToolTip(tooltip(translated(self.preset.description) or self.preset.name))
