"""Phase locking and coherence between channels, within each epoch."""

from collections.abc import Sequence
from itertools import combinations
from math import ceil

import numpy as np
from scipy import fft

from emoframe.errors import EmoframeError
from emoframe.pipelines.features.band_power import BANDS
from emoframe.pipelines.features.base import BlockFeatures, quotient
from emoframe.pipelines.features.spectra import (
    Band,
    band_bins,
    band_name,
    check_bands,
    segment_spectra,
    taper,
)


class _Connectivity(BlockFeatures):
    _min_channels = 2
    _measure: str
    sfreq: float
    bands: Sequence[Band]

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless the bands suit the sampling rate."""
        check_bands(self.bands, self.sfreq, type(self).__name__)

    def _sites(self, channels: Sequence[str]) -> list[str]:
        return [f"{one}-{other}" for one, other in combinations(channels, 2)]

    def _measures(self) -> list[str]:
        return [f"{self._measure}_{band_name(band)}" for band in self.bands]


class PhaseLocking(_Connectivity):
    """How steady the phase difference of each two channels is over an epoch, from 0 to 1.

    Phases are those of the analytic signal in each band, cut from the epoch's spectrum after a
    Tukey taper of a quarter of its length. A pair with a flat channel gives 0.

    Parameters
    ----------
    sfreq, ch_names
        See :class:`BandPower`.
    bands : sequence of (float, float)
        In Hz. An epoch must last at least 2 s divided by the width of the narrowest.
    """

    _measure = "plv"

    def __init__(
        self, *, sfreq: float, bands: Sequence[Band] = BANDS, ch_names: Sequence[str] | None = None
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.ch_names = ch_names

    def _min_times(self) -> int:
        # With one frequency in a band, any two channels are locked.
        return ceil(2 * self.sfreq / min(high - low for low, high in self.bands))

    def _compute(self, X: np.ndarray) -> np.ndarray:
        n_times, (one, other) = X.shape[-1], np.triu_indices(X.shape[1], 1)
        # Untapered, the jump between an epoch's ends would lock all channels in the weak bands.
        spectra = fft.rfft((X - X.mean(axis=-1, keepdims=True)) * taper(("tukey", 0.25), n_times))
        locking = []
        for inside in band_bins(fft.rfftfreq(n_times, 1 / self.sfreq), self.bands).T:
            phasors = np.sign(fft.ifft(spectra * inside, n_times))
            products = phasors @ phasors.conj().swapaxes(1, 2)
            locking.append(np.abs(products[:, one, other]) / n_times)
        return np.stack(locking, axis=-1)


class Coherence(_Connectivity):
    """Magnitude-squared coherence of each two channels, averaged over each band, from 0 to 1.

    It is Welch's estimate on a 1 Hz grid. A pair with a flat channel gives 0.

    Parameters
    ----------
    sfreq, bands, ch_names
        See :class:`BandPower`.
    segment : float
        The length of the segments, in seconds. An epoch must last twice as long, since the
        coherence of a single segment is always 1.
    """

    _measure = "coherence"

    def __init__(
        self,
        *,
        sfreq: float,
        bands: Sequence[Band] = BANDS,
        segment: float = 0.5,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.segment = segment
        self.ch_names = ch_names

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless the bands and the segments suit the sampling rate."""
        super().check_parameters()
        if self._n_per_segment() < 4:
            raise EmoframeError(f"A segment of {self.segment:g} s has fewer than 4 samples.")

    def _n_per_segment(self) -> int:
        return int(self.segment * self.sfreq + 1e-9)

    def _min_times(self) -> int:
        return 2 * self._n_per_segment()

    def _compute(self, X: np.ndarray) -> np.ndarray:
        length, (one, other) = self._n_per_segment(), np.triu_indices(X.shape[1], 1)
        n_fft = max(length, round(self.sfreq))
        inside = band_bins(fft.rfftfreq(n_fft, 1 / self.sfreq), self.bands)
        used = inside.any(axis=1)
        spectra = segment_spectra(X, length, n_fft, "hann")[..., used]
        spectra = quotient(spectra, np.linalg.norm(spectra, axis=2, keepdims=True))
        by_frequency = np.ascontiguousarray(np.moveaxis(spectra, -1, 1))
        coherency = (by_frequency @ by_frequency.conj().swapaxes(2, 3))[..., one, other]
        return (np.abs(coherency) ** 2).swapaxes(1, 2) @ (inside[used] / inside.sum(axis=0))
