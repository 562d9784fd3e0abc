"""Baseline correction and the cut. Both go by time, so they suit any rate."""

from dataclasses import replace
from math import ceil, floor
from typing import Any

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.steps import Layout, StatelessTransformer, as_epochs


class Baseline(StatelessTransformer):
    """Subtract each channel's mean before the stimulus. Epochs with no such part pass unchanged.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    tmin : float
        Time of the epochs' first sample, in seconds.
    length : float
        How far back the baseline reaches, in seconds.
    """

    def __init__(self, *, sfreq: float, tmin: float = 0.0, length: float = 0.1) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.length = length

    def transform(self, X: Any) -> np.ndarray:
        """Correct ``(n_epochs, n_channels, n_times)``."""
        X = as_epochs(X, self)
        if self.length <= 0:
            raise EmoframeError(f"The baseline's length must be above 0 s; got {self.length}.")
        first, onset = (_sample(time, self.tmin, self.sfreq) for time in (-self.length, 0.0))
        before = X[..., first:onset]
        return X - before.mean(axis=-1, keepdims=True) if before.shape[-1] else X


class Cut(StatelessTransformer):
    """Keep as much of the time from the stimulus to ``stop`` as the epochs hold.

    Parameters
    ----------
    sfreq, tmin : float
        See :class:`Baseline`.
    stop : float
        The last time to keep, in seconds.
    """

    def __init__(self, *, sfreq: float, tmin: float = 0.0, stop: float = 0.9) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.stop = stop

    def transform(self, X: Any) -> np.ndarray:
        """Cut ``(n_epochs, n_channels, n_times)``."""
        X = as_epochs(X, self)
        end = max(floor((self.stop - self.tmin) * self.sfreq + 1e-6) + 1, 0)
        kept = X[..., _sample(0.0, self.tmin, self.sfreq) : end]
        if not kept.shape[-1]:
            raise EmoframeError(
                f"The epochs, from {self.tmin:g} s to {self.tmin + X.shape[-1] / self.sfreq:g} s, "
                f"hold nothing of 0 to {self.stop:g} s. Move them, or set `cut: false`."
            )
        return kept

    def output_layout(self, layout: Layout) -> Layout:
        """Give the new start time."""
        return replace(layout, tmin=self.tmin + _sample(0.0, self.tmin, self.sfreq) / self.sfreq)


def _sample(time: float, tmin: float, sfreq: float) -> int:
    """Find the first sample at or after a time."""
    return max(ceil((time - tmin) * sfreq - 1e-6), 0)
