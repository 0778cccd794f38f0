"""Whether this machine can show a window. Qt ends the process when it cannot, so this is asked first."""

import ctypes
import os
import sys
from pathlib import Path

DEBIAN_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 "
    "libxcb-keysyms1 libxcb-shape0 fonts-dejavu-core fonts-wqy-microhei"
)
FEDORA_PACKAGES = (
    "mesa-libEGL mesa-libGL fontconfig dbus-libs libxkbcommon-x11 xcb-util-cursor xcb-util-wm xcb-util-keysyms "
    "wqy-microhei-fonts"
)
INSTALL_ADVICE = (
    f"On Debian or Ubuntu:  sudo apt-get install {DEBIAN_PACKAGES}\nOn Fedora:  sudo dnf install {FEDORA_PACKAGES}"
)


def has_display() -> bool:
    """Whether there is a display, or a Qt platform was named that needs none."""
    if sys.platform in ("win32", "darwin"):
        return True
    return any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))


def qt_problem(*, on_screen: bool) -> str | None:
    """Why Qt cannot be loaded, with advice; None if it can. `on_screen` tests its X11 plugin too."""
    try:
        from PySide6 import QtCore, QtWidgets  # noqa: F401 - loading it is the test

        default_platform = "" if os.environ.get("WAYLAND_DISPLAY") else "xcb"
        uses_x11 = os.environ.get("QT_QPA_PLATFORM", default_platform) == "xcb"
        plugin = Path(QtCore.QLibraryInfo.path(QtCore.QLibraryInfo.LibraryPath.PluginsPath), "platforms", "libqxcb.so")
        if on_screen and uses_x11 and plugin.exists():
            ctypes.CDLL(str(plugin))
    except (ImportError, OSError) as error:
        advice = INSTALL_ADVICE if sys.platform == "linux" else "Install Fieldbeat again."
        return f"The window needs a system library that is missing ({error}).\n{advice}"
    return None
