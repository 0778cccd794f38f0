"""Fitting a classifier with all that comes before it: selection, scaling, PCA and tuning."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Flags, Floats
from processing.models.classifiers import CLASSIFIERS, DEFAULT_CLASSIFIER, Choice, Labels, Weights
from processing.stats.components import principal_components

SELECTIONS = ("friedman", "anova")
KEEP_BELOW_P = 0.05
SHARPNESSES = np.geomspace(0.05, 10, 40)


class Recipe(NamedTuple):
    classifier: str = DEFAULT_CLASSIFIER
    selection: str = ""
    pca: bool = False


class Examples(NamedTuple):
    """A row for each window. It cannot be split but by subject."""

    rows: Floats
    labels: Labels
    subjects: NDArray[np.intp]

    def where(self, chosen: Flags) -> Self:
        return type(self)(self.rows[chosen], self.labels[chosen], self.subjects[chosen])

    def held_out(self, folds: int) -> Iterator[Flags]:
        """Subjects with the same classes are dealt out in turn, so that each fold has its share of each."""
        people = np.random.default_rng(0).permutation(np.unique(self.subjects)).tolist()
        people.sort(key=lambda person: np.unique(self.labels[self.subjects == person]).tolist())
        return (np.isin(self.subjects, people[fold::folds]) for fold in range(min(folds, len(people))))


@dataclass(frozen=True, eq=False)
class Fitted:
    classifier: str
    centre: Floats
    projection: Floats  # selects, scales and rotates; an input that was not selected has a row of zeros
    weights: Weights
    choice: Choice
    sharpness: float = 1.0  # turns scores into probabilities

    def scores(self, rows: Floats) -> Floats:
        return CLASSIFIERS[self.classifier].score(self.weights, (rows - self.centre) @ self.projection)

    def probabilities(self, rows: Floats) -> Floats:
        return _softmax(self.sharpness * self.scores(rows))


def fit(examples: Examples, recipe: Recipe, *, tuned: bool = True) -> Fitted:
    grid = CLASSIFIERS[recipe.classifier].grid
    choice, sharpness = _tune(examples, recipe) if tuned and len(grid) > 1 else (grid[0], 1.0)
    return replace(_fit_with(examples, recipe, _projection(examples, recipe), choice), sharpness=sharpness)


def balanced_accuracy(labels: Labels, guesses: Labels) -> float:
    return float(np.mean([np.mean(guesses[labels == label] == label) for label in np.unique(labels)]))


def _fit_with(examples: Examples, recipe: Recipe, projection: Floats, choice: Choice) -> Fitted:
    centre = examples.rows.mean(axis=0)
    weights = CLASSIFIERS[recipe.classifier].fit((examples.rows - centre) @ projection, examples.labels, choice)
    return Fitted(recipe.classifier, centre, projection, weights, choice)


def _tune(examples: Examples, recipe: Recipe) -> tuple[Choice, float]:
    """The choice that does best on subjects held out from these, and the sharpness that is honest about them."""
    classifier, count = CLASSIFIERS[recipe.classifier], examples.labels.max() + 1
    scores = np.zeros((len(classifier.grid), len(examples.rows), count))
    for held in examples.held_out(classifier.inner_folds):
        if np.unique((rest := examples.where(~held)).labels).size == count:
            projection = _projection(rest, recipe)
            for own, choice in zip(scores, classifier.grid, strict=True):
                own[held] = _fit_with(rest, recipe, projection, choice).scores(examples.rows[held])
    best = int(np.argmax([balanced_accuracy(examples.labels, own.argmax(axis=1)) for own in scores]))
    truth, weights = (np.arange(len(examples.rows)), examples.labels), 1 / np.bincount(examples.labels)[examples.labels]
    likelihoods = [weights @ np.log(_softmax(k * scores[best])[truth] + 1e-12) for k in SHARPNESSES]
    return classifier.grid[best], float(SHARPNESSES[np.argmax(likelihoods)])


def _projection(examples: Examples, recipe: Recipe) -> Floats:
    spread = examples.rows.std(axis=0)
    kept = _selected(examples, recipe.selection) if recipe.selection else np.ones(spread.size, bool)
    projection = np.diag(1 / np.where(spread > 0, spread, np.inf))[:, kept]
    if recipe.pca and projection.any():
        components = principal_components((examples.rows - examples.rows.mean(axis=0)) @ projection)
        projection = projection @ components.axes[:, : components.kept]
    return np.asarray(projection)


def _selected(examples: Examples, selection: str) -> Flags:
    """By a test of the subjects' means. If nothing passes, the best alone is kept."""
    from scipy import stats

    people, person = np.unique(examples.subjects, return_inverse=True)
    sums = np.zeros((examples.labels.max() + 1, people.size, examples.rows.shape[1] + 1))
    np.add.at(sums, (examples.labels, person), np.column_stack([examples.rows, np.ones(person.size)]))
    has, means = sums[:, :, -1] > 0, sums[:, :, :-1] / np.maximum(sums[:, :, -1:], 1)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # an inner fold may be tiny
        if selection == "anova":
            p = stats.f_oneway(*(own[there] for own, there in zip(means, has, strict=True))).pvalue
        else:  # Friedman's statistic for all inputs at once; unlike SciPy's it takes two classes too
            ranks = stats.rankdata(means[:, has.all(axis=0)], axis=0) - (len(means) + 1) / 2
            chi2 = (len(means) - 1) * (ranks.sum(axis=1) ** 2).sum(axis=0) / (ranks**2).sum(axis=(0, 1))
            p = stats.chi2.sf(chi2, len(means) - 1)
    p = np.broadcast_to(np.nan_to_num(p, nan=1.0), examples.rows.shape[1])  # with too few, SciPy gives one NaN
    return np.asarray((p < KEEP_BELOW_P) | (np.arange(p.size) == p.argmin()))


def _softmax(scores: Floats) -> Floats:
    raised = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(raised / raised.sum(axis=1, keepdims=True))
