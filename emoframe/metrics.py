"""Scores, and what guessing would give.

They are computed from one confusion matrix, because a search asks for thousands of them.
"""

from typing import Literal, get_args

import numpy as np
from scipy.special import ndtri
from scipy.stats import binom, rankdata

Metric = Literal[
    "balanced_accuracy", "accuracy", "roc_auc", "precision", "recall", "specificity", "f1"
]
METRICS: tuple[Metric, ...] = get_args(Metric)


def confusion(y: np.ndarray, predicted: np.ndarray, n_classes: int) -> np.ndarray:
    """Count class codes, true in rows against predicted in columns."""
    cells = y.astype(np.intp) * n_classes + predicted
    return np.bincount(cells, minlength=n_classes**2).reshape(n_classes, n_classes)


def label_metrics(counts: np.ndarray, positive: int | None = None) -> dict[str, float]:
    """Compute every metric but the AUC from a confusion matrix.

    Precision, recall, specificity and F1 are those of the ``positive`` class: by default the
    second of two, or the mean over the classes that occur if there are more.
    """
    hits, true, said, total = counts.diagonal(), counts.sum(1), counts.sum(0), counts.sum()
    present = true > 0
    if positive is None and len(counts) == 2:
        positive = 1
    per_class = {
        "precision": hits / np.maximum(said, 1),
        "recall": hits / np.maximum(true, 1),
        "specificity": (total - true - said + hits) / np.maximum(total - true, 1),
        "f1": 2 * hits / np.maximum(true + said, 1),
    }
    chosen = present if positive is None else [positive]
    return {
        "accuracy": float(hits.sum() / total),
        "balanced_accuracy": float(per_class["recall"][present].mean()),
    } | {name: float(values[chosen].mean()) for name, values in per_class.items()}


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


def scored_parts(y: np.ndarray, folds: np.ndarray) -> list[np.ndarray]:
    """Return the rows whose scores are averaged: each fold's, or all if a fold lacks a class."""
    parts = [np.flatnonzero(folds == fold) for fold in np.unique(folds)]
    n_present = len(np.unique(y))
    whole = all(len(np.unique(y[part])) == n_present for part in parts)
    return parts if whole else [np.arange(len(y))]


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
        # As many trials in equal classes would vary as much as these do.
        level, n = 1 / n_classes, round(len(trials) ** 2 / np.sum(1 / trials))
    elif metric == "accuracy":
        level, n = trials.max() / trials.sum(), trials.sum()
    else:
        return np.nan, np.nan
    return float(level), float(binom.ppf(1 - alpha, n, level) / n)
