"""The current language, and translation into it."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from enum import StrEnum
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TypeVar

from acquisition.file_errors import os_errors_about
from app.common.paths import data_folder
from processing.messages import Message, NameMessage, name_message

Value = TypeVar("Value")
Catalogue = dict[tuple[str, str], str]  # by context and English text


class Language(StrEnum):
    """A language that Fieldbeat is translated into."""

    ENGLISH = "en"
    CHINESE = "zh"


_language = Language.ENGLISH


def current_language() -> Language:
    """The language that texts are translated into now."""
    return _language


def set_language(language: Language) -> None:
    """Translate into this language from now on."""
    global _language
    _language = language


@contextmanager
def using_language(language: Language) -> Iterator[None]:
    """Translate into this language inside a `with` block."""
    before = current_language()
    set_language(language)
    try:
        yield
    finally:
        set_language(before)


def translated(text: str) -> str:
    """Translate a Message, or a label from one of our tables. A path is shown as its file name alone."""
    if not isinstance(text, Message):
        return look_up(text) or look_up(text, NameMessage.context) or text
    values = {key: translated_value(value) for key, value in text.values.items()}
    values |= {key: value.name for key, value in values.items() if isinstance(value, Path)}
    return (look_up(text.template, text.context) or text.template).format(**values)


def translated_value(value: Value) -> Value | str:
    """Translate a Message. Anything else may have been typed by the user, and stays as it is."""
    return translated(value) if isinstance(value, Message) else value


def tr(template: str, **values: object) -> str:
    """Translate and fill in a template at once, as for the words on a chart."""
    return translated(Message(template, **values))


def stored_name(text: str, before: str = "") -> str:
    """The name to store for the text in a field: `rest` for 休息. If it was not edited, it stays `before`."""
    if text == translated(name_message(before)):
        return before
    entries = {} if _language is Language.ENGLISH else catalogue(_language)
    names = (name for (context, name), shown in entries.items() if (context, shown) == (NameMessage.context, text))
    return next(names, text)


def look_up(text: str, context: str = "") -> str | None:
    """The translation of a text, if there is one. A context tells the meanings of one English word apart."""
    return None if _language is Language.ENGLISH else catalogue(_language).get((context, text))


@cache
def catalogue(language: Language) -> Catalogue:
    """The translations into a language."""
    return read_catalogue((files("resources") / "translations" / f"{language}.po").read_bytes())


def read_catalogue(content: bytes) -> Catalogue:
    """The finished entries of a gettext file."""
    from babel.messages.pofile import read_po

    entries = [entry for entry in read_po(io.BytesIO(content)) if entry.id and entry.string and not entry.fuzzy]
    return {(entry.context or "", str(entry.id)): str(entry.string) for entry in entries}


def preferred_language() -> Language:
    """The language that the user has chosen, else the system's."""
    return chosen_language() or system_language()


def chosen_language() -> Language | None:
    """The language that the user has chosen, if any."""
    with suppress(OSError, ValueError):
        return Language(_choice_file().read_text(encoding="utf-8").strip())
    return None


def remember_language(language: Language | None) -> None:
    """Store the user's choice; None follows the system.

    It is not among Qt's settings, since the command line reads it too.
    """
    path = _choice_file()
    with os_errors_about(path, writing=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(language or "", encoding="utf-8")


def system_language() -> Language:
    """The first of the user's languages that Fieldbeat speaks."""
    codes = (name[:2].lower() for name in _system_locales())
    return next((Language(code) for code in codes if code in tuple(Language)), Language.ENGLISH)


def _choice_file() -> Path:
    return data_folder() / "language.txt"


def _system_locales() -> list[str]:
    for variable in ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG"):
        if names := os.environ.get(variable):
            return names.split(":")
    if sys.platform == "win32":
        import ctypes
        import locale

        return [locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "")]
    if sys.platform == "darwin":
        import plistlib

        with suppress(OSError, ValueError, KeyError):
            preferences = Path.home() / "Library/Preferences/.GlobalPreferences.plist"
            return list(plistlib.loads(preferences.read_bytes())["AppleLanguages"])
    return []
