"""k nearest neighbours, with the ten distances and three weightings of Table 1."""

from typing import Any, Literal, Self, get_args

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import rankdata
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from emoframe.errors import EmoframeError, unknown
from emoframe_apicella2021.axes import principal_axes

Distance = Literal[
    "cityblock",
    "chebychev",
    "correlation",
    "cosine",
    "euclidean",
    "hamming",
    "jaccard",
    "mahalanobis",
    "minkowski",
    "spearman",
]
Weights = Literal["equal", "inverse", "squaredinverse"]
DISTANCES: tuple[Distance, ...] = get_args(Distance)
WEIGHTS: tuple[Weights, ...] = get_args(Weights)

_ANGLES = ("cosine", "correlation", "spearman")


class NearestNeighbours(ClassifierMixin, BaseEstimator):
    """Let the nearest training rows vote.

    Of equally near rows the earlier counts first, and a tied vote goes to the first class.

    Parameters
    ----------
    n_neighbors : int
    distance : str
        One of :data:`DISTANCES`. ``"hamming"`` and ``"jaccard"`` count features that differ at
        all, so they tell nothing about continuous ones. ``"mahalanobis"`` uses the pseudo-inverse
        of the training covariance.
    exponent : float
        Of ``"minkowski"``; it may be below 1.
    weights : {"equal", "inverse", "squaredinverse"}
        How a vote falls with distance.
    """

    def __init__(
        self,
        n_neighbors: int = 5,
        *,
        distance: Distance = "euclidean",
        exponent: float = 2.0,
        weights: Weights = "equal",
    ) -> None:
        self.n_neighbors = n_neighbors
        self.distance = distance
        self.exponent = exponent
        self.weights = weights

    def fit(self, X: Any, y: Any) -> Self:
        """Remember ``(n_samples, n_features)``."""
        if self.distance not in DISTANCES:
            raise unknown("distance", self.distance, DISTANCES)
        if self.weights not in WEIGHTS:
            raise unknown("weights", self.weights, WEIGHTS)
        if self.n_neighbors < 1 or self.exponent <= 0:
            raise EmoframeError(
                f"n_neighbors and exponent must be above 0; got {self.n_neighbors} and "
                f"{self.exponent}."
            )
        X, y = validate_data(self, X, y, dtype=float)
        check_classification_targets(y)
        self.classes_, self.codes_ = np.unique(y, return_inverse=True)
        self.centre_ = X.mean(axis=0)
        if self.distance == "mahalanobis":
            variances, axes = principal_axes(X - self.centre_, len(X) - 1)
            self.whitening_ = axes / np.sqrt(variances)
        self.points_ = self._embed(X)
        return self

    def distances(self, X: Any) -> np.ndarray:
        """Return the distance of each row to each training row, ``(n_samples, n_training)``."""
        check_is_fitted(self)
        return self._distances(validate_data(self, X, reset=False, dtype=float))

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return each class's share of the vote, ``(n_samples, n_classes)``."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, dtype=float)
        batches = (X[first : first + 512] for first in range(0, len(X), 512))
        return np.vstack([self._vote(self._distances(batch)) for batch in batches])

    def predict(self, X: Any) -> np.ndarray:
        """Return the class with the most votes."""
        winners = self.predict_proba(X).argmax(axis=1)
        return self.classes_[winners]

    def _embed(self, X: np.ndarray) -> np.ndarray:
        """Move rows to where the distance is cheapest to compute."""
        if self.distance == "mahalanobis":
            return (X - self.centre_) @ self.whitening_
        if self.distance == "euclidean":
            return X - self.centre_
        if self.distance == "minkowski":
            # Its powers cost more than the rest of a search; single precision is several times
            # faster.
            return (X - self.centre_).astype(np.float32)
        if self.distance not in _ANGLES:
            return X.copy()
        if self.distance == "spearman":
            X = rankdata(X, axis=1)
        if self.distance != "cosine":
            X = X - X.mean(axis=1, keepdims=True)
        lengths = np.linalg.norm(X, axis=1, keepdims=True)
        return X / np.where(lengths > 0, lengths, 1)

    def _distances(self, X: np.ndarray) -> np.ndarray:
        X, points = self._embed(X), self.points_
        if self.distance in _ANGLES:
            return np.maximum(1 - X @ points.T, 0)
        if self.distance in ("euclidean", "mahalanobis"):
            squares = np.vecdot(X, X)[:, None] + np.vecdot(points, points) - 2 * X @ points.T
            return np.sqrt(np.maximum(squares, 0))
        if self.distance == "minkowski":
            sums = [_sum_of_powers(np.abs(points - row), self.exponent) for row in X]
            return np.array(sums, float) ** (1 / self.exponent)
        if self.distance == "jaccard":
            # SciPy's would first turn the values into booleans.
            both_zero = (X == 0).astype(float) @ (points == 0).T
            return cdist(X, points, "hamming") * X.shape[1] / np.maximum(X.shape[1] - both_zero, 1)
        return cdist(X, points, self.distance.replace("chebychev", "chebyshev"))

    def _vote(self, distances: np.ndarray) -> np.ndarray:
        rows, votes = np.arange(len(distances)), np.zeros((len(distances), len(self.classes_)))
        # For a handful of neighbours, repeated minima beat a sort and keep ties in order.
        for _ in range(min(self.n_neighbors, distances.shape[1])):
            nearest = distances.argmin(axis=1)
            gaps = np.maximum(distances[rows, nearest], 1e-100)
            votes[rows, self.codes_[nearest]] += gaps ** -float(WEIGHTS.index(self.weights))
            distances[rows, nearest] = np.inf
        return votes / votes.sum(axis=1, keepdims=True)


def _sum_of_powers(gaps: np.ndarray, exponent: float) -> np.ndarray:
    """Sum ``gaps ** exponent`` along rows. Table 1's exponents need only products and a root."""
    whole, rest = divmod(exponent, 1)
    if rest not in (0, 0.5) or whole > 3:
        return np.sum(gaps.astype(float) ** exponent, axis=1)
    factors = [gaps] * int(whole) + ([np.sqrt(gaps)] if rest else [])
    return np.einsum(",".join(["ij"] * len(factors)) + "->i", *factors)
