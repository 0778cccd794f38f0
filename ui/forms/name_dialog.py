"""Asking for the name of something new."""

from collections.abc import Callable

from PySide6.QtWidgets import QLineEdit, QWidget

from ui.widgets.dialogs import FormDialog


def ask_name(parent: QWidget, title: str, name: QLineEdit, submit: Callable[[str], object], intro: str = "") -> None:
    """Open a dialog with `name` as its only field. It stays open if `submit` raises a UserError."""
    dialog = FormDialog(parent, title, lambda: submit(name.text()), intro)
    dialog.form.addRow(dialog.tr("Name"), name)
    name.setFocus()
    dialog.open()
