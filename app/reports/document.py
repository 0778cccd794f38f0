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
    """A table whose cells are text already."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the others hold numbers
    bold_rows: frozenset[int] = frozenset()
    notes: Sequence[str] = ()


class Chart(NamedTuple):
    """A chart that is drawn when it is shown or saved."""

    caption: str
    height_cm: float
    draw: Callable[[Any], None]  # on a Matplotlib figure
    width_cm: float = PAGE_CM  # when it is saved alone


Block = Heading | Paragraph | Table | Chart
Labelled = tuple[str, Block]  # with "Table 3." or the like


class Document(NamedTuple):
    """A whole report."""

    title: str
    subtitle: str
    blocks: Sequence[Block]


def new_report(title: str, kind: Message, blocks: list[Block], *, simulated: bool) -> Document:
    """A document with today's date in its subtitle, and led by a caution if any of its data is simulated."""
    if simulated:
        caution = Message("This report is made from simulated data, wholly or in part.")
        blocks = [Paragraph([caution], is_caution=True), *blocks]
    subtitle = Message(
        "{kind}, made on {date} by Fieldbeat, a research tool and not a medical device.", kind=kind, date=date.today()
    )
    return Document(title, subtitle, blocks)


def text_width(text: str) -> int:
    """The width of a text in Latin letters, of which a Chinese character takes two."""
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text)


def with_range(middle: str, low: str, high: str) -> Message:
    return Message("{value} ({low} to {high})", value=middle, low=low, high=high)


def number_text(value: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    """A number with a true minus sign, and a plus sign too if `signed`; a dash for None."""
    sign = "+" if signed else ""
    return MISSING if value is None else f"{value:{sign}z.{decimals}f}".replace("-", "−")


def change_text(change_pct: float | None, decimals: int) -> str:
    """A change in percent, with its sign; a dash for None."""
    return MISSING if change_pct is None else f"{number_text(change_pct, decimals, signed=True)} %"


def p_text(p: float | None) -> str:
    """A p-value as text, never rounded across 0.05."""
    if p is None:
        return MISSING
    if p < 0.001:
        return "< 0.001"
    return f"{p:.4f}" if 0.0495 <= p < 0.0505 else f"{p:.3f}"


def percent_text(fraction: float | None) -> str:
    """A fraction as a percentage; a dash for None."""
    return MISSING if fraction is None else f"{100 * fraction:.1f} %"
