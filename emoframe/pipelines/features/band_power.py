"""Power in frequency bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.pipelines.features.spectra import welch
from emoframe.steps import StatelessTransformer, as_epochs, check_band

BANDS = ((1.0, 4.0), (4.0, 8.0), (8.0, 13.0), (13.0, 30.0), (30.0, 45.0))
# In square microvolts: far below any EEG, and it keeps a flat channel's logarithm finite.
POWER_FLOOR = 1e-10


class BandPower(StatelessTransformer):
    """Power in frequency bands, from Welch's spectrum with segments of up to one second.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    bands : sequence of (float, float)
        In Hz; each includes its lower edge but not its upper one.
    log : bool
        Take the natural logarithm of the power, which is in square microvolts.
    """

    def __init__(
        self, *, sfreq: float, bands: Sequence[tuple[float, float]] = BANDS, log: bool = True
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.log = log

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels * n_bands)``."""
        power = _band_power(as_epochs(X, self, min_times=2), self.sfreq, self.bands)
        return np.log(np.maximum(power, POWER_FLOOR)) if self.log else power


class DifferentialEntropy(StatelessTransformer):
    """Differential entropy of each band, in nats, taking the signal to be Gaussian.

    Parameters
    ----------
    sfreq, bands
        See :class:`BandPower`.
    """

    def __init__(self, *, sfreq: float, bands: Sequence[tuple[float, float]] = BANDS) -> None:
        self.sfreq = sfreq
        self.bands = bands

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels * n_bands)``."""
        power = _band_power(as_epochs(X, self, min_times=2), self.sfreq, self.bands)
        return 0.5 * np.log(2 * np.pi * np.e * np.maximum(power, POWER_FLOOR))


def _band_power(X: np.ndarray, sfreq: float, bands: Sequence[tuple[float, float]]) -> np.ndarray:
    if not len(bands):
        raise EmoframeError("Band power needs at least one band.")
    # Shorter epochs are padded, so that every band has its bins on a 1 Hz grid.
    n_fft = round(sfreq)
    freqs, density = welch(X, sfreq, min(n_fft, X.shape[-1]), n_fft=n_fft)
    inside = np.empty((len(freqs), len(bands)))
    for column, (low, high) in enumerate(bands):
        check_band(low, high, sfreq, "Band power")
        inside[:, column] = (freqs >= low - 1e-9) & (freqs < high - 1e-9)
        if not inside[:, column].any():
            raise EmoframeError(f"The band {low:g}-{high:g} Hz holds no bin of a 1 Hz spectrum.")
    power = density.reshape(-1, len(freqs)) @ (inside * sfreq / n_fft)
    return power.reshape(len(X), X.shape[1] * len(bands))
