"""Five causal Butterworth bands of each channel: 70 signals from the paper's 14 channels."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.signal import butter, sosfilt

from emoframe.errors import EmoframeError
from emoframe.signal import section_stream
from emoframe.steps import Layout, StatelessTransformer, as_epochs, check_band

# The first is printed as 0-0.14 Hz, which the high-pass has removed; delta is what fits the rest.
BANDS = {
    "delta": (0.16, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 14.0),
    "beta": (14.0, 30.0),
    "gamma": (30.0, 40.0),
}


def signal_names(ch_names: Sequence[str]) -> list[str]:
    """Name each channel's band signals: ``AF3:delta``, ``AF3:theta`` and so on."""
    return [f"{channel}:{band}" for channel in ch_names for band in BANDS]


def is_split(ch_names: Sequence[str]) -> bool:
    """Tell whether these are the names of band signals, and not of electrodes."""
    return all(":" in name and name.rpartition(":")[2] in BANDS for name in ch_names)


class Bands(StatelessTransformer):
    """Split each channel into delta, theta, alpha, beta and gamma, forwards only.

    The filters start at rest on the first sample. The signals are named like ``AF3:alpha``.

    Parameters
    ----------
    sfreq : float
        Sampling rate, in Hz; above 80.
    order : int
        Of each edge.
    """

    def __init__(self, *, sfreq: float, order: int = 4) -> None:
        self.sfreq = sfreq
        self.order = order

    def transform(self, X: Any) -> np.ndarray:
        """Turn ``(n_epochs, n_channels, n_times)`` into ``(n_epochs, n_channels * 5, n_times)``."""
        X = as_epochs(X, self)
        # No band passes a constant, so this is the same as starting at rest, with no set-up.
        X = X - X[..., :1]
        return _interleave([sosfilt(sos, X) for sos in _design(self.sfreq, self.order)])

    def stream(self) -> Callable[[np.ndarray], np.ndarray]:
        """Return a function that splits consecutive chunks of ``(n_channels, n_times)``."""
        filters = [section_stream(sos) for sos in _design(self.sfreq, self.order)]
        return lambda chunk: _interleave([push(chunk) for push in filters])

    def output_layout(self, layout: Layout) -> Layout:
        """Name the band signals."""
        _design(self.sfreq, self.order)
        return replace(layout, ch_names=tuple(signal_names(layout.ch_names)))


def _interleave(bands: list[np.ndarray]) -> np.ndarray:
    *leading, n_channels, n_times = bands[0].shape
    return np.stack(bands, axis=-2).reshape(*leading, n_channels * len(bands), n_times)


@lru_cache(maxsize=32)
def _design(sfreq: float, order: int) -> tuple[np.ndarray, ...]:
    if order < 1:
        raise EmoframeError(f"The band filters need an order of at least 1; got {order}.")
    for name, band in BANDS.items():
        check_band(*band, sfreq, f"The {name} band of staffa2023")
    return tuple(butter(order, band, "bandpass", fs=sfreq, output="sos") for band in BANDS.values())
