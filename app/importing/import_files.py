"""Bringing files into a study."""

import math
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

from acquisition.file_errors import errors_about, file_error
from acquisition.importers import main_file
from acquisition.recording import ReadOptions
from app.common.files import session_of
from app.common.logs import log_unexpected
from app.common.names import CODE, name_key, subject_key
from app.importing.corrected_rate import has_same_samples, is_edited_by_hand, with_variables_of
from app.importing.corrections import imported_phases, with_import
from app.importing.phase_times import MAX_OVERHANG_S, WrittenRange, resolve_times
from app.review.remarks import remarks_of
from app.session.annotations import Phase
from app.session.edits import AddPhase, PhaseValues, Values
from app.session.identity import UNNAMED, codes_of, is_unnamed, samples_key
from app.session.session import Session
from app.storage import store
from app.storage.lock import SessionLock
from app.storage.open_file import SUFFIXES, is_session, open_any, with_beats
from app.storage.repair import repair_on_import
from app.study.study import Study
from app.study.subject_sheet import read_subjects
from app.study.subjects import SUBJECT_FIELDS, differing_fields
from app.study.variables import Level
from app.study.visit_status import subject_conflicts
from processing.arrays import Progress, ignore_progress, sub_progress
from processing.messages import Message, UserError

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
    details: Mapping[str, str] = field(default_factory=dict)  # the variables of the session
    phase_values: tuple[Mapping[str, str], ...] = ()  # those of each phase, if any has some
    written: tuple[WrittenRange, ...] = ()  # the times of each phase, if only the recording tells what they mean
    notes: tuple[Message, ...] = field(default=(), compare=False)  # on its manifest as a whole
    remarks: tuple[Message, ...] = field(default=(), compare=False)
    levels: Mapping[str, Level] = field(default_factory=dict, compare=False)  # of its manifest's variables

    def with_names(self, subject: str = "", phase: str = "") -> Self:
        """A copy with that subject code, and that phase from start to end. An empty name changes nothing."""
        code = {CODE: subject.strip()} if subject.strip() else {}
        named = replace(self, subject={**self.subject, **code})
        if not phase.strip():
            return named
        values = self.phase_values if len(self.phases) == 1 else ()
        return replace(named, phases=(PlannedPhase(phase.strip()),), phase_values=values, written=())


class ImportResult(NamedTuple):
    """What came of importing one file."""

    request: ImportRequest
    session: Path | None = None
    is_new: bool = False
    error: UserError | None = None
    is_updated: bool = False  # it was there, and has now got other phases, variables or another rate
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


def manifest_notes(outcomes: Sequence[ImportResult]) -> list[Message]:
    """What there is to say about the manifests of these files, each thing once."""
    return list(dict.fromkeys(note for outcome in outcomes for note in outcome.request.notes))


