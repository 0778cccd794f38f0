"""The filters of the dialogs that open recordings and manifests."""

from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import QCoreApplication
from PySide6.QtWidgets import QWidget

from app.importing.manifest import TABLES
from app.storage.open_file import SUFFIXES
from ui.widgets.dialogs import choose_files


def recording_kinds() -> str:
    return _kinds(QCoreApplication.translate("FileKinds", "Recordings"), SUFFIXES)


def choose_manifest(parent: QWidget, chosen: Callable[[Path], object]) -> None:
    title = QCoreApplication.translate("FileKinds", "A manifest, with the columns file, subject and phase")
    kinds = _kinds(QCoreApplication.translate("FileKinds", "Tables"), TABLES)
    choose_files(parent, title, kinds, lambda paths: chosen(paths[0]), many=False)


def _kinds(name: str, suffixes: Iterable[str]) -> str:
    patterns = " ".join(f"*{suffix}" for suffix in dict.fromkeys(suffixes))
    return f"{name} ({patterns});;{QCoreApplication.translate('FileKinds', 'All files')} (*)"
