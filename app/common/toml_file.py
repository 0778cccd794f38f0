"""TOML files, which people edit in any editor."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from acquisition.file_errors import os_errors_about
from acquisition.importers.text_file import encoding_of
from app.common.files import atomic_write, storable_text
from app.common.format_version import check_version
from processing.messages import UserError


def read_text(path: Path) -> str:
    """A file's text, whatever its encoding and line ends."""
    with os_errors_about(path, writing=False):
        content = path.read_bytes()
    return "\n".join(content.decode(encoding_of(content) or "utf-8", errors="replace").splitlines()) + "\n"


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML file."""
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        template = "{path}: not valid TOML: {cause}. Correct it in a text editor."
        raise UserError(template, path=path, cause=error) from None


def read_versioned_toml(path: Path, known_version: int) -> dict[str, Any]:
    """The content of a TOML file without its format_version. One of a newer version is refused."""
    content = read_toml(path)
    check_version(path, content.pop("format_version", known_version), known_version)
    return content


def write_toml(path: Path, content: Mapping[str, Any]) -> None:
    """Write a TOML file, all or nothing."""
    import tomlkit

    with os_errors_about(path, writing=True), atomic_write(path) as temporary:
        temporary.write_text(storable_text(tomlkit.dumps(content)), encoding="utf-8")
