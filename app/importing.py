"""Bringing files into a study."""

import math
import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from acquisition.importers import main_file
from acquisition.messages import Message, UserError, about
from acquisition.recording import ReadOptions
from app.annotations import Phase
from app.edits import AddPhase, Change, Describe, Entry
from app.opening import is_session, open_any, with_beats
from app.session import Session
from app.storage import store
from app.study import Study
from processing.arrays import Progress, ignore_progress, part_of

OVERHANG_S = 30.0


class PlannedPhase(NamedTuple):
    label: str
    start_s: float = 0.0
    end_s: float | None = None  # the end of the recording

    def overlaps(self, other: "PlannedPhase") -> bool:
        return self.start_s < (other.end_s or math.inf) and other.start_s < (self.end_s or math.inf)


@dataclass(frozen=True)
class Request:
    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    subject: Mapping[str, str] = field(default_factory=dict)
    phases: tuple[PlannedPhase, ...] = ()


class Outcome(NamedTuple):
    request: Request
    session: Path | None = None
    is_new: bool = False
    error: UserError | None = None


def import_all(study: Study, requests: Sequence[Request], progress: Progress = ignore_progress) -> Iterator[Outcome]:
    """One file that fails stops no other, and leaves nothing behind."""
    held = {summary.id: summary.path for summary in study.summaries()}
    for done, request in enumerate(requests):
        progress(done / len(requests))
        try:
            session = _session_for(request)
            if is_new := session.id not in held:
                path = study.new_session_path(main_file(request.path).stem)
                store.create(
                    path, with_beats(request.path, session, progress=part_of(progress, done, done + 1, len(requests)))
                )
                held[session.id] = path
            yield Outcome(request, held[session.id], is_new)
        except UserError as error:
            yield Outcome(request, error=error)


def _session_for(request: Request) -> Session:
    session = open_any(request.path, request.options).session
    phases = _joined([_placed(planned, session, request.path) for planned in _within(request.phases, session)])
    if is_session(request.path):  # it keeps its identity and its history; what the request adds is an edit
        changes: list[Change] = [AddPhase(phase) for phase in phases]
        if request.subject:
            changes.append(
                Describe({**session.annotations.subject, **request.subject}, {**session.annotations.details})
            )
        return replace(session, log=(*session.log, *map(Entry.now, changes)))
    subject = {"code": main_file(request.path).stem, **request.subject}
    original = replace(session.original, subject=subject)
    for phase in phases:
        original = AddPhase(phase).apply(original)
    session_id = uuid.uuid5(uuid.UUID(session.id), ascii((subject["code"], request.phases)))
    return replace(session, id=str(session_id), original=original)


def _within(planned: Sequence[PlannedPhase], session: Session) -> Sequence[PlannedPhase]:
    """A table of stages may run on a little after the last beat."""
    return [phase for phase in planned if not 0 <= phase.start_s - session.duration_s < OVERHANG_S] or planned


def _joined(phases: list[Phase]) -> list[Phase]:
    """Epochs in a row with one label are one phase, in which a window may lie across their borders."""
    joined: list[Phase] = []
    for phase in sorted(phases, key=lambda phase: phase.start_s):
        if joined and (joined[-1].label, joined[-1].end_s) == (phase.label, phase.start_s):
            phase = replace(joined.pop(), end_s=phase.end_s)
        joined.append(phase)
    return joined


def _placed(planned: PlannedPhase, session: Session, path: Path) -> Phase:
    end_s = session.duration_s if planned.end_s is None else min(planned.end_s, session.duration_s)
    if not 0 <= planned.start_s < end_s:
        raise about(
            path,
            Message(
                "the phase {label} cannot run from {start:g} s to {end:g} s in a recording of {length:g} s.",
                label=planned.label,
                start=planned.start_s,
                end=planned.end_s or end_s,
                length=session.duration_s,
            ),
        )
    return Phase(planned.label, planned.start_s, end_s)
