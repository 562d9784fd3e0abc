"""The filter bank: twelve Chebyshev II bands, 4 Hz wide, from 0.5 to 48.5 Hz."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import signal

from emoframe.steps import StatelessTransformer, as_epochs, check_band

BANDS = tuple((0.5 + 4 * k, 4.5 + 4 * k) for k in range(12))


@lru_cache(maxsize=256)
def design_band(
    sfreq: float, low: float, high: float, order: int = 4, attenuation: float = 40.0
) -> np.ndarray:
    """Design a Chebyshev II band-pass, as second-order sections, with half power at its edges.

    SciPy's ``cheby2`` puts the *stop* band at the edges that it is given, which would leave holes
    between neighbouring bands. So its prototype is stretched until half power lies there instead.
    """
    check_band(low, high, sfreq, "The filter bank")
    stretch = np.cosh(np.arccosh(np.sqrt(10 ** (attenuation / 10) - 1)) / order)
    prototype = signal.lp2lp_zpk(*signal.cheb2ap(order, attenuation), stretch)
    first, last = 2 * sfreq * np.tan(np.pi * np.array([low, high]) / sfreq)
    analogue = signal.lp2bp_zpk(*prototype, np.sqrt(first * last), last - first)
    return signal.zpk2sos(*signal.bilinear_zpk(*analogue, sfreq))


class FilterBank(StatelessTransformer):
    """Filter each epoch, forwards and backwards, into bands.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    bands : sequence of (float, float)
        In Hz.
    order : int
        Of each edge.
    attenuation : float
        Of the stop band, in dB for one pass.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        bands: Sequence[tuple[float, float]] = BANDS,
        order: int = 4,
        attenuation: float = 40.0,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.order = order
        self.attenuation = attenuation

    def transform(self, X: Any) -> np.ndarray:
        """Turn epochs into ``(n_epochs, n_bands, n_channels, n_times)``."""
        return np.stack(list(self._bands(X)), axis=1)

    def _bands(self, X: Any) -> Iterator[np.ndarray]:
        X = as_epochs(X, self, min_times=3 * (2 * self.order + 1) + 1)
        X = X - X.mean(axis=-1, keepdims=True)
        for low, high in self.bands:
            yield signal.sosfiltfilt(
                design_band(self.sfreq, low, high, self.order, self.attenuation), X
            )


class BandCovariances(FilterBank):
    """The covariance of each epoch in each band: all that CSP needs. See :class:`FilterBank`."""

    def transform(self, X: Any) -> np.ndarray:
        """Turn epochs into ``(n_epochs, n_bands, n_channels, n_channels)``."""
        products = [band @ band.swapaxes(1, 2) / band.shape[-1] for band in self._bands(X)]
        return np.stack(products, axis=1)
