"""Windows labelled from self-assessed ratings."""

from copy import copy
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset

from emoframe.errors import EmoframeError, listed
from emoframe.paradigms.windows import Windows
from emoframe.signal import EpochSet, Signal

_BASELINE = ["baseline_onset", "baseline_duration"]


class Affect(Windows):
    """Windows whose label is a rating's side of a threshold.

    Parameters
    ----------
    length, step : float
        See :class:`Windows`.
    target : str
        The rating column, such as ``"valence"`` or ``"arousal"``, for the labels ``low`` and
        ``high``; or ``"quadrants"``, for ``HVHA``, ``HVLA``, ``LVHA`` and ``LVLA``.
    threshold : float, optional
        A rating above it is high. By default the middle of the dataset's scale, or 5.
    neutral : float or tuple of float, optional
        Drop trials rated within this distance of the threshold, or in this range, ends included.
    baseline : bool or tuple of float
        Correct each trial by its own baseline: ``True`` for the one that the dataset gives, or a
        stretch in seconds from the trial's onset, such as ``(-3, 0)``.
    baseline_mode : {"zscore", "mean"}
        Subtract each channel's baseline mean and, for ``"zscore"``, divide by its standard
        deviation, so that power is relative to the baseline's.
    **options
        See :class:`Windows`.
    """

    _unlabelled = "trial is unrated or rated neutral"

    def __init__(
        self,
        length: float = 2.0,
        step: float | None = None,
        *,
        target: str = "valence",
        threshold: float | None = None,
        neutral: float | tuple[float, float] | None = None,
        baseline: bool | tuple[float, float] = False,
        baseline_mode: Literal["zscore", "mean"] = "zscore",
        **options: Any,
    ) -> None:
        self.target = target.lower()
        self.threshold = threshold
        self.neutral = neutral
        self.baseline_mode = baseline_mode
        super().__init__(length, step, **options)
        self.baseline = baseline

    def for_dataset(self, dataset: BaseDataset) -> "Affect":
        """Take the threshold from the dataset's rating scale, unless one was given."""
        scale = getattr(dataset, "rating_scale", None)
        if self.threshold is not None or scale is None:
            return self
        paradigm = copy(self)
        paradigm.threshold = float(np.mean(scale))
        return paradigm

    def label(self, trials: pd.DataFrame, name: str) -> pd.Series:
        """Turn ratings into labels."""
        if self.target != "quadrants":
            return self._side(trials, self.target, name)
        valence, arousal = (self._side(trials, column, name) for column in ("valence", "arousal"))
        labels = [
            f"{v[0]}V{a[0]}A".upper() if v and a else ""
            for v, a in zip(valence, arousal, strict=True)
        ]
        return pd.Series(labels, trials.index, str)

    def _side(self, trials: pd.DataFrame, column: str, name: str) -> pd.Series:
        if column not in trials:
            raise EmoframeError(
                f"The trials of {name} have no rating {column!r}. Their columns: {listed(trials)}."
            )
        ratings = pd.to_numeric(trials[column], errors="coerce")
        for text in trials[column][ratings.isna()].dropna():
            if text != "":
                raise EmoframeError(f"{name}: the {column} rating {text!r} is not a number.")
        threshold = 5.0 if self.threshold is None else self.threshold
        unused = ratings.isna()
        if isinstance(self.neutral, int | float):
            unused |= (ratings - threshold).abs() <= self.neutral + 1e-9
        elif self.neutral is not None:
            unused |= ratings.between(*self.neutral)
        sides = np.where(unused, "", np.where(ratings > threshold, "high", "low"))
        return pd.Series(sides, trials.index, str)

    def cut(self, signal: Signal, trials: pd.DataFrame) -> EpochSet:
        """Cut windows, and correct each by its trial's baseline."""
        if not self.baseline:
            return super().cut(signal, trials)
        if not isinstance(self.baseline, bool):
            first, last = self.baseline
            trials = trials.assign(
                baseline_onset=trials["onset"] + first, baseline_duration=last - first
            )
        elif not set(_BASELINE) <= set(trials):
            raise EmoframeError(
                "`baseline: true` needs the columns baseline_onset and baseline_duration. Or give "
                "a stretch in seconds from each trial's onset, such as `baseline: [-3, 0]`."
            )
        epochs = self._cut(signal, trials, ["label", "trial", *_BASELINE])
        offset, scale = np.full((2, len(epochs), len(signal.data)), np.nan)
        for (onset, duration), rows in epochs.metadata.groupby(_BASELINE).indices.items():
            n_times = round(duration * signal.layout.sfreq)
            (sample,), _, (fault,) = signal.locate(np.array([onset]), n_times)
            if n_times > 1 and not fault:
                stretch = signal.data[:, sample : sample + n_times]
                offset[rows], scale[rows] = stretch.mean(axis=1), stretch.std(axis=1)
        return replace(
            epochs,
            metadata=epochs.metadata.drop(columns=_BASELINE),
            offset=offset,
            scale=np.where(scale > 1e-6, scale, 1.0) if self.baseline_mode == "zscore" else None,
        ).without(np.where(np.isnan(offset[:, 0]), "the trial's baseline is missing", ""))
