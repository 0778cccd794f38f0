"""Kohonen's learning vector quantisation, as a scikit-learn estimator."""

from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import check_random_state
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from processing.arrays import Floats

TOLERANCE = 0.01  # no prototype moves further than this times the rate in a pass


class LVQ(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """LVQ1: the nearest prototype moves toward a sample of its own class, and away from any other.

    With `online` the samples act one at a time. Otherwise a pass's moves are made together, which is far faster and
    has the same resting points. Rare classes weigh more, so that each counts alike.
    """

    def __init__(
        self, prototypes: int = 13, rate: float = 0.01, passes: int = 1000, online: bool = False, random_state: Any = 0
    ) -> None:
        self.prototypes, self.rate, self.passes = prototypes, rate, passes
        self.online, self.random_state = online, random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Train the prototypes."""
        X, y = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(y)
        self.classes_, labels, counts = np.unique(y, return_inverse=True, return_counts=True)
        rng = check_random_state(self.random_state)
        self.labels_ = np.arange(max(self.prototypes, counts.size)) % counts.size
        # Halfway between a sample and its class's centre: an outlier would only ever be pushed away.
        starts = [(rng.permutation(X[labels == k])[0] + X[labels == k].mean(0)) / 2 for k in self.labels_]
        self.prototypes_ = np.array(starts)
        weights = (counts.mean() / counts)[labels]
        for done in range(self.passes):
            before, rate = self.prototypes_.copy(), self.rate * (1 - done / self.passes)
            batches = rng.permutation(len(X))[:, None] if self.online else [slice(None)]
            for part in batches:
                self._move(X[part], labels[part], weights[part], rate)
            if np.abs(self.prototypes_ - before).max() <= TOLERANCE * self.rate:
                break
        return self

    def predict(self, X: Any) -> Any:
        """The class of each row's nearest prototype."""
        check_is_fitted(self)
        return self.classes_[self.labels_[self._nearest(validate_data(self, X, reset=False))]]

    def _nearest(self, X: Floats) -> Any:
        return cdist(X, self.prototypes_, "sqeuclidean").argmin(axis=1)

    def _move(self, X: Floats, labels: Any, weights: Floats, rate: float) -> None:
        nearest = self._nearest(X)
        pulls = np.zeros((len(self.labels_), len(X)))
        pulls[nearest, np.arange(len(X))] = np.where(self.labels_[nearest] == labels, weights, -weights)
        won = np.maximum(np.abs(pulls).sum(axis=1, keepdims=True), 1)
        # So many moves in a row would each start from the last, and never overshoot.
        self.prototypes_ += (1 - (1 - rate) ** won) / won * (pulls @ X - pulls.sum(1, keepdims=True) * self.prototypes_)
