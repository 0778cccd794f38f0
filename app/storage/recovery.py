"""Recovering a session: from its journal, or from what is whole in a damaged file, which is left as it is."""

import hashlib
import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acquisition.file_errors import os_errors_about
from acquisition.recording import Gap
from app.common.files import atomic_write, unused_path
from app.common.time_format import clock_text
from app.session.session import Session
from app.storage import store
from app.storage.hdf5_file import DamagedSession
from app.storage.integrity import check_whole
from app.storage.lock import SessionLock
from app.storage.parts import DETECTION, part_title
from app.storage.salvage import Salvage, salvage
from processing.arrays import Progress, ignore_progress, is_within
from processing.messages import Message, UserError, join_sentences, join_with_commas, to_message

MARKER_SUFFIX = ".recovered"
RECOVERED = "recovered"  # in the source of a recovered session: what its damaged file had lost
LOST_SAMPLES, LOST_PARTS = "samples", "parts"
REMARK = Message("Recovered from the damaged file {name}. {outcome}", name="", outcome="").template


class Recovery(NamedTuple):
    """What came of recovering a session."""

    path: Path  # of the whole session
    report: Message | None = None  # None if there was nothing to recover
    damaged: Path | None = None  # the file that was left as it is
    lost_samples: int = 0  # of the signal that the beats belong to


def recover_session(path: Path, progress: Progress = ignore_progress) -> Recovery:
    """Apply a session's journal. If its file is damaged, save what is whole into a new file beside it."""
    report = None
    if store.has_recording_journal(path) or not path.exists():
        path, report = store.recover(path)
    with suppress(DamagedSession):
        check_whole(path, progress)
        path, edits_report = store.recover(path)
        return Recovery(path, report or edits_report)
    with SessionLock(path):
        earlier = recovered_as(path)
        if earlier and earlier.exists():
            raise UserError("{path}: it is damaged, and was recovered as {name}.", path=path, name=earlier.name)
        found = salvage(path)
        if found is None or not _has_samples(found):
            raise UserError(
                "{path}: it is too damaged or cut short to save any samples, or not a Fieldbeat session. "
                "Copy it again from where it was recorded, or from a backup.",
                path=path,
            )
        session, remark = _with_report(path, found)
        target = unused_path(path.with_name(f"{path.stem}-recovered.h5"))
        store.create(target, session)
        _mark(path, target)
    lost = sum(gap.stop - gap.start for gap in _lost_gaps(found))
    return Recovery(target, remark, path, lost)


def recovered_as(path: Path) -> Path | None:
    """The session that took the place of this damaged file. None for any other file, such as a whole copy put there."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        marker = json.loads(_marker_of(path).read_text(encoding="utf-8"))
        if marker["sha256"] == _sha256(path):
            return path.with_name(marker["recovered_as"])
    return None


def _marker_of(path: Path) -> Path:
    return path.with_name(path.name + MARKER_SUFFIX)


def _mark(damaged: Path, recovered: Path) -> None:
    with os_errors_about(damaged, writing=True), atomic_write(_marker_of(damaged)) as temporary:
        temporary.write_text(json.dumps({"recovered_as": recovered.name, "sha256": _sha256(damaged)}), encoding="utf-8")


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _main_name(session: Session) -> str:
    return next(name for name, stream in session.streams.items() if stream is session.stream)


def _lost_gaps(found: Salvage) -> list[Gap]:
    return found.lost_samples.get(f"signals/{_main_name(found.session)}/samples", [])


def _has_samples(found: Salvage) -> bool:
    return sum(gap.stop - gap.start for gap in _lost_gaps(found)) < found.session.n_samples


def _without_beats_in(session: Session, gaps: list[Gap]) -> Session:
    """A beat whose samples are lost can be neither checked nor classified."""
    found = session.original.detection
    if found is None or not gaps:
        return session
    gaps_s = np.array([gap[:2] for gap in gaps]) / session.stream.ticks_hz
    kept = ~is_within(found.time_s, gaps_s)
    found = replace(
        found, time_s=found.time_s[kept], amplitude=found.amplitude[kept], confidence=found.confidence[kept]
    )
    return replace(session, original=replace(session.original, detection=found))


def _with_report(path: Path, found: Salvage) -> tuple[Session, Message]:
    """The session with its beats, and with a remark on what was lost."""
    session = store.with_beats_if_possible(_without_beats_in(found.session, _lost_gaps(found)))
    sentences = [_samples_sentence(session, name, gaps) for name, gaps in found.lost_samples.items()]
    sentences = sentences or [Message("All samples are whole.")]
    lost_parts = sorted(found.lost_parts - set(DETECTION))
    if found.lost_parts & set(DETECTION) and session.has_beats:
        sentences.append(Message("The stored beats were lost, so beats were detected again."))
    if lost_parts:
        titles = join_with_commas(dict.fromkeys(map(part_title, lost_parts)))
        sentences.append(Message("Lost in whole or in part: {parts}.", parts=titles))
    if not found.is_checked:
        sentences.append(Message("Its texts had no checksums, so check the subject, the phases and the notes."))
    remark = Message(REMARK, name=path.name, outcome=to_message(join_sentences(sentences)))
    remarks = {**session.remarks_by_stream, _main_name(session): (*session.remarks, remark)}
    losses = set(session.source.get(RECOVERED, "").split())
    losses |= {word for word, lost in ((LOST_SAMPLES, found.lost_samples), (LOST_PARTS, lost_parts)) if lost}
    source = {**session.source, RECOVERED: " ".join(sorted(losses))}
    return replace(session, source=source, remarks_by_stream=remarks), remark


def _samples_sentence(session: Session, dataset: str, gaps: list[Gap]) -> Message:
    group, name, *_ = dataset.split("/")
    if group == "raw":
        return Message("Raw values of {name} were lost.", name=name.upper())
    if not gaps or name not in session.signals:
        return Message("The signal {name} was lost.", name=name.upper())
    signal = session.signals[name]
    return Message(
        "{length} of {total} of {name} was lost and is now a gap, first at {start}.",
        length=clock_text(sum(gap.stop - gap.start for gap in gaps) / signal.fs_hz),
        total=clock_text(len(signal) / signal.fs_hz),
        name=name.upper(),
        start=clock_text(gaps[0].start / signal.fs_hz),
    )
