"""Preparing texts for display."""

import html

from app.common.i18n import translated
from processing.hrv import Index
from processing.messages import name_message


def shown_name(stored: str) -> str:
    """The name to show for a stored phase, visit, state, protocol or preset. Built-in ones are translated."""
    return translated(name_message(stored))


def capitalised(text: str) -> str:
    """The text with its first letter in upper case."""
    return text[:1].upper() + text[1:]


def tooltip(text: str) -> str:
    """Escape a text for a tooltip, which Qt reads as HTML. Needed for whatever a user typed."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>"


def escape_mnemonic(text: str) -> str:
    """Escape a text for a button or menu, where Qt takes a lone & for a keyboard mnemonic."""
    return text.replace("&", "&&")


def index_title(index: Index) -> str:
    """The translated name of an HRV index, with its unit in brackets."""
    return translated(index.label) + (f" ({translated(index.unit)})" if index.unit else "")
