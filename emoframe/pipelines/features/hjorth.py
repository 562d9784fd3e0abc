"""Hjorth's parameters."""

from collections.abc import Sequence

import numpy as np

from emoframe.pipelines.features.base import BlockFeatures, quotient


class Hjorth(BlockFeatures):
    """Each channel's activity, mobility and complexity (Hjorth, 1970); 0 for a flat channel.

    Activity is the variance, in square microvolts. Mobility is the standard deviation of the
    differences between samples over that of the signal, so it depends on the sampling rate.
    Complexity is the mobility of those differences over that of the signal.

    Parameters
    ----------
    ch_names : sequence of str, optional
        For the features' names.
    """

    def __init__(self, *, ch_names: Sequence[str] | None = None) -> None:
        self.ch_names = ch_names

    def _measures(self) -> list[str]:
        return ["activity", "mobility", "complexity"]

    def _min_times(self) -> int:
        return 4

    def _compute(self, X: np.ndarray) -> np.ndarray:
        slopes = np.diff(X)
        activity, of_slopes, of_curvature = map(_variance, (X, slopes, np.diff(slopes)))
        mobility = np.sqrt(quotient(of_slopes, activity))
        complexity = quotient(np.sqrt(quotient(of_curvature, of_slopes)), mobility)
        return np.stack([activity, mobility, complexity], axis=-1)


def _variance(X: np.ndarray) -> np.ndarray:
    centred = X - X.mean(axis=-1, keepdims=True)
    return np.vecdot(centred, centred) / X.shape[-1]
