"""What the charts of the reports share."""

import math
from collections.abc import Iterable
from typing import Any

# Told apart with any kind of colour vision, on white and on dark grey.
SERIES = ("#2f7fc9", "#dc6a1e", "#2f9e6e", "#9a6fd0", "#b59a1b", "#c65a82")
MARKERS = ("o", "^", "s", "D", "v", "P")
DASHES = ("-", "--", ":", "-.")
GREY = "#8b98a2"


def colour(number: int) -> str:
    return SERIES[number % len(SERIES)]


def marker(number: int) -> str:
    return MARKERS[number % len(MARKERS)]


def dash(number: int) -> str:
    return DASHES[number % len(DASHES)]


def short(name: str, length: int = 18) -> str:
    return name if len(name) <= length else name[: length - 1] + "…"


def panels(page: Any, count: int, across: int) -> list[Any]:
    across = min(across, count)
    return [page.add_subplot(math.ceil(count / across), across, k + 1) for k in range(count)]


def legend_below(page: Any, named: Iterable[tuple[Any, str]]) -> None:
    """With the names given apart, since Matplotlib hides a label that begins with an underscore."""
    handles = {name: handle for handle, name in named}
    if handles:
        legend = page.legend(
            handles.values(),
            ["·"] * len(handles),
            loc="outside lower center",
            ncols=min(len(handles), max(1, int(page.get_figwidth() / 1.2))),
        )
        for text, name in zip(legend.get_texts(), handles, strict=True):
            text.set_text(short(name, 34))
