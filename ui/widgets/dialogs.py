"""Dialogs. None of them blocks: each opens over its window and calls back."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QFrame, QMessageBox, QPlainTextEdit, QWidget

from app.common.i18n import translated
from processing.messages import UserError
from ui.theme.appearance import px
from ui.widgets.basic import column, form, label, lay_out, styled
from ui.widgets.text import capitalised

Button = QDialogButtonBox.StandardButton
MAX_LINES = 5  # of a list of problems; the others are scrolled to


class FormDialog(QDialog):
    """A form whose OK button calls `submit`. If that raises a UserError, the dialog stays open and shows it."""

    def __init__(self, parent: QWidget, title: str, submit: Callable[[], Any], intro: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(440)
        self._submit = submit
        self.form = form()
        self.problem = styled(label(wrap=True), tone="alarm")
        self.problem.hide()
        self.buttons = QDialogButtonBox(Button.Ok | Button.Cancel, self)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        intros = [label(intro, wrap=True)] if intro else []
        lay_out(self, column(*intros, (self.form, 1), self.problem, self.buttons, spacing=12), 16)

    def accept(self) -> None:
        """Submit the form, and close unless that fails."""
        try:
            self._submit()
        except UserError as error:
            self.problem.setText(capitalised(translated(error.message)))
            self.problem.show()
        else:
            super().accept()


class InfoDialog(QDialog):
    """A dialog with only a Close button. A subclass lays out its content and `buttons`."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.buttons = QDialogButtonBox(Button.Close, self)
        self.buttons.rejected.connect(self.reject)


class ProblemList(QFrame):
    """A list of problems, to read and to copy. A banner would show only the first few."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._title = label(role="keycap", wrap=True)
        self._lines = styled(QPlainTextEdit(readOnly=True, tabChangesFocus=True), role="bare")
        self._lines.setAccessibleName(name)
        flag = Qt.TextInteractionFlag
        self._lines.setTextInteractionFlags(flag.TextSelectableByMouse | flag.TextSelectableByKeyboard)
        lay_out(styled(self, role="banner", tone="alarm"), column(self._title, self._lines, spacing=2), 8)
        self.hide()

    @property
    def text(self) -> str:
        return self._lines.toPlainText()

    def show_problems(self, title: str, problems: Sequence[str]) -> None:
        """Show the problems, one on each line, under a title that may be empty."""
        self._title.setText(title)
        self._title.setVisible(bool(title))
        self._lines.setPlainText("\n".join(problems))
        self._lines.setFixedHeight(self._lines.fontMetrics().lineSpacing() * min(len(problems) + 1, MAX_LINES) + 10)
        self.show()


def fit_to_screen(dialog: QDialog, width_px: int, height_px: int) -> None:
    """Resize a dialog, scaled with the text size, but no larger than the screen."""
    screen = dialog.screen().availableGeometry()
    dialog.resize(min(px(width_px), screen.width() - 20), min(px(height_px), screen.height() - 60))


def confirm(parent: QWidget, title: str, text: str, yes: str, no: str, confirmed: Callable[[], Any]) -> None:
    """Ask a yes-or-no question, and call `confirmed` on yes. Enter and Escape both mean no."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    yes_button = box.addButton(yes, QMessageBox.ButtonRole.AcceptRole)
    box.setDefaultButton(box.addButton(no, QMessageBox.ButtonRole.RejectRole))
    box.finished.connect(lambda: confirmed() if box.clickedButton() is yes_button else None)
    box.open()


def choose_files(parent: QWidget, title: str, filters: str, chosen: Callable[[list[Path]], Any], *, many: bool) -> None:
    """Ask for existing files, and pass them to `chosen`. `filters` is a Qt name filter."""
    dialog = _file_dialog(parent, title, chosen)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles if many else QFileDialog.FileMode.ExistingFile)
    dialog.setNameFilter(filters)
    dialog.open()


def choose_folder(parent: QWidget, title: str, chosen: Callable[[Path], Any], start: Path | None = None) -> None:
    """Ask for a folder, and pass it to `chosen`. The dialog opens at `start`, if that exists."""
    dialog = _file_dialog(parent, title, lambda paths: chosen(paths[0]))
    if start and os.path.isdir(start):  # noqa: PTH112 - it never raises
        dialog.setDirectory(str(start))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    dialog.open()


def choose_new_file(
    parent: QWidget, title: str, filters: str, suggestion: Path, chosen: Callable[[Path], Any], suffix: str
) -> None:
    """Ask for a path to save to, and pass it to `chosen`. A name without a suffix gets that of the filter."""
    dialog = _file_dialog(parent, title, lambda paths: chosen(paths[0]))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilter(filters)
    dialog.setDefaultSuffix(suffix)
    dialog.filterSelected.connect(lambda text: dialog.setDefaultSuffix(text.rpartition("*")[2].rstrip(")")))
    dialog.setDirectory(str(suggestion.parent))
    dialog.selectFile(suggestion.name)
    dialog.open()


def _file_dialog(parent: QWidget, title: str, chosen: Callable[[list[Path]], Any]) -> QFileDialog:
    dialog = QFileDialog(parent, title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.accepted.connect(lambda: chosen([Path(name) for name in dialog.selectedFiles()]))
    return dialog
