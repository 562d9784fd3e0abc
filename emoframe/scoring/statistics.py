"""Textbook tests and intervals."""

import numpy as np
from scipy.special import chdtrc, ndtri

ALPHA = 0.05


def holm(p_values: np.ndarray) -> np.ndarray:
    """Correct a family of p-values by Holm's method."""
    order = np.argsort(p_values)
    scaled = p_values[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(scaled), 1.0)[np.argsort(order)]


def wilson(score: float, n: float) -> tuple[float, float]:
    """Return Wilson's 95 % interval for a proportion of ``n`` trials."""
    share = ndtri(1 - ALPHA / 2) ** 2 / n
    half = np.sqrt(share * score * (1 - score) + share**2 / 4)
    return (score + share / 2 - half) / (1 + share), (score + share / 2 + half) / (1 + share)


def independence(counts: np.ndarray) -> float:
    """Return the p-value of Pearson's test that a table's rows and columns are independent."""
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    if min(counts.shape) < 2:
        return 1.0
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / counts.sum()
    freedom = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    return float(chdtrc(freedom, np.sum((counts - expected) ** 2 / expected)))
