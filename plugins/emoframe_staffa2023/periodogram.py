"""The boxcar periodogram of each signal in a window."""

from typing import Any

import numpy as np

from emoframe.pipelines import welch
from emoframe.steps import StatelessTransformer, as_epochs

# Far below any EEG, in square microvolts. It keeps a flat channel's logarithm and ratios finite.
POWER_FLOOR = 1e-10


class Periodogram(StatelessTransformer):
    """Each signal's periodogram, with a boxcar window and the mean removed.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    spectrum : bool
        Keep the density at every frequency above 0 Hz, in square microvolts per Hz. By default it
        is integrated to one power for each signal, in square microvolts.
    log : bool
        Take the natural logarithm.
    """

    def __init__(self, *, sfreq: float, spectrum: bool = False, log: bool = True) -> None:
        self.sfreq = sfreq
        self.spectrum = spectrum
        self.log = log

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_signals, n_times)`` into a row per epoch, signal by signal."""
        X = as_epochs(X, self, min_times=2)
        if self.spectrum:
            density = welch(X, self.sfreq, X.shape[-1], window="boxcar")[1][..., 1:]
            values = density.reshape(len(X), X.shape[1] * density.shape[-1])
        else:
            # By Parseval's theorem the periodogram integrates to the variance.
            values = X.var(axis=-1)
        return np.log(np.maximum(values, POWER_FLOOR)) if self.log else values
