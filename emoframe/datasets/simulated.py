"""Simulated EEG with a planted effect of known size."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from emoframe.datasets.base import Contents, EEGDataset, Recording, Subject
from emoframe.datasets.head_model import Head, band_noise
from emoframe.errors import EmoframeError
from emoframe.io import make_raw, match_channels
from emoframe.registry import get_registry
from emoframe.steps import check_band


class Simulated(EEGDataset):
    """Simulated recordings, one per subject and session, with trials in random order.

    Each trial also has a ``valence`` and an ``arousal`` rating from 1 to 9. Valence rises with
    the class; arousal is unrelated to it. A subclass may override :meth:`schedule` and
    :meth:`plant`.

    Parameters
    ----------
    n_subjects, n_sessions : int
    n_trials : int
        Trials in a session, shared equally among the classes.
    duration, gap : float
        Length of a trial, and of the pause before it, in seconds.
    sfreq : float, optional
        Sampling rate, in Hz. By default the device's, or 128.
    channels : sequence of str, optional
        Electrodes of the 10-05 system. By default the device's, or eight.
    device : str, optional
        A registered device.
    classes : sequence of str
    effect : float
        Size of the planted effect in the last class, in units of 5 microvolts at its source. The
        first class has none and the others are evenly spaced. At 0 there is nothing to find.
    kind : {"rhythm", "evoked"}
        A rhythm in ``band`` throughout the trial, or a wave that peaks ``latency`` into it.
    band : tuple of float
        In Hz.
    latency : float
        In seconds.
    effect_channel : str, optional
        The electrode that the effect's source lies under. By default the first.
    variability : float
        How much subjects differ; see :class:`Head`.
    drift : float
        How much the background's amplitude wanders; see :meth:`Head.background`.
    seed : int
    code : str
        The name in result tables.
    """

    simulated = True
    rating_scale = (1.0, 9.0)

    def __init__(
        self,
        *,
        n_subjects: int = 6,
        n_sessions: int = 1,
        n_trials: int = 20,
        duration: float = 6.0,
        gap: float = 1.0,
        sfreq: float | None = None,
        channels: Sequence[str] | None = None,
        device: str | None = None,
        classes: Sequence[str] = ("negative", "positive"),
        effect: float = 1.0,
        kind: Literal["rhythm", "evoked"] = "rhythm",
        band: tuple[float, float] = (8.0, 13.0),
        latency: float = 0.3,
        effect_channel: str | None = None,
        variability: float = 0.3,
        drift: float = 0.2,
        seed: int = 0,
        code: str = "simulated",
    ) -> None:
        if min(n_subjects, n_sessions, n_trials, duration, len(classes)) <= 0 or min(gap, seed) < 0:
            raise EmoframeError(
                f"{code}: n_subjects, n_sessions, n_trials, duration and the number of classes "
                "must be above 0, and gap and seed not below 0."
            )
        if device is not None:
            headset = get_registry().device(device)
            channels, sfreq = channels or headset.channels, sfreq or headset.sfreq
        self.channels = list(channels or ("F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"))
        self.sfreq = float(sfreq or 128)
        self.n_trials = n_trials
        self.duration = duration
        self.gap = gap
        self.classes = list(classes)
        self.effect = effect
        self.kind = kind
        self.band = band
        self.latency = latency
        self.effect_channel = effect_channel or self.channels[0]
        self.variability = variability
        self.drift = drift
        self.seed = seed
        match_channels([self.effect_channel], self.channels, code)
        check_band(*band, self.sfreq, code)
        super().__init__(code, range(1, n_subjects + 1), n_sessions=n_sessions, labels=classes)

    def recordings(self, subject: Subject) -> list[Recording]:
        """List a subject's sessions."""
        return [
            Recording(
                subject,
                str(session),
                "0",
                f"{self.code}, subject {subject}, session {session}",
                partial(self.simulate, int(subject), session),
            )
            for session in range(self.n_sessions)
        ]

    def simulate(self, subject: int, session: int = 0) -> Contents:
        """Draw one recording. The same arguments give the same recording."""
        head = Head(self.channels, np.random.default_rng([self.seed, subject]), self.variability)
        order, noise, effect = np.random.default_rng([self.seed, subject, session + 1]).spawn(3)
        trials = self.schedule(order)
        end = (trials["onset"] + trials["duration"]).max() + self.gap
        data = head.background(noise, round(end * self.sfreq) + 1, self.sfreq, self.drift)
        self.plant(data, trials, head, effect)
        return Contents(make_raw(data, self.channels, self.sfreq), trials)

    def schedule(self, rng: np.random.Generator) -> pd.DataFrame:
        """Draw a session's table of trials; see :class:`Contents`."""
        n_classes = len(self.classes)
        codes = rng.permutation(np.arange(self.n_trials) % n_classes)
        onsets = self.gap + np.arange(self.n_trials) * (self.duration + self.gap)
        return pd.DataFrame(
            {
                "label": np.array(self.classes)[codes],
                "onset": onsets,
                "duration": self.duration,
                "valence": 1 + 8 * (codes + rng.uniform(0.1, 0.9, self.n_trials)) / n_classes,
                "arousal": rng.uniform(1, 9, self.n_trials),
                "baseline_onset": onsets - self.gap,
                "baseline_duration": self.gap,
            }
        )

    def plant(
        self, data: np.ndarray, trials: pd.DataFrame, head: Head, rng: np.random.Generator
    ) -> None:
        """Add the effect to ``data``, ``(n_channels, n_times)`` in microvolts, in place."""
        pattern = 5 * self.effect * head.gain * head.topography(self.effect_channel)
        for trial in trials.itertuples():
            first, n_times = round(trial.onset * self.sfreq), int(trial.duration * self.sfreq)
            if self.kind == "rhythm":
                wave = band_noise(rng, 1, n_times, self.sfreq, self.band)[0]
            else:
                wave = np.exp(-0.5 * ((np.arange(n_times) / self.sfreq - self.latency) / 0.05) ** 2)
            level = self.classes.index(trial.label) / max(len(self.classes) - 1, 1)
            data[:, first : first + n_times] += level * np.outer(pattern, wave)
