"""Comparing another study's sessions with this study's. One recording stays one session."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from app.common.files import journal_of, unused_path
from app.common.names import CODE, subject_key
from app.common.paths import SET_ASIDE, TRASH
from app.common.time_format import clock_text
from app.merging.items import MergeChoice, MergeItem, MergeStatus, Topic, aside_path
from app.session.edits import LogEntry, SetDetails
from app.session.identity import codes_of, is_unnamed, samples_key
from app.session.session import Session
from app.storage import repair, store
from app.storage.hdf5_file import is_about_damage
from app.storage.integrity import check_whole
from app.storage.lock import SessionLock
from app.study.study import Study, session_paths_in
from processing.arrays import Progress, ignore_progress
from processing.messages import Message, UserError

Sessions = Mapping[Path, Session]


def verified_sessions_in(folder: Path, progress: Progress = ignore_progress) -> tuple[Sessions, Mapping[Path, Message]]:
    """The sessions of a folder that pass every checksum, with their journals replayed, and why the others do not."""
    sessions, problems = {}, {}
    paths = session_paths_in(folder) if folder.is_dir() else []
    for done, path in enumerate(paths):
        progress(done / len(paths))
        try:
            sessions[path] = _verified(path)
        except UserError as error:
            problems[path] = error.message
    return sessions, problems


def _verified(path: Path) -> Session:
    session = store.load(path).session
    if not store.has_recording_journal(path):  # else the journal has the samples, with checksums of its own
        check_whole(path)
    return session


def _readable_sessions_in(folder: Path) -> Sessions:
    sessions = {}
    for path in session_paths_in(folder) if folder.is_dir() else []:
        with suppress(UserError):
            sessions[path] = store.load(path).session
    return sessions


class SessionMerge:
    def __init__(
        self, study: Study, ours: Sessions, our_problems: Mapping[Path, Message], new_codes: Mapping[str, str]
    ) -> None:
        """`new_codes` is filled in later, when a subject of theirs proves to be another person than ours."""
        self._study, self._new_codes = study, new_codes
        self._ours = dict(ours)
        self._damaged = {path for path, problem in our_problems.items() if is_about_damage(problem)}
        self._deleted = _readable_sessions_in(study.folder / TRASH)
        self._aside = _readable_sessions_in(study.folder / SET_ASIDE)

    def items(self, theirs: Sessions) -> Iterator[MergeItem]:
        """An item for each of their sessions."""
        for path in sorted(self._damaged):
            if remains := repair.remains_of(path, theirs.values()):
                self._ours[path] = remains
        fullest: dict[str, Path] = {}
        for path in sorted(theirs, key=lambda path: (-len(theirs[path].log), len(path.name))):
            fullest.setdefault(theirs[path].id, path)
        distinct = {path: theirs[path] for path in fullest.values()}
        matches, deleted = _matches(distinct, self._ours), _matches(distinct, self._deleted)
        for path, session in theirs.items():
            if path not in distinct:
                yield self._copy(path, session, fullest[session.id], theirs[fullest[session.id]])
            elif path in matches:
                yield self._match(path, session, matches[path])
            elif path in deleted:
                yield self._deleted_here(path, session)
            elif self._is_ruined(self._study.folder / path.name):
                yield self._in_place_of_ruin(path, session)
            else:
                yield self._new(path, session)

    def _is_ruined(self, our_path: Path) -> bool:
        """Whether our file is so damaged that only its name tells what it was."""
        return our_path in self._damaged and our_path not in self._ours

    def _in_place_of_ruin(self, path: Path, session: Session) -> MergeItem:
        def use_theirs() -> None:
            _verified(path)
            repair.repair_from(
                self._study.folder / path.name, replace(session, log=session.log + self._code_edits(session))
            )

        detail = Message("{name} here is damaged and cannot be identified. This takes its place.", name=path.name)
        return MergeItem(Topic.SESSION, path.name, MergeStatus.NEWER, detail, {MergeChoice.THEIRS: use_theirs})

    def _match(self, path: Path, theirs: Session, our_path: Path) -> MergeItem:
        """The item for a recording that both have. Whole samples win, whichever side's edits do."""
        ours = self._ours[our_path]
        is_damaged = our_path in self._damaged
        if (is_damaged or repair.has_losses(ours)) and repair.can_repair(ours, theirs):
            return self._repair(path, theirs, our_path)
        if is_damaged:
            problem = Message(
                "{name} here is damaged, and this copy is not whole either. Recover {name}, and merge again.",
                name=our_path.name,
            )
            return MergeItem(Topic.SESSION, path.name, MergeStatus.UNREADABLE, problem)
        return self._pair(path, _with_whole_samples(theirs, ours), our_path, ours)

    def _repair(self, path: Path, theirs: Session, our_path: Path) -> MergeItem:
        def after_repair(action: Callable[[], object]) -> None:
            repair.repair_from(our_path, _verified(path))
            action()

        item = self._pair(path, theirs, our_path, repair.repaired(self._ours[our_path], theirs))
        detail = Message("It repairs {name} here, which is damaged. No edit is lost.", name=our_path.name)
        if repair.has_lost_parts(self._ours[our_path]):
            template = "It repairs {name} here, which is damaged. Edits that were made only here may be lost."
            detail = Message(template, name=our_path.name)
        if item.status == MergeStatus.CLASH:
            detail = Message("{sentence} {next}", sentence=detail, next=item.detail)
        actions = item.actions or {MergeChoice.THEIRS: lambda: None}
        return replace(
            item,
            status=MergeStatus.CLASH if item.status == MergeStatus.CLASH else MergeStatus.NEWER,
            detail=detail,
            actions={choice: partial(after_repair, action) for choice, action in actions.items()},
        )

    def _new(self, path: Path, session: Session) -> MergeItem:
        code, length = session.annotations.subject.get(CODE, "–"), clock_text(session.duration_s)
        detail = Message("{subject}, {length}.", subject=code, length=length)
        if journal_of(path).exists():
            detail = Message("{detail} It comes with what its journal holds, which was not yet saved.", detail=detail)
        name = unused_path(self._study.folder / path.name).name
        if name != path.name:
            template = "{detail} Another session has its name here, so it becomes {name}."
            detail = Message(template, detail=detail, name=name)
        return MergeItem(
            Topic.SESSION, path.name, MergeStatus.NEW, detail, {MergeChoice.THEIRS: partial(self._add, path, session)}
        )

    def _copy(self, path: Path, session: Session, first: Path, fullest: Session) -> MergeItem:
        if _includes(fullest, session) or self._was_set_aside(session):
            return MergeItem(
                Topic.SESSION, path.name, MergeStatus.SAME, Message("A copy of {name} there.", name=first.name)
            )
        detail = Message("A copy of {name} there, with other edits. It is set aside.", name=first.name)
        actions = {MergeChoice.MINE: partial(self._set_aside, path, session)}
        return MergeItem(Topic.SESSION, path.name, MergeStatus.CLASH, detail, actions)

    def _deleted_here(self, path: Path, session: Session) -> MergeItem:
        if self._was_set_aside(session):
            return MergeItem(Topic.SESSION, path.name, MergeStatus.SAME, Message("An earlier merge has set it aside."))
        keep_deleted = partial(self._set_aside, path, session)
        actions = {MergeChoice.MINE: keep_deleted, MergeChoice.THEIRS: partial(self._add, path, session)}
        return MergeItem(
            Topic.SESSION, path.name, MergeStatus.CLASH, Message("It was deleted here, but not there."), actions
        )

    def _pair(self, path: Path, theirs: Session, our_path: Path, ours: Session) -> MergeItem:
        item = partial(MergeItem, Topic.SESSION, path.name)
        use_theirs = partial(self._replace_ours, path, our_path)
        if _includes(ours, theirs):
            if _includes(theirs, ours):
                return item(MergeStatus.SAME, Message("The same as {name} here.", name=our_path.name))
            return item(MergeStatus.SAME, Message("{name} here has all of it, and more.", name=our_path.name))
        if self._was_set_aside(theirs):
            return item(MergeStatus.SAME, Message("An earlier merge has set it aside."))
        if _includes(theirs, ours):
            detail = Message("It has all of {name} here, and more.", name=our_path.name)
            return item(MergeStatus.NEWER, detail, {MergeChoice.THEIRS: use_theirs})
        detail = Message(
            "The same recording as {name}, but not edited alike. Mine: {mine} Theirs: {theirs}",
            name=our_path.name,
            mine=_summary(ours),
            theirs=_summary(theirs),
        )
        actions = {MergeChoice.MINE: partial(self._set_aside, path, theirs), MergeChoice.THEIRS: use_theirs}
        return item(MergeStatus.CLASH, detail, actions)

    def _was_set_aside(self, session: Session) -> bool:
        return any(kept.id == session.id and _includes(kept, session) for kept in self._aside.values())

    def _add(self, path: Path, session: Session) -> None:
        with store.lock_new_session(unused_path(self._study.folder / path.name)) as lock:
            _write(lock, path, session, self._code_edits(session))

    def _set_aside(self, path: Path, session: Session) -> None:
        with store.lock_new_session(aside_path(self._study, path.name)) as lock:
            _write(lock, path, session)

    def _replace_ours(self, path: Path, our_path: Path) -> None:
        as_stored = _verified(path)
        with SessionLock(our_path) as lock:
            store.apply_journal(lock)
            ours = store.load(our_path).session  # it may have been edited since the plan was made
            theirs = _with_whole_samples(as_stored, ours)
            if (theirs.id, theirs.log, theirs.n_samples) == (ours.id, ours.log, ours.n_samples) and _continues(
                theirs, ours
            ):
                return  # a repair has brought it all
            repair.keep_copy(our_path)
            if any(ours.remarks_by_stream.values()) and not any(theirs.remarks_by_stream.values()):
                # An earlier version stored theirs. What is known about the same samples still holds.
                theirs = replace(theirs, remarks_by_stream=ours.remarks_by_stream)
            if theirs is as_stored:
                _write(lock, path, theirs)
            else:
                store.save(lock, store.with_beats_if_possible(theirs))

    def _code_edits(self, session: Session) -> tuple[LogEntry, ...]:
        annotations = session.annotations
        code = self._new_codes.get(subject_key(annotations.subject))
        if code is None:
            return ()
        return (LogEntry.now(SetDetails({**annotations.subject, CODE: code}, {**annotations.details})),)


