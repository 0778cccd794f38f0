"""The thread that reads one device, and waits for nothing else."""

import logging
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from acquisition.devices.device import Device, Finished
from acquisition.messages import Message, UserError
from acquisition.stream import Block, Stream

log = logging.getLogger(__name__)


class Arrival(NamedTuple):
    stream: Stream
    blocks: list[Block]
    monotonic_s: float


class Ended(NamedTuple):
    problem: Message | None


class Reader(threading.Thread):
    """Hands every Arrival, and at last one Ended, to `deliver`, which must not block."""

    def __init__(self, device: Device, deliver: Callable[[Arrival | Ended], None]) -> None:
        super().__init__(name="reader", daemon=True)
        self._device, self._deliver = device, deliver
        self._stopping = threading.Event()

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        problem = None
        try:
            try:
                self._device.open()
                while not self._stopping.is_set():
                    if (blocks := self._device.read()) and self._device.stream:
                        self._deliver(Arrival(self._device.stream, blocks, time.monotonic()))
            finally:
                self._device.close()
        except Finished:
            pass
        except UserError as error:
            problem = error.message
        except Exception as error:
            log.exception("Reading the device failed")
            problem = Message("Reading the device failed unexpectedly ({cause}). Connect again.", cause=repr(error))
        self._deliver(Ended(problem))