def conflicts_after(study: Study, outcomes: Sequence[ImportResult]) -> list[Message]:
    """The fields in which the sessions of these files' subjects now disagree."""
    keys = {subject_key(each.request.subject) for each in outcomes if each.session and len(each.request.subject) > 1}
    conflicts = subject_conflicts(study, study.summaries()) if keys else {}
    return [message for key, messages in conflicts.items() if key in keys for message in messages]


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
        summaries = study.counted_summaries()
        self._identities = {summary.path: (summary.id, summary.samples_key) for summary in summaries}
        self._sizes = {summary.path: (summary.n_samples, summary.fs_hz) for summary in summaries if summary.samples_key}
        self._registered = study.register.read()
        self._imported: set[Path] = set()  # the sessions that earlier files of this import led to

    def import_file(self, request: ImportRequest, progress: Progress) -> ImportResult:
        try:
            loaded = open_any(request.path, request.options, sub_progress(progress, 0, 1, 2))
        except UserError:
            if request.may_list_subjects and subjects_listed_in(request.path):
                replaced: list[Message] = []
                count = self._study.import_subjects(request.path, replaced.append)
                return ImportResult(request, remarks=tuple(replaced), subjects=count)
            raise
        request = _with_times(request, loaded.session)
        given, own = _given(request, loaded.session), loaded.session.annotations.phases
        session = _new_session(loaded.session, request, given)
        detecting = sub_progress(progress, 1, 2, 2)
        if repairs := repair_on_import(request.path, session, self._identities, self._release):
            self._identities |= {
                path: (session.id, samples_key(session)) for path in repairs if not self._identities[path][0]
            }
        if path := self._existing_path(session, request):
            outcome = self._update(path, session, request, given, own)
            if path in repairs:
                outcome = outcome._replace(is_updated=True, remarks=(repairs[path], *outcome.remarks))
        elif path := self._path_at_other_rate(session, request):
            outcome = self._correct_rate(path, loaded.session, request, detecting)
        else:
            session, remarks = with_import(session, given, own)
            path = self._study.new_session_path(_stem(request))
            session = with_beats(request.path, session, progress=detecting)
            store.create(path, session)
            self._identities[path] = session.id, samples_key(session)
            outcome = ImportResult(request, path, is_new=True, remarks=(*remarks_of(session), *remarks))
        self._imported.add(path)
        return outcome._replace(remarks=(*outcome.remarks, *request.remarks, *self._overruled(request)))

    def _overruled(self, request: ImportRequest) -> list[Message]:
        """Where the register has another value than the request."""
        registered = self._registered.get(subject_key(request.subject), {})
        template = "{name} is “{new}” here, but “{old}” in the list of subjects, which counts."
        differing = differing_fields(registered, request.subject)
        return [Message(template, name=name, new=request.subject[name], old=old) for name, old in differing.items()]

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

    def _path_at_other_rate(self, session: Session, request: ImportRequest) -> Path | None:
        """The study's session of the same samples and subject that was imported at another rate, if any."""
        code = request.subject.get(CODE)
        for path, (n_samples, fs_hz) in self._sizes.items():
            if n_samples != session.n_samples or fs_hz == session.stream.fs_hz or is_session(request.path):
                continue
            stored = store.load(path).session
            is_theirs = not code or name_key(code) in codes_of(stored) or is_unnamed(stored)
            if is_theirs and has_same_samples(stored, session):
                return path
        return None

    def _correct_rate(self, path: Path, recording: Session, request: ImportRequest, progress: Progress) -> ImportResult:
        """Make the session again at the new rate. The old one goes to the trash."""
        if request.options.fs_hz:
            self._release(path)
        old = store.load(path).session
        facts = {"name": path.name, "old": old.stream.fs_hz, "new": recording.stream.fs_hz}
        if not request.options.fs_hz:
            template = "The study has it as {name}, at {old:g} Hz. To change that to {new:g} Hz, give the rate."
            return ImportResult(request, path, remarks=(Message(template, **facts),))
        if is_edited_by_hand(old):
            template = (
                "the study has it as {name} at {old:g} Hz, with edits whose times would be wrong at {new:g} Hz. "
                "Delete that session on the Study page, and import the file again."
            )
            raise file_error(request.path, Message(template, **facts))
        request = _with_names_of(request, old, recording.annotations.phases)
        given = _given(request, recording)
        session = with_variables_of(_new_session(recording, request, given), old)
        session, remarks = with_import(session, given, recording.annotations.phases)
        session = with_beats(request.path, session, progress=progress)
        trashed = self._study.trash(path)
        try:
            store.create(path, session)
        except UserError:
            self._study.restore(trashed)
            raise
        self._identities[path] = session.id, samples_key(session)
        del self._sizes[path]
        template = "Replaced the rate of {old:g} Hz by {new:g} Hz. The earlier {name} is in the study's trash."
        return ImportResult(
            request, path, is_updated=True, remarks=(Message(template, **facts), *remarks_of(session), *remarks)
        )

    def _update(
        self, path: Path, session: Session, request: ImportRequest, given: Values, own: Sequence[Phase]
    ) -> ImportResult:
        stored = store.load(path).session
        updated, remarks = with_import(stored, given, own)
        if updated is stored:
            file_log = store.load(session_of(request.path)).session.log if is_session(request.path) else ()
            if any(entry not in stored.log for entry in file_log):
                remarks.append(
                    Message("This copy has edits that the study's lacks. Merge its folder to bring them in.")
                )
            return ImportResult(request, path, remarks=tuple(remarks))
        is_copy = path in self._imported or stored.source.get("file") != session.source.get("file")
        is_settled = path in self._imported or not is_unnamed(stored)
        if is_copy and is_settled and _overrules(updated, stored):
            remark = Message("It has the same samples as {name}, whose subject and phases stay.", name=path.name)
            return ImportResult(request, path, remarks=(remark,))
        self._release(path)
        with SessionLock(path) as lock:
            store.apply_journal(lock)
            updated, remarks = with_import(store.load(path).session, given, own)
            store.save(lock, updated)
        return ImportResult(request, path, is_updated=True, remarks=tuple(remarks))


