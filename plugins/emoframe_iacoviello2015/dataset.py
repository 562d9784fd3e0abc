"""Simulated recordings in the paper's layout."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from emoframe.datasets import Head, Simulated, band_noise
from emoframe.errors import EmoframeError
from emoframe.io import match_channels

CHANNELS = ("T7", "C3", "C4", "T8", "P7", "P3", "P4", "P8")


class SimulatedDisgust(Simulated):
    """Two sequences of 100 trials of 3.6 s, with no pause, on eight channels.

    An emotion adds a gamma rhythm under its channel, but for a lapse of concentration of up to a
    third of each trial. The class ``relax`` adds nothing.

    Parameters
    ----------
    n_subjects : int
    n_trials : int
        In each of the two sequences, which are the sessions.
    emotions : mapping, optional
        The channel of each emotion. By default ``{"disgust": "T8"}``.
    sfreq, effect, band, variability, seed
        See :class:`emoframe.datasets.Simulated`.
    """

    def __init__(
        self,
        *,
        n_subjects: int = 10,
        n_trials: int = 100,
        emotions: Mapping[str, str] | None = None,
        sfreq: float = 500.0,
        effect: float = 1.0,
        band: tuple[float, float] = (32.0, 42.0),
        variability: float = 0.3,
        seed: int = 0,
    ) -> None:
        self.emotions = dict(emotions or {"disgust": "T8"})
        if "relax" in self.emotions:
            raise EmoframeError(
                "'relax' is the class without an emotion; leave it out of emotions."
            )
        for channel in self.emotions.values():
            match_channels([channel], CHANNELS, "The simulation")
        super().__init__(
            n_subjects=n_subjects,
            n_sessions=2,
            n_trials=n_trials,
            duration=3.6,
            gap=0.0,
            sfreq=sfreq,
            channels=CHANNELS,
            classes=["relax", *self.emotions],
            effect=effect,
            band=band,
            variability=variability,
            seed=seed,
            code="iacoviello2015-simulated",
        )

    def schedule(self, rng: np.random.Generator) -> pd.DataFrame:
        """Draw the order of the symbols. Nothing is rated."""
        return super().schedule(rng)[["label", "onset", "duration"]]

    def plant(
        self, data: np.ndarray, trials: pd.DataFrame, head: Head, rng: np.random.Generator
    ) -> None:
        """Add each emotion's rhythm to its trials."""
        n_times = int(self.duration * self.sfreq)
        for emotion, channel in self.emotions.items():
            pattern = 5 * self.effect * head.gain * head.topography(channel)
            for onset in trials.loc[trials["label"] == emotion, "onset"]:
                wave = band_noise(rng, 1, n_times, self.sfreq, self.band)[0]
                lapse = rng.integers(n_times)
                wave[lapse : lapse + rng.integers(n_times // 3)] = 0
                first = round(onset * self.sfreq)
                data[:, first : first + n_times] += np.outer(pattern, wave)
