"""What keeps a random walk inside its folder: no radio, network, port, browser or sound but its own."""

import errno
from dataclasses import replace

import serial
from PySide6.QtCore import QSettings
from PySide6.QtGui import QDesktopServices
from serial.tools.list_ports_common import ListPortInfo

from acquisition.devices import DEVICES
from processing.messages import UserError


def fence_in(patch, folder, port):
    patch.chdir(folder)
    for name in ("HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CONFIG_HOME"):
        patch.setenv(name, str(folder))
    for name in ("user_data_path", "user_log_path", "user_documents_path"):
        patch.setattr(f"platformdirs.{name}", lambda *_, name=name, **__: folder / name)
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(folder))
    patch.setenv("WAKEPY_FAKE_SUCCESS", "yes")
    patch.setattr(QDesktopServices, "openUrl", staticmethod(lambda url: True))
    patch.setattr("ui.record.speaker._play_file", lambda path: True)
    for name, known in DEVICES.items():
        if name not in ("simulator", "replay") and "baud" not in known.settings:
            patch.setitem(DEVICES, name, replace(known, make=_out_of_reach, search=lambda stopping: []))
    _allow_only(patch, port)


def _out_of_reach(setup):
    raise UserError("None is in reach.")


def _allow_only(patch, port):
    listed, serial_for_url = ListPortInfo(port), serial.serial_for_url
    listed.vid = listed.pid = 1

    def open_own(name, *arguments, **options):
        if name != port:
            raise serial.SerialException(errno.ENOENT, "No such file or directory")
        return serial_for_url(name, *arguments, **options)

    patch.setattr("serial.tools.list_ports.comports", lambda: [listed])
    patch.setattr("serial.serial_for_url", open_own)
