"""One decomposition, and one descent, for a logistic regression under every labelling."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax
from sklearn.base import clone
from sklearn.utils.class_weight import compute_sample_weight

# Beyond these limits nothing is gained, or too much memory is needed.
_SMALLEST, _LARGEST = 2**17, 25_000_000
_FEWEST_FEATURES, _FEWEST_STEPS, _MOST_CLASSES = 64, 30, 4
_FREE = {"C", "class_weight", "max_iter", "random_state"}
# Of the loss at one row. It is a quarter at most, and any value leads to the same optimum.
_CURVATURE = 0.2


def relabelled(
    model: Any, train: np.ndarray, labels: Mapping[int, np.ndarray], test: np.ndarray, ranks: bool
) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the outputs of one logistic regression under several labellings.

    scikit-learn stops a little short of the optimum that is found here. So it fits two labellings
    itself: number 0, the true one, which keeps its score, and the last, on which both must agree.
    """
    classes = np.unique(list(labels.values()))
    truth = np.array(list(labels.values())) == classes[:, np.newaxis, np.newaxis]
    if not _covers(model, train, test, truth):
        return
    last, found = list(labels)[-1], {}
    for key in sorted({0, last} & labels.keys()):
        fitted = clone(model).fit(train, labels[key])
        found[key], n_steps = fitted.predict_proba(test), fitted.n_iter_.max()
    # The steps that are saved must outweigh the decomposition, which takes the rank's cube.
    pays = 2 * n_steps * len(labels) * train.size >= min(train.shape) ** 3
    if pays and _FEWEST_STEPS <= n_steps < model.max_iter:
        weights = np.array([compute_sample_weight(model.class_weight, y) for y in labels.values()])
        optima = _optima(train, truth, weights, test, model.C, n_steps)
        if _agree(optima[-1], found[last]):
            found = dict(zip(labels, optima, strict=True)) | found
    for key, scores in found.items():
        yield key, scores if ranks else classes[scores.argmax(axis=1)]


def _covers(model: Any, train: np.ndarray, test: np.ndarray, truth: np.ndarray) -> bool:
    defaults, given = type(model)().get_params(), model.get_params()
    return bool(
        all(given[name] == defaults[name] for name in given.keys() - _FREE)
        and np.isfinite(model.C)
        and _SMALLEST <= train.size <= _LARGEST - test.size - 3 * truth.size
        and train.shape[1] >= _FEWEST_FEATURES
        and len(truth) <= _MOST_CLASSES
        and truth.any(axis=2).all()
    )


def _agree(found: np.ndarray, plain: np.ndarray) -> bool:
    """Compare predictions, and probabilities against their own spread."""
    n_unlike = np.sum(found.argmax(axis=1) != plain.argmax(axis=1))
    spread = np.abs(plain - plain.mean(axis=0)).mean()
    return bool(n_unlike <= 1 + 0.01 * len(plain) and np.abs(found - plain).mean() < 0.03 * spread)


def _optima(
    train: np.ndarray,
    truth: np.ndarray,
    weights: np.ndarray,
    test: np.ndarray,
    C: float,
    most_steps: int,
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
    options = {"gtol": 1e-3, "ftol": 0, "maxiter": most_steps}
    result = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options=options)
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
