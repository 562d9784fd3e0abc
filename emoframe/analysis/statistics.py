"""Tests and intervals."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

ALPHA = 0.05
# As in MOABB: every pattern of signs up to this many units, and a sample of them above it.
_EXACT, _SAMPLED = 13, 9999
_NORMAL = 100


def sign_flip(differences: np.ndarray) -> np.ndarray:
    """Test whether each column of ``(n_units, n_tests)`` sums to more than 0; one-sided p-values.

    Up to 13 units it equals MOABB's ``compute_pvals_perm``, for all columns at once. Above 100
    the sum is taken to be normal.
    """
    total = differences.sum(axis=0)
    if len(differences) > _NORMAL:
        spread = np.linalg.norm(differences, axis=0)
        return np.where(spread > 0, ndtr(-total / np.maximum(spread, 1e-300)), 1.0)
    return np.mean(_signs(len(differences)) @ differences >= total - 1e-12, axis=0)


def can_reject(n_units: int, n_tests: int) -> bool:
    """Tell whether any outcome would survive the correction for ``n_tests`` one-sided tests."""
    return n_units > _NORMAL or n_tests / len(_signs(n_units)) <= ALPHA


@lru_cache(maxsize=4)
def _signs(n: int) -> np.ndarray:
    """Return patterns of signs as rows, the first of which flips none."""
    if n <= _EXACT:
        return 1.0 - 2 * (np.arange(2**n)[:, np.newaxis] >> np.arange(n) & 1)
    return np.vstack([np.ones(n), np.random.default_rng(0).choice([-1.0, 1.0], (_SAMPLED, n))])


def holm(p_values: np.ndarray) -> np.ndarray:
    """Correct a family of p-values by Holm's method."""
    order = np.argsort(p_values)
    scaled = p_values[order] * np.arange(len(order), 0, -1)
    return np.minimum(np.maximum.accumulate(scaled), 1.0)[np.argsort(order)]


def wilson(score: np.ndarray, n: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return Wilson's 95 % interval for proportions of ``n`` trials."""
    share = ndtri(1 - ALPHA / 2) ** 2 / n
    half = np.sqrt(share * score * (1 - score) + share**2 / 4)
    return (score + share / 2 - half) / (1 + share), (score + share / 2 + half) / (1 + share)


def mean_interval(scores: np.ndarray) -> tuple[float, float]:
    """Return Student's 95 % interval for the mean of two or more scores, within 0 to 1."""
    half = stdtrit(len(scores) - 1, 1 - ALPHA / 2) * scores.std(ddof=1) / np.sqrt(len(scores))
    return float(max(scores.mean() - half, 0)), float(min(scores.mean() + half, 1))
