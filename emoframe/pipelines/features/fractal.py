"""Fractal dimensions of the waveform."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal, get_args

import numpy as np

from emoframe.errors import EmoframeError, unknown
from emoframe.pipelines.features.base import BlockFeatures, quotient

Method = Literal["higuchi", "katz", "petrosian"]


class FractalDimension(BlockFeatures):
    """Each channel's fractal dimension. Where it is undefined, as for a flat channel, it is 1.

    Parameters
    ----------
    method : {"higuchi", "katz", "petrosian"}
    kmax : int
        The longest interval of Higuchi's method, in samples. An epoch needs twice as many.
    ch_names : sequence of str, optional
        For the features' names.
    """

    def __init__(
        self, *, method: Method = "higuchi", kmax: int = 10, ch_names: Sequence[str] | None = None
    ) -> None:
        self.method = method
        self.kmax = kmax
        self.ch_names = ch_names

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless the method is known and has two intervals to compare."""
        if self.method not in get_args(Method):
            raise unknown("fractal dimension", self.method, get_args(Method))
        if self.kmax < 2:
            raise EmoframeError(f"kmax must be at least 2; got {self.kmax}.")

    def _measures(self) -> list[str]:
        return [self.method]

    def _min_times(self) -> int:
        return 2 * self.kmax if self.method == "higuchi" else 3

    def _compute(self, X: np.ndarray) -> np.ndarray:
        if self.method == "higuchi":
            return _higuchi(X, self.kmax)
        return _katz(X) if self.method == "katz" else _petrosian(X)


def _higuchi(X: np.ndarray, kmax: int) -> np.ndarray:
    """Return how fast the curve's length falls as it is sampled at longer intervals."""
    # One long subtraction is faster than one a signal. Steps across two signals weigh nothing.
    samples, steps, n_times = X.ravel(), np.zeros(X.size), X.shape[-1]
    lengths = np.empty((kmax, X.size // n_times))
    for k in range(1, kmax + 1):
        np.subtract(samples[k:], samples[:-k], out=steps[:-k])
        lengths[k - 1] = np.abs(steps, out=steps).reshape(-1, n_times) @ _weights(n_times, k)
    defined = lengths.all(axis=0)
    scales = -np.log(np.arange(1, kmax + 1))
    scales -= scales.mean()
    slopes = scales @ np.log(np.where(defined, lengths, 1.0)) / (scales @ scales)
    return np.where(defined, slopes, 1.0)


@lru_cache(maxsize=256)
def _weights(n_times: int, k: int) -> np.ndarray:
    """Return each step's part in the mean length of the ``k`` curves of every k-th sample."""
    curve = np.arange(n_times - k) % k
    n_steps = np.bincount(curve)[curve]
    return np.append((n_times - 1) / (n_steps * k**3), np.zeros(k))


def _katz(X: np.ndarray) -> np.ndarray:
    mean_step = np.abs(np.diff(X)).mean(axis=-1)
    extent = np.maximum(X.max(axis=-1) - X[..., 0], X[..., 0] - X.min(axis=-1))
    log_extent = np.log(quotient(extent, mean_step, otherwise=1.0))
    return quotient(np.log([X.shape[-1] - 1]), log_extent, otherwise=1.0)


def _petrosian(X: np.ndarray) -> np.ndarray:
    samples, n_times = X.ravel(), X.shape[-1]
    falls = samples[1:] < samples[:-1]
    turns = np.append(falls[1:] != falls[:-1], [False, False]).reshape(X.shape)
    turns[..., -2:] = False  # These reach into the next signal.
    # Counting bits is several times faster than summing booleans.
    n_turns = np.bitwise_count(np.packbits(turns, axis=-1)).sum(axis=-1)
    return np.log(n_times) / np.log(n_times**2 / (n_times + 0.4 * n_turns))
