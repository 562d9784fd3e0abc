"""Labelled trials cut into windows."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.paradigms.base import TrialParadigm
from emoframe.signal import EpochSet, Signal
from emoframe.signal.evoked import check_reject, correct_and_reject


class Windows(TrialParadigm):
    """Cut each labelled trial into windows that remember their trial.

    Parameters
    ----------
    length : float
        Length of a window, in seconds.
    step : float, optional
        Seconds from one window to the next. By default they do not overlap. Each onset is rounded
        to a sample, not the step, so no error builds up.
    last : float, optional
        Use only the last so many seconds of each trial.
    reject : float, optional
        Drop windows in which a channel spans more than this many microvolts, peak to peak.
    **options
        See :class:`TrialParadigm`.
    """

    def __init__(
        self,
        length: float = 2.0,
        step: float | None = None,
        *,
        last: float | None = None,
        reject: float | None = None,
        **options: Any,
    ) -> None:
        for name, value in {"length": length, "step": step, "last": last}.items():
            if value is not None and not 0 < value < np.inf:
                raise EmoframeError(f"The windows' {name} must be above 0 seconds; got {value}.")
        check_reject(reject)
        self.length = length
        self.step = step or length
        self.last = last
        self.reject = reject
        super().__init__(**options)

    @property
    def _window(self) -> float:
        return self.length

    def cut(self, signal: Signal, trials: pd.DataFrame) -> EpochSet:
        """Cut each trial into as many whole windows as it holds."""
        return self._cut(signal, trials, ["label", "trial"])

    def _cut(self, signal: Signal, trials: pd.DataFrame, carried: list[str]) -> EpochSet:
        sfreq = signal.layout.sfreq
        if min(self.length, self.step) * sfreq < 1 - 1e-9:
            raise EmoframeError(
                f"Windows of {self.length:g} s every {self.step:g} s are finer than one sample "
                f"at {sfreq:g} Hz."
            )
        whole = trials["duration"].to_numpy(float)
        duration = np.minimum(whole, self.last or np.inf)
        counts = np.floor((duration - self.length) / self.step + 1e-6).astype(int).clip(-1) + 1
        trial = np.repeat(np.arange(len(trials)), counts)
        position = np.arange(len(trial)) - np.repeat(np.cumsum(counts) - counts, counts)
        first = trials["onset"].to_numpy(float) + whole - duration
        rows = trials[carried].iloc[trial].assign(onset=first[trial] + position * self.step)
        epochs = EpochSet.cut(signal, rows, round(self.length * sfreq))
        epochs = correct_and_reject(epochs, None, self.reject)
        short = Counter(
            f"trial is shorter than the window length of {self.length:g} s"
            if seconds
            else "marker has no duration to cut windows from; give the dataset a `duration`"
            for seconds in duration[counts == 0]
        )
        return replace(epochs, dropped=epochs.dropped + short)
