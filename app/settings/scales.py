"""Rating scales: their structure, their scoring, and cues that a study may replace with the licensed wording."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from app.common.toml_file import read_toml
from app.common.validation import NUMBER, TABLE, TEXT, Rule, check_choice, list_of, rising, validated
from app.session.annotations import Rating
from processing.messages import Message, UserError, join_with_commas, name_message, to_message

BUILT_IN = ("fs14", "samn_perelli", "five_level", "borg", "borg_cr10", "karolinska")


@dataclass(frozen=True)
class Scale:
    """A rating scale: its items, the answers that they allow, and how those are scored."""

    name: str
    title: str
    question: str
    items: Sequence[str]
    values: Sequence[float]
    cues: Sequence[str]  # one for each value
    scores: Mapping[str, Sequence[int]]  # the items, counted from 1, that each is made of; the first is the main one
    is_mean: bool = False
    states: Sequence[str] = field(default_factory=tuple)
    cutoffs: Sequence[float] = field(default_factory=tuple)  # the highest main score of each state but the last

    @property
    def score_keys(self) -> dict[str, str]:
        """The name of each score, by its key in the study table."""
        return {score_key(self.name, name): name for name in self.scores}

    @property
    def main_key(self) -> str:
        """The key of its main score."""
        return next(iter(self.score_keys))

    def rate(self, time_s: float, answers: Sequence[float | None], *, from_paper: bool = False) -> Rating:
        """Score answers as a rating. A score is missing if any of its items is."""
        if len(answers) != len(self.items) or not set(answers) <= {None, *self.values}:
            raise UserError("These answers do not fit the scale {scale}.", scale=to_message(self.title))
        if set(answers) == {None}:
            raise UserError("Nothing is answered yet.")
        scores = {name: self._score([answers[item - 1] for item in items]) for name, items in self.scores.items()}
        return Rating(self.name, time_s, tuple(answers), scores, from_paper)

    def state_of(self, rating: Rating) -> str | None:
        """The state that a rating's main score falls into, if the scale has cut-offs."""
        if rating.score is None or not self.cutoffs:
            return None
        return self.states[bisect_left(self.cutoffs, rating.score)]

    def describe(self, rating: Rating) -> Message:
        """A rating in words: its main score, with its state or its other scores."""
        title = to_message(self.title)
        if rating.score is None:
            missing = rating.answers.count(None)
            return Message("{scale}: no score, as answers are missing ({count})", scale=title, count=missing)
        others = [(to_message(name), value) for name, value in list(rating.scores.items())[1:] if value is not None]
        parts = (Message("{name} {score:g}", name=name, score=value) for name, value in others)
        more = name_message(self.state_of(rating) or "") or join_with_commas(parts)
        if more:
            return Message("{scale}: {score:g} ({more})", scale=title, score=rating.score, more=more)
        return Message("{scale}: {score:g}", scale=title, score=rating.score)

    def _score(self, answers: list[float | None]) -> float | None:
        if None in answers:
            return None
        return sum(answer or 0 for answer in answers) / (len(answers) if self.is_mean else 1)


def score_key(scale: str, score: str) -> str:
    """The column of a scale's score in the study table."""
    return f"{scale}_{score}"


@cache
def built_in_scales() -> Mapping[str, Scale]:
    """The scales that come with Fieldbeat, by name."""
    folder = Path(str(files("resources") / "scales"))
    return {name: Scale(name, **read_toml(folder / f"{name}.toml")) for name in BUILT_IN}


def scales_with(wording: Mapping[str, Any]) -> dict[str, Scale]:
    """The scales as the table `scales` of a study file has them."""
    scales = dict(built_in_scales())
    for name, table in validated(wording, dict.fromkeys(wording, TABLE), "scales").items():
        check_choice(Message("rating scale"), name, BUILT_IN)
        scales[name] = replace(scales[name], **validated(table, _wording_rules(scales[name]), f"scales.{name}"))
    return scales


def _wording_rules(scale: Scale) -> dict[str, Rule]:
    rules = {"title": TEXT, "question": TEXT}
    for key, count in (("items", len(scale.items)), ("cues", len(scale.cues))):
        rules[key] = list_of(TEXT, Message("a list of {count} texts", count=count), count)
    if scale.states:
        count = len(scale.states) - 1
        rules["cutoffs"] = list_of(NUMBER, Message("a list of {count} rising numbers", count=count), count).then(rising)
    return rules
