"""Fitting a classifier with all that comes before it: selection, scaling, PCA and tuning."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import scipy
from numpy.typing import NDArray

from processing.arrays import Flags, Floats
from processing.models.classifiers import CLASSIFIERS, DEFAULT_CLASSIFIER, ClassLabels, Hyperparameters, Weights
from processing.stats.components import principal_components

SELECTIONS = ("friedman", "anova")
MAX_SELECTED_P = 0.05
SHARPNESSES = np.geomspace(0.05, 10, 40)


class ModelSpec(NamedTuple):
    """Which classifier to fit, and whether feature selection and PCA come before it."""

    classifier: str = DEFAULT_CLASSIFIER
    selection: str = ""
    pca: bool = False


class Examples(NamedTuple):
    """Labelled data, with a row for each window. It is only ever split by subject."""

    rows: Floats
    labels: ClassLabels
    subjects: NDArray[np.intp]

    def where(self, chosen: Flags) -> Self:
        """The chosen rows."""
        return type(self)(self.rows[chosen], self.labels[chosen], self.subjects[chosen])

    def held_out(self, folds: int) -> Iterator[Flags]:
        """The test rows of each fold. Subjects with the same classes are dealt out in turn, to balance the folds."""
        subjects = np.random.default_rng(0).permutation(np.unique(self.subjects)).tolist()
        subjects.sort(key=lambda subject: np.unique(self.labels[self.subjects == subject]).tolist())
        return (np.isin(self.subjects, subjects[fold::folds]) for fold in range(min(folds, len(subjects))))


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fitted model, as plain arrays."""

    classifier: str
    centre: Floats
    projection: Floats  # selects, scales and rotates; an input that was not selected has a row of zeros
    weights: Weights
    choice: Hyperparameters
    sharpness: float = 1.0  # turns scores into probabilities

    def scores(self, rows: Floats) -> Floats:
        """A score for each row and class; the highest wins."""
        return CLASSIFIERS[self.classifier].score(self.weights, (rows - self.centre) @ self.projection)

    def probabilities(self, rows: Floats) -> Floats:
        """A probability for each row and class."""
        return np.asarray(scipy.special.softmax(self.sharpness * self.scores(rows), axis=1))


def fit(examples: Examples, spec: ModelSpec, *, tuned: bool = True) -> Fitted:
    """Fit a model to all the examples. With `tuned`, cross-validation chooses its hyperparameters."""
    grid = CLASSIFIERS[spec.classifier].grid
    choice, sharpness = grid[0], 1.0
    if tuned and len(grid) > 1:
        choice, sharpness = _tune(examples, spec)
    return replace(_fit_with(examples, spec, _projection(examples, spec), choice), sharpness=sharpness)


def balanced_accuracy(labels: ClassLabels, predicted: ClassLabels) -> float:
    """The mean recall of the classes."""
    return float(np.mean([np.mean(predicted[labels == label] == label) for label in np.unique(labels)]))


def _fit_with(examples: Examples, spec: ModelSpec, projection: Floats, choice: Hyperparameters) -> Fitted:
    centre = examples.rows.mean(axis=0)
    weights = CLASSIFIERS[spec.classifier].fit((examples.rows - centre) @ projection, examples.labels, choice)
    return Fitted(spec.classifier, centre, projection, weights, choice)


def _tune(examples: Examples, spec: ModelSpec) -> tuple[Hyperparameters, float]:
    """The hyperparameters that do best on held-out subjects, and the sharpness that calibrates their probabilities."""
    classifier, count = CLASSIFIERS[spec.classifier], examples.labels.max() + 1
    scores = np.zeros((len(classifier.grid), len(examples.rows), count))
    for is_test in examples.held_out(classifier.inner_folds):
        training = examples.where(~is_test)
        if np.unique(training.labels).size == count:
            projection = _projection(training, spec)
            for trial, choice in zip(scores, classifier.grid, strict=True):
                trial[is_test] = _fit_with(training, spec, projection, choice).scores(examples.rows[is_test])
    best = int(np.argmax([balanced_accuracy(examples.labels, trial.argmax(axis=1)) for trial in scores]))
    truth = np.arange(len(examples.rows)), examples.labels
    weights = 1 / np.bincount(examples.labels)[examples.labels]
    probabilities = (scipy.special.softmax(k * scores[best], axis=1) for k in SHARPNESSES)
    likelihoods = [weights @ np.log(p[truth] + 1e-12) for p in probabilities]
    return classifier.grid[best], float(SHARPNESSES[np.argmax(likelihoods)])


def _projection(examples: Examples, spec: ModelSpec) -> Floats:
    spread = examples.rows.std(axis=0)
    kept = _selected(examples, spec.selection) if spec.selection else np.ones(spread.size, bool)
    projection = np.diag(1 / np.where(spread > 0, spread, np.inf))[:, kept]
    if spec.pca and projection.any():
        components = principal_components((examples.rows - examples.rows.mean(axis=0)) @ projection)
        projection = projection @ components.axes[:, : components.kept]
    return np.asarray(projection)


def _selected(examples: Examples, selection: str) -> Flags:
    """Which inputs differ between the classes, by a test of the subjects' means. If none does, the best is kept."""
    subjects, subject = np.unique(examples.subjects, return_inverse=True)
    sums = np.zeros((examples.labels.max() + 1, subjects.size, examples.rows.shape[1] + 1))
    np.add.at(sums, (examples.labels, subject), np.column_stack([examples.rows, np.ones(subject.size)]))
    has_class, means = sums[:, :, -1] > 0, sums[:, :, :-1] / np.maximum(sums[:, :, -1:], 1)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):  # an inner fold may be tiny
        if selection == "anova":
            p = scipy.stats.f_oneway(*(mean[known] for mean, known in zip(means, has_class, strict=True))).pvalue
        else:  # Friedman's statistic for all inputs at once; unlike SciPy's it takes two classes too
            ranks = scipy.stats.rankdata(means[:, has_class.all(axis=0)], axis=0) - (len(means) + 1) / 2
            chi2 = (len(means) - 1) * (ranks.sum(axis=1) ** 2).sum(axis=0) / (ranks**2).sum(axis=(0, 1))
            p = scipy.stats.chi2.sf(chi2, len(means) - 1)
    p = np.broadcast_to(np.nan_to_num(p, nan=1.0), examples.rows.shape[1])  # with too few, SciPy gives one NaN
    return np.asarray((p < MAX_SELECTED_P) | (np.arange(p.size) == p.argmin()))
