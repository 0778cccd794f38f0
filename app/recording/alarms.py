"""Alarms: the problems that an operator must hear of while recording."""

import time
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from acquisition.stream import Kind, Loss
from app.recording.controller import RecordingController
from app.session.signal_faults import GAP_KINDS, advice_for
from processing.messages import Message

MIN_UNUSABLE_S = 5.0  # a shorter fault is a cough or a step
MIN_DISK_S = 8 * 3600  # at our rates this is some 300 MB, below which other programs soon fill the disk
MIN_BATTERY_PCT = 15
BATTERY_EVERY_S = 10
REPEAT_S = 10.0
FORGET_S = 5.0  # a lead that flickers is one alarm, not many


def alarms_of(controller: RecordingController, folder: Path | None) -> list[Message]:
    """The alarms of this moment, the most urgent first."""
    save_problem = controller.recording and controller.recording.save_problem
    alarms = controller.device_problems or list(_signal_alarms(controller))
    if save_problem:
        alarms.insert(0, save_problem)
    left_s = controller.disk_left_s(folder) if folder and not save_problem else None
    if left_s is not None and left_s < MIN_DISK_S:
        template = "The disk is nearly full: it has room for {minutes:.0f} min. Free some space."
        alarms.append(Message(template, minutes=left_s // 60))
    return [*alarms, *_battery_alarms(controller)]


def _signal_alarms(controller: RecordingController) -> Iterator[Message]:
    for signal, live_signal in controller.live_signals.items():
        view = live_signal.view
        if view is None or view.fault is None or view.usable:
            continue
        if view.fault is GAP_KINDS[Loss.LEAD_OFF]:
            yield Message("A lead is off. {advice}", advice=view.fault.advice)
        elif view.unusable_for_s >= MIN_UNUSABLE_S:
            kind = controller.streams[signal].kind
            name = Message("pulse" if kind == Kind.PPG else "ECG")
            template = "The {signal} is unusable: {cause}. {advice}"
            yield Message(template, signal=name, cause=view.fault.name, advice=advice_for(view.fault, kind))


def _battery_alarms(controller: RecordingController) -> Iterator[Message]:
    pct = _laptop_battery_pct(time.monotonic() // BATTERY_EVERY_S)
    if pct is not None and pct <= MIN_BATTERY_PCT:
        yield Message(
            "The computer's battery is down to {pct:.0f} %. Use a power bank: never the mains while a wired sensor is "
            "on a person.",
            pct=pct,
        )
    for pct in (reader.device.battery_pct for reader in controller.readers):
        if pct is not None and pct <= MIN_BATTERY_PCT:
            yield Message("The sensor's battery is down to {pct:.0f} %. Change it before the next session.", pct=pct)


@lru_cache(maxsize=1)
def _laptop_battery_pct(_period: float) -> float | None:
    """The laptop's charge; None while it charges, and where there is no battery."""
    import psutil

    with suppress(OSError, AttributeError):
        battery = psutil.sensors_battery()
        return None if battery.power_plugged else float(battery.percent)
    return None


class Siren:
    """Decides when to sound: for each new alarm, and again and again until it is muted or over."""

    def __init__(self) -> None:
        self._seen_s: dict[str, float] = {}  # by template
        self._muted: set[str] = set()
        self._sounded_s = 0.0

    @property
    def is_muted(self) -> bool:
        return self._seen_s.keys() <= self._muted

    def mute(self) -> None:
        """Silence the current alarms. A new one will sound."""
        self._muted = set(self._seen_s)

    def is_due(self, alarms: list[Message], now_s: float) -> bool:
        """Take in the current alarms, and say whether to sound now."""
        kinds = {alarm.template for alarm in alarms}
        is_new = not kinds <= self._seen_s.keys()
        lingering = {kind: seen_s for kind, seen_s in self._seen_s.items() if now_s - seen_s < FORGET_S}
        self._seen_s = lingering | dict.fromkeys(kinds, now_s)
        self._muted &= self._seen_s.keys()
        is_due = is_new or bool(kinds - self._muted and now_s - self._sounded_s >= REPEAT_S)
        if is_due:
            self._sounded_s = now_s
        return is_due
