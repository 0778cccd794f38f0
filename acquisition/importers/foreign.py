"""Guarding calls into other people's parsers."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from processing.messages import UserError


@contextmanager
def parsing(format_name: str) -> Iterator[None]:
    """Damaged bytes can make a parser raise anything at all. Progress is told outside, since it may raise to cancel."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (UserError, PermissionError):
        raise
    except Exception as error:
        raise UserError(
            "this {format} file is damaged or cut short ({cause}). Copy or export it again.",
            format=format_name,
            cause=" ".join(str(error).split())[:120] or type(error).__name__,
        ) from error
