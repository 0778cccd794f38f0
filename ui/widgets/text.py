"""Words from below the window, made ready to be shown."""

import html

from app.common.i18n import translated as translated
from processing.hrv import Index
from processing.messages import name_message


def shown_name(stored: str) -> str:
    """Of a phase, visit, state, protocol or preset."""
    return translated(name_message(stored))


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def tooltip(text: str) -> str:
    """Qt reads a tooltip as HTML, so what a user typed must be escaped."""
    return "<qt>" + html.escape(text).replace("\n", "<br>") + "</qt>"


def on_button(text: str) -> str:
    """Qt takes a lone & for a keyboard mnemonic."""
    return text.replace("&", "&&")


def index_title(index: Index) -> str:
    return translated(index.label) + (f" ({translated(index.unit)})" if index.unit else "")
