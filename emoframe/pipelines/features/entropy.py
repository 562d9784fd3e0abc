"""Spectral, sample and permutation entropy."""

from collections.abc import Sequence
from math import comb, factorial

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.pipelines.features.base import BlockFeatures, quotient
from emoframe.pipelines.features.spectra import welch

_MAX_ORDER = 7


class SpectralEntropy(BlockFeatures):
    """Shannon entropy of each channel's spectrum, from 0 (a flat channel) to 1 (white noise).

    The spectrum is Welch's, from 0 Hz to the Nyquist frequency, in segments of up to one second.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    ch_names : sequence of str, optional
        For the features' names.
    """

    def __init__(self, *, sfreq: float, ch_names: Sequence[str] | None = None) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names

    def _measures(self) -> list[str]:
        return ["spectral-entropy"]

    def _compute(self, X: np.ndarray) -> np.ndarray:
        return _normalised_entropy(welch(X, self.sfreq, min(round(self.sfreq), X.shape[-1]))[1])


class PermutationEntropy(BlockFeatures):
    """Entropy of the orders in which successive samples rank, from 0 to 1 (Bandt and Pompe, 2002).

    Of equal samples the earlier ranks lower, so a flat channel gives 0.

    Parameters
    ----------
    order : int
        Samples in a pattern, from 2 to 7. An epoch must hold ``order!`` patterns or more.
    delay : int
        Samples from one of them to the next.
    ch_names : sequence of str, optional
        For the features' names.
    """

    def __init__(
        self, *, order: int = 3, delay: int = 1, ch_names: Sequence[str] | None = None
    ) -> None:
        self.order = order
        self.delay = delay
        self.ch_names = ch_names

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless the order and the delay are in range."""
        if not 2 <= self.order <= _MAX_ORDER or self.delay < 1:
            raise EmoframeError(
                f"Permutation entropy needs an order from 2 to {_MAX_ORDER} and a delay of at "
                f"least 1; got {self.order} and {self.delay}."
            )

    def _measures(self) -> list[str]:
        return ["permutation-entropy"]

    def _min_times(self) -> int:
        return (self.order - 1) * self.delay + factorial(self.order)

    def _compute(self, X: np.ndarray) -> np.ndarray:
        signals, n_patterns = X.reshape(-1, X.shape[-1]), factorial(self.order)
        length = X.shape[-1] - (self.order - 1) * self.delay
        lagged = [signals[:, lag * self.delay :][:, :length] for lag in range(self.order)]
        # Lehmer's code numbers a pattern by how many later samples lie below each sample.
        codes = np.zeros((len(signals), length), np.uint16)
        for position, sample in enumerate(lagged[:-1]):
            codes *= self.order - position
            for later in lagged[position + 1 :]:
                codes += later < sample
        bins = codes + n_patterns * np.arange(len(signals))[:, np.newaxis]
        counts = np.bincount(bins.ravel(), minlength=n_patterns * len(signals))
        return _normalised_entropy(counts.reshape(*X.shape[:2], n_patterns).astype(float))


class SampleEntropy(BlockFeatures):
    """How seldom stretches that match go on matching, in nats (Richman and Moorman, 2000).

    A flat channel gives 0. Where no stretch goes on matching the entropy is undefined, and this
    gives the most that the epoch could show: the logarithm of its number of pairs of stretches.
    The time taken grows with the square of an epoch's length.

    Parameters
    ----------
    order : int
        Samples in a stretch.
    tolerance : float
        Samples match if they differ by less than this many of the epoch's standard deviations.
    ch_names : sequence of str, optional
        For the features' names.
    """

    def __init__(
        self, *, order: int = 2, tolerance: float = 0.2, ch_names: Sequence[str] | None = None
    ) -> None:
        self.order = order
        self.tolerance = tolerance
        self.ch_names = ch_names

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless the order and the tolerance are positive."""
        if self.order < 1 or not self.tolerance > 0:
            raise EmoframeError(
                "Sample entropy needs an order of at least 1 and a tolerance above 0; got "
                f"{self.order} and {self.tolerance}."
            )

    def _measures(self) -> list[str]:
        return ["sample-entropy"]

    def _min_times(self) -> int:
        return self.order + 2

    def _compute(self, X: np.ndarray) -> np.ndarray:
        signals = X.reshape(-1, X.shape[-1])
        radii = self.tolerance * signals.std(axis=-1)
        matches, longer_matches = _count_matches(signals.T.copy(), radii, self.order)
        n_pairs = comb(X.shape[-1] - self.order, 2)
        entropy = np.log(quotient(matches, longer_matches, otherwise=n_pairs))
        return np.where(radii > 0, entropy, 0.0)


def _normalised_entropy(weights: np.ndarray) -> np.ndarray:
    shares = quotient(weights, weights.sum(axis=-1, keepdims=True))
    logs = np.log(np.maximum(shares, np.finfo(float).tiny))
    return np.abs(np.vecdot(shares, logs)) / np.log(weights.shape[-1])


def _count_matches(samples: np.ndarray, radii: np.ndarray, order: int) -> np.ndarray:
    """Count the pairs of stretches that match for ``order`` samples, and for one more.

    ``samples`` is ``(n_times, n_signals)``, so that every slice in time is contiguous.
    """
    lower, upper = samples - radii, samples + radii
    n_stretches, n_signals = len(samples) - order, len(radii)
    totals = np.zeros((2, n_signals))
    # Adding bytes is several times faster than summing booleans, and a byte holds 255 lags.
    for first in range(1, n_stretches, 255):
        counts = np.zeros((2, n_stretches, n_signals), np.uint8)
        for lag in range(first, min(first + 255, n_stretches)):
            close = ((samples[lag:] > lower[:-lag]) & (samples[lag:] < upper[:-lag])).view(np.uint8)
            n_pairs = n_stretches - lag
            matching = close[:n_pairs]
            for shift in range(1, order):
                matching = matching & close[shift : shift + n_pairs]
            counts[0, :n_pairs] += matching
            counts[1, :n_pairs] += matching & close[order:]
        totals += counts.sum(axis=1)
    return totals
