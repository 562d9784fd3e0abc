"""The band-pass filter that paradigms and pipelines share."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi, sosfiltfilt

from emoframe.errors import EmoframeError
from emoframe.steps import StatelessTransformer, as_epochs, check_band


class Butterworth(StatelessTransformer):
    """Butterworth band-pass, high-pass or low-pass filter.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    fmin, fmax : float, optional
        Edges, in Hz. Leave one out for a low-pass or a high-pass.
    order : int
        Order of each edge.
    causal : bool
        Filter forwards only, starting at rest on the first sample. By default the filter runs
        both ways, which leaves the phase unchanged.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        fmin: float | None = None,
        fmax: float | None = None,
        order: int = 4,
        causal: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.fmin = fmin
        self.fmax = fmax
        self.order = order
        self.causal = causal

    def transform(self, X: Any) -> np.ndarray:
        """Filter epochs of shape ``(n_epochs, n_channels, n_times)``."""
        X = as_epochs(X, self)
        if self.causal:
            return self.stream()(X)
        # Three periods of the lowest edge let the filter settle before the first real sample.
        padding = int(3 * self.sfreq / (self.fmin or self.fmax or 1))
        return sosfiltfilt(self._sections(), X, padlen=min(padding, X.shape[-1] - 1))

    def stream(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that filters consecutive chunks along their last axis."""
        return section_stream(self._sections(), self.causal)

    def _sections(self) -> np.ndarray:
        return _design(self.sfreq, self.fmin or None, self.fmax, self.order)


def section_stream(sos: np.ndarray, causal: bool = True) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function that runs second-order sections over consecutive chunks.

    The filter starts at rest on the first sample, so an offset causes no transient.
    """
    if not causal:
        raise EmoframeError("A zero-phase filter needs future samples; set `causal: true`.")
    state = None

    def push(chunk: np.ndarray) -> np.ndarray:
        nonlocal state
        if chunk.shape[-1] == 0:
            return chunk
        if state is None:
            state = sosfilt_zi(sos).reshape(-1, *[1] * (chunk.ndim - 1), 2) * chunk[..., :1]
        filtered, state = sosfilt(sos, chunk, zi=state)
        return filtered

    return push


@lru_cache(maxsize=256)
def _design(sfreq: float, fmin: float | None, fmax: float | None, order: int) -> np.ndarray:
    check_band(fmin, fmax, sfreq, "The filter")
    if order < 1:
        raise EmoframeError(f"A filter's order must be at least 1; got {order}.")
    if fmin and fmax:
        return butter(order, (fmin, fmax), "bandpass", fs=sfreq, output="sos")
    if not (fmin or fmax):
        raise EmoframeError("A filter needs fmin, fmax or both.")
    return butter(order, fmin or fmax, "highpass" if fmin else "lowpass", fs=sfreq, output="sos")
