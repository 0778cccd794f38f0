"""The colours of the three themes. Within a theme no two are equal, so a colour identifies its role."""

from dataclasses import asdict, dataclass, replace

from PySide6.QtGui import QColor

from app.analysis.hrv import SELECTION, WHOLE
from app.common.names import name_key
from app.session.annotations import FATIGUE, REST
from processing.beats.classes import BeatClass


@dataclass
class Colours:
    """A colour for each role. resources/window.qss uses these names."""

    page: str = "#eef1f3"
    card: str = "#ffffff"
    line: str = "#cfd6db"
    grid: str = "#e6eaed"
    ink: str = "#14212b"
    muted: str = "#4f5f6b"
    faint: str = "#8b98a2"
    accent: str = "#0b6e66"
    accent_dark: str = "#08544e"
    accent_wash: str = "#dcefec"
    bar: str = "#13202a"
    bar_ink: str = "#c6d2da"
    bar_bright: str = "#fdfefe"
    bar_chosen: str = "#273a48"
    alarm: str = "#b3261e"
    alarm_wash: str = "#fde7e5"
    caution: str = "#8a5200"
    caution_wash: str = "#fff2d4"
    suspect: str = "#c26a00"  # suspect beats
    manual: str = "#b4238c"
    # Told apart with any kind of colour vision; a phase is always named as well.
    blue: str = "#1769b0"
    orange: str = "#c8500a"
    green: str = "#2e7d4f"
    slate: str = "#3f6c80"
    violet: str = "#7250a8"
    olive: str = "#8a6d00"
    cyan: str = "#00778a"
    rose: str = "#a23b5a"
    grey: str = "#55636e"


LIGHT = Colours()
DARK = Colours(
    page="#11171c",
    card="#1b242b",
    line="#3b4953",
    grid="#28333b",
    ink="#e6edf1",
    muted="#a9b7c1",
    faint="#74838e",
    accent="#4fd1c1",
    accent_dark="#86e3d7",
    accent_wash="#17413e",
    bar="#0a0e12",
    bar_chosen="#222e37",
    alarm="#ff8a80",
    alarm_wash="#4a1d1a",
    caution="#f3bd5f",
    caution_wash="#40310f",
    suspect="#ffa63d",
    manual="#f58ad6",
    blue="#6db6f5",
    orange="#ff9c5c",
    green="#6fcf97",
    slate="#8fb9cc",
    violet="#bba0ee",
    olive="#d9bd4f",
    cyan="#55cfe3",
    rose="#f08fad",
    grey="#aab6bf",
)
# Glare washes out greys and thin lines first.
SUNLIGHT = replace(
    LIGHT,
    page="#fefefe",
    line="#1c1c1c",
    grid="#c4c4c4",
    ink="#000000",
    muted="#101010",
    faint="#6b6b6b",
    accent="#00463f",
    accent_dark="#002924",
    accent_wash="#c3efe8",
    bar="#010101",
    bar_ink="#f4f4f4",
    bar_chosen="#3d3d3d",
    alarm="#9c0000",
    caution="#5e3600",
    caution_wash="#ffe9a8",
    suspect="#9c4f00",
    blue="#003f8a",
    orange="#963400",
    green="#0a5429",
)
THEMES = {"light": LIGHT, "dark": DARK, "sunlight": SUNLIGHT}
COLOURS = replace(LIGHT)  # those in use; changed in place
PHASE_ROLES = {REST: "blue", FATIGUE: "orange", "work": "green", WHOLE: "slate", SELECTION: "violet"}
OTHER_PHASE_ROLES = ("violet", "olive", "cyan", "rose", "grey")
CLASS_ROLES = {
    BeatClass.NORMAL: "accent",
    BeatClass.VENTRICULAR: "alarm",
    BeatClass.SUPRAVENTRICULAR: "blue",
    BeatClass.UNKNOWN: "grey",
}


def class_colour(beat_class: BeatClass) -> str:
    """The colour of a beat class in the current theme."""
    return str(getattr(COLOURS, CLASS_ROLES[beat_class]))


def phase_colour(label: str) -> str:
    """The colour of a phase in the current theme. A label always gets the same one."""
    role = PHASE_ROLES.get(name_key(label)) or OTHER_PHASE_ROLES[sum(map(ord, label)) % len(OTHER_PHASE_ROLES)]
    return str(getattr(COLOURS, role))


def tint(colour: str, alpha: float) -> QColor:
    """The colour with an opacity from 0 to 1."""
    tinted = QColor(colour)
    tinted.setAlphaF(alpha)
    return tinted


def colour_map(old: Colours, new: Colours) -> dict[str, str]:
    """A map from each colour of one theme to the colour with the same role in another."""
    return dict(zip(asdict(old).values(), asdict(new).values(), strict=True))
