"""The small questions that several pages ask: for a name, a file, a folder, recordings or a manifest."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QCoreApplication
from PySide6.QtWidgets import QBoxLayout, QLineEdit, QToolButton, QWidget

from app.importing.manifest import TABLE_SUFFIXES
from app.storage.open_file import SUFFIXES
from ui.widgets.basic import action, button, row, tool
from ui.widgets.dialogs import FormDialog, choose_files, choose_folder


def ask_name(parent: QWidget, title: str, name: QLineEdit, submit: Callable[[str], object], intro: str = "") -> None:
    """Open a dialog with `name` as its only field. It stays open if `submit` raises a UserError."""
    dialog = FormDialog(parent, title, lambda: submit(name.text()), intro)
    dialog.form.addRow(dialog.tr("Name"), name)
    name.setFocus()
    dialog.open()


def choose_file(parent: QWidget, title: str, filters: str, chosen: Callable[[Path], object]) -> None:
    """Ask for one file that exists."""
    choose_files(parent, title, filters, lambda paths: chosen(paths[0]), many=False)


def file_button(parent: QWidget, tip: str, title: str, filters: str, chosen: Callable[[Path], object]) -> QToolButton:
    """A button with a folder icon, which asks for a file in a dialog with this title."""
    ask = partial(choose_file, parent, title, filters, chosen)
    return tool(action(parent, tip, ask, icon_name="folder-open-outline"))


def recording_filter() -> str:
    """A file dialog's filter for every format that can be read."""
    return _name_filter(QCoreApplication.translate("FileKinds", "Recordings"), SUFFIXES)


def choose_recordings(parent: QWidget, chosen: Callable[[list[Path]], object]) -> None:
    """Ask for recordings to import."""
    choose_files(parent, parent.tr("Import recordings"), recording_filter(), chosen, many=True)


def choose_recording_folder(parent: QWidget, chosen: Callable[[list[Path]], object]) -> None:
    """Ask for a folder to import, and pass it on as a list of one."""
    choose_folder(parent, parent.tr("A folder of recordings"), lambda folder: chosen([folder]))


def choose_manifest(parent: QWidget, chosen: Callable[[Path], object]) -> None:
    """Ask for a manifest to import."""
    title = parent.tr("A manifest, with the columns file, subject and phase")
    choose_file(parent, title, _name_filter(parent.tr("Tables"), TABLE_SUFFIXES), chosen)


def folder_row(parent: QWidget, edit: QLineEdit, title: str, tip: str) -> QBoxLayout:
    """A text box for a folder, beside a button that fills it from a dialog with this title."""
    ask = partial(choose_folder, parent, title, lambda folder: edit.setText(str(folder)))
    browse = button(parent.tr("Choose…"), ask, tip=tip)
    browse.setAutoDefault(False)
    return row((edit, 1), browse)


def _name_filter(name: str, suffixes: Iterable[str]) -> str:
    patterns = " ".join(f"*{suffix}" for suffix in dict.fromkeys(suffixes))
    return f"{name} ({patterns});;{QCoreApplication.translate('FileKinds', 'All files')} (*)"
