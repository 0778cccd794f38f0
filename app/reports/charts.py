"""What the charts of the reports share."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from app.common.i18n import translated
from app.reports.document import text_width
from app.session.annotations import Phase
from processing.messages import name_message

# Told apart with any kind of colour vision, on white and on dark grey.
SERIES = ("#2f7fc9", "#dc6a1e", "#2f9e6e", "#9a6fd0", "#b59a1b", "#c65a82")
MARKERS = ("o", "^", "s", "D", "v", "P")
DASHES = ("-", "--", ":", "-.")
GREY, INK = "#8b98a2", "#14212b"
LETTER_CM = 0.16


def colour(number: int) -> str:
    return SERIES[number % len(SERIES)]


def marker(number: int) -> str:
    """When the colours come round again, each has another marker."""
    return MARKERS[(number + number // len(SERIES)) % len(MARKERS)]


def dash(number: int) -> str:
    return DASHES[number % len(DASHES)]


def short(name: str, length: int = 18) -> str:
    """The name of a phase or a state as it is shown, cut to that many letters' width."""
    text = translated(name_message(name))
    if text_width(text) <= length:
        return text
    return "".join(letter for k, letter in enumerate(text) if text_width(text[: k + 1]) < length) + "…"


def name_ticks(axes: Any, names: Sequence[str], width_cm: float) -> None:
    """Along the x axis, turned as far as it takes for them not to touch."""
    texts = [short(name, 14) for name in names]
    room_cm = width_cm / len(names)
    fits = LETTER_CM * (max(map(text_width, texts)) + 1) <= room_cm
    turned = {"rotation": 40 if room_cm > 0.5 else 90, "ha": "right", "va": "center", "rotation_mode": "anchor"}
    axes.set_xticks(range(len(names)), texts, **({} if fits else turned))


def shade_phases(axes: Any, phases: Sequence[Phase], first_colour: int = 0) -> list[tuple[Any, str]]:
    """On an axis of minutes. Returns what the legend should name."""
    colours = {name: colour(k) for k, name in enumerate(dict.fromkeys(one.label for one in phases), first_colour)}
    return [
        (axes.axvspan(one.start_s / 60, one.end_s / 60, color=colours[one.label], alpha=0.14, lw=0), one.label)
        for one in phases
    ]


def hatch(axes: Any, spans_s: Iterable[Any]) -> None:
    """On an axis of minutes."""
    spans = [(start_s / 60, (end_s - start_s) / 60) for start_s, end_s in spans_s]
    axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), fc="none", ec=GREY, hatch="///", lw=0)


def panels(page: Any, count: int, across: int) -> list[Any]:
    across = min(across, count)
    return [page.add_subplot(math.ceil(count / across), across, k + 1) for k in range(count)]


def legend_below(page: Any, entries: Iterable[tuple[Any, str]]) -> None:
    """The names are set afterwards, since Matplotlib hides a label that begins with an underscore."""
    if handles := {short(name, 34): handle for handle, name in entries}:
        entry_cm = LETTER_CM * max(map(text_width, handles)) + 1.4
        across = min(len(handles), max(1, int(2.54 * page.get_figwidth() / entry_cm)))
        legend = page.legend(handles.values(), ["·"] * len(handles), loc="outside lower center", ncols=across)
        for text, name in zip(legend.get_texts(), handles, strict=True):
            text.set_text(name)
