"""One neighbour query for every k, weighting and labelling."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.neighbors import NearestNeighbors

_ALGORITHMS = ("auto", "ball_tree", "kd_tree", "brute")


def sweep(
    classifiers: Mapping[int, Any], train: np.ndarray, y: np.ndarray, test: np.ndarray, ranks: bool
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the outputs of k-NN classifiers, with one query for each distance."""
    classes, codes = np.unique(y, return_inverse=True)
    by_distance: dict[tuple[Any, ...], dict[int, Any]] = {}
    for key, knn in classifiers.items():
        if _is_sound(knn, len(train)):
            by_distance.setdefault((knn.metric, knn.p, id(knn.metric_params)), {})[key] = knn
    for family in by_distance.values():
        # One neighbour more than any setting needs shows whether its last one was a tie.
        most = max(knn.n_neighbors for knn in family.values()) + 1
        distances, indices = _query(next(iter(family.values())), most, train, test)
        ballots = np.eye(len(classes))[codes[indices]]
        counted: dict[tuple[int, Any], tuple[np.ndarray, np.ndarray]] = {}
        for key, knn in family.items():
            if (vote := (knn.n_neighbors, knn.weights)) not in counted:
                counted[vote] = _count(distances, ballots, *vote)
            shares = _settled(*counted[vote], knn, train, y, test)
            yield key, shares if ranks else classes[shares.argmax(axis=1)]


def relabelled(
    knn: Any, train: np.ndarray, labels: Mapping[int, np.ndarray], test: np.ndarray, ranks: bool
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the outputs of one k-NN classifier under several labellings, with one query."""
    if not _is_sound(knn, len(train)):
        return
    distances, indices = _query(knn, knn.n_neighbors + 1, train, test)
    for key, y in labels.items():
        classes, codes = np.unique(y, return_inverse=True)
        ballots = np.eye(len(classes))[codes[indices]]
        counted = _count(distances, ballots, knn.n_neighbors, knn.weights)
        shares = _settled(*counted, knn, train, y, test)
        yield key, shares if ranks else classes[shares.argmax(axis=1)]


def _settled(
    shares: np.ndarray, tied: np.ndarray, knn: Any, train: Any, y: np.ndarray, test: np.ndarray
) -> np.ndarray:
    """Leave it to the classifier's own algorithm which of two equally near neighbours counts."""
    if tied.any():
        shares = shares.copy()
        shares[tied] = clone(knn).fit(train, y).predict_proba(test[tied])
    return shares


def _is_sound(knn: Any, n_train: int) -> bool:
    return bool(
        isinstance(knn.n_neighbors, int | np.integer)
        and 0 < knn.n_neighbors < n_train
        and (knn.weights in ("uniform", "distance") or callable(knn.weights))
        and knn.algorithm in (_ALGORITHMS if knn.metric == "minkowski" else ("auto", "brute"))
        and knn.metric != "precomputed"
    )


def _query(knn: Any, k: int, train: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    index = NearestNeighbors(
        n_neighbors=k, metric=knn.metric, p=knn.p, metric_params=knn.metric_params
    )
    return index.fit(train).kneighbors(test)


def _count(
    distances: np.ndarray, ballots: np.ndarray, k: int, weighting: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Return each class's share of the vote, and the rows that rounding or a tie could change."""
    near = distances[:, :k]
    # Also true for a distance that is NaN.
    tied = ~(distances[:, k] - near[:, -1] > 1e-9 * distances[:, k])
    if weighting == "uniform":
        weights = np.ones_like(near)
    else:
        tied |= near[:, 0] <= 1e-6 * distances[:, k]
        weights = weighting(near) if callable(weighting) else 1 / np.where(tied[:, None], 1, near)
    votes = np.einsum("nk,nkc->nc", weights, ballots[:, :k])
    totals = votes.sum(axis=1, keepdims=True)
    tied |= ~(totals[:, 0] > 0)
    return votes / np.where(tied[:, None], 1, totals), tied
