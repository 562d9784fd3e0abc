"""Simulated recordings in the paper's layout."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from emoframe.datasets import Contents, Head, Simulated, pink_noise
from emoframe.errors import EmoframeError
from emoframe.io import make_raw
from emoframe_spuler2015.dataset import CHANNELS, EOG_CHANNELS, ERRORS

# Time and width in seconds, and height, of each deflection. They are made up, not measured.
_DEFLECTIONS = {
    "execution": ((0.22, 0.025, 0.5), (0.29, 0.03, -0.9), (0.38, 0.04, 1.0), (0.5, 0.06, -0.5)),
    "outcome": ((0.2, 0.04, -0.8), (0.42, 0.08, 1.0)),
}
_MICROVOLTS = 20.0
_JITTER = 0.015  # Seconds.


def error_waveform(kind: str, times: np.ndarray) -> np.ndarray:
    """Return an ``"execution"`` or ``"outcome"`` potential that peaks near 1; ``times`` in s."""
    at, width, height = np.array(_DEFLECTIONS[kind]).T
    return np.exp(-0.5 * (np.subtract.outer(times, at) / width) ** 2) @ height


class SimulatedErrors(Simulated):
    """Simulated play, with error potentials under FCz and blinks that are unrelated to them.

    An execution error of 2 s starts every 5 to 8 s; an outcome error follows one in three.

    Parameters
    ----------
    n_subjects : int
    minutes : float
        Length of each subject's recording.
    sfreq : float
        Sampling rate, in Hz.
    channels : sequence of str
        The EEG channels; three EOG channels follow them.
    effect : float
        Peak of the error potentials, in units of 20 microvolts at their source. At 0 there is
        nothing to find.
    variability : float
        How much subjects differ; see :class:`emoframe.datasets.Head`.
    seed : int
    """

    def __init__(
        self,
        *,
        n_subjects: int = 10,
        minutes: float = 30.0,
        sfreq: float = 512.0,
        channels: Sequence[str] = CHANNELS,
        effect: float = 1.0,
        variability: float = 0.3,
        seed: int = 0,
    ) -> None:
        if not 0.5 <= minutes <= 240:
            raise EmoframeError(f"minutes must be from 0.5 to 240; got {minutes}.")
        self.minutes = minutes
        super().__init__(
            n_subjects=n_subjects,
            sfreq=sfreq,
            channels=channels,
            classes=ERRORS,
            effect=effect,
            variability=variability,
            seed=seed,
            code="spuler2015-simulated",
        )

    def simulate(self, subject: int, session: int = 0) -> Contents:
        """Draw one recording. The same arguments give the same recording."""
        head = Head(self.channels, np.random.default_rng([self.seed, subject]), self.variability)
        order, noise, effect, eyes = np.random.default_rng([self.seed, subject, 1]).spawn(4)
        trials = self.schedule(order)
        data = head.background(noise, round(self.minutes * 60 * self.sfreq), self.sfreq, self.drift)
        self.plant(data, trials, head, effect)
        data = np.vstack([data, self._add_blinks(data, head, eyes)])
        return Contents(make_raw(data, [*self.channels, *EOG_CHANNELS], self.sfreq), trials)

    def schedule(self, rng: np.random.Generator) -> pd.DataFrame:
        """Draw the times of the errors."""
        seconds = self.minutes * 60
        starts = np.cumsum(rng.uniform(5, 8, int(seconds / 5)))
        starts = starts[starts < seconds - 3]
        followed = np.flatnonzero(rng.permutation(len(starts) - 1) % 3 == 0)
        outcomes = rng.uniform(starts[followed] + 2, starts[followed + 1] - 1)
        tables = [
            pd.DataFrame({"label": "execution", "onset": starts, "duration": 2.0}),
            pd.DataFrame({"label": "outcome", "onset": outcomes, "duration": 0.0}),
        ]
        trials = pd.concat(tables).sort_values("onset", ignore_index=True)
        return trials.assign(onset=(trials["onset"] * self.sfreq).round() / self.sfreq)

    def plant(
        self, data: np.ndarray, trials: pd.DataFrame, head: Head, rng: np.random.Generator
    ) -> None:
        """Add each error's potential to ``data``, in place."""
        pattern = _MICROVOLTS * self.effect * head.gain * head.topography("FCz")
        times = np.arange(round(self.sfreq)) / self.sfreq
        for trial in trials.itertuples():
            first = round(trial.onset * self.sfreq)
            wave = error_waveform(trial.label, times - rng.normal(0, _JITTER))
            data[:, first : first + len(wave)] += np.outer(pattern, wave)

    def _add_blinks(self, data: np.ndarray, head: Head, rng: np.random.Generator) -> np.ndarray:
        """Add ten blinks a minute to ``data``, in place, and return the EOG."""
        n_times, shape = data.shape[1], 150 * np.hanning(round(0.3 * self.sfreq))
        eog = 3 * pink_noise(rng, len(EOG_CHANNELS), n_times, self.sfreq)
        on_scalp = 0.5 * np.outer(head.topography("Fpz", 0.05), shape)
        for first in rng.integers(n_times - len(shape), size=round(10 * self.minutes)):
            data[:, first : first + len(shape)] += on_scalp
            eog[:, first : first + len(shape)] += np.outer([-0.3, 1.0, -0.3], shape)
        return eog
