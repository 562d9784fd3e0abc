"""Removal of the headset's offset: a causal high-pass, then a running mean."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import lfilter

from emoframe.errors import EmoframeError
from emoframe.signal import Butterworth
from emoframe.steps import StatelessTransformer, as_epochs


class HighPass(StatelessTransformer):
    """Causal Butterworth high-pass that starts at rest on the first sample.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    fmin : float
        The edge, in Hz.
    order : int
    """

    def __init__(self, *, sfreq: float, fmin: float = 0.16, order: int = 4) -> None:
        self.sfreq = sfreq
        self.fmin = fmin
        self.order = order

    def transform(self, X: Any) -> np.ndarray:
        """Filter epochs of shape ``(n_epochs, n_channels, n_times)``."""
        return self.stream()(as_epochs(X, self))

    def stream(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that filters consecutive chunks along their last axis."""
        if self.order < 1:
            raise EmoframeError(f"The high-pass needs an order of at least 1; got {self.order}.")
        return Butterworth(sfreq=self.sfreq, fmin=self.fmin, order=self.order, causal=True).stream()


class RunningMean(StatelessTransformer):
    """Subtract an exponential running mean that starts at the first sample.

    With a time constant of ``n`` samples, ``mean[i] = (mean[i - 1] * (n - 1) + x[i]) / n``.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    time_constant : float
        In seconds. The default is the paper's 256 samples at 128 Hz.
    """

    def __init__(self, *, sfreq: float, time_constant: float = 2.0) -> None:
        self.sfreq = sfreq
        self.time_constant = time_constant

    def transform(self, X: Any) -> np.ndarray:
        """Filter epochs of shape ``(n_epochs, n_channels, n_times)``."""
        return self.stream()(as_epochs(X, self))

    def stream(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that filters consecutive chunks along their last axis."""
        n = self.time_constant * self.sfreq
        if not 1 < n < np.inf:
            raise EmoframeError(
                f"The running mean's time_constant must be longer than one sample; got "
                f"{self.time_constant:g} s at {self.sfreq:g} Hz."
            )
        kept, state = 1 - 1 / n, None

        def push(chunk: np.ndarray) -> np.ndarray:
            nonlocal state
            if chunk.shape[-1] == 0:
                return chunk
            if state is None:
                state = kept * chunk[..., :1]
            mean, state = lfilter([1 / n], [1, -kept], chunk, zi=state)
            return chunk - mean

        return push
