"""Band covariances, and their alignment to one person's typical covariance."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from scipy import fft
from scipy.signal import get_window
from sklearn.utils.validation import check_is_fitted

from emoframe.errors import EmoframeError
from emoframe.pipelines.features.band_power import BANDS, POWER_FLOOR
from emoframe.pipelines.features.covariance import ShrunkCovariances
from emoframe.pipelines.features.tangent_space import as_vectors, of_eigenvalues
from emoframe.steps import EpochTransformer, StatelessTransformer, as_epochs, check_band

# Of the mean eigenvalue: directions weaker than this, such as the one that an average reference
# empties, hold rounding errors that whitening must not blow up.
_RIDGE = 1e-4
_CENTRE_ITERATIONS = 5
# Of the typical power: a dropout in the recording must not outweigh all the other epochs.
_FLOOR = 1e-4


class BandCovariances(StatelessTransformer):
    """Each epoch's covariance in each frequency band, from its cross-spectrum.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    bands : sequence of (float, float)
        In Hz; each includes its lower edge but not its upper one. They may overlap.
    broadband : bool
        Put the whole signal's shrunk covariance before the bands'.
    """

    def __init__(
        self, *, sfreq: float, bands: Sequence[tuple[float, float]] = BANDS, broadband: bool = False
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.broadband = broadband

    def transform(self, X: Any) -> np.ndarray:
        """Turn epochs into ``(n_epochs, n_bands, n_channels, n_channels)``, in square microvolts.

        A narrow band of a short epoch gives a singular matrix.
        """
        X = as_epochs(X, self, min_times=2)
        if not len(self.bands) and not self.broadband:
            raise EmoframeError("Band covariances need at least one band.")
        taper = _taper(X.shape[-1])
        n_fft = max(len(taper), round(self.sfreq))
        spectra = fft.rfft((X - X.mean(axis=-1, keepdims=True)) * taper, n_fft)
        freqs = fft.rfftfreq(n_fft, 1 / self.sfreq)
        spectra *= np.sqrt(2 / (n_fft * (taper @ taper)))
        covariances = [ShrunkCovariances().transform(X)] if self.broadband else []
        for low, high in self.bands:
            check_band(low, high, self.sfreq, "Band covariances")
            first, last = np.searchsorted(freqs, [low - 1e-9, high - 1e-9])
            if first == last:
                raise EmoframeError(f"The band {low:g}-{high:g} Hz is too narrow for these epochs.")
            parts = spectra[..., first:last].copy().view(float)
            covariances.append(parts @ parts.swapaxes(1, 2))
        return np.stack(covariances, axis=1)


class AlignedTangentSpace(EpochTransformer):
    """Describe covariances by how they depart from the typical one. It uses no labels.

    Each band is whitened by its typical matrix, shrunk towards it, and mapped by the matrix
    logarithm. The vectors are centred, and scaled so that each band has a set share of a total
    variance of 1. Inside :class:`PerSubject` this makes people comparable.

    Parameters
    ----------
    shrinkage : float or sequence of float
        The typical matrix's part in each epoch's, from 0 to below 1, for all bands or for each.
        Singular matrices need some.
    shares : float or sequence of float
        Each band's relative share of the variance.

    Attributes
    ----------
    whiteners_ : ndarray, shape (n_bands, n_channels, n_channels)
    mean_ : ndarray, shape (n_bands, n_channels * (n_channels + 1) / 2)
    scale_ : ndarray, shape (n_bands, 1)
    """

    def __init__(
        self, shrinkage: float | Sequence[float] = 0.1, shares: float | Sequence[float] = 1.0
    ) -> None:
        self.shrinkage = shrinkage
        self.shares = shares

    def fit(self, X: Any, y: Any = None) -> Self:
        """Fit on ``(n_epochs, n_bands, n_channels, n_channels)``, or on one matrix an epoch."""
        self.n_features_in_ = np.shape(X)[1]
        X = _as_bands(X)
        shrinkage, shares = (_per_band(v, X.shape[1]) for v in (self.shrinkage, self.shares))
        if not ((shrinkage >= 0) & (shrinkage < 1) & (shares > 0)).all():
            raise EmoframeError(
                "shrinkage must be from 0 to below 1, and shares above 0; got "
                f"{self.shrinkage} and {self.shares}."
            )
        centres = np.array([_typical(band) for band in X.swapaxes(0, 1)])
        self.whiteners_ = of_eigenvalues(lambda values: values**-0.5, centres)
        vectors = self._logarithms(X)
        self.mean_ = vectors.mean(axis=0)
        spread = np.sqrt(vectors.var(axis=0).sum(axis=1))
        scale = np.where(spread > 1e-6, spread, 1.0) / np.sqrt(shares / shares.sum())
        self.scale_ = scale[:, np.newaxis]
        return self

    def transform(self, X: Any) -> np.ndarray:
        """Return ``(n_epochs, n_bands * n_channels * (n_channels + 1) / 2)``."""
        check_is_fitted(self)
        X = _as_bands(X)
        if X.shape[1:] != self.whiteners_.shape:
            raise EmoframeError(
                f"AlignedTangentSpace was fitted on {self.whiteners_.shape}; got {X.shape[1:]}."
            )
        return ((self._logarithms(X) - self.mean_) / self.scale_).reshape(len(X), -1)

    def _logarithms(self, X: np.ndarray) -> np.ndarray:
        shrinkage = _per_band(self.shrinkage, X.shape[1])[:, np.newaxis]
        logs = of_eigenvalues(
            lambda values: np.log((1 - shrinkage) * values.clip(_FLOOR) + shrinkage),
            self.whiteners_ @ X @ self.whiteners_,
        )
        return as_vectors(logs)


@lru_cache(maxsize=8)
def _taper(n_times: int) -> np.ndarray:
    # Mostly flat, since a covariance of many channels needs all the samples that it can get.
    return get_window(("tukey", 0.25), n_times)


def _as_bands(X: Any) -> np.ndarray:
    X = np.asarray(X, float)
    if X.ndim not in (3, 4) or X.shape[-1] != X.shape[-2]:
        raise EmoframeError(
            f"AlignedTangentSpace takes square matrices, one an epoch or band; got {X.shape}."
        )
    return X if X.ndim == 4 else X[:, np.newaxis]


def _per_band(values: float | Sequence[float], n_bands: int) -> np.ndarray:
    if np.size(values) not in (1, n_bands):
        raise EmoframeError(f"Give one value, or one for each of {n_bands} bands; got {values}.")
    return np.broadcast_to(np.asarray(values, float), n_bands)


def _typical(covariances: np.ndarray) -> np.ndarray:
    """Return Tyler's M-estimate, in which an artefact weighs no more than a quiet epoch."""
    n_channels = covariances.shape[-1]
    flat, identity = covariances.reshape(len(covariances), -1), np.eye(n_channels)
    centre = identity
    for _ in range(_CENTRE_ITERATIONS):
        sizes = np.maximum(flat @ np.linalg.inv(centre).ravel() / n_channels, POWER_FLOOR)
        centre = (np.median(sizes) / sizes @ flat).reshape(identity.shape) / len(flat)
        centre += max(_RIDGE * np.trace(centre) / n_channels, POWER_FLOOR) * identity
    return centre
