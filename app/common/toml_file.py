"""TOML files, which people edit in any editor."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from acquisition.importers.text import encoding_of
from app.common.files import replacing
from app.common.text import storable
from processing.messages import UserError, explained


def whole_text(path: Path) -> str:
    with explained(path, writing=False):
        content = path.read_bytes()
    return "\n".join(content.decode(encoding_of(content) or "utf-8", errors="replace").splitlines()) + "\n"


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(whole_text(path))
    except tomllib.TOMLDecodeError as error:
        raise UserError(
            "{path}: not valid TOML: {cause}. Correct it in a text editor.", path=path, cause=error
        ) from None


def write_toml(path: Path, content: Mapping[str, Any]) -> None:
    import tomlkit

    with explained(path, writing=True), replacing(path) as temporary:
        temporary.write_text(storable(tomlkit.dumps(content)), encoding="utf-8")
