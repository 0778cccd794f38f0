"""Who still lacks which visit."""

from collections.abc import Collection, Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

from app.common.names import name_key, subject_key
from app.settings.protocol import Visit, load_protocol
from app.study.session_index import SessionSummary
from app.study.study import Study
from app.study.subjects import Subject, natural_sort_key
from processing.messages import Message

PROTOCOL, VISIT, MODEL = "protocol", "visit", "model"  # among a session's details
DETAIL_TITLES = {PROTOCOL: Message("Protocol"), VISIT: Message("Visit"), MODEL: Message("Model")}
MIN_SHARE = 0.75  # of the planned time of each phase must be usable


class VisitStatus(StrEnum):
    """How much of a visit a subject has done."""

    LACKING = "lacking"
    PARTIAL = "partial"
    DONE = "done"


class SubjectVisits(NamedTuple):
    """A subject, and the status of each of their visits."""

    subject: Subject
    visits: dict[str, VisitStatus]

    @property
    def next_visit(self) -> str | None:
        """The first visit that is lacking, else the last: a tired person must not be offered the rested visit."""
        lacking = (name for name, status in self.visits.items() if status == VisitStatus.LACKING)
        return next(lacking, next(reversed(self.visits), None))


def visits_by_subject(study: Study, summaries: Sequence[SessionSummary]) -> list[SubjectVisits]:
    """Each subject's visits. Under a protocol without visits, each phase that a session holds counts as one."""
    summaries = [summary for summary in summaries if not summary.copy_of]
    oldest_first = sorted(summaries, key=lambda summary: summary.started_at.timestamp() if summary.started_at else 0)
    subjects = study.register.known_subjects(summary.subject for summary in oldest_first)
    protocol = load_protocol(study.folder, study.protocol)
    plans = {visit.name: _planned_s(visit) for visit in protocol.visits}
    plans = plans or {phase: {phase: 0.0} for phase in _recorded_phases(study, summaries)}
    sessions: dict[str, list[SessionSummary]] = {}
    for summary in summaries:
        sessions.setdefault(subject_key(summary.subject), []).append(summary)
    return [
        SubjectVisits(
            subject, {name: _status(name, plan, sessions.get(key, []), plans) for name, plan in plans.items()}
        )
        for key, subject in sorted(subjects.items(), key=lambda item: natural_sort_key(item[0]))
    ]


def subject_conflicts(study: Study, summaries: Sequence[SessionSummary]) -> dict[str, list[Message]]:
    """By `subject_key`, the fields in which a subject's sessions disagree."""
    conflicts = study.register.conflicts(summary.subject for summary in summaries if not summary.copy_of)
    return {key: list(by_field.values()) for key, by_field in conflicts.items()}


def _planned_s(visit: Visit) -> dict[str, float]:
    return {phase: sum(step.length_s for step in visit.steps if step.phase == phase) for phase in visit.phases}


def _recorded_phases(study: Study, summaries: Sequence[SessionSummary]) -> list[str]:
    recorded = [phase for summary in summaries for phase in summary.phases_s]
    spellings: dict[str, str] = {}
    for phase in (*study.phases, *recorded):
        spellings.setdefault(name_key(phase), phase)
    keys = set(map(name_key, recorded))
    return [phase for key, phase in spellings.items() if key in keys] or list(study.phases)


def _visit_of(session: SessionSummary, visits: Collection[str]) -> str:
    """The planned visit that a session names. A manifest may count visits in words that the protocol lacks."""
    visit = session.details.get(VISIT, "")
    return visit if visit in visits or PROTOCOL in session.details else ""


def _status(
    visit: str, plan_s: Mapping[str, float], sessions: list[SessionSummary], visits: Collection[str]
) -> VisitStatus:
    """How much of a visit these sessions hold.

    An imported session names no visit, so its phases speak for it. A visit that broke off may be several.
    """
    keys = set(map(name_key, plan_s))
    sessions = [s for s in sessions if s.details.get(VISIT) == visit or keys.intersection(map(name_key, s.phases_s))]
    sessions = [s for s in sessions if _visit_of(s, visits) in ("", visit) or not any(plan_s.values())]
    if not sessions:
        return VisitStatus.LACKING
    usable_s = {phase: sum(session.usable_s(phase) for session in sessions) for phase in plan_s}
    is_complete = all(usable_s[phase] > MIN_SHARE * planned_s for phase, planned_s in plan_s.items())
    return VisitStatus.DONE if is_complete else VisitStatus.PARTIAL
