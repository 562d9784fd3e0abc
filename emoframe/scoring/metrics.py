"""The metrics, and how far a guess strays from chance."""

from typing import Literal, get_args

import numpy as np
from scipy.special import ndtri
from scipy.stats import binom, rankdata

Metric = Literal[
    "balanced_accuracy", "accuracy", "roc_auc", "precision", "recall", "specificity", "f1"
]
METRICS: tuple[Metric, ...] = get_args(Metric)
LABEL_METRICS = tuple(metric for metric in METRICS if metric != "roc_auc")
DIGITS = 10
"""Scores are rounded to this many, so that equal ones tie whatever the order of their sums."""


def confusion(y: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Count class codes, true in rows against predicted in columns."""
    cells = y.astype(np.intp) * n_classes + predicted
    return np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes)


def label_metrics(counts: np.ndarray, positive: int | None = None) -> dict[str, float]:
    """Compute every metric but the AUC from a confusion matrix.

    Precision, recall, specificity and F1 are those of the ``positive`` class: by default the
    second of two, or the mean over the classes that occur if there are more. Specificity is NaN
    if no other class occurs, and the other three are NaN if that class does not.
    """
    shares = counts / counts.sum()
    values: dict[str, float] = {}
    for metric in LABEL_METRICS:
        slopes, offset = linear_form(metric, shares.sum(axis=1), shares.sum(axis=0), positive)
        values[metric] = round(float(slopes @ shares.diagonal() + offset), DIGITS)
    return values


def linear_form(
    metric: str, true: np.ndarray, said: np.ndarray, positive: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Write a metric as ``slopes @ hits + offset``, for ``hits`` the diagonal of the confusion.

    Shuffling the labels changes only the hits. So this one form gives a metric's value, its
    chance level and its test.

    Parameters
    ----------
    metric : str
    true, said : ndarray, shape (..., n_classes)
        The share of the epochs that have each class, and that were given it.
    positive : int, optional
        See :func:`label_metrics`.

    Returns
    -------
    slopes : ndarray, shape (..., n_classes)
    offset : ndarray, shape (...)
        NaN where the metric is not defined.
    """
    if metric == "accuracy":
        return np.ones_like(true), np.zeros(true.shape[:-1])
    rest = true.sum(axis=-1, keepdims=True) - true
    if positive is None and true.shape[-1] == 2:
        positive = 1
    averaged = true > 0
    if positive is not None and metric not in ("balanced_accuracy", "roc_auc"):
        is_positive = np.arange(true.shape[-1]) == positive
        averaged = is_positive & (averaged | (metric == "specificity"))
    if metric in ("specificity", "roc_auc"):
        averaged = averaged & (rest > 0)
    denominator = {
        "balanced_accuracy": true,
        "recall": true,
        "precision": said,
        "f1": (true + said) / 2,
        "specificity": rest,
        "roc_auc": true * rest,
    }[metric]
    n_averaged = averaged.sum(axis=-1)
    divisor = denominator * n_averaged[..., np.newaxis]
    slopes = np.divide(1, divisor, out=np.zeros_like(true), where=averaged & (divisor > 0))
    offset = np.zeros(true.shape[:-1])
    if metric == "specificity":
        offset = np.sum(slopes * (rest - said), axis=-1)
    elif metric == "roc_auc":
        # Here an epoch "says" each class by its rank among the epochs, from 0 to 1.
        offset = 0.5 - np.sum(slopes * true * said, axis=-1)
    return slopes, np.where(n_averaged > 0, offset, np.nan)


def roc_auc(y: np.ndarray, scores: np.ndarray) -> float:
    """Return the mean one-against-rest AUC of ``scores``, ``(n, n_classes)``; NaN for one class."""
    present = np.unique(y)
    if len(present) < 2:
        return np.nan
    areas = []
    for code in present[1:] if scores.shape[1] == 2 else present:
        own = y == code
        n_own, n_rest = own.sum(), (~own).sum()
        ranks = rankdata(scores[:, code])[own].sum()
        areas.append((ranks - n_own * (n_own + 1) / 2) / (n_own * n_rest))
    return float(np.mean(areas))


def chance(
    metric: str, trials: np.ndarray, n_classes: int, alpha: float = 0.05
) -> tuple[float, float]:
    """Return the score that guessing gives, and the one that it beats with probability ``alpha``.

    Parameters
    ----------
    metric : str
        Both are NaN for precision, recall, specificity and F1, where they depend on the guesser.
    trials : ndarray of int
        The number of test trials in each class. A trial's windows are not independent, so they
        count once.
    n_classes : int
        How many classes there are to choose from.
    alpha : float
    """
    trials = trials[trials > 0]
    if metric == "roc_auc" and len(trials) > 1:
        total = trials.sum()
        # Mann and Whitney's variance for each class; the areas have one degree of freedom fewer.
        variances = (total + 1) / (12 * trials * (total - trials))
        spread = np.sqrt(variances.mean() / (len(trials) - 1))
        return 0.5, float(min(0.5 + ndtri(1 - alpha) * spread, 1.0))
    if metric == "balanced_accuracy":
        level, n = 1 / n_classes, round(effective_trials(metric, trials))
    elif metric == "accuracy":
        level, n = trials.max() / trials.sum(), trials.sum()
    else:
        return np.nan, np.nan
    return float(level), float(binom.ppf(1 - alpha, n, level) / n)


def effective_trials(metric: str, trials: np.ndarray) -> float:
    """Return how many coin tosses vary as much as a score on ``trials`` of each class does."""
    trials = trials[trials > 0]
    balanced = len(trials) ** 2 / np.sum(1 / trials)
    # An AUC near chance has the variance 1 / 3n, against a proportion's 1 / 4n. Precision and its
    # like are about one class, and the rarest is the cautious choice.
    known = {"accuracy": trials.sum(), "balanced_accuracy": balanced, "roc_auc": 0.75 * balanced}
    return float(known.get(metric, trials.min()))
