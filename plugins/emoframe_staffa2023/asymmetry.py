"""Valence and arousal from frontal alpha and beta power, by the usual formulas."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.io import match_channels
from emoframe.steps import StatelessTransformer, as_epochs
from emoframe_staffa2023.bands import Bands, is_split, signal_names
from emoframe_staffa2023.periodogram import POWER_FLOOR

FRONTAL = ("F3", "F4", "AF3", "AF4")
INDICES = ("valence", "arousal", "alpha_asymmetry")


class FrontalAsymmetry(StatelessTransformer):
    """Three indices of each window, from its alpha and beta power.

    ``valence`` is alpha/beta on the right minus alpha/beta on the left, ``arousal`` is beta/alpha
    with both summed over the frontal channels, and ``alpha_asymmetry`` is log alpha on the right
    minus log alpha on the left. These are the field's usual formulas; the paper's may differ.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    ch_names : sequence of str
        The channels that come in, or the signals that :class:`Bands` made of them.
    frontal : sequence of str
        The left channel, the right one, and any others that count towards arousal.
    """

    def __init__(
        self, *, sfreq: float, ch_names: Sequence[str], frontal: Sequence[str] = FRONTAL
    ) -> None:
        self.sfreq = sfreq
        self.ch_names = ch_names
        self.frontal = frontal

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, 3)``."""
        X = as_epochs(X, self, min_times=2)
        if X.shape[1] != len(self.ch_names):
            raise EmoframeError(
                f"Frontal asymmetry has {len(self.ch_names)} channel names for {X.shape[1]} "
                "channels."
            )
        names = tuple(self.ch_names)
        if not is_split(names):
            picks = _match(tuple(self.frontal), names)
            X = Bands(sfreq=self.sfreq).transform(X[:, picks])
            names = tuple(signal_names(self.frontal))
        alpha, beta = (self._power(X, names, band) for band in ("alpha", "beta"))
        ratio = alpha / beta
        return np.column_stack(
            [
                ratio[:, 1] - ratio[:, 0],
                beta.sum(axis=1) / alpha.sum(axis=1),
                np.log(alpha[:, 1] / alpha[:, 0]),
            ]
        )

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the three indices."""
        return np.array(INDICES, object)

    def _power(self, X: np.ndarray, names: Sequence[str], band: str) -> np.ndarray:
        rows = [row for row, name in enumerate(names) if name.endswith(f":{band}")]
        picks = _match(tuple(self.frontal), tuple(names[row].rpartition(":")[0] for row in rows))
        return np.maximum(X[:, np.take(rows, picks)].var(axis=-1), POWER_FLOOR)


@lru_cache(maxsize=32)
def _match(frontal: tuple[str, ...], ch_names: tuple[str, ...]) -> list[int]:
    if len(frontal) < 2:
        raise EmoframeError(f"frontal needs a left and a right channel; got {list(frontal)}.")
    try:
        return match_channels(frontal, ch_names, "For frontal asymmetry, the data")
    except EmoframeError as error:
        raise EmoframeError(f"{error} Name others with `frontal`: left, right, more.") from None
