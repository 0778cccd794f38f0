"""The lines of a study's list of sessions. They are kept in its cache, so that the next start lists them at once."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.remarks import TimingWarning
from app.analysis.hrv import quick_summary
from app.analysis.nn_series import NnSeries
from app.common.cache import Cache
from app.common.files import session_stamp
from app.common.names import name_key
from app.session.identity import samples_key
from app.settings.presets import Preset
from app.storage import store
from app.storage.repair import has_losses
from processing.messages import Message, UserError


@dataclass(frozen=True)
class SessionSummary:
    """A line of the session list. With a `problem`, the rest may be unknown."""

    path: Path
    problem: Message | None = None
    id: str = ""
    samples_key: str = ""
    subject: Mapping[str, str] = field(default_factory=dict)
    started_at: datetime | None = None  # None where an imported file did not say
    duration_s: float | None = None
    phases_s: Mapping[str, float] = field(default_factory=dict)  # the usable time in each
    details: Mapping[str, str] = field(default_factory=dict)
    mean_hr_bpm: float | None = None
    usable_pct: float | None = None
    reviewed: bool = False
    simulated: bool = False
    timing_warnings: list[Message] = field(default_factory=list)
    n_samples: int = 0
    fs_hz: float | None = None
    n_edits: int = 0
    has_losses: bool = False  # it was recovered from a damaged file
    copy_of: str = ""  # the file that counts in its place; `Study.summaries` fills it in

    def usable_s(self, phase: str) -> float:
        """The usable time in the phases of this name."""
        return sum(usable_s for label, usable_s in self.phases_s.items() if name_key(label) == name_key(phase))


def summary_cache(study_folder: Path) -> Cache[SessionSummary]:
    """The summaries of a study's sessions, by file name."""

    def decode(content: dict[str, Any]) -> SessionSummary:
        started_at = content["started_at"] and datetime.fromisoformat(content["started_at"])
        return replace(SessionSummary(**content), started_at=started_at)

    return Cache(study_folder, "sessions", decode, [column.name for column in fields(SessionSummary)])


def summary_of(path: Path, cache: Cache[SessionSummary]) -> SessionSummary:
    """A session's line of the list. The session is read only if it has changed, or has a problem."""
    stamp = session_stamp(path)
    if cached := cache.get(path.name, stamp):
        return replace(cached, path=path)  # the study may have moved
    summary = _summarise(path)
    if not summary.problem:
        cache.put(path.name, summary, stamp)
    return summary


def _summarise(path: Path) -> SessionSummary:
    try:
        session = store.load(path).session
        annotations, series = session.annotations, NnSeries.of(session, Preset())
        whole = quick_summary(series)
        return SessionSummary(
            path,
            problem=session.rate_warning if path.exists() else Message("Being recorded, or waiting to be recovered."),
            id=session.id,
            samples_key=samples_key(session),
            subject=annotations.subject,
            started_at=session.started_at if session.has_start_time else None,
            duration_s=session.duration_s,
            phases_s=_usable_s(series),
            details=annotations.details,
            mean_hr_bpm=whole.indexes["mean_hr_bpm"],
            usable_pct=100 * (1 - whole.quality.excluded_s / session.duration_s),
            reviewed=annotations.reviewed,
            simulated=session.simulated,
            timing_warnings=[remark for remark in session.remarks if isinstance(remark, TimingWarning)],
            n_samples=session.n_samples,
            fs_hz=session.stream.fs_hz,
            n_edits=len(session.log),
            has_losses=has_losses(session),
        )
    except UserError as error:
        return SessionSummary(path, error.message)
    except Exception as error:  # whatever is wrong with one file must not hide the others
        logging.getLogger(__name__).exception("Listing %s failed", path)
        return SessionSummary(path, Message("{path}: it cannot be read ({cause}).", path=path, cause=repr(error)))


def _usable_s(series: NnSeries) -> dict[str, float]:
    """The usable time in the phases of each name."""
    usable_s: dict[str, float] = {}
    for phase in series.annotations.phases:
        excluded_s = series.excluded_s.clip(phase.start_s, phase.end_s)
        excluded_s[1:, 0] = np.maximum(excluded_s[1:, 0], np.maximum.accumulate(excluded_s[:-1, 1]))  # they may overlap
        remaining_s = phase.duration_s - float(np.diff(excluded_s).clip(0).sum())
        usable_s[phase.label] = usable_s.get(phase.label, 0) + remaining_s
    return usable_s
