"""How much worse a fitted model does when part of its input is shuffled."""

from typing import Any

import numpy as np
from scipy.special import softmax
from sklearn.utils import check_random_state

from emoframe.errors import EmoframeError, listed
from emoframe.pipelines.fitting import class_scores


def class_probabilities(classifier: Any, X: Any) -> np.ndarray:
    """Return ``(n, n_classes)`` of probabilities, or else the softmax of the decision values."""
    scores = class_scores(classifier, X)
    return scores if hasattr(classifier, "predict_proba") else softmax(scores, axis=1)


def losses(model: Any, X: Any, y: np.ndarray) -> np.ndarray:
    """Return each sample's log loss or, if the model has no classes, its squared error."""
    if y.dtype.kind == "f" and not hasattr(model, "classes_"):
        return (np.asarray(model.predict(X)).reshape(len(y)) - y) ** 2
    probabilities = class_probabilities(model, X)
    classes = getattr(model, "classes_", np.arange(probabilities.shape[1]))
    right = np.sum(probabilities * np.equal.outer(y, classes), axis=1)
    return -np.log(np.maximum(right, 1e-12))


def loss_name(y: np.ndarray) -> str:
    """Name the :func:`losses` of class codes, or of ratings."""
    return "squared error" if y.dtype.kind == "f" else "log loss"


def permutation_importance(
    classifier: Any,
    X: np.ndarray,
    y: np.ndarray,
    *,
    axis: int = 1,
    width: int = 1,
    n_repeats: int = 3,
    max_samples: int | None = None,
    random_state: int | None = None,
) -> np.ndarray:
    """Return the rise in log loss when each part of the input is shuffled among the samples.

    scikit-learn's function of this name shuffles single columns of a table. This one also takes
    epochs, where it moves a channel's whole time course, or all channels at an instant.

    Parameters
    ----------
    classifier : fitted classifier or Pipeline
        Or a regressor, whose loss is the squared error.
    X : ndarray, shape (n_samples, n_features) or (n_epochs, n_channels, n_times)
        Data that it was not fitted on.
    y : ndarray, shape (n_samples,)
    axis : int
        The axis whose parts are shuffled: of epochs, 1 for channels and 2 for instants.
    width : int
        Neighbours along ``axis`` to shuffle together. They get one value.
    n_repeats : int
        Shuffles to average over.
    max_samples : int, optional
        Use no more than this many samples, drawn at random.
    random_state : int, optional

    Returns
    -------
    importance : ndarray, shape (X.shape[axis],)
        In nats. Near zero, or below, for what the classifier has no use for.
    """
    X, y, rng = np.asarray(X), np.asarray(y), check_random_state(random_state)
    if not 1 <= axis < X.ndim or min(width, n_repeats) < 1:
        raise EmoframeError(
            f"axis must be from 1 to {X.ndim - 1}, and width and n_repeats at least 1; got "
            f"{axis}, {width} and {n_repeats}."
        )
    if len(unseen := np.setdiff1d(y, getattr(classifier, "classes_", y))):
        raise EmoframeError(f"The classifier was not fitted on the class(es) {listed(unseen)}.")
    rows = rng.permutation(len(X))[:max_samples]
    X, y = X[rows], y[rows]

    def loss() -> float:
        # A copy, since a step may write into its input.
        return float(losses(classifier, X.copy(), y).mean())

    intact, parts = loss(), np.moveaxis(X, axis, 0)
    # Every part gets the same shuffles, so that their luck does not reorder the parts.
    shuffles = [rng.permutation(len(X)) for _ in range(n_repeats)]
    rises = np.zeros(len(parts))
    for first in range(0, len(parts), width):
        block = slice(first, first + width)
        original = parts[block].copy()
        for shuffle in shuffles:
            parts[block] = original[:, shuffle]
            rises[block] += (loss() - intact) / n_repeats
        parts[block] = original
    return rises
