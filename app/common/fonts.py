"""A font of this machine's that has Chinese characters. Fieldbeat ships none."""

import re
import sys
from functools import cache
from pathlib import Path

from processing.messages import Message

HAN = re.compile("[\u2e80-\u9fff\uf900-\ufaff\uff00-\uffef]+")  # with its punctuation
# File names, the best first. Only TrueType outlines can be embedded in a PDF.
TRUETYPE = (
    *("msyh", "simhei", "simsun"),  # Windows
    *("stheiti medium", "stheiti light", "songti", "arial unicode"),  # macOS
    *("wqy-microhei", "wqy-zenhei", "droidsansfallbackfull", "droidsansfallback"),  # Linux
)
POSTSCRIPT = ("pingfang", "hiragino sans gb", "notosanscjksc-regular", "notosanscjk-regular", "notosanscjk-vf")


@cache
def chinese_font(*, embeddable: bool = False) -> Path | None:
    """The best installed one. Matplotlib's own list is not asked: it misses fonts installed after its first run."""
    from matplotlib.font_manager import findSystemFonts

    installed = {path.stem.lower(): path for path in map(Path, findSystemFonts())}
    wanted = TRUETYPE if embeddable else TRUETYPE + POSTSCRIPT
    return next((installed[name] for name in wanted if name in installed and installed[name].exists()), None)


def font_advice() -> Message:
    """What to install on this system to get a Chinese font."""
    if sys.platform == "linux":
        return Message(
            "No usable Chinese font is installed. Install fonts-wqy-microhei (Debian, Ubuntu) or wqy-microhei-fonts "
            "(Fedora), and start Fieldbeat again."
        )
    return Message(
        "No usable Chinese font is installed. Add Simplified Chinese in the system's language settings, and start "
        "Fieldbeat again."
    )
