"""The table of classifiers. Each is fitted into plain arrays, from which NumPy alone can score."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processing.arrays import Floats

ClassLabels = NDArray[np.intp]  # numbered from 0
Weights = dict[str, Floats]
Hyperparameters = Mapping[str, float]  # one point of a grid
HIDDEN_UNITS = 10
SVM_GRID = [{"C": c, "gamma": gamma} for c in (1, 0.125, 8, 64) for gamma in (1, 0.125, 4)]  # gamma times the inputs


class Classifier(NamedTuple):
    """One kind of classifier, with the hyperparameters that tuning tries."""

    label: str
    fit: Callable[[Floats, ClassLabels, Hyperparameters], Weights]
    score: Callable[[Weights, Floats], Floats]  # a column for each class; the highest wins
    grid: Sequence[Hyperparameters] = ({},)  # the first is the usual one, and wins a tie
    inner_folds: int = 5


def _for_each_class(scores: Floats) -> Floats:
    """A column of scores for each class, also where two classes have one score between them."""
    return np.hstack([-scores, scores]) / 2 if scores.shape[1] == 1 else scores


def _squared_distances(rows: Floats, points: Floats) -> Floats:
    return np.asarray(np.maximum((rows**2).sum(1)[:, None] + (points**2).sum(1) - 2 * rows @ points.T, 0))


def _fitted(estimator: Any, rows: Floats, labels: Any, **options: Any) -> Any:
    from sklearn.exceptions import ConvergenceWarning

    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return estimator.fit(rows, labels, **options)


def _fit_logistic(rows: Floats, labels: ClassLabels, _: Hyperparameters) -> Weights:
    from sklearn.linear_model import LogisticRegression

    model = _fitted(LogisticRegression(class_weight="balanced", max_iter=500), rows, labels)
    return {"output": model.coef_.T, "output_bias": model.intercept_}


def _fit_network(rows: Floats, labels: ClassLabels, _: Hyperparameters) -> Weights:
    from sklearn.neural_network import MLPClassifier
    from sklearn.utils.class_weight import compute_sample_weight

    network = MLPClassifier((HIDDEN_UNITS,), "tanh", solver="lbfgs", alpha=1.0, max_iter=100, random_state=0)
    model = _fitted(network, rows, labels, sample_weight=compute_sample_weight("balanced", labels))
    return dict(zip(("hidden", "output", "hidden_bias", "output_bias"), model.coefs_ + model.intercepts_, strict=True))


def _score_layers(weights: Weights, rows: Floats) -> Floats:
    if "hidden" in weights:
        rows = np.tanh(rows @ weights["hidden"] + weights["hidden_bias"])
    return _for_each_class(rows @ weights["output"] + weights["output_bias"])


def _fit_svm(rows: Floats, labels: ClassLabels, choice: Hyperparameters) -> Weights:
    """Fit one machine for each class against the rest."""
    from sklearn.svm import SVC

    gamma = choice["gamma"] / rows.shape[1]
    targets = range(labels.max() + 1) if labels.max() > 1 else [1]
    machines = [_fitted(SVC(C=choice["C"], gamma=gamma, class_weight="balanced"), rows, labels == k) for k in targets]
    duals = np.zeros((len(rows), len(machines)))
    for column, machine in enumerate(machines):
        duals[machine.support_, column] = machine.dual_coef_[0]
    used = duals.any(axis=1)
    bias = np.concatenate([machine.intercept_ for machine in machines])
    return {"vectors": rows[used], "duals": duals[used], "bias": bias, "gamma": np.array([gamma])}


def _score_svm(weights: Weights, rows: Floats) -> Floats:
    kernel = np.exp(-weights["gamma"] * _squared_distances(rows, weights["vectors"]))
    return _for_each_class(kernel @ weights["duals"] + weights["bias"])


def _fit_lvq(rows: Floats, labels: ClassLabels, choice: Hyperparameters) -> Weights:
    from processing.models.lvq import LVQ

    model = LVQ(int(choice["prototypes"])).fit(rows, labels)
    return {"prototypes": model.prototypes_, "labels": model.labels_.astype(np.float64)}


def _score_lvq(weights: Weights, rows: Floats) -> Floats:
    distances, labels = np.sqrt(_squared_distances(rows, weights["prototypes"])), weights["labels"]
    return -np.column_stack([distances[:, labels == k].min(axis=1) for k in np.unique(labels)])


CLASSIFIERS = {
    "logistic": Classifier("logistic regression", _fit_logistic, _score_layers),
    "svm": Classifier("RBF support vector machine", _fit_svm, _score_svm, SVM_GRID),
    "network": Classifier("back-propagation network", _fit_network, _score_layers),
    "lvq": Classifier("LVQ network", _fit_lvq, _score_lvq, [{"prototypes": n} for n in (3, 6, 9, 13)], inner_folds=10),
}
DEFAULT_CLASSIFIER = "logistic"  # with tens of subjects the simplest is the safest, and its scores are probabilities
