"""Comparing another study's settings and files (protocols, models, presets) with this study's."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from app.common.files import unused_path
from app.common.names import name_key
from app.merging.items import MergeChoice, MergeItem, MergeStatus, Topic, are_equal, copy_file, is_set_aside, set_aside
from app.models import model
from app.settings import protocol
from app.study.study import STUDY_FILE, Study
from app.study.subjects import SUBJECTS_FILE
from processing.messages import Message

# Presets belong to a user, not to a study, but people keep copies with the study that they are for.
FILE_PATTERNS = (f"{protocol.FOLDER}/*.toml", f"{model.FOLDER}/*{model.SUFFIX}", "presets/*.toml", "*.toml")


def file_items(study: Study, other: Study) -> Iterator[MergeItem]:
    """An item for each protocol, model and preset in the other study's folder."""
    for source in (path for pattern in FILE_PATTERNS for path in sorted(other.folder.glob(pattern)) if path.is_file()):
        name = source.relative_to(other.folder).as_posix()
        if name not in (STUDY_FILE, SUBJECTS_FILE) and not source.name.startswith("."):
            yield _file_item(study, source, name)


def _file_item(study: Study, source: Path, name: str) -> MergeItem:
    item, target = partial(MergeItem, Topic.FILE, name), study.folder / name

    def use_theirs() -> None:
        set_aside(study, target)
        copy_file(source, target)

    if not target.exists():
        return item(MergeStatus.NEW, Message("Only the other study has it."), {MergeChoice.THEIRS: use_theirs})
    namesakes = (path for path in target.parent.iterdir() if path.name.startswith(target.stem) and path.is_file())
    if same := next((path for path in namesakes if are_equal(source, path)), None):
        return item(MergeStatus.SAME, Message("The same as {name} here.", name=same.name))
    if is_set_aside(study, source):
        return item(MergeStatus.SAME, Message("An earlier merge has set it aside."))
    detail = Message("The two files differ. If both are kept, theirs becomes {name}.", name=unused_path(target).name)
    actions: dict[MergeChoice, Callable[[], object]] = {
        MergeChoice.BOTH: lambda: copy_file(source, unused_path(target)),
        MergeChoice.MINE: partial(set_aside, study, source),
        MergeChoice.THEIRS: use_theirs,
    }
    return item(MergeStatus.CLASH, detail, actions)


def setting_items(study: Study, other: Study) -> Iterator[MergeItem]:
    """An item for each setting in which the other study differs."""
    for name, ours, theirs, add in (
        ("phases", study.phases, other.phases, study.add_phases),
        ("subject_fields", study.subject_fields, other.subject_fields, study.add_subject_fields),
    ):
        if new := [entry for entry in theirs if name_key(entry) not in map(name_key, ours)]:
            detail = Message("Added: {names}.", names=", ".join(new))
            yield MergeItem(Topic.SETTING, name, MergeStatus.NEWER, detail, {MergeChoice.THEIRS: partial(add, new)})
    if other.protocol not in (protocol.FREE, study.protocol):
        detail = Message("Mine: {mine}. Theirs: {theirs}.", mine=study.protocol, theirs=other.protocol)
        is_unset = study.protocol == protocol.FREE and not study.session_paths()  # else it would change the preset
        yield _setting(study, other, "protocol", detail, partial(study.choose_protocol, other.protocol), is_unset)
    our_wording = study.scale_wording()
    for name, wording in other.scale_wording().items():
        ours_of_scale = our_wording.get(name, {})
        if keys := [key for key in wording | ours_of_scale if wording.get(key) != ours_of_scale.get(key)]:
            detail = Message("The other study has its own {keys}.", keys=", ".join(keys))
            reword = partial(study.reword_scale, name, wording)
            yield _setting(study, other, f"scales.{name}", detail, reword, not ours_of_scale)


def _setting(
    study: Study, other: Study, name: str, detail: Message, use: Callable[[], None], is_unset: bool
) -> MergeItem:
    item = partial(MergeItem, Topic.SETTING, name)

    def use_theirs() -> None:
        set_aside(study, study.folder / STUDY_FILE)
        use()

    if is_unset:
        return item(MergeStatus.NEW, detail, {MergeChoice.THEIRS: use})
    if is_set_aside(study, other.folder / STUDY_FILE):
        return item(MergeStatus.SAME, Message("An earlier merge has set it aside."))
    keep = partial(set_aside, study, other.folder / STUDY_FILE)
    return item(MergeStatus.CLASH, detail, {MergeChoice.MINE: keep, MergeChoice.THEIRS: use_theirs})
