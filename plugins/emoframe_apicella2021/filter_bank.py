"""The filter bank: twelve Chebyshev II bands, 4 Hz wide, from 0.5 to 48.5 Hz."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft, signal

from emoframe import EmoframeError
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

    A narrow band rings for longer than a window lasts. So each epoch loses its mean and is taken
    to be mirrored without end (``np.pad(..., mode="symmetric")``), which leaves no start-up
    transient. Filtering such a signal both ways is a product in its cosine transform.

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
        spectra, gains = self._spectra(X)
        return fft.idct(spectra[:, np.newaxis] * gains[:, np.newaxis], norm="ortho")

    def _spectra(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return the epochs' cosine transforms, and each band's gain for each of their terms."""
        X = as_epochs(X, self, min_times=16)
        bands = tuple((low, high) for low, high in self.bands)
        if not bands:
            raise EmoframeError("The filter bank needs at least one band.")
        gains = _gains(self.sfreq, bands, self.order, self.attenuation, X.shape[-1])
        return fft.dct(X, norm="ortho"), gains


class BandCovariances(FilterBank):
    """The covariance of each epoch in each band: all that CSP needs. See :class:`FilterBank`."""

    def transform(self, X: Any) -> np.ndarray:
        """Turn epochs into ``(n_epochs, n_bands, n_channels, n_channels)``."""
        spectra, gains = self._spectra(X)
        # By Parseval's theorem there is no need to go back to the time domain.
        bands = (spectra * gain for gain in gains)
        return np.stack([band @ band.swapaxes(1, 2) for band in bands], axis=1) / gains.shape[1]


@lru_cache(maxsize=16)
def _gains(
    sfreq: float,
    bands: tuple[tuple[float, float], ...],
    order: int,
    attenuation: float,
    n_times: int,
) -> np.ndarray:
    angles = np.pi * np.arange(n_times) / n_times
    designs = (design_band(sfreq, *band, order, attenuation) for band in bands)
    gains = np.array([np.abs(signal.sosfreqz(sos, angles)[1]) ** 2 for sos in designs])
    gains[:, 0] = 0  # The mean.
    return gains
