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
from app.review.remarks import remarks_of
from app.session.annotations import Phase, merge_adjacent_phases
from app.session.edits import AddPhase, Change, LogEntry, SetDetails
from app.session.identity import UNNAMED, codes_of, is_unnamed, samples_key, subject_history
from app.session.session import Session
from app.storage import store
from app.storage.lock import SessionLock
from app.storage.open_file import SUFFIXES, is_session, open_any, with_beats
from app.storage.repair import repair_on_import
from app.study.study import Study
from app.study.subject_sheet import read_subjects
from app.study.subjects import SUBJECT_FIELDS
from processing.arrays import Progress, ignore_progress, sub_progress
from processing.messages import Message, UserError

MAX_OVERHANG_S = 30.0
MAX_SUBJECT_FIELDS = 30  # a table of results has more


class PlannedPhase(NamedTuple):
    """A phase for a recording whose length is not yet known.

    Its repr goes into the id of an imported session, so the class and its fields must keep their names.
    """

    label: str
    start_s: float = 0.0
    end_s: float | None = None  # the end of the recording

    def overlaps(self, other: "PlannedPhase") -> bool:
        """Whether the two share any time. An open end counts as endless."""
        return self.start_s < (other.end_s or math.inf) and other.start_s < (self.end_s or math.inf)


@dataclass(frozen=True)
class ImportRequest:
    """One file to import: how to read it, and the subject and phases to give it."""

    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    subject: Mapping[str, str] = field(default_factory=dict)
    phases: tuple[PlannedPhase, ...] = ()
    may_list_subjects: bool = False  # if it turns out to be a sheet of subjects, they are imported

    def with_names(self, subject: str = "", phase: str = "") -> Self:
        """A copy with that subject code, and that phase from start to end. An empty name changes nothing."""
        code = {CODE: subject.strip()} if subject.strip() else {}
        phases = (PlannedPhase(phase.strip()),) if phase.strip() else self.phases
        return replace(self, subject={**self.subject, **code}, phases=phases)


class ImportResult(NamedTuple):
    """What came of importing one file."""

    request: ImportRequest
    session: Path | None = None
    is_new: bool = False
    error: UserError | None = None
    is_updated: bool = False  # it was there, and has now got the subject or the phases
    remarks: tuple[Message, ...] = ()
    subjects: int = 0  # of a sheet, which gives no session


def import_all(
    study: Study,
    requests: Sequence[ImportRequest],
    progress: Progress = ignore_progress,
    release: Callable[[Path], object] = lambda path: None,
) -> Iterator[ImportResult]:
    """Import the files one by one. One that fails stops no other, and leaves nothing behind.

    `release` is called with a session's path before that session is edited.
    """
    importer = _Importer(study, release)
    for done, request in enumerate(requests):
        part = sub_progress(progress, done, done + 1, len(requests))
        part(0)
        try:
            outcome = importer.import_file(request, part)
        except Exception as error:  # noqa: BLE001 - whatever is wrong with one file
            part(1)  # a cancelled import raises again here, and is not taken for a fault of the file
            problem = error if isinstance(error, UserError) else file_error(request.path, log_unexpected(error))
            outcome = ImportResult(request, error=problem)
        yield outcome


def subjects_listed_in(path: Path) -> int:
    """How many subjects a sheet of subjects lists; 0 for any other file, a manifest too.

    Data sets often come with such a sheet, of their subjects' sex and age.
    """
    try:
        subjects = read_subjects(path) if path.suffix.lower() in (".csv", ".tsv", ".txt") else []
    except UserError:
        return 0
    fields = {key for subject in subjects for key in subject} - {CODE}
    names_files = any(Path(value).suffix.lower() in SUFFIXES for subject in subjects for value in subject.values())
    is_sheet = fields & SUBJECT_FIELDS.keys() and len(fields) <= MAX_SUBJECT_FIELDS and not names_files
    return len(subjects) if is_sheet else 0


