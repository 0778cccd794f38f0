"""The thread that reads one device, and reconnects it when the link is lost. It waits for nothing else."""

import logging
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from acquisition.devices.device import Device, Finished
from acquisition.stream import Block, Kind, Loss, SampleBatch, Stream
from acquisition.timing import host_clock
from acquisition.timing.interval_timekeeper import IntervalTimekeeper
from acquisition.timing.timekeeper import TimedBatch, Timekeeper
from processing.messages import Message, UserError

log = logging.getLogger(__name__)
RETRY_S = 0.5


class Arrival(NamedTuple):
    """The next samples of one signal. Times are on the host's clock."""

    stream: Stream
    blocks: list[Block]
    arrived_s: float
    taken_s: float | None = None  # of the last sample; None where the source is software
    rate_hz: float | None = None  # in ticks; None unless they come at a steady rate
    signal: int = 0
    position: float = 0.0  # the ticks before these, since connecting
    raw: NDArray[Any] | None = None  # the values as they were sent, where the blocks are resampled from them


class Ended(NamedTuple):
    """The reader's last message. It has a `problem` if an error ended the reading."""

    problem: Message | None


class Reader(threading.Thread):
    """Reads a device, and passes each Arrival and finally one Ended to `deliver`, which must not block."""

    def __init__(self, device: Device, deliver: Callable[[Arrival | Ended], None], first_signal: int = 0) -> None:
        super().__init__(name="reader", daemon=True)
        self.device = device
        self.lost: Message | None = None  # why there is no link, while the device is being reconnected
        self._deliver = deliver
        self._first_signal = first_signal
        self._timekeeper: Timekeeper | IntervalTimekeeper | None = None
        self._raw: list[NDArray[Any]] = []  # not yet delivered
        self._position = 0.0
        self._received_s = host_clock.now_s()
        self._has_received = False

    @property
    def problem(self) -> Message | None:
        """What the operator should be warned of now, if anything."""
        if self.lost:
            return Message("{problem} It is connected again by itself as soon as it answers.", problem=self.lost)
        if self.device.warning or not (self._has_received and self.device.is_sensor):
            return self.device.warning
        if host_clock.now_s() - self._received_s > self.device.silent_s:
            return self.device.silence_message()
        return self._timekeeper.warning if self._timekeeper and not self.device.measures_rate else None

    def stop(self) -> None:
        """Ask the thread to end, without waiting for it."""
        self.device.stopping.set()

    def run(self) -> None:
        """Read until the device finishes, fails or is stopped."""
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

    def accept(self, batch: SampleBatch) -> None:
        """Place a batch from the device in time, and deliver it."""
        for earlier in batch.earlier:
            self.accept(earlier)
        if batch.raw is not None:
            self._raw.append(batch.raw)
        if not batch.blocks:
            return
        self.lost = None
        self._has_received, self._received_s = True, host_clock.now_s()
        if not self.device.is_sensor:
            self._send([TimedBatch(batch.blocks, batch.arrived_s)])
            return
        self._timekeeper = self._timekeeper or _timekeeper_for(self.device)
        self._send(self._timekeeper.add(batch))

    def _read_until_lost(self) -> bool:
        """Open, read and close the device. True if it should be reconnected, False if it was asked to stop.

        An error before the first sample is raised, since it means that the setup is wrong.
        """
        device = self.device
        try:
            device.open()
            opened_s = host_clock.now_s()
            while not device.stopping.is_set():
                waited_s = host_clock.now_s() - max(opened_s, self._received_s)
                batch = device.read()
                self.accept(batch)
                if device.is_waiting:
                    opened_s = host_clock.now_s()
                elif device.is_sensor and not batch.blocks and waited_s > device.give_up_s:
                    raise UserError(device.silence_message())
        except Exception as error:
            if isinstance(error, Finished) or not (self._has_received and device.is_sensor):
                raise
            if isinstance(error, UserError):
                reason = error.message
            else:
                log.exception("Reading the device failed")
                reason = Message("Reading the device failed unexpectedly ({cause}).", cause=repr(error))
            self.lost = self.lost or reason
        finally:
            lost = self.lost
            self.accept(device.flush())
            if self._timekeeper:
                self._send(self._timekeeper.interrupt())
            self.lost = lost
            device.close()
        return not device.stopping.is_set()

    def _send(self, batches: list[TimedBatch]) -> None:
        streams = self.device.streams
        for blocks, arrived_s, taken_s, rate_hz in batches:
            raw, self._raw = np.concatenate(self._raw) if self._raw else None, []
            for column, stream in enumerate(streams):
                selected = [_column_of(block, streams, column) for block in blocks]
                signal = self._first_signal + column
                self._deliver(Arrival(stream, selected, arrived_s, taken_s, rate_hz, signal, self._position, raw))
            self._position += streams[0].ticks(blocks)


def _timekeeper_for(device: Device) -> Timekeeper | IntervalTimekeeper:
    stream = device.streams[0]
    return Timekeeper(stream, device.counter_period, device.settling_s) if stream.fs_hz else IntervalTimekeeper()


def _column_of(block: Block, streams: tuple[Stream, ...], column: int) -> Block:
    """One stream's part of a block. An electrode that comes off does not affect the pulse sensor beside it."""
    is_unaffected = block.loss == Loss.LEAD_OFF and column > 0 and streams[column].kind == Kind.PPG
    return Block(block.samples.reshape(-1, len(streams))[:, column], None if is_unaffected else block.loss)
