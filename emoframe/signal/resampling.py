"""Change the sampling rate, of a whole recording or chunk by chunk."""

from fractions import Fraction
from functools import cache, lru_cache
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline
from scipy.signal import firwin, minimum_phase, resample_poly

# Half the length of resample_poly's filter, in samples of the lower rate.
_REACH = 10
_BLOCK = 256


def resample(data: np.ndarray, old: float, new: float) -> np.ndarray:
    """Resample a whole stretch, ``(n_channels, n_times)``, with no change of phase."""
    if old == new:
        return data
    # A headset's offset of thousands of microvolts would otherwise come through as ripple.
    mean = data.mean(axis=1, keepdims=True)
    return resample_poly(data - mean, *_ratio(old, new), axis=1, padtype="edge") + mean


class Resampler:
    """Resample consecutive chunks. The output does not depend on where they are cut.

    Parameters
    ----------
    old, new : float
        The rates, in Hz.
    causal : bool
        Use no sample later than the one that is made. The filter then has the gain of
        :func:`resample`'s, with minimum phase, and delays slow waves by about two samples of the
        lower rate. Otherwise nothing is shifted, but the last ten such samples are held back until
        the next chunk or :meth:`flush`.
    """

    def __init__(self, old: float, new: float, *, causal: bool) -> None:
        self._up, self._down = _ratio(old, new)
        self._weights, self._ahead = _phases(self._up, self._down, causal)
        self._history: np.ndarray | None = None
        self._n_in = self._n_out = 0

    def __call__(self, chunk: np.ndarray) -> np.ndarray:
        """Take ``(n_channels, n_times)`` and return the new samples that it completes."""
        if self._up == self._down or not chunk.shape[1]:
            return chunk
        n_taps = self._weights.shape[1]
        if self._history is None:
            self._history = np.repeat(chunk[:, :1], n_taps - 1, axis=1)
        data = np.hstack([self._history, chunk])
        windows = sliding_window_view(data, n_taps, axis=1)
        n_in = self._n_in + chunk.shape[1]
        n_out = max(0, -((self._ahead - n_in) * self._up // self._down))
        last, phase = np.divmod(np.arange(self._n_out, n_out) * self._down, self._up)
        last += self._ahead - self._n_in
        made = np.empty((len(chunk), len(last)))
        for first in range(0, len(last), _BLOCK):
            block = slice(first, first + _BLOCK)
            made[:, block] = np.vecdot(windows[:, last[block]], self._weights[phase[block]])
        self._history, self._n_in, self._n_out = data[:, 1 - n_taps :].copy(), n_in, n_out
        return made

    def flush(self) -> np.ndarray | None:
        """End the signal, and return the samples that were held back, if any."""
        if self._history is None or not self._ahead:
            return None
        return self(np.repeat(self._history[:, -1:], self._ahead, axis=1))


def _ratio(old: float, new: float) -> tuple[int, int]:
    return Fraction(new / old).limit_denominator(20_000).as_integer_ratio()


@lru_cache(maxsize=16)
def _phases(up: int, down: int, causal: bool) -> tuple[np.ndarray, int]:
    """Return the weights for each position between two samples, and how far they look ahead."""
    scale = min(1.0, up / down)
    ahead = 0 if causal else ceil(_REACH / scale)
    ages = np.arange(2 * ceil(_REACH / scale) + 1)[::-1] - ahead + np.arange(up)[:, None] / up
    weights = np.nan_to_num(_kernel(causal)(ages * scale + (0 if causal else _REACH)))
    # With equal sums, an offset passes without ripple.
    return weights / weights.sum(axis=1, keepdims=True), ahead


@cache
def _kernel(causal: bool) -> CubicSpline:
    """Return the low-pass filter's response over time, in samples of the lower rate."""
    density = 32
    taps = firwin(2 * _REACH * density + 1, 1 / density, window=("kaiser", 5.0))
    if causal:
        taps = minimum_phase(taps, half=False)
    return CubicSpline(np.arange(len(taps)) / density, taps, extrapolate=False)
