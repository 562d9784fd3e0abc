"""Power in frequency bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from emoframe.pipelines.features.base import NamedFeatures
from emoframe.pipelines.features.spectra import Band, band_bins, band_name, check_bands, welch_sums
from emoframe.steps import as_epochs

BANDS = ((1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 30.0), (30.0, 45.0))
# In square microvolts: far below any EEG, and it keeps a flat channel's logarithm finite.
POWER_FLOOR = 1e-10


class BandPower(NamedFeatures):
    """Power in frequency bands, from Welch's spectrum with segments of up to one second.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    bands : sequence of (float, float)
        In Hz; each includes its lower edge but not its upper one.
    log : bool
        Take the natural logarithm of the power, which is in square microvolts.
    ch_names : sequence of str, optional
        For the features' names.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        bands: Sequence[Band] = BANDS,
        log: bool = True,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.log = log
        self.ch_names = ch_names

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels * n_bands)``."""
        power = _as_rows(band_power(as_epochs(X, self, min_times=2), self.sfreq, self.bands))
        return np.log(np.maximum(power, POWER_FLOOR)) if self.log else power

    def _measures(self) -> list[str]:
        return [band_name(band) for band in self.bands]


class DifferentialEntropy(NamedFeatures):
    """Differential entropy of each band, in nats, taking the signal to be Gaussian.

    Parameters
    ----------
    sfreq, bands, ch_names
        See :class:`BandPower`.
    """

    def __init__(
        self, *, sfreq: float, bands: Sequence[Band] = BANDS, ch_names: Sequence[str] | None = None
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.ch_names = ch_names

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels * n_bands)``."""
        power = band_power(as_epochs(X, self, min_times=2), self.sfreq, self.bands)
        return gaussian_entropy(_as_rows(power))

    def _measures(self) -> list[str]:
        return [f"entropy_{band_name(band)}" for band in self.bands]


def band_power(X: np.ndarray, sfreq: float, bands: Sequence[Band]) -> np.ndarray:
    """Return the power of epochs, ``(n_epochs, n_channels, n_bands)``, in square microvolts."""
    check_bands(bands, sfreq, "Band power")
    # Shorter epochs are padded, so that every band has its bins on a 1 Hz grid.
    n_fft = round(sfreq)
    widths = band_bins(np.fft.rfftfreq(n_fft, 1 / sfreq), bands) * sfreq / n_fft
    return welch_sums(X, sfreq, min(n_fft, X.shape[-1]), n_fft, widths)


def gaussian_entropy(power: np.ndarray) -> np.ndarray:
    """Return the differential entropy, in nats, of Gaussian signals of this power."""
    return 0.5 * np.log(2 * np.pi * np.e * np.maximum(power, POWER_FLOOR))


def _as_rows(power: np.ndarray) -> np.ndarray:
    n_epochs, n_channels, n_bands = power.shape
    return power.reshape(n_epochs, n_channels * n_bands)