def _stem(request: ImportRequest) -> str:
    """The name of the new session's file. S01/rest.edf and S02/rest.edf are told apart by their subjects."""
    stem, code = main_file(request.path).stem, request.subject.get(CODE, "")
    return f"{code}_{stem}" if code and code not in stem and code in request.path.absolute().parts else stem


def _new_session(session: Session, request: ImportRequest, given: Values) -> Session:
    """The recording with the request's subject and phases."""
    if is_session(request.path):  # it keeps its identity and its history; what the request adds is an edit
        return session
    subject = {CODE: main_file(request.path).stem} | {name: text for name, text in given.subject.items() if text}
    original = replace(session.original, subject=subject)
    for phase in given.phases:
        original = AddPhase(phase).apply(original)
    session_id = uuid.uuid5(uuid.UUID(session.id), ascii((subject[CODE], request.phases)))
    source = session.source if CODE in request.subject else {**session.source, **UNNAMED}
    return replace(session, id=str(session_id), source=source, original=original)


def _with_names_of(request: ImportRequest, old: Session, own: Sequence[Phase]) -> ImportRequest:
    """The request with the old session's subject and phases, where it names none itself."""
    if CODE not in request.subject and not is_unnamed(old):
        request = request.with_names(old.annotations.subject.get(CODE, ""))
    if request.phases:
        return request
    phases = sorted(set().union(*imported_phases(old, own)), key=lambda phase: phase.start_s)
    planned = (PlannedPhase(p.label, p.start_s, p.end_s if p.end_s < old.duration_s else None) for p in phases)
    return replace(request, phases=tuple(planned))


def _overrules(updated: Session, stored: Session) -> bool:
    """Whether it would overrule a subject or a phase that someone has given."""
    is_other_subject = not is_unnamed(stored) and codes_of(updated) != codes_of(stored)
    return is_other_subject or not set(stored.annotations.phases) <= set(updated.annotations.phases)


def _with_times(request: ImportRequest, session: Session) -> ImportRequest:
    """The request with its phases in seconds, if they were written as mm:ss or as clock times."""
    if not request.written:
        return request
    started_at = session.started_at if session.has_start_time else None
    with errors_about(request.path):
        times, remark = resolve_times(request.written, started_at, session.duration_s)
        phases = tuple(PlannedPhase(phase.label, *pair) for phase, pair in zip(request.phases, times, strict=True))
        check_no_overlap(phases, [row.line for row in request.written])
    return replace(request, phases=phases, written=(), remarks=(*request.remarks, remark))


def check_no_overlap(phases: Sequence[PlannedPhase], lines: Sequence[int]) -> None:
    """Refuse phases of one file that share any time. `lines` says where a manifest has each."""
    in_order = sorted(zip(phases, lines, strict=True), key=lambda pair: pair[0].start_s)
    for (phase, line), (later, later_line) in pairwise(in_order):
        if line != later_line and phase.overlaps(later):
            raise UserError("line {line}: its phase overlaps an earlier one of that file.", line=max(line, later_line))


def _given(request: ImportRequest, session: Session) -> Values:
    """What the request says, with its phases cut to the recording. Adjoining phases that are alike become one."""
    planned = list(zip(request.phases, request.phase_values or [{}] * len(request.phases), strict=True))
    # A table of stages may run on a little after the last beat.
    within = [pair for pair in planned if not 0 <= pair[0].start_s - session.duration_s < MAX_OVERHANG_S]
    phases: list[PhaseValues] = []
    for (label, start_s, until_s), values in sorted(within or planned, key=lambda pair: pair[0].start_s):
        end_s = session.duration_s if until_s is None else min(until_s, session.duration_s)
        if not 0 <= start_s < end_s:
            template = "the phase {label} cannot run from {start:g} s to {end:g} s in a recording of {length:g} s."
            problem = Message(template, label=label, start=start_s, end=until_s or end_s, length=session.duration_s)
            raise file_error(request.path, problem)
        if phases and (phases[-1].phase.label, phases[-1].phase.end_s, phases[-1].values) == (label, start_s, values):
            start_s = phases.pop().phase.start_s
        phases.append(PhaseValues(Phase(label, start_s, end_s), dict(values)))

    def at(level: Level, values: Mapping[str, str]) -> dict[str, str]:
        """An earlier import may have put a variable at another level, from which it is then taken away."""
        return {name: "" for name, other in request.levels.items() if other != level} | dict(values)

    of_phases = [replace(each, values=at(Level.PHASE, each.values)) for each in phases]
    return Values(
        tuple(each.phase for each in phases),
        at(Level.SUBJECT, request.subject),
        at(Level.SESSION, request.details),
        tuple(each for each in of_phases if each.values),
    )
