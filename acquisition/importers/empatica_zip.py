"""An Empatica E4's session as it is downloaded: one zip archive of all its files."""

import shutil
import tempfile
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from acquisition.file_errors import parsing
from acquisition.importers import empatica
from acquisition.importers.channels import choose_channel
from acquisition.importers.limits import GIGABYTE, check_size
from acquisition.importers.source_file import SourceFile
from acquisition.recording import ReadOptions, Recording
from acquisition.stream import Kind
from processing.messages import UserError

SUFFIX = ".zip"
CHANNELS = {"BVP": Kind.PPG, "IBI": Kind.RR}
TAGS = "tags"
MAX_MEMBER_BYTES = GIGABYTE  # the wristband's memory holds 60 hours, which make about 0.1 GB
COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # the others are unpacked without a bound on memory
HEAD_BYTES = 1000


def recognises(source: SourceFile) -> bool:
    """Whether it is a zip archive with a pulse wave or intervals that begin as Empatica's do."""
    if source.head.startswith(b"PK"):
        with suppress(Exception), zipfile.ZipFile(source.path) as archive:  # a damaged one may raise anything
            return any(_is_empatica(archive, member) for name in CHANNELS for member in _members(archive, name))
    return False


def read(source: SourceFile, options: ReadOptions) -> Recording:
    """Read the pulse wave, or the intervals if they are asked for, with the button presses."""
    with zipfile.ZipFile(source.path) as archive, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        members = {name: found for name in (*CHANNELS, TAGS) if (found := _members(archive, name))}
        folders = {_folder_and_name(member)[0] for found in members.values() for member in found}
        if len(folders) > 1:
            raise UserError("this archive holds several recordings. Unpack it, and import its folder.")
        names = [name for name in CHANNELS if name in members]
        name = choose_channel(names, [CHANNELS[name] for name in names], options).name
        for wanted in members.keys() & {name, TAGS}:
            # The name is ours, so no path in the archive can lead out of the folder.
            _unpack(source, archive, members[wanted][0], Path(folder, f"{wanted}.csv"))
        unpacked = SourceFile(Path(folder, f"{name}.csv"), source.progress)
        read_member = empatica.read_bvp if CHANNELS[name] == Kind.PPG else empatica.read_ibi
        return replace(read_member(unpacked, options), channels=tuple(names))


def _folder_and_name(member: zipfile.ZipInfo) -> tuple[str, str]:
    folder, _, name = member.filename.replace("\\", "/").rpartition("/")
    return folder, name


def _members(archive: zipfile.ZipFile, stem: str) -> list[zipfile.ZipInfo]:
    """The CSV files of that name, in any folder. What macOS adds beside them has other names, such as ._BVP.csv."""
    named = (member for member in archive.infolist() if _folder_and_name(member)[1].lower() == f"{stem.lower()}.csv")
    return [member for member in named if member.compress_type in COMPRESSIONS]


def _is_empatica(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    try:
        with archive.open(member) as file:
            head = file.read(HEAD_BYTES)
    except (zipfile.BadZipFile, zlib.error):
        return True  # by its name; `read` then reports the damage
    return empatica.begins_with_start_time(head.decode("utf-8-sig", "replace"))


def _unpack(source: SourceFile, archive: zipfile.ZipFile, member: zipfile.ZipInfo, path: Path) -> None:
    check_size(source.path, MAX_MEMBER_BYTES, member.file_size)  # zipfile never gives more than this size
    with path.open("wb") as unpacked, parsing("ZIP"), archive.open(member) as packed:
        shutil.copyfileobj(packed, unpacked)
