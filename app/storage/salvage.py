"""What is whole in a damaged session file, as a session. Nothing is written.

Each part comes from HDF5 if it passes its checksum, else from the spare record. Version 1 has neither of these, so
there a part is taken if it can be read.
"""

import uuid
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from acquisition.file_errors import os_errors_about
from acquisition.recording import Gap
from acquisition.stream import Kind
from app.common.files import journal_of
from app.session.session import Session
from app.storage import edit_log, spare
from app.storage.hdf5_file import chunk_places, has_our_filters
from app.storage.integrity import read_through
from app.storage.journal import read_header
from app.storage.parts import (
    ANNOTATIONS,
    DETECTION,
    RESULTS,
    ROOT,
    STREAMS,
    Part,
    Parts,
    is_whole,
    layout,
    read_checksums,
    read_part,
    read_streams,
    samples_paths,
)
from app.storage.salvage_groups import Group, groups_in, open_group
from app.storage.salvage_samples import SalvagedSamples
from app.storage.session_reader import FORMAT_VERSION, StoredSamples, session_from
from processing.arrays import Samples
from processing.messages import UserError


class Salvage(NamedTuple):
    """A damaged file's session, and what it lacks."""

    session: Session
    lost_parts: frozenset[str]  # by their names in `parts`; ROOT if the id is lost
    lost_samples: dict[str, list[Gap]]  # by the path of their dataset; no gaps if even their number is unknown
    is_checked: bool  # whether its texts had checksums


def salvage(path: Path) -> Salvage | None:
    """The session with all that is whole, and with the edits in its journal. None if no signal can be found."""
    with os_errors_about(path, writing=False), ExitStack() as stack:
        remains = _Remains(stack, path)
        parts, samples = remains.parts(), remains.samples()
    session = _as_session(path, parts, samples, remains.lost)
    if session is None:
        return None
    lost_samples: dict[str, list[Gap]] = {name: [] for name in remains.lost_rows}
    for name, row in samples.items():
        if isinstance(row, SalvagedSamples) and row.gaps:
            lost_samples[name] = row.gaps
    signals = {
        name: replace(signal, gaps=_with_gaps(signal.gaps, lost_samples.get(f"signals/{name}/samples", [])))
        for name, signal in session.signals.items()
    }
    session = _with_journal(path, replace(session, signals=signals))
    return Salvage(session, frozenset(remains.lost), lost_samples, remains.checksums is not None)


class _Remains:
    """The ways into a damaged file."""

    def __init__(self, stack: ExitStack, path: Path) -> None:
        self._path, self._spare = path, spare.find(path)
        self._groups: dict[str, Group] = {}  # by their path, with a slash at its end
        self.lost: set[str] = set()
        self.lost_rows: list[str] = []
        self.checksums = self._spare.checksums if self._spare else None
        streams = None
        if root := open_group(stack, path):
            self._groups[""] = root
            streams = _attempt(read_streams, root.group)
            with suppress(Exception):
                self.checksums = read_checksums(root.group)
        if self.checksums is None:
            self._spare = None  # a user has deleted the checksums to change the file, and the record is out of date
        if self._spare:
            streams = self._spare.parts[STREAMS]
        self._streams = streams or self._search(stack)

    def _search(self, stack: ExitStack) -> Part:
        """Recognise the groups that the root no longer leads to by what they hold."""
        names: list[str] = []
        for found in groups_in(stack, self._path):
            with suppress(Exception):
                links = set(found.group)
                if "samples" in links:
                    kind = _attempt(_kind_of, found.group) or Kind.ECG
                    count = sum(name.startswith(kind) for name in names)
                    names.append(f"{kind}{count + 1}" if count else str(kind))
                    self._groups[f"signals/{names[-1]}/"] = found
                elif "rr_ms" in links:
                    self._groups["intervals/"] = found
                elif "entry" in links:
                    self._groups["remarks/" if "signal" in links else "edits/"] = found
                elif {"phases", "subject"} <= links:
                    self._groups["original/"] = found
        return {"signals": names, "raw": []}

    def _locate(self, name: str) -> tuple[Group, str]:
        """The nearest open group above that part or dataset, and the rest of its name."""
        as_folder = name.removesuffix("@") + "/"
        prefix = max((prefix for prefix in self._groups if as_folder.startswith(prefix)), key=len)
        return self._groups[prefix], name.removeprefix(prefix[:-1]).removeprefix("/")

    def parts(self) -> Parts:
        parts = {STREAMS: self._streams}
        keys_of = layout(self._streams["signals"])
        for name in (name for name in keys_of if name not in RESULTS):
            part = self._part(name, keys_of[name])
            if part is None:
                self.lost.add(name)
                part = self._single_attributes(name, keys_of[name])
            parts[name] = part
        # What the edits led to is stored too, and stands in for a lost original or a lost log.
        for name in ANNOTATIONS:
            if self.lost & {"edits", f"original/{name}"} and (result := self._part(name, keys_of[name])):
                parts[f"original/{name}"] = result
                self.lost.discard(f"original/{name}")
        return parts

    def _part(self, name: str, keys: tuple[str, ...] | None) -> Part | None:
        if self._spare and name in self._spare.parts:
            return self._spare.parts[name]
        if self.checksums is not None and not self.checksums.get(name):
            return {}
        with suppress(Exception):
            found, rest = self._locate(name)
            part = read_part(found.group, rest, keys)
            if is_whole(name, part, self.checksums):
                return part
        return None

    def _single_attributes(self, name: str, keys: tuple[str, ...] | None) -> Part:
        """Numbers lie in a group's checksummed header, and outlive the heap that holds its texts."""
        part: Part = {}
        for key in keys if keys and name.endswith("@") and name not in DETECTION else ():
            with suppress(Exception):
                found, rest = self._locate(name)
                part |= read_part(found.group, rest, (key,))
        return part

    def samples(self) -> dict[str, Samples]:
        samples = {}
        for name in samples_paths(self._streams):
            row = _attempt(self._whole_row, name)
            if row is None:
                row = _attempt(self._damaged_row, name)
            if row is None:
                self.lost_rows.append(name)
            else:
                samples[name] = row
        return samples

    def _whole_row(self, name: str) -> Samples:
        found, rest = self._locate(name)
        row = StoredSamples(self._path, name, len(found.group[rest]))
        read_through(row)
        return row

    def _damaged_row(self, name: str) -> Samples:
        is_raw = name.startswith("raw/")
        if self._spare:
            return SalvagedSamples(self._path, self._spare.shapes[name], self._spare.places[name], is_raw)
        found, rest = self._locate(name)
        dataset = found.group[rest]
        if not has_our_filters(dataset):
            raise ValueError("the samples have no checksums")
        found.raw.checks_chunks = False
        try:
            places = chunk_places(dataset)
        finally:
            found.raw.checks_chunks = True
        return SalvagedSamples(
            self._path, spare.Shape(dataset.dtype.str, len(dataset), *dataset.chunks), places, is_raw
        )


