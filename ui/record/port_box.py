"""Where a device is: a serial port, or a strap or stream that a search has found."""

from collections.abc import Callable

from PySide6.QtWidgets import QComboBox

from acquisition.devices.device import Port


class PortBox(QComboBox):
    """A list of ports. A name or a pyserial URL can be typed instead."""

    def __init__(self) -> None:
        super().__init__(editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert, minimumContentsLength=12)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self._list_ports: Callable[[], list[Port]] | None = None

    @property
    def port(self) -> str:
        index = self.findText(self.currentText())
        return str(self.itemData(index)) if index >= 0 else self.currentText().strip()

    def reset(self, hint: str, list_ports: Callable[[], list[Port]] | None) -> None:
        """Empty the box for another device. `list_ports` is called each time the list opens."""
        self._list_ports = list_ports
        self.clear()
        self.offer(list_ports() if list_ports else [])
        if edit := self.lineEdit():
            edit.setPlaceholderText(hint)

    def offer(self, ports: list[Port]) -> None:
        """List these ports, keeping the one that is chosen."""
        chosen = self.port
        self.clear()
        for name, description in ports:
            self.addItem(f"{name} – {description}" if description else name, name)
        if chosen or self._list_ports:  # what a search found is likely the one; a built-in serial port is not
            self.choose(chosen)

    def choose(self, port: str) -> None:
        """Select a port, or type it in if it is not listed."""
        index = self.findData(port)
        self.setCurrentIndex(index)
        self.setEditText(self.itemText(index) if index >= 0 else port)

    def showPopup(self) -> None:
        if self._list_ports:
            self.offer(self._list_ports())
        super().showPopup()
