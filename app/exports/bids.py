"""A BIDS data set: signals as physiological recordings of a behavioural task, and marks as its events."""

import csv
import gzip
import json
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, count
from pathlib import Path

from app import __version__
from app.analysis.nn_series import NnSeries
from app.common.names import CODE, name_key
from app.exports.events import beats_of, events_of, one_line
from app.exports.samples import as_text, ascii_label, batches
from app.reports.spreadsheets import spreadsheet_cell
from app.session.session import Signal
from app.study.visit_status import PROTOCOL
from processing.arrays import Progress, sub_progress
from processing.messages import Message

BIDS_VERSION = "1.10.0"
MISSING = "n/a"
EVENT_COLUMNS = {
    "trial_type": {
        "Description": "What the row marks.",
        "Levels": {
            "phase": "A part of the protocol.",
            "bad": "A gap, or signal that is not usable.",
            "note": "What the operator noted.",
            "rating": "The scores of a fatigue scale.",
            "beat": "A heartbeat.",
        },
    },
    "label": {"Description": "The phase's name, the cause, the note, the scores, or the kind of beat."},
}
README = """{name}

Heart signals exported by Fieldbeat {version}. In each beh folder, a physio file holds one signal,
with n/a where samples were lost. The events file holds the phases, unusable stretches, notes, ratings
and heartbeats, in seconds from the first sample. A recording of intervals has only the events file.
"""


def write(path: Path, series: NnSeries, progress: Progress) -> list[Message]:
    """Write a data set of one session."""
    data_set = DataSet(path)
    data_set.add(series, progress)
    data_set.describe()
    return []


class DataSet:
    """A BIDS folder that sessions are added to."""

    def __init__(self, folder: Path, name: str | None = None) -> None:
        self._folder, self._name = folder, name or "Heart recordings"
        self._labels: dict[str, str] = {}  # by the `name_key` of the code
        self._subjects: dict[str, Mapping[str, str]] = {}  # by label
        self._sessions: dict[str, list[dict[str, str]]] = {}
        self._simulated: Counter[bool] = Counter()

    def add(self, series: NnSeries, progress: Progress) -> None:
        """Write a session's files. A subject's sessions are numbered as they come."""
        session, annotations = series.session, series.annotations
        subject = f"sub-{self._label(annotations.subject.get(CODE, ''))}"
        self._subjects[subject] = {**self._subjects.get(subject, {}), **annotations.subject}
        self._simulated[session.simulated] += 1
        listed = self._sessions.setdefault(subject, [])
        visit = f"ses-{len(listed) + 1:02}"
        start = session.started_at.isoformat(timespec="seconds") if session.has_start_time else ""
        row = {"session_id": visit, "acq_time": start, "simulated": "yes" if session.simulated else "no"}
        listed.append(row | {key: value for key, value in annotations.details.items() if key not in row})

        folder = self._folder / subject / visit / "beh"
        folder.mkdir(parents=True)
        task = _alphanumeric(annotations.details.get(PROTOCOL, "")) or "recording"
        stem = f"{subject}_{visit}_task-{task}"
        shared = {"TaskName": task, "Simulated": session.simulated}
        for done, (name, signal) in enumerate(session.signals.items()):
            path = folder / f"{stem}_recording-{_alphanumeric(name)}_physio.tsv.gz"
            _write_physio(path, signal, shared, sub_progress(progress, done, done + 1, len(session.signals)))
        events = sorted(events_of(series) + beats_of(series), key=lambda event: event.start_s)
        rows = ([round(m.start_s, 6), round(m.duration_s, 6), m.kind, m.text] for m in events)
        _write_tsv(folder / f"{stem}_events.tsv", ["onset", "duration", *EVENT_COLUMNS], rows)
        _write_json(folder / f"{stem}_events.json", shared | EVENT_COLUMNS)

    def describe(self) -> None:
        """Write the files about the whole data set, once all sessions are added."""
        name = self._name
        if self._simulated[True]:
            name += " (partly simulated)" if self._simulated[False] else " (simulated)"
        description = {"Name": name, "BIDSVersion": BIDS_VERSION, "DatasetType": "raw"}
        software = {"GeneratedBy": [{"Name": "Fieldbeat", "Version": __version__}]}
        _write_json(self._folder / "dataset_description.json", description | software)
        (self._folder / "README").write_bytes(README.format(name=one_line(name), version=__version__).encode())
        people = [
            {"participant_id": label} | {key: value for key, value in fields.items() if key != "participant_id"}
            for label, fields in sorted(self._subjects.items())
        ]
        _write_fields(self._folder / "participants.tsv", people)
        for subject, sessions in self._sessions.items():
            _write_fields(self._folder / subject / f"{subject}_sessions.tsv", sessions)

    def _label(self, code: str) -> str:
        """A subject's BIDS label: letters and digits only, and unique even on a disk that ignores letter case."""
        key = name_key(code)
        if key not in self._labels:
            wanted, taken = _alphanumeric(code), {label.casefold() for label in self._labels.values()}
            numbered = (f"{wanted}{'n' if wanted else ''}{number:02}" for number in count(1))
            candidates = chain([wanted], numbered)
            self._labels[key] = next(label for label in candidates if label and label.casefold() not in taken)
        return self._labels[key]


def _alphanumeric(text: str) -> str:
    return re.sub("[^A-Za-z0-9]", "", text)[:32]


def _write_physio(path: Path, signal: Signal, shared: Mapping[str, object], progress: Progress) -> None:
    # Unless told otherwise, gzip stores the file's name and the time.
    with path.open("wb") as raw, gzip.GzipFile("", "wb", 4, raw, mtime=0) as file:
        for part in batches(len(signal), progress):
            file.write("\n".join([*as_text(signal, part, MISSING), ""]).encode())
    column = {"Description": ascii_label(signal.stream), "Units": one_line(signal.stream.unit) or "arbitrary"}
    sidecar = {"SamplingFrequency": signal.fs_hz, "StartTime": 0, "Columns": ["cardiac"], "cardiac": column}
    _write_json(path.with_suffix("").with_suffix(".json"), {**sidecar, **shared})


def _write_fields(path: Path, rows: Sequence[Mapping[str, str]]) -> None:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    _write_tsv(path, keys, ([row.get(key) for key in keys] for row in rows))


def _write_tsv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, delimiter="\t", lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float) or (isinstance(value, str) and re.fullmatch(r"-[\d.]+", value)):  # such as -5 °C
        return str(value)
    return spreadsheet_cell(one_line(value) if isinstance(value, str) else value) or MISSING


def _write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_bytes((json.dumps(content, indent=2) + "\n").encode())
