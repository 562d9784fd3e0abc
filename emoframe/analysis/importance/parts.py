"""The parts of an epoch that can be taken from another: channels, instants and bands."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy import fft

from emoframe.errors import EmoframeError, unknown
from emoframe.pipelines.features.band_power import BANDS
from emoframe.steps import Layout

By = Literal["channel", "time", "band", "band-channel"]
Bands = Mapping[str, tuple[float, float]]

NAMED_BANDS = dict(zip(("delta", "theta", "alpha", "beta", "gamma"), BANDS, strict=True))
KEYS = ("band", "channel", "time")

_ALL = slice(None)


@dataclass(frozen=True)
class Part:
    """Some channels over a stretch of time or, if ``is_band``, of frequencies.

    Attributes
    ----------
    names : list of dict
        Its rows in the table: one, or for a stretch of time one for each sample.
    """

    names: list[dict[str, Any]]
    channels: slice
    stretch: slice
    is_band: bool = False

    def exchanged(self, X: np.ndarray, donors: np.ndarray) -> np.ndarray:
        """Return a copy of epochs in which this part is that of ``donors``, of the same shape."""
        X = X.copy()
        if not self.is_band:
            X[:, self.channels, self.stretch] = donors[:, self.channels, self.stretch]
            return X
        # Fourier's transform would spread the jump between an epoch's two ends over every band.
        gap = fft.dct(donors[:, self.channels] - X[:, self.channels], axis=2)
        in_band = np.zeros_like(gap)
        in_band[:, :, self.stretch] = gap[:, :, self.stretch]
        X[:, self.channels] += fft.idct(in_band, axis=2)
        return X


@dataclass(frozen=True)
class Partition:
    """How epochs are divided into parts. :func:`importance` documents the options."""

    by: By = "channel"
    width: float = 0.05
    bands: Bands | None = None

    def __post_init__(self) -> None:
        if self.by not in get_args(By):
            raise unknown("kind of importance", self.by, get_args(By))
        if self.bands is not None and not (self.bands and isinstance(self.bands, Mapping)):
            raise EmoframeError(f"bands is a mapping such as alpha: [8, 13]; got {self.bands!r}.")
        for name, (low, high) in (self.bands or {}).items():
            if not 0 <= low < high:
                raise EmoframeError(f"The band {name} needs 0 <= low < high; got {low} to {high}.")

    def parts(self, layout: Layout, n_times: int) -> list[Part]:
        """List the parts of epochs that have this layout and length."""
        channels = {name: slice(n, n + 1) for n, name in enumerate(layout.ch_names)}
        if self.by == "channel":
            return [Part([{"channel": name}], own, _ALL) for name, own in channels.items()]
        if self.by == "time":
            times = layout.tmin + np.arange(n_times) / layout.sfreq
            step = max(1, round(self.width * layout.sfreq))
            stretches = (slice(first, first + step) for first in range(0, n_times, step))
            return [Part([{"time": time} for time in times[own]], _ALL, own) for own in stretches]
        bands = self._bands(layout.sfreq, n_times)
        if self.by == "band":
            return [Part([{"band": band}], _ALL, own, True) for band, own in bands.items()]
        return [
            Part([{"band": band, "channel": name}], channel, own, True)
            for band, own in bands.items()
            for name, channel in channels.items()
        ]

    def _bands(self, sfreq: float, n_times: int) -> dict[str, slice]:
        spacing = sfreq / (2 * n_times)
        found = {}
        for name, (low, high) in (self.bands or NAMED_BANDS).items():
            first, last = np.searchsorted(spacing * np.arange(n_times), [low - 1e-9, high - 1e-9])
            if first < last:
                found[name] = slice(first, last)
            elif self.bands or low < sfreq / 2:
                raise EmoframeError(
                    f"The band {name}, {low:g} to {high:g} Hz, holds none of these epochs' "
                    f"frequencies, which are {spacing:.2g} Hz apart and below {sfreq / 2:g} Hz. "
                    "Give other `bands`."
                )
        return found


def part_names(table: pd.DataFrame) -> pd.Series:
    """Name each row's part, as in ``alpha at O1``."""
    if "time" in table:
        return table["time"].map("the signal at {:.2f} s".format)
    return table[[key for key in KEYS if key in table]].astype(str).agg(" at ".join, axis=1)
