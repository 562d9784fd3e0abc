"""Covariance matrices of epochs. They equal pyRiemann's, for all epochs at once."""

from typing import Any, Self

import numpy as np
from scipy.linalg import eigh
from sklearn.utils.validation import check_is_fitted

from emoframe.errors import EmoframeError
from emoframe.pipelines.features.band_power import POWER_FLOOR
from emoframe.pipelines.features.base import block_slices
from emoframe.steps import EpochTransformer, StatelessTransformer, as_epochs

_BLOCK_BYTES = 2**20
# Of the largest variance: what arithmetic leaves in a direction that was emptied.
_ROUNDING = 1e-10
# Of the median variance: what a file of 16-bit samples leaves there.
_QUANTISATION = 1e-3


def signal_space(covariance: np.ndarray) -> np.ndarray:
    """Return orthonormal columns, ``(n_channels, rank)``, that span where a signal varies.

    An average reference, an interpolated channel and a removed component each empty a direction.
    """
    values, vectors = np.linalg.eigh(covariance)
    live = values > _ROUNDING * max(values[-1], 0)
    if live.any():
        live &= values > _QUANTISATION * np.quantile(values[live], 0.5, method="lower")
    return vectors[:, live]


class ShrunkCovariances(StatelessTransformer):
    """Each epoch's covariance with OAS shrinkage: positive definite at any rank.

    It equals pyRiemann's ``Covariances("oas")``, for all epochs at once.
    """

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels, n_channels)``."""
        X = as_epochs(X, self, min_times=2)
        X = X - X.mean(axis=-1, keepdims=True)
        return _shrunk(X @ X.swapaxes(1, 2) / X.shape[-1], X.shape[-1])


def _shrunk(covariances: np.ndarray, n_times: int) -> np.ndarray:
    n_channels = covariances.shape[-1]
    mean = np.trace(covariances, axis1=1, axis2=2)[:, None, None] / n_channels
    square = np.mean(covariances**2, axis=(1, 2), keepdims=True)
    excess = (n_times + 1) * (square - mean**2 / n_channels)
    shrinkage = np.divide(square + mean**2, excess, np.ones_like(mean), where=excess > 0)
    shrinkage = np.minimum(shrinkage, 1.0)
    target = np.maximum(mean, POWER_FLOOR) * np.eye(n_channels)
    return (1 - shrinkage) * covariances + shrinkage * target


def _pooled_covariance(X: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Return the covariance of all epochs end to end, without a copy of them."""
    blocks = (X[rows] - centre for rows in block_slices(X, _BLOCK_BYTES))
    return np.sum([(B @ B.swapaxes(1, 2)).sum(axis=0) for B in blocks], axis=0) / X[:, 0].size


class XdawnCovariances(EpochTransformer):
    """Shrunk covariances of each xDAWN-filtered epoch stacked under the filtered class means.

    The filters lie where the training signal varies, so it may have any rank.

    Parameters
    ----------
    nfilter : int
        Spatial filters for each class.

    Attributes
    ----------
    filters_ : ndarray, shape (n_classes * nfilter, n_channels)
    evokeds_ : ndarray, shape (n_classes * nfilter, n_times)
    """

    needs_classes = True

    def __init__(self, nfilter: int = 2) -> None:
        self.nfilter = nfilter

    def check_parameters(self, class_names: Any = None) -> None:
        """Raise unless there is a filter."""
        if self.nfilter < 1:
            raise EmoframeError(f"nfilter must be at least 1; got {self.nfilter}.")

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on ``(n_epochs, n_channels, n_times)``."""
        X, y, covariances = as_epochs(X, self), np.asarray(y), ShrunkCovariances().transform
        self.check_parameters()
        members = np.equal.outer(np.unique(y), y)
        sums = np.tensordot(members.astype(float), X, 1)
        means = sums / members.sum(axis=1)[:, np.newaxis, np.newaxis]
        whole = _pooled_covariance(X, sums.sum(axis=0).mean(axis=1, keepdims=True) / len(X))
        # Shrinkage fills an empty direction more in a class mean than in the whole signal, so it
        # would pass for the best filter.
        space = signal_space(whole)
        if space.shape[1] in (0, len(space)):
            space = np.eye(len(space))
        signal = _shrunk((space.T @ whole @ space)[np.newaxis], X[:, 0].size)[0]
        best = [
            space @ eigh(evoked, signal)[1][:, ::-1][:, : self.nfilter]
            for evoked in covariances(space.T @ means)
        ]
        filters = np.array([(vectors / np.linalg.norm(vectors, axis=0)).T for vectors in best])
        self.filters_, self.evokeds_ = np.vstack(list(filters)), np.vstack(list(filters @ means))
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return ``(n_epochs, size, size)``, where ``size`` is ``2 * n_classes * nfilter``."""
        check_is_fitted(self)
        X, (n_filters, n_times) = as_epochs(X, self, min_times=2), self.evokeds_.shape
        if X.shape[1:] != (self.filters_.shape[1], n_times):
            raise EmoframeError(
                f"xDAWN was fitted on {self.filters_.shape[1]} channels of {n_times} samples; "
                f"got {X.shape[1]} of {X.shape[2]}."
            )
        blocks, products = block_slices(X, _BLOCK_BYTES) or [slice(0)], []
        # The class means are the same in every block, so they are written once.
        buffer = np.empty((len(X[blocks[0]]), 2 * n_filters, n_times))
        buffer[:, :n_filters] = self.evokeds_ - self.evokeds_.mean(axis=1, keepdims=True)
        for rows in blocks:
            stacked = buffer[: len(X[rows])]
            filtered = np.matmul(self.filters_, X[rows], out=stacked[:, n_filters:])
            filtered -= filtered.mean(axis=2, keepdims=True)
            products.append(stacked @ stacked.swapaxes(1, 2))
        return _shrunk(np.concatenate(products) / n_times, n_times)
