"""Preprocessors that act along time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.signal import iirnotch, sosfiltfilt, tf2sos

from emoframe.errors import EmoframeError
from emoframe.signal.filters import section_stream
from emoframe.steps import Layout, StatelessTransformer, as_epochs, check_band


class Notch(StatelessTransformer):
    """Remove mains hum.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    freq : float
        The mains frequency, in Hz.
    quality : float
        ``freq`` over the width of the notch.
    causal : bool
        Filter forwards only.
    """

    def __init__(
        self, *, sfreq: float, freq: float = 50.0, quality: float = 30.0, causal: bool = False
    ) -> None:
        self.sfreq = sfreq
        self.freq = freq
        self.quality = quality
        self.causal = causal

    def transform(self, X: Any) -> np.ndarray:
        """Filter epochs."""
        if self.causal:
            return self.stream()(as_epochs(X, self))
        X = as_epochs(X, self)
        return sosfiltfilt(self._sections(), X, padlen=min(round(self.sfreq), X.shape[-1] - 1))

    def stream(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that filters consecutive chunks."""
        return section_stream(self._sections(), self.causal)

    def _sections(self) -> np.ndarray:
        check_band(None, self.freq, self.sfreq, "The notch")
        return tf2sos(*iirnotch(self.freq, self.quality, self.sfreq))


class Crop(StatelessTransformer):
    """Keep part of each epoch.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    tmin : float
        Time of the incoming epochs' first sample, in seconds.
    start, stop : float, optional
        The part to keep, in seconds from the event; ``stop`` is left out. By default, the ends.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        tmin: float = 0.0,
        start: float | None = None,
        stop: float | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.start = start
        self.stop = stop

    def transform(self, X: Any) -> np.ndarray:
        """Crop epochs."""
        X = as_epochs(X, self)
        first = self._first()
        last = X.shape[-1] if self.stop is None else round((self.stop - self.tmin) * self.sfreq)
        if not 0 <= first < last <= X.shape[-1]:
            raise EmoframeError(
                f"Cannot crop from {self.start} s to {self.stop} s: the epochs run from "
                f"{self.tmin:g} s to {self.tmin + X.shape[-1] / self.sfreq:g} s."
            )
        return X[..., first:last]

    def output_layout(self, layout: Layout) -> Layout:
        """Give the new start time."""
        return replace(layout, tmin=self.tmin + self._first() / self.sfreq)

    def _first(self) -> int:
        return 0 if self.start is None else round((self.start - self.tmin) * self.sfreq)