class _Importer:
    def __init__(self, study: Study, release: Callable[[Path], object]) -> None:
        self._study, self._release = study, release
        self._identities = {summary.path: (summary.id, summary.samples_key) for summary in study.summaries()}
        self._imported: set[Path] = set()  # the sessions that earlier files of this import led to

    def import_file(self, request: ImportRequest, progress: Progress) -> ImportResult:
        try:
            loaded = open_any(request.path, request.options, sub_progress(progress, 0, 1, 2))
        except UserError:
            if request.may_list_subjects and subjects_listed_in(request.path):
                return ImportResult(request, subjects=self._study.import_subjects(request.path))
            raise
        phases = _to_phases(request, loaded.session)
        session = _with_request(loaded.session, request, phases)
        if repairs := repair_on_import(request.path, session, self._identities, self._release):
            self._identities |= {
                path: (session.id, samples_key(session)) for path in repairs if not self._identities[path][0]
            }
        if path := self._existing_path(session, request):
            outcome = self._update(path, session, request, phases)
            if path in repairs:
                outcome = outcome._replace(is_updated=True, remarks=(repairs[path], *outcome.remarks))
        else:
            path = self._study.new_session_path(_stem(request))
            session = with_beats(request.path, session, progress=sub_progress(progress, 1, 2, 2))
            store.create(path, session)
            self._identities[path] = session.id, samples_key(session)
            outcome = ImportResult(request, path, is_new=True, remarks=tuple(remarks_of(session)))
        self._imported.add(path)
        return outcome

    def _existing_path(self, session: Session, request: ImportRequest) -> Path | None:
        """The study's session of this recording, if any. Equal samples are one session, unless of two subjects."""
        same_id = [path for path, (stored_id, _) in self._identities.items() if stored_id == session.id]
        same_samples = [path for path, (_, key) in self._identities.items() if key and key == samples_key(session)]
        code = request.subject.get(CODE)
        if same_id or not code:
            return next(iter(same_id + same_samples), None)
        stored = {path: store.load(path).session for path in same_samples}
        of_subject = [path for path in same_samples if name_key(code) in codes_of(stored[path])]
        return next(iter(of_subject + [path for path in same_samples if is_unnamed(stored[path])]), None)

    def _update(self, path: Path, session: Session, request: ImportRequest, phases: list[Phase]) -> ImportResult:
        stored = store.load(path).session
        changes = _new_changes(stored, request, phases)
        if not changes:
            file_log = store.load(session_of(request.path)).session.log if is_session(request.path) else ()
            has_more = any(entry not in stored.log for entry in file_log)
            remark = Message("This copy has edits that the study's lacks. Merge its folder to bring them in.")
            return ImportResult(request, path, remarks=(remark,) if has_more else ())
        is_copy = path in self._imported or stored.source.get("file") != session.source.get("file")
        is_settled = path in self._imported or not is_unnamed(stored)
        if is_copy and is_settled and any(_overrules(change, stored) for change in changes):
            remark = Message("It has the same samples as {name}, whose subject and phases stay.", name=path.name)
            return ImportResult(request, path, remarks=(remark,))
        self._release(path)
        with SessionLock(path) as lock:
            store.apply_journal(lock)
            stored = store.load(path).session
            store.save(lock, _with_new_changes(stored, request, phases))
        return ImportResult(request, path, is_updated=True)


def _stem(request: ImportRequest) -> str:
    """The name of the new session's file. S01/rest.edf and S02/rest.edf are told apart by their subjects."""
    stem, code = main_file(request.path).stem, request.subject.get(CODE, "")
    return f"{code}_{stem}" if code and code not in stem and code in request.path.absolute().parts else stem


def _with_request(session: Session, request: ImportRequest, phases: list[Phase]) -> Session:
    if is_session(request.path):  # it keeps its identity and its history; what the request adds is an edit
        return _with_new_changes(session, request, phases)
    subject = {CODE: main_file(request.path).stem, **request.subject}
    original = replace(session.original, subject=subject)
    for phase in phases:
        original = AddPhase(phase).apply(original)
    session_id = uuid.uuid5(uuid.UUID(session.id), ascii((subject[CODE], request.phases)))
    source = session.source if CODE in request.subject else {**session.source, **UNNAMED}
    return replace(session, id=str(session_id), source=source, original=original)


def _with_new_changes(session: Session, request: ImportRequest, phases: list[Phase]) -> Session:
    return replace(session, log=(*session.log, *map(LogEntry.now, _new_changes(session, request, phases))))


def _new_changes(session: Session, request: ImportRequest, phases: list[Phase]) -> list[Change]:
    """The edits that the session has never had, so that importing again does not undo a correction in Review."""
    annotations = session.annotations
    known = {*session.original.phases, *(e.edit.phase for e in session.log if isinstance(e.edit, AddPhase))}
    changes: list[Change] = [AddPhase(phase) for phase in phases if phase not in known]
    if not any(_folded(request.subject) <= _folded(subject) for subject in subject_history(session)):
        changes.append(SetDetails({**annotations.subject, **request.subject}, {**annotations.details}))
    return changes


def _folded(subject: Mapping[str, str]) -> set[tuple[str, str]]:
    return {(name, value.casefold()) for name, value in subject.items()}


def _overrules(change: Change, session: Session) -> bool:
    """Whether it would overrule a subject or a phase that someone has given."""
    annotations = session.annotations
    if isinstance(change, SetDetails):
        return not is_unnamed(session) and subject_key(change.subject) not in codes_of(session)
    return not set(annotations.phases) <= set(change.apply(annotations).phases)


def _to_phases(request: ImportRequest, session: Session) -> list[Phase]:
    """The request's phases, cut to the recording. A table of stages may run on a little after the last beat."""
    within = [phase for phase in request.phases if not 0 <= phase.start_s - session.duration_s < MAX_OVERHANG_S]
    phases = []
    for label, start_s, until_s in within or request.phases:
        end_s = session.duration_s if until_s is None else min(until_s, session.duration_s)
        if not 0 <= start_s < end_s:
            template = "the phase {label} cannot run from {start:g} s to {end:g} s in a recording of {length:g} s."
            problem = Message(template, label=label, start=start_s, end=until_s or end_s, length=session.duration_s)
            raise file_error(request.path, problem)
        phases.append(Phase(label, start_s, end_s))
    return merge_adjacent_phases(phases)
