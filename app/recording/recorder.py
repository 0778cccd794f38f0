"""The connected devices, and the thread that saves what they send. Saving waits for neither drawing nor detection."""

import logging
import queue
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from acquisition.devices import Device
from acquisition.reader import Arrival, Ended, Reader
from acquisition.stream import MAX_SIGNALS, Kind, Stream
from app.common.logs import report_exceptions
from app.recording.active_recording import ActiveRecording
from processing.messages import Message

log = logging.getLogger(__name__)
IDLE_S = 0.1


class Recorder:
    """Only its own thread touches the take. The first device leads: marks are placed among its samples."""

    def __init__(self, devices: Sequence[Device], watcher: Callable[[Arrival], None] = lambda arrival: None) -> None:
        self.streams: dict[int, Stream] = {}  # by signal, once its samples have come; replaced whole
        self.ended: Ended | None = None
        self.readers = [
            Reader(device, partial(self._post, number), number * MAX_SIGNALS) for number, device in enumerate(devices)
        ]
        self._watcher = watcher
        self._take: ActiveRecording | None = None
        self._inbox: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._writer = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._writer.start()

    @property
    def is_ready(self) -> bool:
        return all(number * MAX_SIGNALS in self.streams for number in range(len(self.readers)))

    @property
    def troubles(self) -> list[Message]:
        return [trouble for reader in self.readers if (trouble := reader.trouble)]

    def connect(self) -> None:
        for reader in self.readers:
            reader.start()

    def start(self, take: ActiveRecording) -> None:
        """From now on samples go into the take."""

        def attach() -> None:
            take.begin()
            self._take = take

        self._inbox.put(attach)

    def tell(self, action: Callable[[ActiveRecording], None]) -> None:
        """Have something done to the take, if there is one, after all that was read so far."""
        self._inbox.put(partial(self._do, action))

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
        for reader in self.readers:
            reader.stop()
        for reader in filter(Reader.is_alive, self.readers):
            reader.join(timeout=2)  # opening a Bluetooth port can block for much longer
        self._inbox.put(None)
        self._writer.join()

    def _post(self, number: int, item: Arrival | Ended) -> None:
        self._inbox.put(
            partial(self._add, number, item) if isinstance(item, Arrival) else partial(self._end, number, item)
        )

    def _do(self, action: Callable[[ActiveRecording], None]) -> None:
        if self._take:
            with report_exceptions():
                action(self._take)

    def _write(self) -> None:
        """Only a failure to keep the samples themselves ends the recording: later ones would lie in the wrong place."""
        while True:
            try:
                with suppress(queue.Empty):
                    if (action := self._inbox.get(timeout=IDLE_S)) is None:
                        return
                    action()
                if self._take:
                    self._take.sync_if_due()
            except Exception as error:
                log.exception("Recording failed")
                for reader in self.readers:
                    reader.stop()
                self.ended = Ended(Message("Recording failed unexpectedly ({cause}).", cause=repr(error)))

    def _add(self, number: int, arrival: Arrival) -> None:
        if arrival.signal not in self.streams:
            if arrival.stream.kind == Kind.RR and any(stream.kind == Kind.RR for stream in self.streams.values()):
                self.ended = Ended(Message("Both devices send intervals, but a session holds one series of them."))
                return
            self.streams = {**self.streams, arrival.signal: arrival.stream}
        if self._take:
            self._take.add(arrival, self.readers[number].device.description)
        with report_exceptions():
            self._watcher(arrival)

    def _end(self, number: int, ended: Ended) -> None:
        if number and self._take and number * MAX_SIGNALS in self.streams:  # no reason to stop the first
            self.readers[number].device.warning = ended.problem or Message("The second device has ended.")
        else:
            self.ended = self.ended or ended
