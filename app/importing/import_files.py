"""Bringing files into a study."""

import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, Self

from acquisition.file_errors import file_error
from acquisition.importers import main_file
from acquisition.recording import ReadOptions
from app.common.files import session_of
from app.common.logs import log_unexpected
from app.common.names import CODE, name_key, subject_key
from app.session.annotations import Phase, merge_adjacent_phases
from app.session.edits import AddPhase, Change, LogEntry, SetDetails
from app.session.identity import UNNAMED, codes_of, descriptions_of, is_unnamed, samples_key
from app.session.session import Session
from app.storage import store
from app.storage.lock import SessionLock
from app.storage.open_file import SUFFIXES, is_session, open_any, with_beats
from app.study.study import Study
from app.study.subject_sheet import read_subjects
from app.study.subjects import SUBJECT_FIELDS
from processing.arrays import Progress, ignore_progress, part_of
from processing.messages import Message, UserError

OVERHANG_S = 30.0
MAX_SUBJECT_FIELDS = 30  # a table of results has more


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
    may_list_subjects: bool = False  # if it turns out to be a sheet of subjects, they are imported

    def named(self, subject: str = "", phase: str = "") -> Self:
        """With that code, and that phase from start to end. An empty one changes nothing."""
        code = {CODE: subject.strip()} if subject.strip() else {}
        phases = (PlannedPhase(phase.strip()),) if phase.strip() else self.phases
        return replace(self, subject={**self.subject, **code}, phases=phases)


class Outcome(NamedTuple):
    request: Request
    session: Path | None = None
    is_new: bool = False
    error: UserError | None = None
    is_updated: bool = False  # it was there, and has now got the subject or the phases
    remarks: tuple[Message, ...] = ()
    subjects: int = 0  # of a sheet, which gives no session


def import_all(
    study: Study,
    requests: Sequence[Request],
    progress: Progress = ignore_progress,
    release: Callable[[Path], object] = lambda path: None,
) -> Iterator[Outcome]:
    """One file that fails stops no other, and leaves nothing behind. `release` is told before a session is edited."""
    intake = _Intake(study, release)
    for done, request in enumerate(requests):
        part = part_of(progress, done, done + 1, len(requests))
        part(0)
        try:
            outcome = intake.take(request, part)
        except Exception as error:  # noqa: BLE001 - whatever is wrong with one file
            part(1)  # a cancelled import raises again here, and is not taken for a fault of the file
            outcome = Outcome(
                request,
                error=error if isinstance(error, UserError) else file_error(request.path, log_unexpected(error)),
            )
        yield outcome


def subjects_listed_in(path: Path) -> int:
    """Data sets often come with a sheet of their subjects' sex and age. Anything else, a manifest too, lists none."""
    try:
        subjects = read_subjects(path) if path.suffix.lower() in (".csv", ".tsv", ".txt") else []
    except UserError:
        return 0
    fields = {key for subject in subjects for key in subject} - {CODE}
    names_files = any(Path(value).suffix.lower() in SUFFIXES for subject in subjects for value in subject.values())
    is_sheet = fields & SUBJECT_FIELDS.keys() and len(fields) <= MAX_SUBJECT_FIELDS and not names_files
    return len(subjects) if is_sheet else 0


