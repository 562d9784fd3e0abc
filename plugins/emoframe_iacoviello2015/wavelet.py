"""Filtering by the discrete Meyer wavelet."""

from typing import Any, Literal, get_args

import numpy as np
import pywt

from emoframe.errors import EmoframeError, unknown
from emoframe.steps import StatelessTransformer, as_epochs

Keep = Literal["detail", "approximation", "both"]

# The upper edge of the paper's detail: level 3 at 500 Hz.
_TOP = 62.5
_MEYER = pywt.Wavelet("dmey")


class MeyerFilter(StatelessTransformer):
    """Remove each epoch's mean, and rebuild it from one level of its wavelet decomposition.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz.
    keep : {"detail", "approximation", "both"}
        At 500 Hz these are 31-62 Hz, 0-31 Hz and 0-62 Hz.
    level : int, optional
        By default the one whose detail is nearest to 31-62 Hz: 3 at 500 Hz, 1 at 128 Hz.
    """

    def __init__(self, *, sfreq: float, keep: Keep = "detail", level: int | None = None) -> None:
        self.sfreq = sfreq
        self.keep = keep
        self.level = level

    def transform(self, X: Any) -> np.ndarray:
        """Filter epochs of shape ``(n_epochs, n_channels, n_times)``."""
        if self.keep not in get_args(Keep):
            raise unknown("part of the decomposition", self.keep, get_args(Keep))
        level = self._level()
        X = as_epochs(X, self, min_times=2 ** (level + 1))
        coarse, lengths = X - X.mean(axis=-1, keepdims=True), []
        # One level at a time: `wavedec` warns on every epoch that is shorter than about a second.
        for _ in range(level):
            lengths.append(coarse.shape[-1])
            coarse, detail = pywt.dwt(coarse, _MEYER)
        coarse = None if self.keep == "detail" else coarse
        detail = None if self.keep == "approximation" else detail
        for length in reversed(lengths):
            coarse, detail = pywt.idwt(coarse, detail, _MEYER)[..., :length], None
        return coarse

    def _level(self) -> int:
        if self.level is not None:
            if self.level < 1:
                raise EmoframeError(f"The wavelet's level must be at least 1; got {self.level}.")
            return self.level
        if (level := round(np.log2(self.sfreq / _TOP))) < 1:
            raise EmoframeError(
                f"At a sampling rate of {self.sfreq:g} Hz no wavelet level is near 31-62 Hz. Use a "
                "rate of at least 89 Hz, or choose a lower band with `level`."
            )
        return level
