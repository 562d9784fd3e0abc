"""One decomposition for every ridge penalty."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from sklearn.preprocessing import LabelBinarizer
from sklearn.utils.class_weight import compute_sample_weight


def sweep(
    classifiers: Mapping[int, Any], train: np.ndarray, y: np.ndarray, test: np.ndarray, ranks: bool
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the outputs of ridge classifiers, with one decomposition for each class weighting."""
    binarizer = LabelBinarizer(neg_label=-1).fit(y)
    targets = binarizer.transform(y)
    by_weights: dict[str, dict[int, Any]] = {}
    for key, ridge in classifiers.items():
        exact = ridge.solver in ("auto", "cholesky", "svd") and not ridge.positive
        if exact and ridge.fit_intercept and np.ndim(ridge.alpha) == 0 and ridge.alpha > 0:
            by_weights.setdefault(repr(ridge.class_weight), {})[key] = ridge
    for family in by_weights.values():
        weights = compute_sample_weight(next(iter(family.values())).class_weight, y)
        centre, intercept = (np.average(part, 0, weights) for part in (train, targets))
        root = np.sqrt(weights)[:, np.newaxis]
        X, Y = root * (train - centre), root * (targets - intercept)
        # Decompose the smaller of the two products.
        if X.shape[1] <= len(X):
            values, vectors = np.linalg.eigh(X.T @ X)
            left, right = (test - centre) @ vectors, vectors.T @ (X.T @ Y)
        else:
            values, vectors = np.linalg.eigh(X @ X.T)
            left, right = (test - centre) @ X.T @ vectors, vectors.T @ Y
        for key, ridge in family.items():
            scores = left @ (right / (values[:, np.newaxis] + ridge.alpha)) + intercept
            scores = np.hstack([-scores, scores]) if scores.shape[1] == 1 else scores
            yield key, scores if ranks else binarizer.classes_[scores.argmax(axis=1)]
