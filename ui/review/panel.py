"""A card that folds down to its heading, to give the ECG more room."""

from PySide6.QtCore import QSettings
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QFrame, QLayout, QSplitter, QWidget

from ui.theme.appearance import icon
from ui.widgets.basic import Part, column, lay_out, row, styled, tool
from ui.widgets.saved_state import saved_number

MARGIN_PX, DEFAULT_HEIGHT_PX = 6, 140
NO_LIMIT_PX = 16_777_215  # Qt's QWIDGETSIZE_MAX


class Panel(QFrame):
    """A foldable card. Call `set_content` once to fill it."""

    def __init__(self) -> None:
        super().__init__()
        self._key, self._unfolded_px = "", DEFAULT_HEIGHT_PX
        self._heading, self._body = QWidget(), QWidget()
        self.toggle = QAction(self)
        self.toggle.triggered.connect(self._toggled)

    def set_content(self, name: str, heading: tuple[Part, ...], body: QLayout) -> None:
        """Lay out the heading and the body. `name` appears in the fold button's tooltip."""
        self.toggle.setText(self.tr("Fold or unfold: {name}").format(name=name))
        lay_out(self._heading, row(tool(self.toggle, role="fold"), *heading, spacing=6))
        lay_out(self._body, body)
        lay_out(styled(self, role="card"), column(self._heading, (self._body, 1), spacing=0), MARGIN_PX)
        self.set_folded(False)

    @property
    def is_folded(self) -> bool:
        return self._body.isHidden()

    def restore(self, key: str, *, folded: bool = False) -> None:
        """Restore the folded state saved under the key, and save to that key from now on."""
        self._key = key
        self.set_folded(bool(saved_number(key, int(folded))))

    def set_folded(self, folded: bool) -> None:
        """Fold or unfold. In a splitter, the tallest other panel gains or loses the height."""
        if folded and self.isVisible() and not self.is_folded:
            self._unfolded_px = self.height()
        self._body.setHidden(folded)
        self.toggle.setIcon(icon("chevron-right" if folded else "chevron-down"))
        folded_px = self._heading.sizeHint().height() + 2 * (MARGIN_PX + self.frameWidth())
        self.setMaximumHeight(folded_px if folded else NO_LIMIT_PX)
        splitter = self.parentWidget()
        if self.isVisible() and isinstance(splitter, QSplitter):
            sizes = splitter.sizes()
            position = splitter.indexOf(self)
            tallest = max((k for k in range(len(sizes)) if k != position), key=sizes.__getitem__)
            change_px = (folded_px if folded else self._unfolded_px) - sizes[position]
            sizes[position] += change_px
            sizes[tallest] -= change_px
            splitter.setSizes(sizes)

    def _toggled(self) -> None:
        self.set_folded(not self.is_folded)
        QSettings().setValue(self._key, int(self.is_folded))