def _with_whole_samples(theirs: Session, ours: Session) -> Session:
    """Their session; if it was recovered with losses and ours is whole, only its edits."""
    if repair.has_losses(theirs) and repair.can_repair(theirs, ours):
        return repair.repaired(theirs, ours)
    return theirs


def _write(lock: SessionLock, source: Path, session: Session, edits: tuple[LogEntry, ...] = ()) -> None:
    if edits or journal_of(source).exists():
        _verified(source)
        session = store.with_beats_if_possible(session)
        store.save(lock, replace(session, log=session.log + edits))
    else:
        repair.copy_verified(source, lock)


def _matches(theirs: Sessions, ours: Sessions) -> dict[Path, Path]:
    """Our session for each of theirs that has one.

    They are matched by id; a file imported on both laptops by its samples, if possible under the same subject.
    """
    matches: dict[Path, Path] = {}
    free = dict(ours)

    def pair(is_match: Callable[[Session, Session], bool]) -> None:
        for path, session in theirs.items():
            if path in matches:
                continue
            if match := next((our_path for our_path in free if is_match(session, free[our_path])), None):
                matches[path] = match
                del free[match]

    def same_samples(a: Session, b: Session) -> bool:
        return samples_key(a) == samples_key(b) != ""

    pair(lambda a, b: a.id == b.id)
    pair(lambda a, b: same_samples(a, b) and bool(codes_of(a) & codes_of(b)))
    pair(same_samples)
    return matches


