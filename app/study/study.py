"""A study: a plain folder with a study.toml and one session file a recording."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from acquisition.file_errors import errors_about, file_error, os_errors_about
from app.common.files import journal_of, safe_stem, session_of, unused_path
from app.common.names import name_key, variable_key
from app.common.paths import TRASH
from app.common.toml_file import read_text, read_versioned_toml, write_toml
from app.common.validation import NAMES, TABLE, TEXT, validated
from app.session.annotations import FATIGUE, REST
from app.settings import presets
from app.settings.protocol import FREE
from app.settings.scales import scales_with
from app.storage import store
from app.storage.lock import SessionInUse, SessionLock
from app.storage.open_file import SESSION_SUFFIX
from app.storage.recovery import recovered_as
from app.study.copies import copies_among
from app.study.file_lock import lock_file
from app.study.session_index import SessionSummary, summary_cache, summary_of
from app.study.subject_sheet import read_subjects
from app.study.subjects import SUBJECT_FIELDS, SubjectRegister, replacements
from processing.messages import Message, UserError

FORMAT = "fieldbeat-study"
FORMAT_VERSION = 1
STUDY_FILE = "study.toml"
DEFAULT_PHASES = (REST, "work", FATIGUE)
_RULES = {"name": TEXT, "protocol": TEXT, "phases": NAMES, "subject_fields": NAMES, "scales": TABLE}


class Study:
    """A study's folder, with its settings, subjects and sessions."""

    def __init__(self, folder: Path) -> None:
        """Open any folder as a study. Nothing is written to it until there is something to keep."""
        with os_errors_about(folder, writing=False):
            next(folder.iterdir(), None)
        self.folder = folder.absolute()
        self._take_settings()
        self.register = SubjectRegister(self.folder)
        self._summaries = summary_cache(self.folder)

    def _take_settings(self) -> None:
        settings = self._read_settings()
        self.name: str = settings.get("name", self.folder.name)
        self.phases: tuple[str, ...] = settings.get("phases", DEFAULT_PHASES)
        self.protocol: str = settings.get("protocol", FREE)
        self.subject_fields: tuple[str, ...] = settings.get("subject_fields", ())
        with errors_about(self.folder / STUDY_FILE):
            self.scales = scales_with(settings.get("scales", {}))

    @property
    def preset_name(self) -> str:
        """The preset that applies unless another is chosen: a paper's protocol brings that paper's preset."""
        return self.protocol if self.protocol in presets.BUILT_IN else presets.DEFAULT

    @classmethod
    def create(cls, folder: Path, name: str | None = None) -> Self:
        """Open the study, making it if it is new."""
        if folder.is_file():
            raise UserError("{path}: this is a file, but a study is a folder. Name the study first.", path=folder)
        with os_errors_about(folder, writing=True):
            folder.mkdir(parents=True, exist_ok=True)
        study = cls(folder)
        if not (folder / STUDY_FILE).exists():
            with study._changing_settings():
                study.name = name or study.name
        return study

    @classmethod
    @contextmanager
    def create_if_used(cls, folder: Path) -> Iterator[Self]:
        """As `create`, but a new study to which nothing was added is taken away again."""
        settings = folder / STUDY_FILE
        with os_errors_about(folder, writing=False):
            new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
            before = set(folder.iterdir()) if folder.is_dir() else set()
        study = cls.create(folder)
        first_content = read_text(settings)
        try:
            yield study
        finally:
            with suppress(OSError, UserError):
                if set(folder.iterdir()) - before == {settings} and read_text(settings) == first_content:
                    settings.unlink()
                    for path in new_folders:
                        path.rmdir()

    @classmethod
    def new_in(cls, place: str, name: str) -> Self:
        """Make a study from the place and name that a user typed. It never takes over a folder that holds something."""
        name, parent = name.strip(), Path(place.strip())
        if not name:
            raise UserError("A study needs a name.")
        if "\0" in place or not parent.is_absolute():
            raise UserError("Give the whole path of the place, or choose it.")
        folder = parent / safe_stem(name)
        with os_errors_about(folder, writing=False):
            if folder.is_dir() and any(folder.iterdir()):
                raise UserError("{path}: this folder exists already. Choose another name, or open it.", path=folder)
        return cls.create(folder, name)

    def add_phases(self, labels: Iterable[str]) -> None:
        """Add each of these phases that is new."""
        for label in labels:
            self.add_phase(label)

    def add_phase(self, label: str) -> None:
        """Add a phase name to the study's list, unless it is there."""
        label = label.strip()
        if not label:
            raise UserError("A phase needs a name.")
        if name_key(label) not in map(name_key, self.phases):
            with self._changing_settings():
                self.phases = _with_new(self.phases, [label])

    def choose_protocol(self, name: str) -> None:
        """Store which protocol the study follows."""
        if name != self.protocol:
            with self._changing_settings():
                self.protocol = name

    def scale_wording(self) -> dict[str, dict[str, Any]]:
        """The study's changes to the wording of the built-in scales."""
        return dict(self._read_settings().get("scales", {}))

    def reword_scale(self, name: str, wording: Mapping[str, Any]) -> None:
        """Store the study's wording of a scale."""
        with self._changing_settings({name: wording}):
            self.scales = scales_with(self.scale_wording() | {name: dict(wording)})

    def add_subject_fields(self, names: Iterable[str]) -> None:
        """Add those of these subject fields that are new."""
        new = [name.strip() for name in names if name_key(name) not in ("", *SUBJECT_FIELDS)]
        if _with_new(self.subject_fields, new) != self.subject_fields:
            with self._changing_settings():
                self.subject_fields = _with_new(self.subject_fields, new)

    def import_subjects(self, sheet: Path, report: Callable[[Message], object] = lambda message: None) -> int:
        """Register the subjects of a sheet, and return how many. An empty cell leaves what is known as it is."""
        subjects = read_subjects(sheet)
        for message in self.update_subjects(subjects):
            report(message)
        return len(subjects)

    def update_subjects(self, subjects: Iterable[Mapping[str, str]]) -> list[Message]:
        """Set these fields of these subjects, and say which known values they replace."""
        spellings = {variable_key(name): name for name in self.subject_fields}
        new = [{spellings.get(variable_key(name), name): text for name, text in each.items()} for each in subjects]
        known = self.register.known_subjects(summary.subject for summary in self.counted_summaries())
        self.register.update(new)
        self.add_subject_fields(name for subject in new for name in subject)
        return replacements(known, new)

    def new_session_path(self, stem: str) -> Path:
        """An unused path in the study for a session of that name."""
        return unused_path(self.folder / (safe_stem(stem) + SESSION_SUFFIX))

    def new_recording_path(self, subject: str) -> Path:
        """An unused path for a recording of this subject that starts now."""
        return self.new_session_path(f"{safe_stem(subject)[:30]}_{datetime.now():%Y-%m-%d_%H%M}")

    def session_paths(self) -> list[Path]:
        """The paths of the study's sessions, sorted."""
        return session_paths_in(self.folder)

    def summaries(self, *, keep: bool = False) -> list[SessionSummary]:
        """A summary of each session.

        With `keep` they are cached for the next start, unless the folder only happens to hold a session.
        """
        summaries = [summary_of(path, self._summaries) for path in self.session_paths()]
        if keep and (self.folder / STUDY_FILE).exists():
            self._summaries.save()
        copies = copies_among({summary.path.name: summary for summary in summaries})
        return [replace(summary, copy_of=copies.get(summary.path.name, "")) for summary in summaries]

    def counted_summaries(self) -> list[SessionSummary]:
        """The summaries without those of copies."""
        return [summary for summary in self.summaries() if not summary.copy_of]

    def recover(self) -> list[Message]:
        """Recover every abandoned journal, and say what came of each."""
        reports = []
        for path in (path for path in self.session_paths() if journal_of(path).exists()):
            try:
                result = store.recover(path)
                if result.recovered:
                    reports.append(file_error(result.path, result.recovered).message)
            except SessionInUse:
                continue
            except UserError as error:
                reports.append(error.message)
        return reports

    def trash(self, path: Path) -> Path:
        """Move a session to the study's trash, and return its new path."""
        with os_errors_about(path, writing=True):
            (self.folder / TRASH).mkdir(exist_ok=True)
        return _move(path, self.folder / TRASH)

    def restore(self, trashed: Path) -> Path:
        """Move a session back from the trash, and return its new path."""
        return _move(trashed, self.folder)

    def _read_settings(self) -> dict[str, Any]:
        path = self.folder / STUDY_FILE
        if not path.exists():
            return {}
        settings = read_versioned_toml(path, FORMAT_VERSION)
        with errors_about(path):
            return validated({key: settings[key] for key in _RULES if key in settings}, _RULES)

    @contextmanager
    def _changing_settings(self, scales: Mapping[str, Mapping[str, Any]] | None = None) -> Iterator[None]:
        """Read the settings again, let the block change some, and store them. No other program comes between."""
        with lock_file(self.folder / STUDY_FILE):
            self._take_settings()
            yield
            self._write_settings(scales)

    def _write_settings(self, scales: Mapping[str, Mapping[str, Any]] | None) -> None:
        import tomlkit

        path = self.folder / STUDY_FILE
        document = tomlkit.parse(read_text(path) if path.exists() else "")  # keeps the user's comments
        document.update(format=FORMAT, format_version=FORMAT_VERSION, name=self.name, phases=list(self.phases))
        document.update(protocol=self.protocol, subject_fields=list(self.subject_fields))
        for name, wording in (scales or {}).items():
            document.setdefault("scales", {})[name] = wording
        write_toml(path, document)


def study_folder_of(file: Path) -> Path | None:
    """The study that a session belongs to. None for a session outside a study, and for any other file."""
    is_in_study = session_of(file).suffix.lower() == SESSION_SUFFIX and (file.parent / STUDY_FILE).exists()
    return file.absolute().parent if is_in_study else None


def session_paths_in(folder: Path) -> list[Path]:
    """The sorted paths of the sessions in a folder, including those that have only a journal so far."""
    with os_errors_about(folder, writing=False):
        paths = {session_of(path) for path in folder.iterdir() if not path.name.startswith(".")}
    return sorted(path for path in paths if path.suffix.lower() == SESSION_SUFFIX and not recovered_as(path))


def _with_new(names: tuple[str, ...], more: Iterable[str]) -> tuple[str, ...]:
    for name in more:
        if name_key(name) not in map(name_key, names):
            names = (*names, name)
    return names


def _move(session: Path, folder: Path) -> Path:
    with SessionLock(session), os_errors_about(session, writing=True):
        target = unused_path(folder / session.name)
        for source, destination in ((session, target), (journal_of(session), journal_of(target))):
            if source.exists():
                source.rename(destination)
    return target
