"""What the window remembers from one start to the next."""

from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings
from PySide6.QtWidgets import QWidget

from app.common.paths import demo_folder

MAX_RECENT = 6


def recent_studies() -> list[Path]:
    """The folders of the recent studies, latest first. One on a drive that is not plugged in stays listed."""
    listed = QSettings().value("study/recent")  # a list of one comes back as a text
    names = listed if isinstance(listed, list) else [listed]
    return [Path(name) for name in names if name and isinstance(name, str)]


def remember_study(folder: Path) -> None:
    if folder != demo_folder():
        recent = list(dict.fromkeys([folder, *recent_studies()]))[:MAX_RECENT]
        QSettings().setValue("study/recent", list(map(str, recent)))


def forget_studies() -> None:
    QSettings().remove("study/recent")


def last_study() -> Path | None:
    """The folder of the last study. None while it cannot be reached, so that no empty one is made in its place."""
    return next((folder for folder in recent_studies()[:1] if folder.is_dir()), None)


def remember_layout(window: QWidget, *, on_record_page: bool) -> None:
    QSettings().setValue("window/geometry", window.saveGeometry())
    QSettings().setValue("window/on_record_page", on_record_page)


def restore_geometry(window: QWidget) -> bool:
    """Restore the window's size and place, and return whether that worked. Qt moves it if its screen is gone."""
    geometry = QSettings().value("window/geometry")
    return isinstance(geometry, QByteArray) and window.restoreGeometry(geometry)


def was_on_record_page() -> bool:
    return bool(QSettings().value("window/on_record_page", False, bool))
