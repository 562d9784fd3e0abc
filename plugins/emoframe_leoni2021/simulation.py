"""A simulation in the paper's layout, with a wave planted for each node of its tree."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from emoframe.datasets import Head, Recording, Simulated
from emoframe.errors import EmoframeError
from emoframe_leoni2021.tree import STIMULI

# The paper shows its cap only in a figure. These 122 sites include all that its Table 4 names.
_CAP = """
    Fp1 Fpz Fp2 AFp3h AFp4h AF7 AF3 AFz AF4 AF8 AFF5h AFF1 AFF2 AFF6h F7 F5 F3 F1 Fz F2 F4 F6 F8
    FFT7h FFC5h FFC3h FFC1h FFC2h FFC4h FFC6h FFT8h FT9 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 FT10
    FTT7h FCC5h FCC3h FCC1h FCC2h FCC4h FCC6h FTT8h T7 C5 C3 C1 Cz C2 C4 C6 T8
    TTP7h CCP5h CCP3h CCP1h CCP2h CCP4h CCP6h TTP8h TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8
    TPP9h TPP7h CPP5h CPP3h CPP1h CPP2h CPP4h CPP6h TPP8h TPP10h P9 P7 P5 P3 P1 Pz P2 P4 P6 P8 P10
    PPO9h PPO5h PPO1 PPO2 PPO6h PPO10h PO9 PO7 PO3 POz PO4 PO8 PO10
    POO9h POO3h POO4h POO10h O1 Oz O2 OI1h OI2h I1 Iz I2
"""
CHANNELS = tuple(_CAP.split())

SOURCES = {
    "picture vs not picture": ("Iz", 0.15),
    "living vs not living": ("PPO5h", 0.2),
    "animal vs human": ("C5", 0.3),
    "body vs face": ("AFp4h", 0.4),
    "adult vs infant": ("FT7", 0.5),
    "written vs thing": ("P9", 0.35),
    "letter vs word": ("TPP9h", 0.6),
    "checkerboard vs other thing": ("CCP3h", 0.25),
    "tool vs object": ("T8", 0.55),
    "video vs audio": ("PO10", 0.2),
    "biological vs mechanical": ("PPO2", 0.45),
    "music vs not music": ("TPP7h", 0.3),
    "spoken-word vs vocal": ("P6", 0.65),
}
"""For each node, the electrode over its source and when its wave peaks, in seconds."""


class SimulatedStimuli(Simulated):
    """Simulated runs in which the 14 stimuli come in random order, 1.5 s each.

    At every node of the paper's tree, one branch adds a wave and the other subtracts it; see
    ``SOURCES``. One trial in twenty holds a blink that is large enough to be rejected.

    Parameters
    ----------
    n_subjects : int
    repetitions : int
        How often a subject meets each stimulus.
    sfreq : float
        Sampling rate, in Hz.
    channels : sequence of str
        Electrodes of the 10-05 system.
    effect : float
        Each wave's peak at its source, in units of a single trial's background, which is about
        2.5 microvolts. At 0 the stimuli do not differ.
    variability : float
        How much subjects differ; see :class:`~emoframe.datasets.Head`.
    seed : int
    code : str
        The name in result tables.
    """

    def __init__(
        self,
        *,
        n_subjects: int = 21,
        repetitions: int = 40,
        sfreq: float = 512.0,
        channels: Sequence[str] = CHANNELS,
        effect: float = 1.0,
        variability: float = 0.3,
        seed: int = 0,
        code: str = "leoni2021-simulated",
    ) -> None:
        if repetitions < 1:
            raise EmoframeError(f"{code}: repetitions must be at least 1; got {repetitions}.")
        # Runs of about two minutes, as in the paper. A whole session would take gigabytes.
        per_run = next(n for n in (4, 3, 2, 1) if repetitions % n == 0)
        self.n_runs = repetitions // per_run
        super().__init__(
            n_subjects=n_subjects,
            n_trials=per_run * len(STIMULI.labels),
            duration=1.5,
            gap=0.95,
            sfreq=sfreq,
            channels=channels,
            classes=STIMULI.labels,
            effect=effect,
            variability=variability,
            seed=seed,
            code=code,
        )

    def recordings(self, subject: int | str) -> list[Recording]:
        """List a subject's runs, which make one session."""
        return [
            Recording(
                subject,
                "0",
                str(run),
                f"{self.code}, subject {subject}, run {run}",
                partial(self.simulate, int(subject), run),
            )
            for run in range(self.n_runs)
        ]

    def schedule(self, rng: np.random.Generator) -> pd.DataFrame:
        """Draw a run's trials."""
        return super().schedule(rng)[["label", "onset", "duration"]]

    def plant(
        self, data: np.ndarray, trials: pd.DataFrame, head: Head, rng: np.random.Generator
    ) -> None:
        """Add each stimulus's response, and the blinks."""
        # The paper's limit of 50 microvolts lost only 5 % of trials, so its background was quiet.
        data *= 0.25 / head.gain
        times = np.arange(int(self.duration * self.sfreq)) / self.sfreq

        def wave(channel: str, peak: float) -> np.ndarray:
            return np.outer(head.topography(channel), np.exp(-0.5 * ((times - peak) / 0.08) ** 2))

        responses = dict.fromkeys(STIMULI.labels, 2 * wave("Cz", 0.2))
        for _, node in STIMULI.splits():
            contrast = 2.5 * self.effect * head.gain * wave(*SOURCES[node.question])
            for sign, branch in zip((1, -1), node.children, strict=True):
                responses |= {label: responses[label] + sign * contrast for label in branch.labels}
        for label, onset in zip(trials["label"], trials["onset"], strict=True):
            first = round(onset * self.sfreq)
            data[:, first : first + len(times)] += responses[label]
            if rng.random() < 0.05:
                data[:, first : first + len(times)] += 150 * wave("Fpz", rng.uniform(0.3, 1.2))
