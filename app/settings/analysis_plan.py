"""What is asked of a study: which states are compared, by which tests, and with which models."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from app.common.validation import FLAG, NAMES, NUMBER, TEXT, check_choice, list_of, validated
from app.settings.scales import BUILT_IN as SCALES
from processing.hrv import INDEX_BY_KEY
from processing.messages import Message, UserError
from processing.models.classifiers import CLASSIFIERS, DEFAULT_CLASSIFIER
from processing.models.fitting import SELECTIONS


class StatisticalTest(NamedTuple):
    """A test, and how many states it can compare."""

    label: Message
    statistic: str
    is_paired: bool = False
    min_states: int = 2
    max_states: float = 2

    def fits(self, states: int) -> bool:
        """Whether it can be run on that many states."""
        return self.min_states <= states <= self.max_states


UNLIMITED = float("inf")
TESTS = {
    "wilcoxon": StatisticalTest(Message("Wilcoxon signed-rank test"), "W", is_paired=True),
    "paired-t": StatisticalTest(Message("Paired t-test"), "t", is_paired=True),
    "mann-whitney": StatisticalTest(Message("Mann-Whitney U test"), "U"),
    "friedman": StatisticalTest(Message("Friedman test"), "χ²", True, 3, UNLIMITED),
    "anova": StatisticalTest(Message("One-way ANOVA"), "F", False, 2, UNLIMITED),
    "spearman": StatisticalTest(Message("Spearman correlation between states"), "rho", is_paired=True),
    "spearman-rating": StatisticalTest(Message("Spearman correlation with the rating"), "rho", True, 1, UNLIMITED),
    "lilliefors": StatisticalTest(Message("Lilliefors test of normality"), "D", False, 1, UNLIMITED),
}
FIGURES = ("paired", "density", "curve", "pca")
DEFAULT_FEATURES = ("mean_rr_ms", "sdnn_ms", "rmssd_ms", "lf_ms2", "hf_ms2", "lf_hf")  # the Task Force's short-term set


@dataclass(frozen=True)
class Plan:
    """What is asked of a study. An empty value leaves the choice to what the study holds.

    The window stores a plan's repr beside the user's choices, so its name and its fields are a stored format.
    """

    phases: tuple[str, ...] = ()
    rating: str = ""  # the scale that the states come from, in place of the phases
    cutoffs: tuple[float, ...] = ()  # in place of the scale's own
    window_s: float = 0  # else tests take whole phases, and models the preset's window
    last_s: float = 0  # of the last phase, only this much of its end is tested
    segment_s: float = 0  # of the group's curve
    most_left_out_pct: float = 20
    most_corrected_pct: float = 20
    indexes: tuple[str, ...] = ()
    tests: tuple[str, ...] = ()
    against: str = ""  # the scale that indexes are correlated with
    by: str = ""  # a subject field
    figures: tuple[str, ...] = ("paired", "pca")
    models: tuple[str, ...] = (DEFAULT_CLASSIFIER,)
    features: tuple[str, ...] = DEFAULT_FEATURES
    selection: str = ""
    pca: bool = False
    relative: bool = False  # to each person's own baseline

    def __post_init__(self) -> None:
        for key, (what, known) in _CHOICES.items():
            value = getattr(self, key)
            if value and not isinstance(value, tuple):
                value = (value,)
            for name in value or ():
                check_choice(what, name, known)
        if list(self.cutoffs) != sorted(set(self.cutoffs)):
            raise UserError("The cut-offs must rise.")
        if not all(0 <= getattr(self, key) < UNLIMITED for key in vars(self) if key.endswith(("_s", "_pct"))):
            raise UserError("Lengths and shares must be 0 or more.")
        if 0 < self.window_s < 10:
            raise UserError("A window must be at least 10 s long.")


_CHOICES: dict[str, tuple[Message, Collection[str]]] = {
    "rating": (Message("rating scale"), SCALES),
    "against": (Message("rating scale"), SCALES),
    "indexes": (Message("index"), INDEX_BY_KEY),
    "features": (Message("index"), INDEX_BY_KEY),
    "tests": (Message("test"), TESTS),
    "figures": (Message("figure"), FIGURES),
    "models": (Message("model"), CLASSIFIERS),
    "selection": (Message("selection"), SELECTIONS),
}
_RULES_BY_TYPE = {tuple: list_of(TEXT, NAMES.allowed), str: TEXT, bool: FLAG, int: NUMBER}
_RULES = {field.name: _RULES_BY_TYPE[type(field.default)] for field in fields(Plan)}
_RULES["cutoffs"] = list_of(NUMBER, Message("a list of numbers"))


def plan_from(values: Mapping[str, Any]) -> Plan:
    """A plan from the table `study` of a preset."""
    return Plan(**validated(values, _RULES, "study"))
