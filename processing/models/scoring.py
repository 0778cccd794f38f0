"""Scoring a recipe on subjects that it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from processing.arrays import Flags, Floats
from processing.models.classifiers import CLASSIFIERS, Labels
from processing.models.fitting import Examples, Recipe, balanced_accuracy, fit

FOLDS = 10
MAX_SINGLY = 40  # subjects that are left out one at a time, where nothing needs tuning
PERMUTATION_FOLDS = 5
RESAMPLES = 2000
ROC_STEPS = np.linspace(0, 1, 101)
RunAll = Callable[[Sequence[Callable[[], Any]]], list[Any]]  # the caller may spread the jobs over its cores


class Confusion(NamedTuple):
    counts: Floats  # rows are true

    @property
    def accuracy(self) -> float:
        return float(self.counts.trace() / self.counts.sum())

    @property
    def recall(self) -> Floats:
        return np.asarray(self.counts.diagonal() / self.counts.sum(axis=1))

    @property
    def precision(self) -> list[float | None]:
        """Missing for a class that was never guessed."""
        guessed = self.counts.sum(axis=0)
        return [float(hits / n) if n else None for hits, n in zip(self.counts.diagonal(), guessed, strict=True)]

    @property
    def f1(self) -> Floats:
        return np.asarray(2 * self.counts.diagonal() / (self.counts.sum(axis=0) + self.counts.sum(axis=1)))


@dataclass(frozen=True)
class Scores:
    """Fractions, and lists with an entry for each class."""

    classes: list[str]
    accuracy: float
    balanced_accuracy: float
    interval: tuple[float, float]  # 95 %, of the balanced accuracy
    chance: float  # of the balanced accuracy
    majority: float  # the accuracy of always guessing the commonest class
    p: float | None
    permutations: int
    confusion: list[list[int]]
    precision: list[float | None]
    recall: list[float]
    f1: list[float]
    auc: list[float]
    roc: list[list[float]]  # the true positive rate at each of ROC_STEPS
    n_subjects: int
    folds: int

    @property
    def has_interval(self) -> bool:
        """Where all subjects score alike, resampling them gives a point, which says nothing about other people."""
        return self.interval[1] - self.interval[0] > 1e-9


def run_in_turn(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    return [job() for job in jobs]


def evaluate(
    examples: Examples, classes: Sequence[str], recipe: Recipe, permutations: int, run_all: RunAll = run_in_turn
) -> Scores:
    from sklearn import metrics

    labels, people = examples.labels, np.unique(examples.subjects)
    is_quick = len(CLASSIFIERS[recipe.classifier].grid) == 1 and people.size <= MAX_SINGLY
    folds = list(examples.held_out(people.size if is_quick else FOLDS))
    trials = [partial(_trial, examples, recipe, seed) for seed in range(permutations + bool(permutations))]
    done = run_all([*(partial(_guess, examples, recipe, held) for held in folds), *trials])
    probabilities = np.empty((labels.size, len(classes)))
    for held, own in zip(folds, done, strict=False):
        probabilities[held] = own
    each = np.zeros((people.size, len(classes), len(classes)))
    np.add.at(each, (np.searchsorted(people, examples.subjects), labels, probabilities.argmax(axis=1)), 1)
    confusion, tried = Confusion(each.sum(axis=0)), np.array(done[len(folds) :])
    curves = [metrics.roc_curve(labels == k, probabilities[:, k])[:2] for k in range(len(classes))]
    return Scores(
        classes=list(classes),
        accuracy=confusion.accuracy,
        balanced_accuracy=float(confusion.recall.mean()),
        interval=_interval(each),
        chance=1 / len(classes),
        majority=float(np.bincount(labels).max() / labels.size),
        p=float(np.mean(tried >= tried[0] - 1e-12)) if permutations else None,
        permutations=permutations,
        confusion=confusion.counts.astype(int).tolist(),
        precision=confusion.precision,
        recall=confusion.recall.tolist(),
        f1=confusion.f1.tolist(),
        auc=[float(metrics.auc(*curve)) for curve in curves],
        roc=[np.interp(ROC_STEPS, *curve).round(4).tolist() for curve in curves],
        n_subjects=people.size,
        folds=len(folds),
    )


def shuffled(examples: Examples, chance: np.random.Generator) -> Labels:
    """A subject's classes trade names, so that neighbouring windows stay together. Those with one class trade that."""
    own = {person: np.unique(examples.labels[examples.subjects == person]) for person in np.unique(examples.subjects)}
    traded = iter(chance.permutation([classes[0] for classes in own.values() if classes.size == 1]))
    labels = examples.labels.copy()
    for person, classes in own.items():
        theirs = examples.subjects == person
        new = chance.permutation(classes) if classes.size > 1 else np.array([next(traded)])
        labels[theirs] = new[np.searchsorted(classes, examples.labels[theirs])]
    return labels


def _guess(examples: Examples, recipe: Recipe, held: Flags, *, tuned: bool = True) -> Floats:
    rest, count = examples.where(~held), examples.labels.max() + 1
    present, labels = np.unique(rest.labels, return_inverse=True)
    probabilities = np.zeros((held.sum(), count))
    is_open = present.size > 1
    fitted = fit(rest._replace(labels=labels), recipe, tuned=tuned) if is_open else None
    probabilities[:, present] = fitted.probabilities(examples.rows[held]) if fitted else 1
    return probabilities


def _trial(examples: Examples, recipe: Recipe, seed: int) -> float:
    """Seed 0 has the true labels. All are scored alike, in fewer folds and untuned, or it would take hours."""
    if seed:
        examples = examples._replace(labels=shuffled(examples, np.random.default_rng(seed)))
    guesses = np.empty_like(examples.labels)
    for held in examples.held_out(PERMUTATION_FOLDS):
        guesses[held] = _guess(examples, recipe, held, tuned=False).argmax(axis=1)
    return balanced_accuracy(examples.labels, guesses)


def _interval(each: Floats) -> tuple[float, float]:
    """From each subject's confusion, by resampling the subjects."""
    times = np.random.default_rng(0).multinomial(len(each), np.full(len(each), 1 / len(each)), RESAMPLES)
    hits, totals = times @ each.diagonal(axis1=1, axis2=2), times @ each.sum(axis=2)
    whole = totals.all(axis=1)
    low, high = np.quantile((hits[whole] / totals[whole]).mean(axis=1), (0.025, 0.975))
    return float(low), float(high)
