"""The filter of every dialog that opens recordings."""

from PySide6.QtCore import QCoreApplication

from app.opening import SUFFIXES


def recording_kinds() -> str:
    patterns = " ".join(f"*{suffix}" for suffix in SUFFIXES)
    recordings = QCoreApplication.translate("FileKinds", "Recordings")
    return f"{recordings} ({patterns});;{QCoreApplication.translate('FileKinds', 'All files')} (*)"
