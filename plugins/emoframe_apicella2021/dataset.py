"""Simulated recordings in the paper's layout."""

import numpy as np
import pandas as pd

from emoframe.datasets import Head, Simulated
from emoframe.errors import EmoframeError
from emoframe_apicella2021.reference import NORMATIVE_SCALE, SELF_SCALE, rescale, select_stimuli


class SimulatedValence(Simulated):
    """Helmate recordings of 13 negative and 13 positive pictures, each shown for 5 s in 30.

    Positive pictures add an alpha rhythm under Fp2. Blinks come at random. Each trial has its
    ``stimulus``, that picture's ``normative`` rating (1-7) and the subject's ``valence`` (1-5); the
    ratings do not depend on ``effect``.

    Parameters
    ----------
    n_subjects : int
    n_pictures : int
        Of each class.
    sfreq, effect, effect_channel, band, variability, seed
        See :class:`emoframe.datasets.Simulated`.
    """

    rating_scale = SELF_SCALE

    def __init__(
        self,
        *,
        n_subjects: int = 25,
        n_pictures: int = 13,
        sfreq: float = 512.0,
        effect: float = 1.0,
        effect_channel: str = "Fp2",
        band: tuple[float, float] = (8.0, 13.0),
        variability: float = 0.3,
        seed: int = 0,
    ) -> None:
        if not 1 <= n_pictures <= 100:
            raise EmoframeError(f"n_pictures must be from 1 to 100; got {n_pictures}.")
        super().__init__(
            n_subjects=n_subjects,
            n_trials=2 * n_pictures,
            duration=5.0,
            gap=25.0,
            device="helmate",
            sfreq=sfreq,
            effect=effect,
            effect_channel=effect_channel,
            band=band,
            variability=variability,
            seed=seed,
            code="apicella2021-simulated",
        )

    def pictures(self) -> pd.DataFrame:
        """Choose the pictures that all subjects see from an invented pool, as the paper does."""
        rng = np.random.default_rng([self.seed, 0])
        normative = rng.uniform(1.32, 6.28, 900).round(2)
        labels = select_stimuli(normative, _ratings(np.tile(normative, (12, 1)).T, rng))
        pool = pd.DataFrame(
            {"stimulus": np.arange(900) + 1, "label": labels, "normative": normative}
        )
        return pool[labels != ""].groupby("label").head(self.n_trials // 2)

    def schedule(self, rng: np.random.Generator) -> pd.DataFrame:
        """Show the pictures in random order, and let the subject rate each."""
        shown = self.pictures().sample(frac=1, random_state=rng, ignore_index=True)
        onsets = 10.0 + np.arange(len(shown)) * (self.duration + self.gap)
        return shown.assign(
            onset=onsets,
            duration=self.duration,
            valence=_ratings(shown["normative"].to_numpy(), rng),
            baseline_onset=onsets - 10,
            baseline_duration=5.0,
        )

    def plant(
        self, data: np.ndarray, trials: pd.DataFrame, head: Head, rng: np.random.Generator
    ) -> None:
        """Add the effect, and a blink of about 100 microvolts every 6 s on average."""
        super().plant(data, trials, head, rng)
        blink = np.hanning(round(0.3 * self.sfreq))
        pattern = 130 * head.gain * head.topography("Fpz")
        n_blinks = rng.poisson(data.shape[1] / self.sfreq / 6)
        for first in rng.integers(0, data.shape[1] - len(blink), n_blinks):
            data[:, first : first + len(blink)] += np.outer(pattern, blink)


def _ratings(normative: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    felt = rescale(normative, NORMATIVE_SCALE) + rng.normal(0, 0.7, normative.shape)
    return np.clip(np.rint(felt), *SELF_SCALE)
