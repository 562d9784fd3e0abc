"""Burg's maximum-entropy spectrum, for many short signals at once."""

from functools import lru_cache

import numpy as np

from emoframe.errors import EmoframeError

# The recursion passes over its arrays once per order, so they should stay in the cache.
_BLOCK_SAMPLES = 2**15


def burg(X: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Fit an autoregressive model along the last axis, after removing the mean.

    Returns
    -------
    polynomial : ndarray, shape (..., order + 1)
        ``a``, with ``a[0] = 1``, such that ``sum(a[k] * x[t - k])`` is white.
    variance : ndarray, shape (...)
        Of that white noise.
    """
    n_times = X.shape[-1]
    if not 0 < order < n_times:
        raise EmoframeError(
            f"Burg's order must be above 0 and below the {n_times} samples; got {order}."
        )
    signals = X.reshape(-1, n_times)
    reflections, variance = np.empty((order, len(signals))), np.empty(len(signals))
    size = max(1, _BLOCK_SAMPLES // n_times)
    for first in range(0, len(signals), size):
        block = slice(first, first + size)
        reflections[:, block], variance[block] = _lattice(signals[block], order)
    polynomial = np.zeros((order + 1, len(signals)))
    polynomial[0] = 1
    for m, reflection in enumerate(reflections, start=1):
        polynomial[: m + 1] += reflection * polynomial[m::-1]
    return polynomial.T.reshape(*X.shape[:-1], order + 1), variance.reshape(X.shape[:-1])


def burg_density(X: np.ndarray, sfreq: float, freqs: np.ndarray, order: int) -> np.ndarray:
    """Return the one-sided power spectral density at ``freqs``, in Hz, as ``(..., n_freqs)``."""
    polynomial, variance = burg(X, order)
    response = polynomial.reshape(-1, order + 1) @ _waves(order, tuple(freqs / sfreq))
    gain = response[:, : len(freqs)] ** 2 + response[:, len(freqs) :] ** 2
    gain = np.maximum(gain, np.finfo(float).tiny).reshape(*variance.shape, len(freqs))
    return 2 / sfreq * variance[..., np.newaxis] / gain


def _lattice(signals: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the reflection coefficients, ``(order, n_signals)``, and the variance left."""
    # With time first, dropping a sample leaves the arrays contiguous.
    forward = np.array(signals.T, float, order="C")
    forward -= forward.mean(axis=0)
    backward = forward.copy()
    variance = _dot(forward, forward) / len(forward)
    reflections = np.zeros((order, len(signals)))
    for reflection in reflections:
        forward, backward = forward[1:], backward[:-1]
        energy = _dot(forward, forward) + _dot(backward, backward)
        np.divide(-2 * _dot(forward, backward), energy, out=reflection, where=energy > 0)
        change = reflection * forward
        forward += reflection * backward
        backward += change
    return reflections, variance * np.prod(np.maximum(1 - reflections**2, 0), axis=0)


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("ts,ts->s", a, b)


@lru_cache(maxsize=32)
def _waves(order: int, cycles_per_sample: tuple[float, ...]) -> np.ndarray:
    phase = 2 * np.pi * np.outer(np.arange(order + 1), cycles_per_sample)
    return np.hstack([np.cos(phase), np.sin(phase)])
