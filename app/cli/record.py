"""The commands that work with devices."""

import math
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from acquisition.devices import DEVICES, Device, Setup, detection, make_device
from acquisition.devices.simulated_signals import Person
from acquisition.importers.cells import number
from acquisition.stream import Kind
from app.cli.inputs import check_seconds
from app.cli.options import Channel, Fs, Json, KindOption
from app.cli.output import print_error, print_result, remark_lines
from app.common.names import CODE
from app.common.paths import data_folder
from app.common.time_format import clock_text
from app.recording.active_recording import ActiveRecording
from app.recording.controller import RecordingController
from app.review.remarks import saved_remarks
from app.storage.journal_recovery import NothingRecorded
from app.storage.open_file import SESSION_SUFFIX, read_for_replay
from processing.messages import Message, UserError


def record(
    device: Annotated[str, typer.Option(metavar="NAME", help=f"One of: {', '.join(DEVICES)}.")],
    out: Annotated[Path, typer.Option(metavar="FILE.h5", help="The new session.")],
    port: Annotated[
        str, typer.Option(metavar="PORT", help="Serial port, URL, strap, LSL stream or file to replay.")
    ] = "",
    baud: Annotated[int | None, typer.Option(min=1, help="Default: the device's usual one.")] = None,
    seconds: Annotated[float | None, typer.Option(metavar="S", help="Stop after this much signal.")] = None,
    subject: Annotated[str, typer.Option(metavar="CODE", help="Whose recording it is.")] = "",
    phase: Annotated[
        list[str] | None, typer.Option(metavar="NAME=S", help="Begin a phase at that second. May be repeated.")
    ] = None,
    speed: Annotated[float, typer.Option(help="Of replay and simulator; 1 is real time.")] = 1.0,
    noise: Annotated[float, typer.Option(help="Of the simulator; 1 is a person at work.")] = 0.0,
    seed: Annotated[int, typer.Option(min=0, help="Which simulated person.")] = 0,
    fatigue_at: Annotated[float, typer.Option(metavar="S", help="When that person tires.")] = Person.fatigue_at_s,
    second: Annotated[
        str | None, typer.Option(metavar="NAME,KEY=VALUE...", help="A second device, as in lines,port=COM4,kind=ppg.")
    ] = None,
    fs: Fs = None,
    channel: Channel = None,
    kind: KindOption = None,
    as_json: Json = False,
) -> None:
    """Record a session. Ctrl+C stops it cleanly."""
    check_seconds("--seconds", seconds)
    marks = [_mark(text, seconds or math.inf) for text in phase or []]
    if out.suffix.lower() != SESSION_SUFFIX:
        raise UserError("{path}: the name of a session must end in .h5.", path=out)
    setup = Setup(port, baud, fs, kind, channel, speed, Person(seed, fatigue_at, noise), read_for_replay)
    devices = [make_device(device, setup)]
    if second:
        devices.append(_second_device(second, setup))
    with _interruptible() as interrupted:
        recording = ActiveRecording(out, seconds)
        recording.describe({CODE: subject} if subject else {}, {})
        for label, time_s in marks:
            recording.mark_phase(label, time_s)
        controller = RecordingController(devices, is_watched=False)
        controller.start(recording)
        controller.connect()
        problem = controller.wait_for_end(seconds, interrupted, print_error)
        controller.close()
        path = _save(recording, problem)
    length = clock_text(recording.elapsed_s)
    remarks = saved_remarks(path)
    if problem:
        print_error(*remark_lines(remarks))
        template = "{problem} The {length} before that are saved in {path}."
        raise UserError(template, problem=problem, length=length, path=path)
    text = "\n".join([f"Saved {length} in {path}", *remark_lines(remarks)])
    print_result(text, {"file": str(path), "duration_s": recording.elapsed_s, "remarks": remarks}, as_json)


def detect(port: Annotated[str, typer.Argument(metavar="PORT", help="A serial port.")], as_json: Json = False) -> None:
    """Find which device is on a serial port, and at which baud rate."""
    found = detection.detect(port, threading.Event())
    text = f"{DEVICES[found.device].label}: --device {found.device} --baud {found.baud}"
    print_result(text, found._asdict(), as_json)


def _second_device(text: str, first: Setup) -> Device:
    name, *settings = text.split(",")
    values = {key.strip(): value for key, _, value in (setting.partition("=") for setting in settings)}
    with suppress(ValueError):
        if values.keys() <= {"port", "baud", "fs", "channel", "kind"}:
            baud = int(values["baud"]) if "baud" in values else None
            fs_hz = float(values["fs"]) if "fs" in values else None
            kind = Kind(values["kind"].casefold()) if "kind" in values else None
            port, channel = values.get("port", ""), values.get("channel")
            return make_device(name, replace(first, port=port, baud=baud, fs_hz=fs_hz, kind=kind, channel=channel))
    raise UserError("--second takes a device and any of port, baud, fs, channel and kind, not “{text}”.", text=text)


def _mark(text: str, end_s: float) -> tuple[str, float]:
    label, _, start = text.rpartition("=")
    start_s = number(start)
    if not label.strip() or start_s is None or not 0 <= start_s < end_s:
        raise UserError("--phase takes a name and a second of the recording, such as rest=0, not “{text}”.", text=text)
    return label, start_s


@contextmanager
def _interruptible() -> Iterator[threading.Event]:
    """Turn Ctrl+C into an event that only asks to stop, so that a second one cannot break into the saving."""
    interrupted = threading.Event()
    before = {code: signal.signal(code, lambda *_: interrupted.set()) for code in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield interrupted
    finally:
        for code, handler in before.items():
            signal.signal(code, handler)


def _save(recording: ActiveRecording, problem: Message | None) -> Path:
    try:
        return recording.save()
    except NothingRecorded:
        if problem:
            raise UserError(problem) from None
        raise
    except UserError as error:
        raise _rescue(recording, error.message) from error


def _rescue(recording: ActiveRecording, problem: Message) -> UserError:
    """Save in the user's data folder, which may be on a disk that still has room, and return the error to raise."""
    folder = data_folder() / "rescued"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        path = recording.save_in(folder)
        return UserError("{problem} The recording is saved in {path} instead.", problem=problem, path=path)
    except (OSError, UserError):
        recording.abandon()
        return UserError(
            "{problem} What reached the disk is in the journal beside it; `fieldbeat-cli recover` saves that.",
            problem=problem,
        )
