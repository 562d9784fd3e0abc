"""The samples themselves as features."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.pipelines.features.base import NamedFeatures
from emoframe.steps import as_epochs


class Flatten(NamedFeatures):
    """Lay each epoch out as one row.

    Parameters
    ----------
    ch_names : sequence of str, optional
        For the features' names: ``Fz_0`` is the first sample of Fz.
    """

    def __init__(self, *, ch_names: Sequence[str] | None = None) -> None:
        self.ch_names = ch_names

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, ...)`` into ``(n_epochs, n_features)``."""
        X = as_epochs(X, self) if hasattr(X, "get_data") else np.asarray(X)
        return X.reshape(len(X), -1)

    def _sites(self, channels: Sequence[str]) -> Sequence[str]:
        # After a step such as `band-covariances` the first axis is no longer the channels.
        are_channels = len(self.epoch_shape_) < 3
        return channels if are_channels else [f"x{index}" for index in range(len(channels))]

    def _measures(self) -> list[str]:
        if not hasattr(self, "epoch_shape_"):
            raise EmoframeError("Flatten can name its features once `fit` has seen an epoch.")
        return [str(index) for index in range(prod(self.epoch_shape_[1:]))]
