"""A Bluetooth Low Energy link through bleak, whose failures become messages for the user."""

import logging
import queue
import re
import threading
from collections.abc import Coroutine
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple, TypeVar

from acquisition.devices.device import POLL_S, Finished, Port
from acquisition.timing import host_clock
from processing.messages import Message, UserError

log = logging.getLogger(__name__)
T = TypeVar("T")
HEART_RATE_SERVICE, HEART_RATE, BATTERY = (f"0000{n}-0000-1000-8000-00805f9b34fb" for n in ("180d", "2a37", "2a19"))
SCAN_S = 4.0
TIMEOUT_S = 40.0  # long enough for the system to ask about pairing
CONNECT_TIMEOUT_S = 30.0  # bleak's own is only 10 s before version 2.1.1
CLOSE_TIMEOUT_S = 0.8
# bleak has no one type for a demand to pair. The first words are those of the protocol, of Windows and of macOS.
_DEMANDS_PAIRING = re.compile(
    r"insufficient(?! resource)"
    r"|not paired|not ?authorized"  # BlueZ
    r"|access denied|requires (authentication|encryption)",  # Windows
    re.IGNORECASE,
)


class Notification(NamedTuple):
    characteristic: str
    data: bytes
    arrived_s: float


@cache
def _loop() -> Any:
    """The event loop for bleak, which needs the same one throughout, in a thread that is not the window's."""
    import asyncio

    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, name="bluetooth", daemon=True).start()
    return loop


def _run(call: Coroutine[Any, Any, T], stopping: threading.Event, timeout_s: float = TIMEOUT_S) -> T:
    import asyncio

    future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(call, timeout_s), _loop())
    while not future.done():
        if stopping.wait(POLL_S):
            future.cancel()
            raise Finished
    return future.result()


def _scan(stopping: threading.Event) -> list[tuple[Any, bool]]:
    """Every device in reach, and whether it offers a heart rate."""
    import bleak

    try:
        found = _run(bleak.BleakScanner.discover(SCAN_S, return_adv=True), stopping)
    except (bleak.exc.BleakError, OSError) as error:
        raise UserError("{problem}", problem=_unavailable_message(error)) from error
    return [(device, HEART_RATE_SERVICE in advertised.service_uuids) for device, advertised in found.values()]


def _unavailable_message(error: Exception) -> Message:
    reason = getattr(getattr(error, "reason", None), "name", "")
    if reason == "POWERED_OFF":
        return Message("Bluetooth is switched off. Switch it on in the system's settings.")
    if reason.startswith("DENIED"):
        return Message("Fieldbeat may not use Bluetooth. Allow it in the system's privacy settings.")
    return Message(
        "No Bluetooth adapter was found. Plug in one for Bluetooth 4.0 or later; on Linux, also start the service "
        "bluetooth."
    )


def find_straps(stopping: threading.Event) -> list[Port]:
    """Scan for devices that offer the Heart Rate service."""
    return [Port(device.address, device.name or "") for device, is_strap in _scan(stopping) if is_strap]


class BleLink:
    def __init__(self, wanted: str) -> None:
        """`wanted` is a name, a part of one or an address. If it is empty, the only strap in reach is used."""
        self.name = self._wanted = wanted
        self._client: Any = None
        self._notifications: queue.SimpleQueue[Notification | None] = queue.SimpleQueue()
        self._stopping = threading.Event()

    def open(self, stopping: threading.Event) -> None:
        """Find the device and connect to it."""
        import bleak

        self._stopping = stopping
        device = self._choose(_scan(stopping))
        self._wanted, self.name = device.address, device.name or device.address  # after a loss, no other will do
        notifications = self._notifications = queue.SimpleQueue()

        async def connect() -> None:
            self._client = bleak.BleakClient(
                device, disconnected_callback=lambda _: notifications.put(None), timeout=CONNECT_TIMEOUT_S
            )
            await self._client.connect()

        self._call(connect())

    def subscribe(self, characteristic: str) -> None:
        """Queue the notifications of this characteristic for `read`."""
        notifications = self._notifications

        def enqueue(_: object, data: bytearray) -> None:
            notifications.put(Notification(characteristic, bytes(data), host_clock.now_s()))

        self._call(self._client.start_notify(characteristic, enqueue))

    def write(self, characteristic: str, data: bytes) -> None:
        """Write to a characteristic, and wait for the acknowledgement."""
        self._call(self._client.write_gatt_char(characteristic, data, response=True))

    def battery_pct(self) -> int | None:
        with suppress(UserError, IndexError):  # not every strap reports it
            return int(self._call(self._client.read_gatt_char(BATTERY))[0])
        return None

    def read(self) -> Notification | None:
        """The next notification, or None after POLL_S. Raises UserError once the link is lost."""
        try:
            notification = self._notifications.get(timeout=POLL_S)
        except queue.Empty:
            return None
        if notification is None:
            raise UserError("The link to {name} is lost. Bring it closer, and check that it is worn.", name=self.name)
        return notification

    def close(self, stop_command: tuple[str, bytes] | None = None) -> None:
        """Write the stop command, a characteristic and its bytes, if there is one; then disconnect."""
        client, self._client = self._client, None
        if client is None:
            return
        calls = [client.write_gatt_char(*stop_command, response=True)] if stop_command else []
        for call in (*calls, client.disconnect()):
            with suppress(Exception):  # a link that is half gone fails in many ways, and the next call must still run
                _run(call, threading.Event(), CLOSE_TIMEOUT_S)

    def _choose(self, found: list[tuple[Any, bool]]) -> Any:
        wanted = self._wanted.casefold()
        if wanted:
            matches = [d for d, _ in found if wanted == d.address.casefold() or wanted in (d.name or "").casefold()]
        else:
            matches = [device for device, is_strap in found if is_strap]
        if len(matches) > 1:
            names = ", ".join(device.name or device.address for device in matches)
            raise UserError("Several straps are in reach. Choose one of: {names}.", names=names)
        if not matches:
            raise UserError(
                "{name} was not found. A strap wakes only when it is worn with wet electrodes, and may be taken by a "
                "phone or a watch.",
                name=self.name or Message("A strap"),
            )
        return matches[0]

    def _call(self, call: Coroutine[Any, Any, T]) -> T:
        """Run a call to bleak. If the device demands pairing, pair and raise NeedsPairing."""
        from bleak.exc import BleakCharacteristicNotFoundError, BleakError

        try:
            try:
                return _run(call, self._stopping)
            except Exception as error:
                if not _DEMANDS_PAIRING.search(str(error)):
                    raise
            # macOS asks by itself. If pairing fails elsewhere, the user must do it.
            with suppress(NotImplementedError, BleakError, OSError):
                _run(self._client.pair(), self._stopping)
        except BleakCharacteristicNotFoundError as error:
            raise UserError(
                "{name} does not offer this signal. Check that the right device is chosen; a Polar H10 may need new "
                "firmware.",
                name=self.name,
            ) from error
        except (BleakError, OSError, EOFError) as error:
            log.info("Bluetooth failed", exc_info=True)
            raise UserError(
                "{name} does not answer. Bring it closer, and close other apps that use it.", name=self.name
            ) from error
        raise NeedsPairing("{name} must be paired. Pair it in the system's Bluetooth settings.", name=self.name)


class NeedsPairing(UserError):
    """The device demanded pairing. That has just been tried, so a second attempt may succeed."""
