"""The version that every stored format carries."""

from pathlib import Path

from processing.messages import UserError


def check_version(path: Path, found: object, known: int) -> None:
    """Refuse a file whose version is missing, or newer than the one that this program knows."""
    try:
        version = float(found)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        raise UserError("{path}: its format version is missing or damaged.", path=path) from None
    if not version <= known:
        template = (
            "{path}: written by a newer version of Fieldbeat (format {found}; this one reads up to {known}). "
            "Update Fieldbeat to open it."
        )
        raise UserError(template, path=path, found=found, known=known)