def _kind_of(group: Any) -> Kind:
    return Kind(group.attrs["kind"])


def _attempt(read: Callable[[Any], Any], source: object) -> Any:
    """What the function returns, or None if it fails. Damaged bytes can make h5py raise anything."""
    with suppress(Exception):
        return read(source)
    return None


def _as_session(path: Path, parts: Parts, samples: dict[str, Samples], lost: set[str]) -> Session | None:
    """Build the session, and add to `lost` each part that could be read but makes no sense."""
    root = {"format_version": FORMAT_VERSION, **parts[ROOT]}
    if "id" in root:
        lost.discard(ROOT)
    root.setdefault("id", str(uuid.uuid4()))
    if _attempt(datetime.fromisoformat, root.get("started_at")) is None:
        root["started_at"] = datetime.fromtimestamp(path.stat().st_mtime).astimezone().isoformat()
        parts["source@"] = parts["source@"] | {"start": "unknown"}
    skeleton: Parts = {ROOT: root, "intervals": parts["intervals"], STREAMS: {"signals": [], "raw": []}}
    for name in parts[STREAMS]["signals"]:
        attributes = parts[f"signals/{name}@"]
        if attributes.get("kind") not in list(Kind):
            attributes["kind"] = Kind.PPG if name.startswith(Kind.PPG) else Kind.ECG
        if f"signals/{name}/samples" in samples and "fs_hz" in attributes:
            skeleton[STREAMS]["signals"].append(name)
            skeleton[f"signals/{name}@"] = attributes
    skeleton[STREAMS]["raw"] = [name for name in parts[STREAMS]["raw"] if f"raw/{name}" in samples]
    if _checked_session(skeleton, samples) is None:
        return None
    if skeleton[STREAMS]["signals"][:1] != parts[STREAMS]["signals"][:1] or lost & set(DETECTION):
        lost.update(DETECTION)  # they make sense only together, and with their own signal
    rest = {name: part for name, part in parts.items() if name not in skeleton and name not in lost}
    rest["source@"] = parts["source@"]
    if session := _checked_session(skeleton | rest, samples):
        return session
    singles = [(name,) for name in rest if name not in DETECTION and name != "edits"]
    for names in (*singles, DETECTION, ("edits",)):
        more = {name: rest[name] for name in names if name in rest}
        if _checked_session(skeleton | more, samples):
            skeleton |= more
        else:
            lost.update(names)
    return session_from(skeleton, samples)


def _checked_session(parts: Parts, samples: dict[str, Samples]) -> Session | None:
    with suppress(Exception):
        session = session_from(parts, samples)
        session.annotations.beats()
        return session
    return None


def _with_gaps(gaps: tuple[Gap, ...], lost: list[Gap]) -> tuple[Gap, ...]:
    """Both lists as one, in order and without overlap."""
    for new in lost:
        before = [gap._replace(stop=min(gap.stop, new.start)) for gap in gaps if gap.start < new.start]
        after = [gap._replace(start=max(gap.start, new.stop)) for gap in gaps if gap.stop > new.stop]
        gaps = (*before, new, *after)
    return gaps


def _with_journal(path: Path, session: Session) -> Session:
    journal = journal_of(path)
    with suppress(UserError):
        header = read_header(journal)
        if header and header["purpose"] == edit_log.PURPOSE and header["id"] == session.id:
            entries, _ = edit_log.replay(journal, saved=len(session.log))
            return replace(session, log=(*session.log, *entries))
    return session
