"""Power spectra of many short epochs at once."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import get_window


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
    taper = get_window(window, n_per_segment)
    hop = n_per_segment - n_per_segment // 2
    segments = sliding_window_view(X, n_per_segment, axis=-1)[..., ::hop, :]
    segments = segments - segments.mean(axis=-1, keepdims=True)
    segments *= taper
    parts = fft.rfft(segments, n_fft).view(segments.dtype)
    squares = np.einsum("...sf,...sf->...f", parts, parts)
    weights = np.full(n_fft // 2 + 1, 1 / (sfreq * (taper @ taper) * segments.shape[-2]))
    weights[1 : (n_fft + 1) // 2] *= 2
    return fft.rfftfreq(n_fft, 1 / sfreq), (squares[..., ::2] + squares[..., 1::2]) * weights
