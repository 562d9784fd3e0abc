"""The whole band, and the filter bank without CSP: the other columns of Table 3."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from emoframe.signal import Butterworth
from emoframe.steps import Layout, StatelessTransformer, as_epochs
from emoframe_apicella2021.csp import CSP
from emoframe_apicella2021.filter_bank import FilterBank

WHOLE_BAND = {"fmin": 0.5, "fmax": 48.5}


def whole_band(*, sfreq: float, causal: bool = False) -> Butterworth:
    """Make the fourth-order Butterworth filter from 0.5 to 48.5 Hz; by default zero-phase."""
    return Butterworth(sfreq=sfreq, fmin=WHOLE_BAND["fmin"], fmax=WHOLE_BAND["fmax"], causal=causal)


class BandTracks(FilterBank):
    """The filter bank with each band of each channel as a channel. See :class:`FilterBank`."""

    def transform(self, X: Any) -> np.ndarray:
        """Turn epochs into ``(n_epochs, n_bands * n_channels, n_times)``, band by band."""
        bands = super().transform(X)
        return bands.reshape(len(bands), -1, bands.shape[-1])

    def output_layout(self, layout: Layout) -> Layout:
        """Name the tracks, as in ``Fp1 0.5-4.5 Hz``."""
        names = (f"{n} {low:g}-{high:g} Hz" for low, high in self.bands for n in layout.ch_names)
        return replace(layout, ch_names=tuple(names))


class WholeBandCovariances(StatelessTransformer):
    """Each epoch's covariance, as a bank of one band."""

    def transform(self, X: Any) -> np.ndarray:
        """Turn epochs into ``(n_epochs, 1, n_channels, n_channels)``."""
        X = as_epochs(X, self, min_times=2)
        X = X - X.mean(axis=-1, keepdims=True)
        return (X @ X.mT / X.shape[-1])[:, np.newaxis]


def whole_band_csp() -> Pipeline:
    """Make CSP without the filter bank: a log variance for each channel."""
    return Pipeline([("covariances", WholeBandCovariances()), ("csp", CSP())])
