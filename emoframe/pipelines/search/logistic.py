"""One decomposition, and one descent, for a logistic regression under every labelling."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax
from sklearn.base import clone
from sklearn.utils.class_weight import compute_sample_weight

# Smaller tables are fitted soon enough one by one. Two copies of a larger one take 0.8 GB.
_SMALLEST, _LARGEST = 2**17, 50_000_000
_FREE = {"C", "class_weight", "max_iter", "random_state"}
# Of the loss at one row. It is a quarter at most, and any value leads to the same optimum.
_CURVATURE = 0.2
# How far the optimum's probabilities may lie from scikit-learn's, as a share of their spread.
_TOLERANCE = 0.05


def relabelled(
    model: Any, train: np.ndarray, labels: Mapping[int, np.ndarray], test: np.ndarray, ranks: bool
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the outputs of one logistic regression under several labellings.

    scikit-learn stops a little short of the optimum that is found here. So it fits the first
    labelling itself, which keeps the true labels' score, and the two must agree on that one.
    """
    defaults, given = type(model)().get_params(), model.get_params()
    is_plain = all(given[name] == defaults[name] for name in given.keys() - _FREE)
    classes, Y = np.unique(list(labels.values()), return_inverse=True)
    n_outputs = len(labels) * len(classes) * len(train)
    if not is_plain or not _SMALLEST <= train.size <= _LARGEST - 5 * n_outputs:
        return
    truth = Y.reshape(len(labels), -1) == np.arange(len(classes))[:, np.newaxis, np.newaxis]
    if not np.isfinite(model.C) or not truth.any(axis=2).all():
        return
    plain = clone(model).fit(train, next(iter(labels.values())))
    if plain.n_iter_.max() >= model.max_iter:
        return
    weights = np.array([compute_sample_weight(model.class_weight, y) for y in labels.values()])
    found, first = _optimum(train, truth, weights, test, model.C), plain.predict_proba(test)
    if np.linalg.norm(found[0] - first) < _TOLERANCE * np.linalg.norm(first - first.mean(axis=0)):
        for key, scores in zip(labels, [first, *found[1:]], strict=True):
            yield key, scores if ranks else classes[scores.argmax(axis=1)]


def _optimum(
    train: np.ndarray, truth: np.ndarray, weights: np.ndarray, test: np.ndarray, C: float
) -> np.ndarray:
    """Return the test rows' probabilities, ``(n_labellings, n_test, n_classes)``.

    ``truth`` is ``(n_classes, n_labellings, n_train)``. The labellings' losses are independent, so
    their sum is minimised, along principal axes that are scaled to a like curvature.
    """
    squares, rows = _on_principal_axes(train, test)
    scale = 1 / np.sqrt(_CURVATURE * np.append(squares, len(train)) + 1 / C)
    rows = np.column_stack([rows, np.ones(len(rows))])
    rows *= scale
    seen, new = np.split(rows, [len(train)])
    # For two classes scikit-learn penalises one vector, the difference of these two.
    penalty = np.append(scale[:-1] ** 2, 0) * (2 if len(truth) == 2 else 1) / C

    def logits(flat: np.ndarray, X: np.ndarray) -> np.ndarray:
        return (flat.reshape(-1, len(scale)) @ X.T).reshape(*truth.shape[:2], -1)

    def loss_and_gradient(flat: np.ndarray) -> tuple[float, np.ndarray]:
        shifted = logits(flat, seen)
        shifted -= shifted.max(axis=0)
        odds = np.exp(shifted)
        total, pull = odds.sum(axis=0), flat.reshape(-1, len(scale)) * penalty
        losses = np.log(total) - (shifted * truth).sum(axis=0)
        slopes = ((odds / total - truth) * weights).reshape(len(pull), -1)
        return np.vdot(weights, losses) + np.vdot(pull, flat) / 2, (slopes @ seen + pull).ravel()

    start = np.zeros(len(truth) * len(weights) * len(scale))
    options = {"gtol": 1e-3, "ftol": 0, "maxiter": 1000}
    result = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
    if not result.success:
        raise ArithmeticError(result.message)
    return softmax(logits(result.x, new), axis=0).transpose(1, 2, 0)


def _on_principal_axes(train: np.ndarray, test: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sum of squares along each of the training rows' axes, and all rows on them."""
    rows = np.vstack([train, test])
    rows -= train.mean(axis=0)
    X = rows[: len(train)]
    if X.shape[1] <= len(X):
        squares, axes = np.linalg.eigh(X.T @ X)
        return squares.clip(0), rows @ axes
    products = rows @ X.T
    squares, vectors = np.linalg.eigh(products[: len(X)])
    kept = squares > len(X) * np.finfo(float).eps * squares[-1]
    return squares[kept], products @ (vectors[:, kept] / np.sqrt(squares[kept]))
