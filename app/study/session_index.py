"""The lines of a study's list of sessions. They are kept in its cache, so that the next start lists them at once."""

import json
import logging
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from app import __version__
from app.analysis.hrv import quick_summary
from app.analysis.nn_series import NnSeries
from app.common.files import atomic_write, file_stamp, journal_of
from app.common.paths import CACHE_FOLDER
from app.session.identity import samples_key
from app.settings.presets import Preset
from app.storage import store
from processing.messages import Message, UserError

log = logging.getLogger(__name__)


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


class SessionIndex:
    """A session is read again only when its file or its journal has changed."""

    def __init__(self, study_folder: Path) -> None:
        self._file = study_folder / CACHE_FOLDER / "sessions.json"
        self._known: dict[Path, tuple[str, SessionSummary]] = {}
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError):
            checksum, text = self._file.read_text(encoding="ascii").split("\n", 1)
            for name, (stamps, values) in json.loads(text).items() if checksum == _checksum(text) else ():
                self._known[study_folder / name] = stamps, _revived(study_folder / name, values)
        self._kept = dict(self._known)

    def of(self, paths: Iterable[Path]) -> list[SessionSummary]:
        known = {}
        for path in paths:
            stamps = str([file_stamp(path), file_stamp(journal_of(path))])
            old_stamps, summary = self._known.get(path, (None, None))
            known[path] = (
                stamps,
                summary if summary and stamps == old_stamps and not summary.problem else _summarise(path),
            )
        self._known = known
        return [summary for _, summary in known.values()]

    def keep(self) -> None:
        """A read-only study goes without."""
        sound = {path: known for path, known in self._known.items() if not known[1].problem}
        if sound != self._kept:
            text = json.dumps({path.name: (stamps, asdict(one)) for path, (stamps, one) in sound.items()}, default=str)
            with suppress(OSError):
                self._file.parent.mkdir(exist_ok=True)
                with atomic_write(self._file) as temporary:
                    temporary.write_text(f"{_checksum(text)}\n{text}", encoding="ascii")
            self._kept = sound


def _checksum(text: str) -> str:
    """Another version of the program may work the figures out differently."""
    return str(zlib.crc32(f"{__version__} {[one.name for one in fields(SessionSummary)]} {text}".encode()))


def _revived(path: Path, values: dict[str, Any]) -> SessionSummary:
    started_at = values["started_at"] and datetime.fromisoformat(values["started_at"])
    return replace(SessionSummary(**values), path=path, started_at=started_at)


def _summarise(path: Path) -> SessionSummary:
    try:
        session = store.load(path).session
        annotations, whole = session.annotations, quick_summary(session)
        return SessionSummary(
            path,
            problem=session.rate_warning if path.exists() else Message("Being recorded, or waiting to be recovered."),
            id=session.id,
            samples_key=samples_key(session),
            subject=annotations.subject,
            started_at=session.started_at if session.has_start_time else None,
            duration_s=session.duration_s,
            phases_s=_usable_s(NnSeries(session, annotations, Preset())),
            details=annotations.details,
            mean_hr_bpm=whole.indexes["mean_hr_bpm"],
            usable_pct=100 * (1 - whole.quality.excluded_s / session.duration_s),
            reviewed=annotations.reviewed,
            simulated=session.simulated,
        )
    except UserError as error:
        return SessionSummary(path, error.message)
    except Exception as error:  # whatever is wrong with one file must not hide the others
        log.exception("Listing %s failed", path)
        return SessionSummary(path, Message("{path}: it cannot be read ({cause}).", path=path, cause=repr(error)))


def _usable_s(series: NnSeries) -> dict[str, float]:
    usable_s: dict[str, float] = {}
    for phase in series.annotations.phases:
        bad_s = series.excluded_s.clip(phase.start_s, phase.end_s)
        bad_s[1:, 0] = np.maximum(bad_s[1:, 0], np.maximum.accumulate(bad_s[:-1, 1]))  # they may overlap
        left_s = phase.end_s - phase.start_s - float(np.diff(bad_s).clip(0).sum())
        usable_s[phase.label] = usable_s.get(phase.label, 0) + left_s
    return usable_s
