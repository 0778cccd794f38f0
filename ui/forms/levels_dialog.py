"""The level of each variable of a sheet or a manifest."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtWidgets import QComboBox, QWidget

from app.common.i18n import translated
from app.common.names import variable_key
from app.study.variables import LEVEL_NAMES, Level
from ui.widgets.basic import boxed, form, label, scrolled
from ui.widgets.dialogs import FormDialog
from ui.widgets.inputs import combo_box

MAX_HEIGHT_PX = 400


def level_box(name: str, level: Level) -> QComboBox:
    """A choice among the three levels."""
    box = combo_box({translated(title): str(each) for each, title in LEVEL_NAMES.items()})
    box.setCurrentIndex(list(Level).index(level))
    box.setAccessibleName(name)
    return box


class LevelsDialog(FormDialog):
    """OK passes the levels that were changed to `chosen`, by `variable_key`."""

    def __init__(self, parent: QWidget, levels: Mapping[str, Level], chosen: Callable[[dict[str, Level]], Any]) -> None:
        intro = self.tr("Does each column describe a subject, a session or a phase? The levels below fit its values.")
        super().__init__(parent, self.tr("Levels of the variables"), lambda: chosen(self._changed()), intro)
        self._levels = levels
        self.boxes = {name: level_box(name, level) for name, level in levels.items()}
        rows = form()
        for name, box in self.boxes.items():
            box.setToolTip(self.tr("What this column describes"))
            rows.addRow(label(name[:40]), box)
        content = boxed(rows)
        area = scrolled(content)
        self.form.addRow(area)
        content.ensurePolished()
        rows.activate()
        area.setMinimumHeight(min(content.sizeHint().height() + 8, MAX_HEIGHT_PX))

    def _changed(self) -> dict[str, Level]:
        now = {name: Level(box.currentData()) for name, box in self.boxes.items()}
        return {variable_key(name): level for name, level in now.items() if level != self._levels[name]}
