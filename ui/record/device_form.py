"""Choosing one device and its settings."""

import secrets
import threading
from functools import partial

from PySide6.QtCore import QSettings, Qt, Signal
from PySide6.QtWidgets import QComboBox, QFrame, QLineEdit, QWidget

from acquisition.devices import DEVICES, Setup
from acquisition.devices.detection import BAUD_RATES, DetectedDevice, detect
from acquisition.devices.device import Finished, Port
from acquisition.devices.serial_link import available_ports, likely_port
from acquisition.devices.simulated_signals import Person
from acquisition.stream import Kind
from app.common.i18n import translated, translated_value
from app.storage.open_file import read_for_replay
from processing.messages import UserError
from ui.forms.prompts import file_button, recording_filter
from ui.record.port_box import PortBox
from ui.widgets.basic import boxed, button, column, form, label, lay_out, row, styled
from ui.widgets.inputs import RateBox, combo_box
from ui.widgets.tooltips import set_tooltips
from ui.widgets.worker import Worker

SPEEDS = (1, 2, 5, 20, 100)


class DeviceForm(QFrame):
    busy_changed = Signal()

    def __init__(self, title: str, settings_group: str, *, optional: bool = False) -> None:
        super().__init__()
        self._group = settings_group  # under which its settings are remembered
        self._stopping = threading.Event()
        self._lists_serial_ports = False
        self.worker = Worker(self, partial(self._report, tone="alarm"))
        devices = {translated(device.label): name for name, device in DEVICES.items()}
        self.device = combo_box({self.tr("None"): ""} | devices if optional else devices)
        self.device.setMaxVisibleItems(len(DEVICES) + 1)
        self.port, self.search = PortBox(), button("", self._search)
        self.baud = combo_box({str(baud): baud for baud in sorted(BAUD_RATES)})
        self.baud.setEditable(True)
        self.rate = RateBox(self.tr("auto"))
        self.channel = QComboBox(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
        self.kind = combo_box({self.tr("ECG"): "", self.tr("Pulse"): Kind.PPG.value})
        self.file = QLineEdit(placeholderText=self.tr("A session, WFDB, EDF or CSV file"))
        tip, question = self.tr("Choose a file"), self.tr("File to replay")
        browse = file_button(self, tip, question, recording_filter(), lambda path: self.file.setText(str(path)))
        self.speed = combo_box({self.tr("{times}×").format(times=speed): speed for speed in SPEEDS})
        self.noise = combo_box({self.tr("None"): 0.0, self.tr("Light"): 0.4, self.tr("Field"): 1.0})
        self.outcome = label(wrap=True)
        self._port_title = label()
        self._form = form()
        self._form.addRow(self.tr("Device"), self.device)
        self.device.setAccessibleName(self.tr("Device"))
        self.file.setAccessibleName(self.tr("File"))
        self._rows: dict[str, QWidget] = {}
        for name, caption, widget in (
            ("port", self._port_title, boxed(row((self.port, 1), self.search, spacing=4))),
            ("file", label(self.tr("File")), boxed(row(self.file, browse, spacing=4))),
            ("baud", label(self.tr("Baud")), self.baud),
            ("fs_hz", label(self.tr("Rate (Hz)")), self.rate),
            ("channel", label(self.tr("Channel")), self.channel),
            ("kind", label(self.tr("Signal")), self.kind),
            ("speed", label(self.tr("Speed")), self.speed),
            ("noise", label(self.tr("Noise")), self.noise),
        ):
            self._form.addRow(caption, widget)
            widget.setAccessibleName(caption.text())
            self._rows[name] = widget
        self._explain()
        self.outcome.setAlignment(Qt.AlignmentFlag.AlignTop)
        styled(self, role="card")
        lay_out(self, column(label(title, "strong"), self._form, (self.outcome, 1), spacing=10), 16)
        self.choose_device(str(QSettings().value(f"{settings_group}/name", "")))
        self.device.currentIndexChanged.connect(self._show_device)
        self._show_device()

    @property
    def device_name(self) -> str:
        return str(self.device.currentData())

    @property
    def is_real(self) -> bool:
        """Whether the device is a sensor, rather than the simulator or a replayed file."""
        return "port" in self.settings

    def choose_device(self, name: str) -> None:
        """Select a device by its name; the first entry if there is no such device."""
        self.device.setCurrentIndex(max(0, self.device.findData(name)))

    def setup(self) -> Setup:
        """The settings as they are entered. Raises a UserError for a wrong baud rate."""
        settings, baud = self.settings, self.baud.currentText().strip()
        if "baud" in settings and not (baud.isdecimal() and int(baud)):
            raise UserError("The baud rate must be a whole number, such as 9600.")
        return Setup(
            port=self.file.text().strip() if "file" in settings else self.port.port,
            baud=int(baud) if "baud" in settings else None,
            fs_hz=self.rate.fs_hz if "fs_hz" in settings else None,
            kind=Kind.PPG if "kind" in settings and self.kind.currentData() else None,
            channel=("channel" in settings and self.channel.currentText().strip()) or None,
            speed=self.speed.currentData(),
            person=Person(seed=secrets.randbits(16), noise=self.noise.currentData()),
            read_file=read_for_replay,
        )

    def remember(self) -> None:
        """Save the device and its settings for the next start."""
        QSettings().setValue(f"{self._group}/name", self.device_name)
        values = {
            "port": self.port.port,
            "baud": self.baud.currentText(),
            "fs_hz": self.rate.value(),
            "channel": self.channel.currentText(),
            "kind": self.kind.currentData(),
        }
        for key in values.keys() & self.settings:
            QSettings().setValue(f"{self._group}/{self.device_name}/{key}", values[key])

    def shutdown(self) -> None:
        """Stop a running search and wait for it."""
        self._stopping.set()
        self.worker.shutdown()

    @property
    def settings(self) -> frozenset[str]:
        """The names of the settings that the chosen device has."""
        return DEVICES[self.device_name].settings if self.device_name else frozenset()

    def _explain(self) -> None:
        set_tooltips(
            (self.device, self.tr("If you are not sure which board it is, choose its port and press Detect.")),
            (self.file, self.tr("A recording to play as if a sensor sent it")),
            (self.baud, self.tr("The speed of the serial line. It must be the same as the sensor's.")),
            (self.rate, self.tr("Samples a second. “auto” is the device's usual rate, else a measured one.")),
            (self.channel, self.tr("For an ECG and a pulse from one board, join their channels by +.")),
            (self.kind, self.tr("An ECG comes from electrodes, a pulse from a clip on a finger or an ear.")),
            (self.speed, self.tr("Faster than life, to rehearse a protocol in a minute")),
            (self.noise, self.tr("How much wander, hum and muscle noise is simulated")),
        )

    def _recalled(self, key: str, default: object = "") -> str:
        """A remembered setting of the chosen device. Each device has its own."""
        return str(QSettings().value(f"{self._group}/{self.device_name}/{key}", default))

    def _show_device(self) -> None:
        for name, widget in self._rows.items():
            self._form.setRowVisible(widget, name in self.settings)
        self.outcome.clear()
        if not self.is_real:
            self.rate.setValue(0)
            self.kind.setCurrentIndex(0)
            return
        device = DEVICES[self.device_name]
        if device.search:
            self._ask_for_name()
        else:
            self._ask_for_port()
        self._lists_serial_ports = not device.search
        self.port.setAccessibleName(self._port_title.text())
        self.baud.setCurrentText(self._recalled("baud", device.baud))
        self.rate.setValue(float(self._recalled("fs_hz", 0)))
        self.channel.clear()
        self.channel.addItems(device.channels)
        self.channel.setEditText(self._recalled("channel", next(iter(device.channels), "")))
        self.kind.setCurrentIndex(max(0, self.kind.findData(self._recalled("kind"))))

    def _ask_for_name(self) -> None:
        self._port_title.setText(self.tr("Name"))
        self.port.reset(self.tr("Empty: the only one there is"), None)
        self.port.choose(self._recalled("port"))
        self.port.setToolTip(self.tr("Which one to take, where several are in reach"))
        self.search.setText(self.tr("Search"))
        self.search.setToolTip(self.tr("List those that are switched on and in reach"))

    def _ask_for_port(self) -> None:
        chosen = self.port.port if self._lists_serial_ports else ""
        self._port_title.setText(self.tr("Port"))
        self.port.reset(self.tr("Plug in, then open this list"), available_ports)
        self.port.choose(chosen or self._recalled("port") or likely_port())
        self.port.setToolTip(self.tr("The sensor's port is the one that appears when you plug it in."))
        self.search.setText(self.tr("Detect"))
        self.search.setToolTip(self.tr("Find the device and the baud rate on this port"))

    def _search(self) -> None:
        search, port = DEVICES[self.device_name].search, self.port.port

        def find() -> DetectedDevice | list[Port]:
            try:
                return search(self._stopping) if search else detect(port, self._stopping)
            except Finished:
                return []

        self._report(self.tr("Searching…") if search else self.tr("Listening to the port, for up to 12 s…"), busy=True)
        self.worker.run(find, self._show_found)

    def _show_found(self, found: DetectedDevice | list[Port]) -> None:
        if isinstance(found, DetectedDevice):
            self.choose_device(found.device)
            self.baud.setCurrentText(str(found.baud))
            text = self.tr("Found: {device}, at {baud} baud.").format(device=self.device.currentText(), baud=found.baud)
            self._report(text, "good")
        else:
            self.port.clear()
            self.port.offer(found)
            if found:
                self._report(self.tr("Found: {count}.").format(count=len(found)), "good")
            else:
                self._report(self.tr("None was found. Is it on, and sending?"), "caution")

    def _report(self, text: str, tone: str = "", *, busy: bool = False) -> None:
        styled(self.outcome, tone=tone).setText(translated_value(text))
        for part in (self.device, *self._rows.values()):
            part.setEnabled(not busy)
        self.busy_changed.emit()
