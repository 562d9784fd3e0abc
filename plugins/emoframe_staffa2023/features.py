"""The paper's features as one step: band signals, their periodograms, and frontal asymmetry."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from emoframe.steps import StatelessTransformer, as_epochs
from emoframe_staffa2023.asymmetry import FrontalAsymmetry
from emoframe_staffa2023.bands import Bands, is_split
from emoframe_staffa2023.periodogram import Periodogram


class Features(StatelessTransformer):
    """The periodogram of five bands of each channel.

    The paper splits the continuous recording into bands, as ``staffa2023-bands`` does in a
    paradigm's ``preprocess``. Where that has not been done, each window is split alone.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    ch_names : sequence of str, optional
        They tell band signals from channels. Without them, the input is taken to be channels.
    spectrum, log : bool
        See :class:`Periodogram`.
    frontal : sequence of str, optional
        Append the three indices of :class:`FrontalAsymmetry` for these channels.
    """

    def __init__(
        self,
        *,
        sfreq: float,
        ch_names: Sequence[str] = (),
        spectrum: bool = False,
        log: bool = True,
        frontal: Sequence[str] | None = None,
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.spectrum = spectrum
        self.log = log
        self.frontal = frontal

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_features)``."""
        X = as_epochs(X, self, min_times=2)
        split = len(self.ch_names) and is_split(self.ch_names)
        signals = X if split else Bands(sfreq=self.sfreq).transform(X)
        periodogram = Periodogram(sfreq=self.sfreq, spectrum=self.spectrum, log=self.log)
        features = periodogram.transform(signals)
        if self.frontal is None:
            return features
        asymmetry = FrontalAsymmetry(sfreq=self.sfreq, ch_names=self.ch_names, frontal=self.frontal)
        return np.hstack([features, asymmetry.transform(X)])
