"""Score how much a window looks like an error potential, against the EEG's own background."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.covariance import shrunk_covariance

# Cleaning, such as ICA, leaves mixtures of channels that are almost silent in one recording and not
# in the next. A filter that is free to lean on them raises many times the false alarms there.
_CHANNEL_SHRINKAGE = 0.2
_TIME_SHRINKAGE = 0.02
# Overlapping windows repeat each other, and two small covariances need no more than this.
_ENOUGH_WINDOWS = 2000
_FLAT = 1e-9  # Far below any EEG in microvolts, and above the rounding that a filter leaves.


class MatchedFilter(BaseEstimator):
    """A linear discriminant that a few dozen errors are enough to fit.

    The background's covariance is taken to be that of the channels times that of the samples.
    Once both are whitened, each kind of error's mean is cut down to its strongest components. Each
    window is divided by its own amplitude, so that an artefact does not score for its size.

    Parameters
    ----------
    n_components : int
        The pairs of a scalp pattern and a time course that each kind of error keeps.

    Attributes
    ----------
    whitener_ : ndarray, shape (n_channels, n_channels)
    coef_ : ndarray, shape (n_kinds, n_channels, n_times)
        The weights of a whitened window.
    intercept_ : ndarray, shape (n_kinds,)
    """

    def __init__(self, n_components: int = 2) -> None:
        self.n_components = n_components

    def fit(self, X: np.ndarray, errors: list[np.ndarray], background: np.ndarray) -> Self:
        """Fit to ``(n_windows, n_channels, n_times)``, given the rows of each kind and of none."""
        noise = X[background[:: len(background) // _ENOUGH_WINDOWS + 1]]
        # By the median and at one amplitude, so that no loose channel or blink decides the rest.
        gains = _inverse(np.median(noise.std(axis=2), axis=0))
        levelled = _at_unit_amplitude(gains[:, np.newaxis] * noise)
        self.whitener_ = _whitener(np.hstack(list(levelled)).T, _CHANNEL_SHRINKAGE) * gains
        noise = self._whitened(noise)
        in_time = _whitener(np.vstack(list(noise)), _TIME_SHRINKAGE)
        centre = noise.mean(axis=0)
        means = np.array([self._whitened(X[rows]).mean(axis=0) - centre for rows in errors])
        patterns, sizes, courses = np.linalg.svd(means @ in_time, full_matrices=False)
        sizes[:, self.n_components :] = 0
        weights = (patterns * sizes[:, np.newaxis]) @ courses @ in_time
        spread = np.einsum("nct,kct->nk", noise, weights).std(axis=0)
        self.coef_ = weights * _inverse(spread)[:, np.newaxis, np.newaxis]
        self.intercept_ = -np.sum(self.coef_ * centre, axis=(1, 2))
        return self

    def decision_function(self, X: np.ndarray) -> np.ndarray:
        """Return ``(n_windows, n_kinds)``, in standard deviations of the background's scores."""
        return np.einsum("nct,kct->nk", self._whitened(X), self.coef_) + self.intercept_

    def _whitened(self, X: np.ndarray) -> np.ndarray:
        return _at_unit_amplitude(self.whitener_ @ X)


def _whitener(rows: np.ndarray, shrinkage: float) -> np.ndarray:
    """Return the inverse square root of the shrunk covariance of rows that have a mean of 0."""
    values, vectors = np.linalg.eigh(shrunk_covariance(rows.T @ rows / len(rows), shrinkage))
    return (vectors * _inverse(np.sqrt(values))) @ vectors.T


def _at_unit_amplitude(X: np.ndarray) -> np.ndarray:
    amplitudes = np.sqrt(np.einsum("nct,nct->n", X, X) / (X.shape[1] * X.shape[2]))
    return X * _inverse(amplitudes)[:, np.newaxis, np.newaxis]


def _inverse(sizes: np.ndarray) -> np.ndarray:
    """Return one over each size, and 0 for what is flat."""
    return np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > _FLAT)
