"""What the features of single epochs share: their names, and work in blocks."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.steps import StatelessTransformer, as_epochs

# In microvolts, peak to peak. Above the rounding that a filter leaves of an offset.
_FLAT = 1e-9


class NamedFeatures(StatelessTransformer):
    """Base of steps that give each channel, or pair of channels, the same measures."""

    # Steps in older model files have no such attribute of their own.
    ch_names: Sequence[str] | None = None

    def fit(self, X: Any, y: Any = None) -> Self:
        """Note the shape of an epoch, which only the features' names depend on."""
        self.epoch_shape_ = np.shape(as_epochs(X, self) if hasattr(X, "get_data") else X)[1:]
        return self

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> np.ndarray:
        """Name each column as ``site_measure``, such as ``Fz_8-13Hz``.

        Parameters
        ----------
        input_features : sequence of str, optional
            The channels' names. By default ``ch_names`` or, after a fit, ``x0``, ``x1`` and so on.
        """
        channels = self.ch_names if input_features is None else input_features
        # A step before it, such as a spatial filter, may have left other rows than the channels.
        shape = getattr(self, "epoch_shape_", None)
        if shape and (channels is None or len(channels) != shape[0]):
            channels = [f"x{index}" for index in range(shape[0])]
        if channels is None:
            raise EmoframeError(f"{type(self).__name__} needs ch_names to name its features.")
        measures = self._measures()
        names = [f"{site}_{measure}" for site in self._sites(channels) for measure in measures]
        return np.array(names, object)

    def _sites(self, channels: Sequence[str]) -> Sequence[str]:
        return channels

    def _measures(self) -> Sequence[str]:
        raise NotImplementedError


class BlockFeatures(NamedFeatures):
    """Base of features that are computed a few epochs at a time, with flat channels set to 0.

    A measure that ignores scale would otherwise describe a flat channel's rounding errors.
    """

    _min_channels = 1

    def check_parameters(self, class_names: Any = None) -> None:
        """Raise if a parameter is wrong."""

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_features)``."""
        self.check_parameters()
        X = as_epochs(X, self, min_channels=self._min_channels, min_times=self._min_times())
        if not len(X):
            raise EmoframeError(f"{type(self).__name__} got no epochs.")
        blocks = (_without_flat(X[rows]) for rows in block_slices(X))
        return np.concatenate([self._compute(block).reshape(len(block), -1) for block in blocks])

    def _min_times(self) -> int:
        return 2

    def _compute(self, X: np.ndarray) -> np.ndarray:
        """Return ``(n_epochs, n_sites, n_measures)``; an only measure needs no axis."""
        raise NotImplementedError


def block_slices(X: np.ndarray, n_bytes: int = 2**18) -> list[slice]:
    """Cut the first axis into blocks that, with their temporaries, fit the processor's cache."""
    length = max(1, n_bytes // (X[:1].nbytes or 1))
    return [slice(first, first + length) for first in range(0, len(X), length)]


def quotient(above: np.ndarray, below: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """Divide, giving ``otherwise`` in place of a division by zero."""
    result = np.full(np.broadcast_shapes(above.shape, below.shape), otherwise, above.dtype)
    return np.divide(above, below, result, where=below != 0)


def _without_flat(X: np.ndarray) -> np.ndarray:
    flat = np.abs(X[..., 0] - X[..., -1]) < _FLAT
    if flat.any():
        flat &= np.ptp(X, axis=-1) < _FLAT
        X = np.where(flat[..., np.newaxis], 0.0, X)
    return np.ascontiguousarray(X)
