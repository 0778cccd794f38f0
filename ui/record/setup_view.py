"""What the Record page shows until a device is connected."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from acquisition.devices import Setup
from processing.messages import UserError
from ui.record.device_form import DeviceForm
from ui.widgets.basic import button, column, label, lay_out, row, styled


class SetupView(QWidget):
    def __init__(self, connect: Callable[[], None]) -> None:
        super().__init__()
        self.first = DeviceForm(self.tr("Sensor"), "device")
        self.second = DeviceForm(self.tr("Second sensor, in the same session"), "second_device", optional=True)
        self.connect_button = button(self.tr("Connect"), connect, "big")
        text = self.tr(
            "Choose a device and press Connect. The trace shows at once, so you can check the electrodes before "
            "you start. With no sensor at hand, choose the simulator."
        )
        advice = label(text, "muted", wrap=True)
        advice.setAlignment(Qt.AlignmentFlag.AlignVCenter)
        text = self.tr("With a wired sensor on a person, run the laptop on its battery or use a USB isolator.")
        self.caution = styled(label(text, wrap=True), tone="caution")
        for form in (self.first, self.second):
            form.busy_changed.connect(self._show_state)
            form.device.currentIndexChanged.connect(self._show_state)
        forms = row((self.first, 1), (self.second, 1), spacing=12)
        below = row(self.connect_button, (column(advice, self.caution, spacing=2), 1), spacing=16)
        lay_out(self, column((forms, 3), below, None, spacing=12))
        self._show_state()

    @property
    def forms(self) -> list[DeviceForm]:
        return [form for form in (self.first, self.second) if form.device_name]

    def chosen(self) -> list[tuple[str, Setup]]:
        """The name and settings of each chosen device. Those of real sensors are remembered."""
        devices = [(form.device_name, form.setup()) for form in self.forms]
        ports = [form.port.port for form in self.forms if "baud" in form.settings and form.port.port]
        if len(set(ports)) < len(ports):
            raise UserError("Both sensors have the port {port}. Give each its own.", port=ports[0])
        if self.first.is_real:  # a try of the simulator must not displace the sensors
            self.first.remember()
            self.second.remember()
        return devices

    def shutdown(self) -> None:
        """Stop the searches for devices."""
        self.first.shutdown()
        self.second.shutdown()

    def _show_state(self) -> None:
        self.connect_button.setEnabled(all(form.device.isEnabled() for form in self.forms))
        self.caution.setVisible(any("baud" in form.settings for form in self.forms))
