"""Temporal and spectral features from part of each epoch. None of them learns from data."""

from math import ceil, floor
from typing import Any, Literal

import numpy as np

from emoframe.errors import EmoframeError, unknown
from emoframe.pipelines import Crop, welch
from emoframe.steps import StatelessTransformer, check_band
from emoframe_spuler2015.burg import burg_density

Method = Literal["welch", "burg"]

_LONGEST_SEGMENT = 0.5  # Seconds.
_USUAL_STOP = 0.9  # Seconds.
# In square microvolts per Hz: far below any EEG, and it keeps a flat channel's logarithm finite.
_FLOOR = 1e-10


class Samples(StatelessTransformer):
    """The samples of every channel, as one row.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    tmin : float
        Time of the epochs' first sample, in seconds.
    start, stop : float
        The part of the epoch to use, in seconds; ``stop`` is left out.
    """

    def __init__(
        self, *, sfreq: float, tmin: float = 0.0, start: float = 0.2, stop: float = 0.9
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.start = start
        self.stop = stop

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels * n_kept)``."""
        return _rows(_crop(self, X))


class Waveform(StatelessTransformer):
    """The slow waveform of every channel: its samples averaged down to a low rate, less their mean.

    Parameters
    ----------
    sfreq, tmin, start
        See :class:`Samples`.
    stop : float, optional
        By default 0.9 s, or the end of a shorter epoch.
    rate : float
        The samples to keep in a second, in Hz.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        tmin: float = 0.0,
        start: float = 0.1,
        stop: float | None = None,
        rate: float = 25.0,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.start = start
        self.stop = stop
        self.rate = rate

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels, n_kept)``."""
        X = _crop(self, X)
        if self.stop is None:
            X = X[..., : max(round((_USUAL_STOP - self.start) * self.sfreq), 0)]
        seconds = X.shape[-1] / self.sfreq
        if not (wanted := seconds * min(self.rate, self.sfreq)) >= 2:
            raise EmoframeError(
                f"A waveform needs at least 2 samples; from {self.start:g} s on there are "
                f"{seconds:g} s, at a rate of {self.rate:g} Hz."
            )
        edges = np.linspace(0, X.shape[-1], round(wanted) + 1).round().astype(int)
        means = np.add.reduceat(X, edges[:-1], axis=-1) / np.diff(edges)
        return means - means.mean(axis=-1, keepdims=True)


class Spectrum(StatelessTransformer):
    """The power spectral density of every channel at each whole frequency, as one row.

    Parameters
    ----------
    sfreq, tmin, start, stop
        See :class:`Samples`.
    fmin, fmax : float
        The first and last frequency, in Hz.
    method : {"welch", "burg"}
        Welch's estimate averages the fewest half-overlapping Hann segments of up to 0.5 s that
        cover the samples, each padded with zeros to one second.
    order : int
        Of Burg's autoregressive model.
    log : bool
        Take the natural logarithm of the density, which is in square microvolts per Hz.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        tmin: float = 0.0,
        start: float = 0.2,
        stop: float = 0.9,
        fmin: float = 1.0,
        fmax: float = 40.0,
        method: Method = "welch",
        order: int = 16,
        log: bool = True,
    ) -> None:
        self.sfreq = sfreq
        self.tmin = tmin
        self.start = start
        self.stop = stop
        self.fmin = fmin
        self.fmax = fmax
        self.method = method
        self.order = order
        self.log = log

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels * n_freqs)``."""
        return self._spectra(_crop(self, X))

    def frequencies(self) -> np.ndarray:
        """Return the frequencies, in Hz, of each channel's features."""
        check_band(self.fmin, self.fmax, self.sfreq, "The spectrum")
        freqs = np.arange(max(ceil(self.fmin), 1), floor(self.fmax) + 1)
        if not len(freqs):
            raise EmoframeError(f"{self.fmin:g}-{self.fmax:g} Hz holds no whole frequency above 0.")
        return freqs

    def _spectra(self, X: np.ndarray) -> np.ndarray:
        freqs, n_times = self.frequencies(), X.shape[-1]
        if n_times < 4:
            raise EmoframeError(f"A spectrum needs at least 4 samples; got {n_times}.")
        if self.method == "welch":
            n_halves = max(2, ceil(2 * n_times / (_LONGEST_SEGMENT * self.sfreq)))
            segment = n_times if n_halves == 2 else 2 * (n_times // n_halves)
            density = welch(X, self.sfreq, segment, n_fft=round(self.sfreq))[1][..., freqs]
        elif self.method == "burg":
            density = burg_density(X, self.sfreq, freqs, self.order)
        else:
            raise unknown("spectral method", self.method, ("welch", "burg"))
        return _rows(np.log(np.maximum(density, _FLOOR)) if self.log else density)


class SamplesAndSpectrum(Spectrum):
    """The features of :class:`Samples`, followed by those of :class:`Spectrum`."""

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_features)``."""
        X = _crop(self, X)
        return np.hstack([_rows(X), self._spectra(X)])


def _crop(step: Samples | Waveform | Spectrum, X: Any) -> np.ndarray:
    return Crop(sfreq=step.sfreq, tmin=step.tmin, start=step.start, stop=step.stop).transform(X)


def _rows(X: np.ndarray) -> np.ndarray:
    return X.reshape(len(X), X.shape[1] * X.shape[2])
