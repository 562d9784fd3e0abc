"""Band power relative to that of other bands."""

from collections.abc import Sequence

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.pipelines.features.band_power import BANDS, POWER_FLOOR, band_power
from emoframe.pipelines.features.base import BlockFeatures, quotient
from emoframe.pipelines.features.spectra import Band, band_name, check_bands

_THETA, _ALPHA, _BETA = BANDS[1:4]
RATIOS = ((_THETA, _ALPHA), (_THETA, _BETA), (_BETA, _ALPHA))


class RelativePower(BlockFeatures):
    """Each band's share of the power from the lowest band to the highest; 0 for a flat channel.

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

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless the bands suit the sampling rate."""
        check_bands(self.bands, self.sfreq, "Relative power")

    def _measures(self) -> list[str]:
        return [f"relative_{band_name(band)}" for band in self.bands]

    def _compute(self, X: np.ndarray) -> np.ndarray:
        lows, highs = zip(*self.bands, strict=True)
        power = band_power(X, self.sfreq, [*self.bands, (min(lows), max(highs))])
        return quotient(power[..., :-1], power[..., -1:])


class BandRatios(BlockFeatures):
    """The power in one band over that in another. A flat channel has a ratio of 1.

    Parameters
    ----------
    sfreq, ch_names
        See :class:`BandPower`.
    ratios : sequence of (band, band)
        Each numerator and denominator, as ``(low, high)`` in Hz. By default theta over alpha,
        theta over beta, and beta over alpha.
    log : bool
        Take the natural logarithm.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        ratios: Sequence[tuple[Band, Band]] = RATIOS,
        log: bool = True,
        ch_names: Sequence[str] | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.ratios = ratios
        self.log = log
        self.ch_names = ch_names

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless each ratio is of two bands that suit the sampling rate."""
        if np.shape(self.ratios)[1:] != (2, 2):
            raise EmoframeError(
                f"ratios are pairs of bands, such as [[[4, 8], [13, 30]]]; got {self.ratios}."
            )
        check_bands(self._bands(), self.sfreq, "Band ratios")

    def _bands(self) -> list[Band]:
        return [band for ratio in self.ratios for band in ratio]

    def _measures(self) -> list[str]:
        return [f"{band_name(above)}/{band_name(below)}" for above, below in self.ratios]

    def _compute(self, X: np.ndarray) -> np.ndarray:
        power = np.maximum(band_power(X, self.sfreq, self._bands()), POWER_FLOOR)
        ratios = power[..., ::2] / power[..., 1::2]
        return np.log(ratios) if self.log else ratios
