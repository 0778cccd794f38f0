"""What the window remembers from one start to the next."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtWidgets import QWidget

from app.common.paths import demo_folder

MAX_RECENT = 6


def recent_studies() -> list[Path]:
    """The latest first. One on a stick that is not plugged in stays listed."""
    listed = QSettings().value("study/recent")  # a list of one comes back as a text
    return [Path(name) for name in (listed if isinstance(listed, list) else [listed]) if name and isinstance(name, str)]


def remember_study(folder: Path) -> None:
    if folder != demo_folder():
        recent = list(dict.fromkeys([folder, *recent_studies()]))[:MAX_RECENT]
        QSettings().setValue("study/recent", list(map(str, recent)))


def forget_studies() -> None:
    QSettings().remove("study/recent")


def last_study() -> Path | None:
    """None also while it cannot be reached, so that it is not made anew in its place."""
    return next((folder for folder in recent_studies()[:1] if folder.is_dir()), None)


def remember_layout(window: QWidget, *, on_record_page: bool) -> None:
    QSettings().setValue("window/geometry", window.saveGeometry())
    QSettings().setValue("window/on_record_page", on_record_page)


def restore_geometry(window: QWidget) -> bool:
    """Qt brings it back onto a screen if its own is gone."""
    geometry = QSettings().value("window/geometry")
    return isinstance(geometry, QByteArray) and window.restoreGeometry(geometry)


def was_on_record_page() -> bool:
    return bool(QSettings().value("window/on_record_page", False, bool))
