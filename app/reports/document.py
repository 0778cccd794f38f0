"""A report before it has a format. The window shows the same tables and charts."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Any, NamedTuple
from unicodedata import east_asian_width

from processing.messages import Message

MISSING = "–"
PAGE_CM = 17.0


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    sentences: Sequence[str]
    is_caution: bool = False


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the others hold figures
    strong: frozenset[int] = frozenset()  # rows
    notes: Sequence[str] = ()


class Chart(NamedTuple):
    caption: str
    height_cm: float
    draw: Callable[[Any], None]  # on a Matplotlib figure
    width_cm: float = PAGE_CM  # when it is saved alone


Block = Heading | Paragraph | Table | Chart
Labelled = tuple[str, Block]  # with "Table 3." or the like


class Document(NamedTuple):
    title: str
    subtitle: str
    blocks: Sequence[Block]


SIMULATED = Paragraph([Message("This report is made from simulated data, wholly or in part.")], is_caution=True)


def subtitle(kind: Message) -> Message:
    return Message(
        "{kind}, made on {date} by Fieldbeat, a research tool and not a medical device.", kind=kind, date=date.today()
    )


def text_width(text: str) -> int:
    """In Latin letters, of which a Chinese character takes two."""
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)


def span_text(low: str, high: str) -> Message:
    return Message("{low} to {high}", low=low, high=high)


def with_span(middle: str, low: str, high: str) -> Message:
    return Message("{value} ({low} to {high})", value=middle, low=low, high=high)


def number_text(value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    return MISSING if value is None else f"{value:{'+' * signed}z.{decimals}f}".replace("-", "−")


def p_text(p: float | None) -> str:
    """Never rounded across 0.05."""
    if p is None:
        return MISSING
    return "< 0.001" if p < 0.001 else f"{p:.4f}" if 0.0495 <= p < 0.0505 else f"{p:.3f}"


def percent(fraction: float | None) -> str:
    return MISSING if fraction is None else f"{100 * fraction:.1f} %"
