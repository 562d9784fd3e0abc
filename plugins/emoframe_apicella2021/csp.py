"""Common spatial patterns in each band, with every component kept."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import isqrt, prod
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from emoframe import EmoframeError
from emoframe.steps import EpochTransformer, StatelessTransformer, Step
from emoframe_apicella2021.filter_bank import BANDS, BandCovariances


def spatial_filters(own: np.ndarray, rest: np.ndarray) -> np.ndarray:
    """Diagonalise two covariances at once.

    Returns
    -------
    filters : ndarray, shape (n_channels, n_channels)
        A filter a row, by falling share of variance in ``own``. Directions in which neither has
        variance, after an average reference or with a flat channel, get rows of zeros at the end.
    """
    values, vectors = np.linalg.eigh(own + rest)
    live = values > values[-1] * 1e-10
    whitening = vectors[:, live] / np.sqrt(values[live])
    rotation = np.linalg.eigh(whitening.T @ own @ whitening)[1][:, ::-1]
    return np.pad((whitening @ rotation).T, ((0, np.sum(~live)), (0, 0)))


class CSP(EpochTransformer):
    """Log variance of every CSP component, from each epoch's band covariances.

    With more than two classes, each is set against the rest.

    Attributes
    ----------
    filters_ : ndarray, shape (n_bands, n_components, n_channels)
    """

    needs_classes = True
    reads_in_blocks = True

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on ``(n_epochs, n_bands, n_channels, n_channels)``, or on its :class:`Triangles`."""
        classes, codes = np.unique(y, return_inverse=True)
        if len(classes) < 2:
            raise EmoframeError("CSP needs at least two classes; got one class.")
        members = np.equal.outer(np.arange(len(classes)), codes)
        weights = members / members.sum(axis=1, keepdims=True)
        sums = [np.tensordot(weights[:, rows], block, 1) for rows, block in _blocks(X)]
        means = _symmetric(np.sum(sums, axis=0))
        rests = (means.sum(axis=0) - means) / (len(classes) - 1)
        pairs = list(zip(means, rests, strict=True))[: 1 if len(classes) == 2 else None]
        self.filters_ = np.hstack([list(map(spatial_filters, *pair)) for pair in pairs])
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return ``(n_epochs, n_bands * n_components)``."""
        check_is_fitted(self)
        n_bands, n_components, n_channels = self.filters_.shape
        # w'Cw is the product of C and ww', both laid flat: one matrix product for all epochs.
        i, j = _upper(n_channels)
        outer = self.filters_[..., i] * self.filters_[..., j] * np.where(i == j, 1, 2)
        variance = np.empty((len(X), n_bands, n_components))
        for rows, block in _blocks(X):
            variance[rows] = (block.swapaxes(0, 1) @ outer.swapaxes(1, 2)).swapaxes(0, 1)
        return np.log(np.maximum(variance, 1e-12, out=variance), out=variance).reshape(len(X), -1)


class Triangles(StatelessTransformer):
    """The upper triangles of symmetric matrices, which take half the room."""

    def transform(self, X: np.ndarray) -> np.ndarray:
        """Turn ``(..., size, size)`` into ``(..., size * (size + 1) / 2)``."""
        rows, columns = _upper(X.shape[-1])
        return X[..., rows, columns]


@lru_cache(maxsize=8)
def _upper(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Index an upper triangle. On a stream, that takes longer than the arithmetic."""
    return np.triu_indices(size)


def _symmetric(triangles: np.ndarray) -> np.ndarray:
    size = isqrt(2 * triangles.shape[-1])
    rows, columns = _upper(size)
    matrices = np.empty((*triangles.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = triangles
    return matrices


def _blocks(X: Any) -> Iterator[tuple[slice, np.ndarray]]:
    """Yield a few megabytes of epochs at a time, as triangles."""
    length = max(2**20 // prod(X.shape[1:]), 1)
    for first in range(0, len(X), length):
        block = np.asarray(X[rows := slice(first, first + length)])
        yield rows, Triangles().transform(block) if block.ndim == 4 else block


class FilterBankCSP(EpochTransformer):
    """The filter bank and CSP as one step: 96 features from 8 channels.

    Parameters
    ----------
    sfreq, bands, order, attenuation
        See :class:`FilterBank`.
    """

    needs_classes = True

    def __init__(
        self,
        *,
        sfreq: float,
        bands: Sequence[tuple[float, float]] = BANDS,
        order: int = 4,
        attenuation: float = 40.0,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.order = order
        self.attenuation = attenuation

    def stages(self) -> list[Step]:
        """Set the filtering, which no fold changes, apart from CSP."""
        return [("covariances", self._covariances()), ("triangles", Triangles()), ("csp", CSP())]

    def fit(self, X: Any, y: Any) -> Self:
        """Fit on ``(n_epochs, n_channels, n_times)``."""
        self.csp_ = CSP().fit(self._covariances().transform(X), y)
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return ``(n_epochs, n_bands * n_channels)``, band by band."""
        check_is_fitted(self)
        return self.csp_.transform(self._covariances().transform(X))

    def _covariances(self) -> BandCovariances:
        return BandCovariances(**self.get_params())

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
