"""Choosing a device and its settings."""

import secrets
from pathlib import Path

from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QComboBox, QLineEdit, QSizePolicy, QWidget

from acquisition.devices import DEVICES, Setup
from acquisition.devices.serial_link import available_ports
from acquisition.messages import UserError
from acquisition.simulator import Person
from app.opening import read_any
from ui.dialogs import choose_files
from ui.inputs import RateBox, choices
from ui.study.file_kinds import recording_kinds
from ui.text import translated
from ui.widgets import action, boxed, field, lay_out, row, tool

BAUD_RATES = (9600, 19200, 38400, 57600, 115200, 230400)
SPEEDS = (1, 2, 5, 20)


class PortBox(QComboBox):
    """Lists the ports anew each time it opens. A name or a pyserial URL can be typed instead."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditable(True)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(28)
        self.setMinimumWidth(120)
        if edit := self.lineEdit():
            edit.setPlaceholderText(self.tr("Plug in, then open this list"))
        self._list_ports()

    @property
    def port(self) -> str:
        listed = self.findText(self.currentText())
        return str(self.itemData(listed)) if listed >= 0 else self.currentText().strip()

    def choose(self, port: str) -> None:
        listed = self.findData(port)
        self.setEditText(self.itemText(listed) if listed >= 0 else port)

    def showPopup(self) -> None:
        self._list_ports()
        super().showPopup()

    def _list_ports(self) -> None:
        chosen = self.port
        self.clear()
        for name, description in available_ports():
            self.addItem(f"{name} – {description}" if description else name, name)
        if chosen:
            self.choose(chosen)


class DeviceBar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.device = choices({translated(kind.label): name for name, kind in DEVICES.items()})
        self.device.setMinimumWidth(120)
        self.port = PortBox()
        self.baud = choices({str(baud): baud for baud in BAUD_RATES})
        self.baud.setEditable(True)
        self.rate = RateBox(self.tr("auto"))
        self.rate.setToolTip(self.tr("Samples a second. “auto” measures a sensor's rate, and reads a file's."))
        self.file = QLineEdit(placeholderText=self.tr("A session, WFDB, EDF or CSV file"))
        self.file.setMinimumWidth(230)
        browse = tool(action(self, self.tr("Choose a file"), self._browse, icon_name="folder-open-outline"))
        self.speed = choices({self.tr("{times}×").format(times=speed): speed for speed in SPEEDS})
        self.noise = choices({self.tr("None"): 0.0, self.tr("Light"): 0.4, self.tr("Field"): 1.0})
        self._fields = {
            "port": field(self.tr("Port"), self.port),
            "file": field(self.tr("File"), boxed(row(self.file, browse, spacing=4))),
            "baud": field(self.tr("Baud"), self.baud),
            "fs_hz": field(self.tr("Rate (Hz)"), self.rate),
            "speed": field(self.tr("Speed"), self.speed),
            "noise": field(self.tr("Noise"), self.noise),
        }
        for name in ("port", "file"):
            self._fields[name].setMaximumWidth(300)
        self._fields["fs_hz"].setFixedWidth(76)
        lay_out(self, row(field(self.tr("Device"), self.device), *self._fields.values()))
        self.setSizePolicy(QSizePolicy.Policy.Maximum, QSizePolicy.Policy.Fixed)
        self.device.currentIndexChanged.connect(self._show_fields)
        self._recall()
        self._show_fields()

    @property
    def device_name(self) -> str:
        return str(self.device.currentData())

    def choose_device(self, name: str) -> None:
        self.device.setCurrentIndex(max(0, self.device.findData(name)))

    def setup(self) -> Setup:
        settings = DEVICES[self.device_name].settings
        baud = self.baud.currentText().strip() if "baud" in settings else str(Setup.baud)
        if not baud.isdecimal() or int(baud) == 0:
            raise UserError("The baud rate must be a whole number, such as 9600.")
        self._remember()
        return Setup(
            port=self.file.text().strip() if "file" in settings else self.port.port,
            baud=int(baud),
            fs_hz=self.rate.fs_hz if "fs_hz" in settings else None,
            speed=self.speed.currentData(),
            person=Person(seed=secrets.randbits(16), noise=self.noise.currentData()),
            read_file=read_any,
        )

    def _show_fields(self) -> None:
        for name, widget in self._fields.items():
            widget.setVisible(name in DEVICES[self.device_name].settings)
        # One device's rate must never be taken for another's.
        self.rate.setValue(float(str(QSettings().value(f"device/{self.device_name}/fs_hz", 0))))

    def _browse(self) -> None:
        def chosen(paths: list[Path]) -> None:
            self.file.setText(str(paths[0]))

        choose_files(self, self.tr("File to replay"), recording_kinds(), chosen, many=False)

    def _remember(self) -> None:
        settings = QSettings()
        if "port" in DEVICES[self.device_name].settings:  # a try of the simulator must not displace the sensor
            settings.setValue("device/name", self.device_name)
            settings.setValue("device/port", self.port.port)
            settings.setValue("device/baud", self.baud.currentText())
            settings.setValue(f"device/{self.device_name}/fs_hz", self.rate.value())

    def _recall(self) -> None:
        settings = QSettings()
        self.choose_device(str(settings.value("device/name", "")))
        self.baud.setCurrentText(str(settings.value("device/baud", Setup.baud)))
        if port := settings.value("device/port"):
            self.port.choose(str(port))