class _Intake:
    def __init__(self, study: Study, release: Callable[[Path], object]) -> None:
        self._study, self._release = study, release
        self._held = {summary.path: (summary.id, summary.samples_key) for summary in study.summaries()}
        self._taken: set[Path] = set()  # the sessions that earlier files of this import are

    def take(self, request: Request, progress: Progress) -> Outcome:
        try:
            loaded = open_any(request.path, request.options, part_of(progress, 0, 1, 2))
        except UserError:
            if request.may_list_subjects and subjects_listed_in(request.path):
                return Outcome(request, subjects=self._study.import_subjects(request.path))
            raise
        planned = _within(request.phases, loaded.session)
        phases = merge_adjacent_phases([_placed(phase, loaded.session, request.path) for phase in planned])
        session = _described(loaded.session, request, phases)
        if path := self._holder(session, request):
            outcome = self._update(path, session, request, phases)
        else:
            path = self._study.new_session_path(_stem(request))
            session = with_beats(request.path, session, progress=part_of(progress, 1, 2, 2))
            store.create(path, session)
            self._held[path] = session.id, samples_key(session)
            outcome = Outcome(request, path, is_new=True, remarks=loaded.remarks)
        self._taken.add(path)
        return outcome

    def _holder(self, session: Session, request: Request) -> Path | None:
        """Equal samples are one session, unless they are listed for two subjects."""
        same_id = [path for path, (held_id, _) in self._held.items() if held_id == session.id]
        alike = [path for path, (_, key) in self._held.items() if key and key == samples_key(session)]
        if same_id or not (code := request.subject.get(CODE)):
            return next(iter(same_id + alike), None)
        held = {path: store.load(path).session for path in alike}
        of_subject = [path for path in alike if name_key(code) in codes_of(held[path])]
        return next(iter(of_subject + [path for path in alike if is_unnamed(held[path])]), None)

    def _update(self, path: Path, session: Session, request: Request, phases: list[Phase]) -> Outcome:
        held = store.load(path).session
        if not (changes := _news(held, request, phases)):
            own_log = store.load(session_of(request.path)).session.log if is_session(request.path) else ()
            has_more = any(entry not in held.log for entry in own_log)
            remark = Message("This copy has edits that the study's lacks. Merge its folder to bring them in.")
            return Outcome(request, path, remarks=(remark,) if has_more else ())
        is_copy = path in self._taken or held.source.get("file") != session.source.get("file")
        is_settled = path in self._taken or not is_unnamed(held)
        if is_copy and is_settled and any(_displaces(change, held) for change in changes):
            remark = Message("It has the same samples as {name}, whose subject and phases stay.", name=path.name)
            return Outcome(request, path, remarks=(remark,))
        self._release(path)
        with SessionLock(path) as lock:
            store.apply_journal(lock)
            held = store.load(path).session
            store.save(lock, replace(held, log=(*held.log, *map(LogEntry.now, _news(held, request, phases)))))
        return Outcome(request, path, is_updated=True)


def _stem(request: Request) -> str:
    """S01/rest.edf and S02/rest.edf are told apart by their subjects."""
    stem, code = main_file(request.path).stem, request.subject.get(CODE, "")
    return f"{code}_{stem}" if code and code not in stem and code in request.path.absolute().parts else stem


def _described(session: Session, request: Request, phases: list[Phase]) -> Session:
    if is_session(request.path):  # it keeps its identity and its history; what the request adds is an edit
        return replace(session, log=(*session.log, *map(LogEntry.now, _news(session, request, phases))))
    subject = {CODE: main_file(request.path).stem, **request.subject}
    original = replace(session.original, subject=subject)
    for phase in phases:
        original = AddPhase(phase).apply(original)
    session_id = uuid.uuid5(uuid.UUID(session.id), ascii((subject[CODE], request.phases)))
    source = session.source if CODE in request.subject else {**session.source, **UNNAMED}
    return replace(session, id=str(session_id), source=source, original=original)


def _news(session: Session, request: Request, phases: list[Phase]) -> list[Change]:
    """What the session was never told. So importing again does not undo what was corrected in Review."""
    state = session.annotations
    told = {*session.original.phases, *(e.edit.phase for e in session.log if isinstance(e.edit, AddPhase))}
    changes: list[Change] = [AddPhase(phase) for phase in phases if phase not in told]
    if not any(_folded(request.subject) <= _folded(subject) for subject in descriptions_of(session)):
        changes.append(SetDetails({**state.subject, **request.subject}, {**state.details}))
    return changes


def _folded(subject: Mapping[str, str]) -> set[tuple[str, str]]:
    return {(name, value.casefold()) for name, value in subject.items()}


def _displaces(change: Change, session: Session) -> bool:
    """Whether it would overrule a subject or a phase that someone has given."""
    state = session.annotations
    if isinstance(change, SetDetails):
        return not is_unnamed(session) and subject_key(change.subject) not in codes_of(session)
    return not set(state.phases) <= set(change.apply(state).phases)


def _within(planned: Sequence[PlannedPhase], session: Session) -> Sequence[PlannedPhase]:
    """A table of stages may run on a little after the last beat."""
    return [phase for phase in planned if not 0 <= phase.start_s - session.duration_s < OVERHANG_S] or planned


def _placed(planned: PlannedPhase, session: Session, path: Path) -> Phase:
    end_s = session.duration_s if planned.end_s is None else min(planned.end_s, session.duration_s)
    if not 0 <= planned.start_s < end_s:
        raise file_error(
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