def _includes(session: Session, other: Session) -> bool:
    """Whether nothing is lost if the session takes the other's place."""
    is_bare = is_unnamed(other) and not other.log and set(other.original.phases) <= set(session.original.phases)
    is_as_long = session.n_samples >= other.n_samples
    return is_as_long and (is_bare or _continues(session, other) or _same_result(session, other))


def _continues(session: Session, other: Session) -> bool:
    """Whether the session began like the other, and has all of its edits."""
    start, other_start = (replace(each.original, detection=None) for each in (session, other))
    # The other may have been copied while it was being recorded.
    grew = session.id == other.id and session.n_samples > other.n_samples
    return (grew or start == other_start) and session.log[: len(other.log)] == other.log


def _same_result(session: Session, other: Session) -> bool:
    """Whether the edits of both lead to the same annotations and beats."""
    annotations, other_state = session.annotations, other.annotations
    same_annotations = replace(annotations, detection=None) == replace(other_state, detection=None)
    return same_annotations and np.array_equal(annotations.beats().time_s, other_state.beats().time_s)


def _summary(session: Session) -> Message:
    annotations = session.annotations
    labels = dict.fromkeys(phase.label for phase in annotations.phases)
    contents = ", ".join([annotations.subject.get(CODE, "–"), *labels])
    words = Message("{what}; edits: {count}", what=contents, count=len(session.log))
    if session.log:
        when, who = f"{session.log[-1].when:%Y-%m-%d %H:%M}", session.log[-1].who or "–"
        words = Message("{words}, last on {when} by {who}", words=words, when=when, who=who)
    return Message("{words}; reviewed.", words=words) if annotations.reviewed else Message("{words}.", words=words)
