"""Spectra of many short epochs at once, and their bands."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import get_window

from emoframe.errors import EmoframeError
from emoframe.pipelines.features.base import block_slices
from emoframe.steps import check_band

Band = tuple[float, float]


def welch(
    X: np.ndarray,
    sfreq: float,
    n_per_segment: int,
    *,
    n_fft: int | None = None,
    window: str = "hann",
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate power spectral density along the last axis, as :func:`scipy.signal.welch` does.

    Segments overlap by half and lose their mean. SciPy's set-up for each call outweighs the
    transform of a short window, which matters both in live use and over many batches.

    Returns
    -------
    freqs : ndarray, shape (n_freqs,)
        In Hz.
    density : ndarray, shape (..., n_freqs)
        In the square of ``X``'s unit, per Hz.
    """
    n_fft = n_fft or n_per_segment
    spectra = segment_spectra(X, n_per_segment, n_fft, window)
    parts = spectra.view(spectra.real.dtype)
    squares = np.einsum("...sf,...sf->...f", parts, parts)
    weights = _to_density(sfreq, n_per_segment, n_fft, window) / spectra.shape[-2]
    return fft.rfftfreq(n_fft, 1 / sfreq), (squares[..., ::2] + squares[..., 1::2]) * weights


def welch_sums(
    X: np.ndarray, sfreq: float, n_per_segment: int, n_fft: int, weights: np.ndarray
) -> np.ndarray:
    """Return :func:`welch`'s density times ``weights``, ``(n_freqs, n_sums)``, block by block."""
    scale = _to_density(sfreq, n_per_segment, n_fft, "hann")
    of_parts = (weights * scale[:, np.newaxis]).repeat(2, axis=0)
    sums = np.empty((*X.shape[:-1], weights.shape[1]))
    for rows in block_slices(X, 2**20):
        spectra = segment_spectra(X[rows], n_per_segment, n_fft, "hann")
        parts = spectra.view(spectra.real.dtype)
        sums[rows] = np.einsum("...sf,...sf->...f", parts, parts) @ of_parts / spectra.shape[-2]
    return sums


def _to_density(sfreq: float, n_per_segment: int, n_fft: int, window: str) -> np.ndarray:
    """Return what turns a segment's squared spectrum into a one-sided density."""
    shape = taper(window, n_per_segment)
    weights = np.full(n_fft // 2 + 1, 1 / (sfreq * (shape @ shape)))
    weights[1 : (n_fft + 1) // 2] *= 2
    return weights


def segment_spectra(X: np.ndarray, n_per_segment: int, n_fft: int, window: str) -> np.ndarray:
    """Return the Fourier transforms of Welch's segments, ``(..., n_segments, n_freqs)``."""
    hop = n_per_segment - n_per_segment // 2
    segments = sliding_window_view(X, n_per_segment, axis=-1)[..., ::hop, :]
    segments = segments - segments.mean(axis=-1, keepdims=True)
    segments *= taper(window, n_per_segment)
    return np.ascontiguousarray(fft.rfft(segments, n_fft))


@lru_cache(maxsize=16)
def taper(window: str | tuple[str, float], n_times: int) -> np.ndarray:
    """Return one of SciPy's windows, which must not be written to."""
    return get_window(window, n_times)


def check_bands(bands: Sequence[Band], sfreq: float, owner: str) -> None:
    """Raise unless there are bands, each in order and below the Nyquist frequency."""
    if not len(bands):
        raise EmoframeError(f"{owner} needs at least one band.")
    for low, high in bands:
        check_band(low, high, sfreq, owner)


def band_bins(freqs: np.ndarray, bands: Sequence[Band]) -> np.ndarray:
    """Tell which frequencies lie in each band, short of its upper edge: ``(n_freqs, n_bands)``."""
    lows, highs = np.transpose(bands) - 1e-9
    inside = (freqs[:, np.newaxis] >= lows) & (freqs[:, np.newaxis] < highs)
    if not (filled := inside.any(axis=0)).all():
        low, high = bands[filled.argmin()]
        raise EmoframeError(
            f"The band {low:g}-{high:g} Hz holds no bin of a {freqs[1]:.2g} Hz spectrum."
        )
    return inside


def band_name(band: Band) -> str:
    """Spell a band for a feature's name, as ``8-13Hz``."""
    return f"{band[0]:g}-{band[1]:g}Hz"
