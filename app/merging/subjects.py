"""Comparing another study's subjects with this study's."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import count

from app.common.names import CODE, name_key, subject_key
from app.merging.items import MergeChoice, MergeItem, MergeStatus, Topic, is_set_aside, set_aside
from app.session.session import Session
from app.study.study import Study
from app.study.subjects import SUBJECTS_FILE, Subject
from processing.messages import Message


def subject_items(
    study: Study, other: Study, ours: Iterable[Session], theirs: Iterable[Session], new_codes: dict[str, str]
) -> Iterator[MergeItem]:
    """An item for each of their subjects that adds to ours, or clashes with one.

    Keeping both of a clash means that they are two people: theirs gets a new code, noted in `new_codes`.
    """
    known = study.register.known_subjects(session.annotations.subject for session in ours)
    incoming = other.register.known_subjects(session.annotations.subject for session in theirs)
    registered = other.register.read()

    def settle(loser: Study, subject: Subject) -> None:
        set_aside(study, loser.folder / SUBJECTS_FILE)
        study.register.put([subject])

    def keep_both(key: str, subject: Subject) -> None:
        new_codes[key] = subject[CODE]
        study.register.put([subject])

    for key, subject in incoming.items():
        item, mine = partial(MergeItem, Topic.SUBJECT, subject[CODE]), known.get(key, {})
        same_code = {CODE: mine.get(CODE, subject[CODE])}
        added = [name for name in subject if name not in mine]
        differing = [name for name in subject if name != CODE and mine.get(name, subject[name]) != subject[name]]
        if differing:
            codes = (f"{subject[CODE]}-{number}" for number in count(2))
            candidates = (subject | {CODE: code} for code in codes if name_key(code) not in incoming)
            renamed = next(renamed for renamed in candidates if known.get(subject_key(renamed), renamed) == renamed)
            actions = {
                MergeChoice.MINE: partial(settle, other, subject | mine),
                MergeChoice.THEIRS: partial(settle, study, mine | subject | same_code),
                MergeChoice.BOTH: partial(keep_both, key, renamed),
            }
            if subject_key(renamed) in known:  # told apart by an earlier merge
                code, new = mine[CODE], renamed[CODE]
                detail = Message("Another person than {code} here, and known as {new}.", code=code, new=new)
                yield item(MergeStatus.SAME, detail, {MergeChoice.BOTH: actions[MergeChoice.BOTH]})
            elif key in registered and is_set_aside(study, other.folder / SUBJECTS_FILE):
                yield item(MergeStatus.SAME, Message("An earlier merge has set it aside."))
            else:
                detail = Message(
                    "Mine: {mine}. Theirs: {theirs}. If they are two people keep both, and theirs becomes {new}.",
                    mine=_fields_text(mine, differing),
                    theirs=_fields_text(subject, differing),
                    new=renamed[CODE],
                )
                yield item(MergeStatus.CLASH, detail, actions)
        elif added and (mine or key in registered):  # any other comes with their sessions
            put = partial(study.register.put, [subject | mine])
            detail = Message("{fields}.", fields=_fields_text(subject, added))
            yield item(MergeStatus.NEWER if mine else MergeStatus.NEW, detail, {MergeChoice.THEIRS: put})


def _fields_text(subject: Subject, names: list[str]) -> str:
    return ", ".join(f"{name} {subject[name]}" for name in names)
