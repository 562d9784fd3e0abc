"""Table 1's twelve features, averaged over the sub-trials that agree best."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from emoframe.errors import EmoframeError
from emoframe.steps import StatelessTransformer, as_epochs

N_FEATURES = 12
_LEAST_SAMPLES = 4


def twelve_features(X: np.ndarray, *, bins: int = 10, norms: bool = False) -> np.ndarray:
    """Turn ``(..., n_times)`` into ``(..., 12)``. :class:`SubTrialFeatures` lists them."""
    ordered = np.sort(X, axis=-1)
    low, high, mean = ordered[..., 0], ordered[..., -1], X.mean(axis=-1)
    deviations = np.sort(np.abs(X - mean[..., np.newaxis]), axis=-1)
    columns = [
        mean,
        _middle(ordered),
        _mode(ordered, bins),
        high,
        low,
        high - low,
        np.sqrt(np.vecdot(deviations, deviations) / (X.shape[-1] - 1)),
        deviations.mean(axis=-1),
        _middle(deviations),
        (np.abs(X) if norms else X).sum(axis=-1),
        np.sqrt(np.vecdot(X, X)),
        np.maximum(high, -low) if norms else high,
    ]
    return np.stack(columns, axis=-1)


def _middle(ordered: np.ndarray) -> np.ndarray:
    n = ordered.shape[-1]
    return (ordered[..., (n - 1) // 2] + ordered[..., n // 2]) / 2


def _mode(ordered: np.ndarray, bins: int) -> np.ndarray:
    """Return the centre of the first fullest bin, with one count for all rows."""
    rows = ordered.reshape(-1, ordered.shape[-1])
    low, width = rows[:, :1], (rows[:, -1:] - rows[:, :1]) / bins
    index = np.minimum(((rows - low) / np.where(width > 0, width, 1)).astype(np.intp), bins - 1)
    index += bins * np.arange(len(rows))[:, np.newaxis]
    counts = np.bincount(index.ravel(), minlength=bins * len(rows)).reshape(-1, bins)
    return (low + (counts.argmax(axis=1, keepdims=True) + 0.5) * width).reshape(ordered.shape[:-1])


def consensus(values: np.ndarray, n_kept: int) -> np.ndarray:
    """Average, along the last axis, the values with the least summed distance to all (eq. 5).

    Of values that tie, the earlier is kept.
    """
    distances = np.abs(values[..., :, np.newaxis] - values[..., np.newaxis, :]).sum(axis=-1)
    # Exact ties are common, and rounding must not decide them.
    largest = distances.max(axis=-1, keepdims=True)
    shares = np.round(distances / np.where(largest > 0, largest, 1), 10)
    kept = np.argsort(shares, axis=-1, kind="stable")[..., :n_kept]
    return np.take_along_axis(values, kept, axis=-1).mean(axis=-1)


class SubTrialFeatures(StatelessTransformer):
    """Twelve features of each channel, which pass over lapses of concentration.

    They are the mean, median, mode, largest value, smallest value, range, standard deviation, mean
    and median distance from the mean, sum, Euclidean norm, and maximum.

    Parameters
    ----------
    n_subtrials : int
        How many sub-trials cover the epoch. Seven in 3.6 s are 0.6 s long and overlap by 0.1 s.
    overlap : float
        The share of a sub-trial that the next one repeats.
    n_kept : int
        How many sub-trials each feature is averaged over.
    bins : int
        Of the histogram that gives the mode.
    norms : bool
        As printed, f10 is a multiple of f1 and f12 equals f4. Make them the L1 and the maximum
        norm instead.
    """

    def __init__(
        self,
        *,
        n_subtrials: int = 7,
        overlap: float = 1 / 6,
        n_kept: int = 4,
        bins: int = 10,
        norms: bool = False,
    ) -> None:
        self.n_subtrials = n_subtrials
        self.overlap = overlap
        self.n_kept = n_kept
        self.bins = bins
        self.norms = norms

    def transform(self, X: Any) -> np.ndarray:
        """Turn epochs into ``(n_epochs, n_channels * 12)``, channel by channel."""
        if not (1 <= self.n_kept <= self.n_subtrials and 0 <= self.overlap < 1 and self.bins > 0):
            raise EmoframeError(
                "Sub-trials need 1 <= n_kept <= n_subtrials, 0 <= overlap < 1 and bins > 0; got "
                f"{self.n_kept}, {self.n_subtrials}, {self.overlap:g} and {self.bins}."
            )
        lengths = self.n_subtrials - (self.n_subtrials - 1) * self.overlap
        X = as_epochs(X, self, min_times=int(np.ceil(_LEAST_SAMPLES * lengths - 1e-9)))
        length = round(X.shape[-1] / lengths)
        starts = np.rint(np.linspace(0, X.shape[-1] - length, self.n_subtrials)).astype(int)
        subtrials = sliding_window_view(X, length, axis=-1)[:, :, starts]
        values = twelve_features(subtrials, bins=self.bins, norms=self.norms)
        return consensus(values.swapaxes(-1, -2), self.n_kept).reshape(len(X), -1)
