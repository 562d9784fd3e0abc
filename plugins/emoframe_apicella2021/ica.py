"""Artefact removal by independent components."""

import warnings
from typing import Any, Self

import numpy as np
from mne.preprocessing import infomax
from scipy.stats import kurtosis
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted

from emoframe.errors import EmoframeError, EmoframeWarning
from emoframe.signal import Butterworth
from emoframe.steps import EpochTransformer, as_epochs
from emoframe_apicella2021.axes import principal_axes

_MOST_SAMPLES = 20_000
_LEAST_SAMPLES_PER_CHANNEL = 20


class ICACleaning(EpochTransformer):
    """Subtract the Infomax components that are rare and large, as blinks and electrode pops are.

    It is fitted on up to 20000 evenly spaced samples of a copy high-passed at 1 Hz.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    threshold : float
        The excess kurtosis above which a component is an artefact. A Gaussian has 0.
    max_removed : int
        Remove at most so many, the highest first, and never all.
    random_state : int, optional

    Attributes
    ----------
    cleaning_ : ndarray, shape (n_channels, n_channels)
    kurtosis_ : ndarray, shape (n_removed,)
        Of the components removed.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        threshold: float = 5.0,
        max_removed: int = 2,
        random_state: int | None = 0,
    ) -> None:
        self.sfreq = sfreq
        self.threshold = threshold
        self.max_removed = max_removed
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Find the artefacts of ``(n_epochs, n_channels, n_times)``."""
        if self.max_removed < 0:
            raise EmoframeError(f"max_removed must not be below 0; got {self.max_removed}.")
        X = as_epochs(X, self, min_channels=2)
        n_channels = X.shape[1]
        self.cleaning_, self.kurtosis_ = np.eye(n_channels), np.empty(0)
        if len(X) * X.shape[2] < _LEAST_SAMPLES_PER_CHANNEL * n_channels:
            # Not an error: a recording may hold a scrap between two breaks.
            message = "ICA left a stretch as it was: it is too short to find components in."
            warnings.warn(message, EmoframeWarning, stacklevel=2)
            return self
        fast = Butterworth(sfreq=self.sfreq, fmin=1.0).transform(X - X[..., :1])
        samples = np.hstack(list(fast)).T
        samples = samples[:: -(-len(samples) // _MOST_SAMPLES)]
        samples = samples - samples.mean(axis=0)
        variances, axes = principal_axes(samples, len(samples))
        if len(variances) < 2:
            return self
        whitening = axes / np.sqrt(variances)
        rng = np.random.default_rng(check_random_state(self.random_state).randint(2**31))
        rotation = infomax(
            samples @ whitening, extended=False, w_change=1e-6, rng=rng, verbose="error"
        )
        unmixing = rotation @ whitening.T
        peaks = kurtosis(samples @ unmixing.T)
        worst = np.argsort(-peaks)[: min(self.max_removed, len(peaks) - 1)]
        worst = worst[peaks[worst] > self.threshold]
        self.cleaning_ -= np.linalg.pinv(unmixing)[:, worst] @ unmixing[worst]
        self.kurtosis_ = peaks[worst]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return the epochs without those components."""
        check_is_fitted(self)
        X = as_epochs(X, self)
        if X.shape[1] != len(self.cleaning_):
            raise EmoframeError(
                f"ICA was fitted on {len(self.cleaning_)} channels; got {X.shape[1]}."
            )
        return self.cleaning_ @ X

    def describe(self) -> dict[str, Any]:
        """Report the kurtosis of each component removed."""
        return {"kurtosis_removed": self.kurtosis_.tolist()}
