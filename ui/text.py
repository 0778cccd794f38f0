"""Words from below the window, put through Qt's translation."""

import html
from pathlib import Path

from PySide6.QtCore import QCoreApplication

from acquisition.messages import Message
from processing.hrv import Index


def translated(text: str) -> str:
    """A Message, or a label from one of the tables of indexes and devices. A file is given by its name alone."""
    if not isinstance(text, Message):
        return QCoreApplication.translate("Messages", text)
    values = {
        key: translated(value) if isinstance(value, Message) else value.name if isinstance(value, Path) else value
        for key, value in text.values.items()
    }
    return QCoreApplication.translate("Messages", text.template).format(**values)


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
