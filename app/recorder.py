"""A connected device, and the thread that saves what it sends. Saving waits for neither drawing nor detection."""

import logging
import queue
import threading
from collections.abc import Callable
from contextlib import suppress

from acquisition.devices import Device
from acquisition.messages import Message
from acquisition.reader import Arrival, Ended, Reader
from acquisition.stream import Stream
from app.annotations import Note
from app.take import Take

log = logging.getLogger(__name__)
IDLE_S = 0.1


class Recorder:
    """Marks travel through the same queue as samples, so each lands after exactly those that were read before it."""

    def __init__(self, device: Device, watcher: Callable[[Arrival], None] = lambda arrival: None) -> None:
        self.stream: Stream | None = None  # known once samples have come
        self.ended: Ended | None = None
        self._device, self._watcher = device, watcher
        self._take: Take | None = None
        self._inbox: queue.SimpleQueue[Arrival | Ended | Callable[[], None] | None] = queue.SimpleQueue()
        self._reader = Reader(device, self._inbox.put)
        self._writer = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._writer.start()

    @property
    def warning(self) -> Message | None:
        return self._device.warning

    def connect(self) -> None:
        self._reader.start()

    def start(self, take: Take, began: Callable[[], None] = lambda: None) -> None:
        """From now on samples go into the take. `began` is called between the last sample outside it and the first."""

        def attach() -> None:
            self._take = take
            began()

        self._inbox.put(attach)

    def mark_phase(self, label: str | None) -> None:
        self._tell_take(lambda take: take.mark_phase(label))

    def add_note(self, note: Note) -> None:
        self._tell_take(lambda take: take.add_note(note))

    def describe(self, subject: dict[str, str], details: dict[str, str]) -> None:
        self._tell_take(lambda take: take.describe(subject, details))

    def stop(self) -> None:
        """Wait until all that was read is in the take, which is then the caller's to save."""
        detached = threading.Event()

        def detach() -> None:
            self._take = None
            detached.set()

        self._inbox.put(detach)
        while self._writer.is_alive() and not detached.wait(IDLE_S):
            pass

    def close(self) -> None:
        """Disconnect. As with `stop`, all that was read has reached the take."""
        self._reader.stop()
        if self._reader.is_alive():
            self._reader.join(timeout=2)  # opening a Bluetooth port can block for much longer
        self._inbox.put(None)
        self._writer.join()

    def _tell_take(self, action: Callable[[Take], None]) -> None:
        self._inbox.put(lambda: action(self._take) if self._take else None)

    def _write(self) -> None:
        while True:
            try:
                with suppress(queue.Empty):
                    if (item := self._inbox.get(timeout=IDLE_S)) is None:
                        return
                    self._handle(item)
                if self._take:
                    self._take.sync_if_due()
            except Exception as error:
                log.exception("Recording failed")
                self._reader.stop()
                self.ended = Ended(Message("Recording failed unexpectedly ({cause}).", cause=repr(error)))

    def _handle(self, item: Arrival | Ended | Callable[[], None]) -> None:
        if isinstance(item, Arrival):
            if self._take:
                self._take.add(item, self._device.description)
            self.stream = item.stream
            self._watcher(item)
        elif isinstance(item, Ended):
            self.ended = self.ended or item
        else:
            item()
