"""Editing the settings of the analysis, and saving them as a preset of one's own."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PySide6.QtWidgets import QComboBox, QDialogButtonBox, QLineEdit, QWidget

from acquisition.importers.cells import number
from app.common.i18n import translated
from app.settings.presets import BUILT_IN, FIELDS, Preset, preset_from, save_preset
from processing.messages import Message, UserError
from ui.widgets.basic import form, label, row
from ui.widgets.dialogs import FormDialog
from ui.widgets.inputs import combo_box
from ui.widgets.text import capitalised, shown_name
from ui.widgets.tooltips import set_tooltips


class PresetDialog(FormDialog):
    def __init__(self, parent: QWidget, preset: Preset, saved: Callable[[Preset], Any]) -> None:
        super().__init__(parent, self.tr("Analysis settings"), lambda: saved(self._save()))
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setText(self.tr("Save and use"))
        self._original = preset
        is_built_in = preset.name in BUILT_IN
        self.name = QLineEdit(self.tr("my-{name}").format(name=shown_name(preset.name)) if is_built_in else preset.name)
        self.description = QLineEdit("" if is_built_in else preset.description)
        self.inputs: dict[str, QComboBox | list[QLineEdit]] = {}
        set_tooltips(
            (self.name, self.tr("The settings are saved under this name. Built-in presets never change.")),
            (self.description, self.tr("Shown when you point at the preset")),
        )
        halves = form(), form()
        for position, (key, field) in enumerate(FIELDS.items()):
            half = halves[2 * position // len(FIELDS)]
            entry = self.inputs[key] = self._input(key)
            half.addRow(label(translated(field.label)), row(entry) if isinstance(entry, QComboBox) else row(*entry))
        self.form.addRow(self.tr("Preset name"), self.name)
        self.form.addRow(self.tr("Description"), self.description)
        self.form.addRow(row(*((half, 1) for half in halves), spacing=24))
        self.setMinimumWidth(780)

    def _input(self, key: str) -> QComboBox | list[QLineEdit]:
        value, title = getattr(self._original, key), translated(FIELDS[key].label)
        if FIELDS[key].choices:
            box = combo_box({shown_name(choice): str(choice) for choice in FIELDS[key].choices})
            box.setCurrentText(shown_name(value))
            box.setAccessibleName(title)
            box.setToolTip(self.tr("By default: {value}").format(value=shown_name(getattr(Preset(), key))))
            return box
        edits = [QLineEdit(f"{end:.10g}") for end in (value if isinstance(value, tuple) else [value])]
        for edit in edits:
            edit.setToolTip(capitalised(translated(FIELDS[key].rule.allowed)))
            edit.setAccessibleName(title)
        return edits

    def _save(self) -> Preset:
        values = {key: _value(entry) for key, entry in self.inputs.items()}
        try:
            preset = preset_from(self.name.text().strip(), values | {"description": self.description.text().strip()})
            preset = replace(preset, study=self._original.study, pulse=self._original.pulse)
        except UserError as error:  # here a setting goes by its label, not by its key
            named = {k: Message(FIELDS[v].label) if v in list(FIELDS) else v for k, v in error.message.values.items()}
            raise UserError(error.message.template, **named) from error
        is_same = replace(preset, name=self._original.name, description=self._original.description) == self._original
        if is_same and not self.name.isModified() and not self.description.isModified():
            return self._original
        if not preset.name:
            raise UserError("A preset needs a name.")
        return save_preset(preset)


def _value(entry: QComboBox | list[QLineEdit]) -> object:
    """A choice, a number or a pair of numbers. Other text is passed on, for the preset to refuse."""
    if isinstance(entry, QComboBox):
        return entry.currentData()
    texts = [edit.text() for edit in entry]
    values = [text if number(text) is None else number(text) for text in texts]
    return values if len(values) > 1 else values[0]
