"""The thread that reads one device, waits for nothing else, and connects it again when it is lost."""

import logging
import threading
from collections.abc import Callable
from typing import NamedTuple

from acquisition.devices.device import Device, Finished
from acquisition.stream import Batch, Block, Kind, Loss, Stream
from acquisition.timing import host_clock
from acquisition.timing.timekeeper import Timed, Timekeeper
from processing.messages import Message, UserError

log = logging.getLogger(__name__)
RETRY_S = 0.5


class Arrival(NamedTuple):
    """The next samples of one signal. Times are on the host's clock."""

    stream: Stream
    blocks: list[Block]
    arrived_s: float
    taken_s: float | None = None  # of the last sample; None where the source is software
    rate_hz: float | None = None  # in ticks; None unless they come at a steady pace
    signal: int = 0
    position: float = 0.0  # the ticks before these, since connecting


class Ended(NamedTuple):
    problem: Message | None


class Reader(threading.Thread):
    """Hands every Arrival, and at last one Ended, to `deliver`, which must not block."""

    def __init__(self, device: Device, deliver: Callable[[Arrival | Ended], None], first_signal: int = 0) -> None:
        super().__init__(name="reader", daemon=True)
        self.device = device
        self.lost: Message | None = None  # why there is no link, while it is being made again
        self._deliver, self._first_signal = deliver, first_signal
        self._keeper: Timekeeper | None = None
        self._position = 0.0
        self._heard_s = host_clock.now_s()
        self._is_heard = False

    @property
    def trouble(self) -> Message | None:
        if self.lost:
            return Message("{problem} It is connected again by itself as soon as it answers.", problem=self.lost)
        if self.device.warning or not (self._is_heard and self.device.is_sensor):
            return self.device.warning
        if host_clock.now_s() - self._heard_s > self.device.silent_s:
            return self.device.silence()
        return self._keeper.warning if self._keeper else None

    def stop(self) -> None:
        self.device.stopping.set()

    def run(self) -> None:
        problem = None
        try:
            while self._read_until_lost() and not self.device.stopping.wait(RETRY_S):
                pass
        except Finished:
            pass
        except UserError as error:
            problem = error.message
        except Exception as error:
            log.exception("Reading the device failed")
            problem = Message("Reading the device failed unexpectedly ({cause}). Connect again.", cause=repr(error))
        self._deliver(Ended(problem))

    def accept(self, batch: Batch) -> None:
        """Pass on what the device has read."""
        if not batch.blocks:
            return
        self.lost, self._is_heard, self._heard_s = None, True, host_clock.now_s()
        if not self.device.is_sensor:
            self._send(batch.blocks, batch.arrived_s)
            return
        self._keeper = self._keeper or Timekeeper(self.device.streams[0], self.device.counter_period)
        self._send_all(self._keeper.add(batch))

    def _read_until_lost(self) -> bool:
        """False once it is asked to stop. Trouble before the first sample is raised: the set-up is wrong."""
        device = self.device
        try:
            device.open()
            opened_s = host_clock.now_s()
            while not device.stopping.is_set():
                waited_s = host_clock.now_s() - max(opened_s, self._heard_s)
                self.accept(batch := device.read())
                if device.is_sensor and not batch.blocks and waited_s > device.give_up_s:
                    raise UserError(device.silence())
        except UserError as error:
            if not (self._is_heard and device.is_sensor):
                raise
            self.lost = self.lost or error.message
        except Finished:
            raise
        except Exception as error:
            if not (self._is_heard and device.is_sensor):
                raise
            log.exception("Reading the device failed")
            self.lost = self.lost or Message("Reading the device failed unexpectedly ({cause}).", cause=repr(error))
        finally:
            lost = self.lost
            self.accept(device.flush())
            self._send_all(self._keeper.interrupt() if self._keeper else [])
            self.lost = lost
            device.close()
        return not device.stopping.is_set()

    def _send_all(self, timed: list[Timed]) -> None:
        for one in timed:
            self._send(*one)

    def _send(
        self, blocks: list[Block], arrived_s: float, taken_s: float | None = None, rate_hz: float | None = None
    ) -> None:
        streams = self.device.streams
        for column, stream in enumerate(streams):
            # An electrode that comes off does not harm the pulse sensor beside it.
            spared = Loss.LEAD_OFF if column and stream.kind == Kind.PPG else None
            own = [
                Block(block.samples.reshape(-1, len(streams))[:, column], None if block.loss == spared else block.loss)
                for block in blocks
            ]
            self._deliver(
                Arrival(stream, own, arrived_s, taken_s, rate_hz, self._first_signal + column, self._position)
            )
        self._position += streams[0].ticks(blocks)
