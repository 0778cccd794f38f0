"""Cross-validation: scoring a model on subjects that it has not seen."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from processing.arrays import Flags, Floats
from processing.models.classifiers import CLASSIFIERS, ClassLabels
from processing.models.fitting import Examples, ModelSpec, balanced_accuracy, fit
from processing.stats.effects import RESAMPLES, TAIL

FOLDS = 10
MAX_LEAVE_ONE_OUT = 40  # subjects that are held out one at a time, where nothing needs tuning
PERMUTATION_FOLDS = 5
ROC_STEPS = np.linspace(0, 1, 101)
RunAll = Callable[[Sequence[Callable[[], Any]]], Iterable[Any]]  # the caller may spread the jobs over its cores


class Confusion(NamedTuple):
    """A confusion matrix, and the scores that follow from it."""

    counts: Floats  # rows are true

    @property
    def accuracy(self) -> float:
        return float(self.counts.trace() / self.counts.sum())

    @property
    def recall(self) -> Floats:
        return np.asarray(self.counts.diagonal() / self.counts.sum(axis=1))

    @property
    def precision(self) -> list[float | None]:
        """The precision of each class; None for one that was never predicted."""
        guessed = self.counts.sum(axis=0)
        return [float(hits / n) if n else None for hits, n in zip(self.counts.diagonal(), guessed, strict=True)]

    @property
    def f1(self) -> Floats:
        return np.asarray(2 * self.counts.diagonal() / (self.counts.sum(axis=0) + self.counts.sum(axis=1)))


@dataclass(frozen=True)
class Scores:
    """The results of cross-validation, as fractions. Lists have an entry for each class."""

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
        """Whether the CI is more than a point. Resampling subjects who all score alike says nothing about others."""
        return self.interval[1] - self.interval[0] > 1e-9


def run_in_turn(jobs: Sequence[Callable[[], Any]]) -> list[Any]:
    return [job() for job in jobs]


def evaluate(
    examples: Examples, classes: Sequence[str], spec: ModelSpec, permutations: int, run_all: RunAll = run_in_turn
) -> Scores:
    """Cross-validate by subject, and test the balanced accuracy against that many permutations of the labels."""
    from sklearn import metrics

    labels, subjects = examples.labels, np.unique(examples.subjects)
    is_quick = len(CLASSIFIERS[spec.classifier].grid) == 1 and subjects.size <= MAX_LEAVE_ONE_OUT
    folds = list(examples.held_out(subjects.size if is_quick else FOLDS))
    seeds = range(permutations + 1 if permutations else 0)
    trials = [partial(_permutation_score, examples, spec, seed) for seed in seeds]
    done = list(run_all([*(partial(_predict, examples, spec, is_test) for is_test in folds), *trials]))
    probabilities = np.empty((labels.size, len(classes)))
    for is_test, fold_probabilities in zip(folds, done, strict=False):
        probabilities[is_test] = fold_probabilities
    by_subject = np.zeros((subjects.size, len(classes), len(classes)))
    np.add.at(by_subject, (np.searchsorted(subjects, examples.subjects), labels, probabilities.argmax(axis=1)), 1)
    confusion = Confusion(by_subject.sum(axis=0))
    trial_scores = np.array(done[len(folds) :])
    curves = [metrics.roc_curve(labels == k, probabilities[:, k])[:2] for k in range(len(classes))]
    return Scores(
        classes=list(classes),
        accuracy=confusion.accuracy,
        balanced_accuracy=float(confusion.recall.mean()),
        interval=_interval(by_subject),
        chance=1 / len(classes),
        majority=float(np.bincount(labels).max() / labels.size),
        p=float(np.mean(trial_scores >= trial_scores[0] - 1e-12)) if permutations else None,
        permutations=permutations,
        confusion=confusion.counts.astype(int).tolist(),
        precision=confusion.precision,
        recall=confusion.recall.tolist(),
        f1=confusion.f1.tolist(),
        auc=[float(metrics.auc(*curve)) for curve in curves],
        roc=[np.interp(ROC_STEPS, *curve).round(4).tolist() for curve in curves],
        n_subjects=subjects.size,
        folds=len(folds),
    )


def _permuted_labels(examples: Examples, rng: "np.random.Generator") -> ClassLabels:
    """The labels with each subject's classes permuted, so that neighbouring windows stay together.

    Subjects who have only one class exchange it among themselves.
    """
    classes_of = {
        subject: np.unique(examples.labels[examples.subjects == subject]) for subject in np.unique(examples.subjects)
    }
    traded = iter(rng.permutation([classes[0] for classes in classes_of.values() if classes.size == 1]))
    labels = examples.labels.copy()
    for subject, classes in classes_of.items():
        is_subject = examples.subjects == subject
        new = rng.permutation(classes) if classes.size > 1 else np.array([next(traded)])
        labels[is_subject] = new[np.searchsorted(classes, examples.labels[is_subject])]
    return labels


def _predict(examples: Examples, spec: ModelSpec, is_test: Flags, *, tuned: bool = True) -> Floats:
    training, count = examples.where(~is_test), examples.labels.max() + 1
    present, labels = np.unique(training.labels, return_inverse=True)
    probabilities = np.zeros((is_test.sum(), count))
    probabilities[:, present] = 1  # which stands if there is only one class to learn
    if present.size > 1:
        fitted = fit(training._replace(labels=labels), spec, tuned=tuned)
        probabilities[:, present] = fitted.probabilities(examples.rows[is_test])
    return probabilities


def _permutation_score(examples: Examples, spec: ModelSpec, seed: int) -> float:
    """The balanced accuracy with permuted labels; seed 0 has the true ones.

    All are scored alike, in fewer folds and untuned, or it would take hours.
    """
    if seed:
        examples = examples._replace(labels=_permuted_labels(examples, np.random.default_rng(seed)))
    predicted = np.empty_like(examples.labels)
    for is_test in examples.held_out(PERMUTATION_FOLDS):
        predicted[is_test] = _predict(examples, spec, is_test, tuned=False).argmax(axis=1)
    return balanced_accuracy(examples.labels, predicted)


def _interval(by_subject: Floats) -> tuple[float, float]:
    """The 95 % CI of the balanced accuracy, by resampling the subjects' confusion matrices."""
    times = np.random.default_rng(0).multinomial(
        len(by_subject), np.full(len(by_subject), 1 / len(by_subject)), RESAMPLES
    )
    hits, totals = times @ by_subject.diagonal(axis1=1, axis2=2), times @ by_subject.sum(axis=2)
    whole = totals.all(axis=1)
    low, high = np.quantile((hits[whole] / totals[whole]).mean(axis=1), (TAIL, 1 - TAIL))
    return float(low), float(high)
