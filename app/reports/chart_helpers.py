"""What the charts of the reports share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from app.common.i18n import translated
from app.reports.document import text_width
from app.session.annotations import Phase
from processing.messages import name_message

# Told apart with any kind of colour vision, on white and on dark grey.
COLOURS = ("#2f7fc9", "#dc6a1e", "#2f9e6e", "#9a6fd0", "#b59a1b", "#c65a82")
MARKERS = ("o", "^", "s", "D", "v", "P")
DASHES = ("-", "--", ":", "-.")
GREY, INK = "#8b98a2", "#14212b"
LETTER_CM = 0.16


def colour(number: int) -> str:
    """The colour of the series with that number."""
    return COLOURS[number % len(COLOURS)]


def marker(number: int) -> str:
    """The marker of the series with that number. When the colours repeat, each has another marker."""
    return MARKERS[(number + number // len(COLOURS)) % len(MARKERS)]


def dash(number: int) -> str:
    """The line style of the series with that number."""
    return DASHES[number % len(DASHES)]


def short_name(name: str, length: int = 18) -> str:
    """The name of a phase or a state as it is shown, cut to that many letters' width."""
    text = translated(name_message(name))
    if text_width(text) <= length:
        return text
    return "".join(letter for k, letter in enumerate(text) if text_width(text[: k + 1]) < length) + "…"


def name_ticks(axes: Any, names: Sequence[str], width_cm: float) -> None:
    """Label the x axis with the names, rotated as far as it takes for them not to touch."""
    texts = [short_name(name, 14) for name in names]
    room_cm = width_cm / len(names)
    fits = LETTER_CM * (max(map(text_width, texts)) + 1) <= room_cm
    rotated = {"rotation": 40 if room_cm > 0.5 else 90, "ha": "right", "va": "center", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), texts, **({} if fits else rotated))


def shade_phases(axes: Any, phases: Sequence[Phase], first_colour: int = 0) -> list[tuple[Any, str]]:
    """Shade the phases on an axis of minutes. Returns the entries for the legend."""
    colours = {name: colour(k) for k, name in enumerate(dict.fromkeys(p.label for p in phases), first_colour)}
    style = {"alpha": 0.14, "lw": 0}
    return [(axes.axvspan(p.start_s / 60, p.end_s / 60, color=colours[p.label], **style), p.label) for p in phases]


def hatch(axes: Any, ranges_s: Iterable[Any]) -> None:
    """Hatch time ranges on an axis of minutes."""
    bars = [(start_s / 60, (end_s - start_s) / 60) for start_s, end_s in ranges_s]
    axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), fc="none", ec=GREY, hatch="///", lw=0)


def panels(page: Any, count: int, across: int) -> list[Any]:
    """That many axes, in rows of `across`."""
    across = min(across, count)
    return [page.add_subplot(math.ceil(count / across), across, k + 1) for k in range(count)]


def legend_below(page: Any, entries: Iterable[tuple[Any, str]]) -> None:
    """Add a legend under the figure. Its names are set afterwards, as Matplotlib hides those that begin with _."""
    if handles := {short_name(name, 34): handle for handle, name in entries}:
        entry_cm = LETTER_CM * max(map(text_width, handles)) + 1.4
        across = min(len(handles), max(1, int(2.54 * page.get_figwidth() / entry_cm)))
        legend = page.legend(handles.values(), ["·"] * len(handles), loc="outside lower center", ncols=across)
        for text, name in zip(legend.get_texts(), handles, strict=True):
            text.set_text(name)
