"""Differences between the hemispheres, band by band."""

import re
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from emoframe.errors import EmoframeError, listed, unknown
from emoframe.io.channels import is_standard, match_channels, standard_name
from emoframe.pipelines.features.band_power import BANDS, POWER_FLOOR, band_power, gaussian_entropy
from emoframe.pipelines.features.base import NamedFeatures, quotient
from emoframe.pipelines.features.spectra import Band, band_name, check_bands
from emoframe.steps import as_epochs

# Ear lobes (A) and mastoids (M) are references, not scalp.
_SCALP = re.compile(r"(?![AM]\d)(\D+)(\d+)(h?)")


def mirror_pairs(ch_names: Sequence[str]) -> list[tuple[str, str]]:
    """List each left electrode of the 10-05 system with its mirror image, if both are there."""
    present = {standard_name(name): name for name in ch_names if is_standard(name)}
    if 4 * len(present) < len(ch_names):  # BioSemi's C1 to C32, say, are not 10-05's C1 to C6.
        return []
    pairs = []
    for standard, left in present.items():
        if (parts := _SCALP.fullmatch(standard)) and int(parts[2]) % 2:
            right = f"{parts[1]}{int(parts[2]) + 1}{parts[3]}"
            if right in present:
                pairs.append((left, present[right]))
    return pairs


class _Asymmetry(NamedFeatures):
    ch_names: Sequence[str]
    _sign: str

    def __init__(
        self,
        *,
        sfreq: float,
        ch_names: Sequence[str],
        bands: Sequence[Band] = BANDS,
        pairs: Sequence[tuple[str, str]] | None = None,
        of: Literal["entropy", "power"] = "entropy",
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.bands = bands
        self.pairs = pairs
        self.of = of

    def check_parameters(self, class_names: object = None) -> None:
        """Raise unless the bands suit the rate, and the montage has the pairs."""
        if self.of not in ("entropy", "power"):
            raise unknown("asymmetry of", self.of, ("entropy", "power"))
        check_bands(self.bands, self.sfreq, "Asymmetry")
        self._picks()

    def _picks(self) -> np.ndarray:
        """Return the left and the right channel of each pair, ``(n_pairs, 2)``."""
        pairs = mirror_pairs(self.ch_names) if self.pairs is None else self.pairs
        if not len(pairs):
            raise EmoframeError(
                "Asymmetry needs a left and a right electrode, such as F3 and F4, and found none "
                f"among {listed(self.ch_names, 40)}. Name them in `pairs`."
            )
        return np.array([match_channels(pair, self.ch_names, "The data") for pair in pairs])

    def _sites(self, channels: Sequence[str]) -> list[str]:
        return [f"{channels[left]}{self._sign}{channels[right]}" for left, right in self._picks()]

    def _measures(self) -> list[str]:
        return [band_name(band) for band in self.bands]

    def _sides(self, X: Any) -> np.ndarray:
        """Return the left and the right values, ``(2, n_epochs, n_pairs * n_bands)``."""
        self.check_parameters()
        X = as_epochs(X, self, min_times=2)
        if X.shape[1] != len(self.ch_names):
            raise EmoframeError(
                f"{type(self).__name__} is set to {len(self.ch_names)} channels; got {X.shape[1]}."
            )
        power = band_power(X, self.sfreq, self.bands)[:, self._picks().T].swapaxes(0, 1)
        # A flat channel says nothing about the hemispheres, so its pair counts as symmetric.
        power[:, (power <= POWER_FLOOR).any(axis=0)] = 1.0
        values = gaussian_entropy(power) if self.of == "entropy" else power
        return values.reshape(2, len(X), -1)


class DifferentialAsymmetry(_Asymmetry):
    """Left minus right, for each pair of electrodes and each band (DASM).

    A pair with a flat channel gives 0.

    Parameters
    ----------
    sfreq, bands
        See :class:`BandPower`.
    ch_names : sequence of str
        The channels that come in.
    pairs : sequence of (str, str), optional
        Left and right channels. By default all that mirror each other, such as F3 and F4.
    of : {"entropy", "power"}
        Compare differential entropy, in nats, or power, in square microvolts.
    """

    _sign = "-"

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_pairs * n_bands)``."""
        left, right = self._sides(X)
        return left - right


class RationalAsymmetry(_Asymmetry):
    """Left over right, for each pair of electrodes and each band (RASM).

    A pair with a flat channel gives 1. Differential entropy passes through 0 at 0.06 square
    microvolts, so the ratio is erratic in bands as weak as that; ``of="power"`` is not.

    Parameters
    ----------
    sfreq, ch_names, bands, pairs, of
        See :class:`DifferentialAsymmetry`.
    """

    _sign = "/"

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_pairs * n_bands)``."""
        left, right = self._sides(X)
        return quotient(left, right, otherwise=1.0)
