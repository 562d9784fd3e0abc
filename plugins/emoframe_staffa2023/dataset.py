"""Simulated recordings in the paper's layout."""

from typing import Any

import numpy as np
import pandas as pd

from emoframe.datasets import Head, Simulated

_STEP = 0.51  # One unit of the EPOC's converter, in microvolts.
_KNOT_SECONDS = 20.0


class SimulatedRobot(Simulated):
    """Simulated EPOC recordings of people who meet a positive and a negative robot.

    The positive robot adds an alpha rhythm under F4, which raises the valence index. The number
    and length of the trials are ours; the supplement does not give them.

    Parameters
    ----------
    n_subjects, n_trials : int
    duration : float
        Of a trial, in seconds.
    offset : float
        The headset's mean level, in microvolts.
    wander : float
        The spread of each channel's level as it drifts, in microvolts.
    **options
        See :class:`emoframe.datasets.Simulated`.
    """

    def __init__(
        self,
        *,
        n_subjects: int = 10,
        n_trials: int = 10,
        duration: float = 10.0,
        offset: float = 4180.0,
        wander: float = 30.0,
        **options: Any,
    ) -> None:
        self.offset = offset
        self.wander = wander
        layout: dict[str, Any] = {
            "device": "emotiv-epoc",
            "effect_channel": "F4",
            "band": (8.0, 14.0),
            "code": "staffa2023-simulated",
        }
        super().__init__(
            n_subjects=n_subjects, n_trials=n_trials, duration=duration, **layout | options
        )

    def plant(
        self, data: np.ndarray, trials: pd.DataFrame, head: Head, rng: np.random.Generator
    ) -> None:
        """Add the effect, then the headset's offset, drift and rounding, in place."""
        super().plant(data, trials, head, rng)
        times = np.arange(data.shape[1]) / self.sfreq
        knots = np.arange(0, times[-1] + _KNOT_SECONDS, _KNOT_SECONDS)
        for channel in data:
            levels = self.offset + self.wander * rng.standard_normal(len(knots))
            channel += np.interp(times, knots, levels)
        data[:] = np.round(data / _STEP) * _STEP
