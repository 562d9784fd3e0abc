"""Windows labelled from self-assessed ratings."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from moabb.datasets.base import BaseDataset

from emoframe.errors import EmoframeError, listed, unknown
from emoframe.paradigms.windows import Windows
from emoframe.scoring.ratings import SIDES, at_own_median, halves
from emoframe.scoring.targets import Task
from emoframe.signal import EpochSet, Signal

_BASELINE = ["baseline_onset", "baseline_duration"]
_BETWEEN = "|"


class Affect(Windows):
    """Windows labelled by a rating: its side of a threshold, or the rating itself.

    Parameters
    ----------
    length, step : float
        See :class:`Windows`.
    target : str or list of str
        The rating column, such as ``"valence"`` or ``"arousal"``, for the labels ``low`` and
        ``high``; or ``"quadrants"``, for ``HVHA``, ``HVLA``, ``LVHA`` and ``LVLA``. Each of a
        list becomes a part of the study, and they share their features.
    task : {"classification", "regression"}
        With ``"regression"`` the rating is predicted as a number.
    threshold : float or "median", optional
        A rating above it is high. By default the middle of the dataset's scale, or 5. ``"median"``
        is each subject's own; where a subject's trials are trained on, that of those trials.
    neutral : float or tuple of float, optional
        Drop trials rated within this distance of the threshold, or in this range, ends included.
    baseline : bool or tuple of float
        Correct each trial by its own baseline: ``True`` for the one that the dataset gives, or a
        stretch in seconds from the trial's onset, such as ``(-3, 0)``.
    baseline_mode : {"zscore", "mean"}
        Subtract each channel's baseline mean and, for ``"zscore"``, divide by its standard
        deviation, so that power is relative to the baseline's.
    focus : str, optional
        The one of several targets to label by. A study sets it for each part.
    **options
        See :class:`Windows`.
    """

    _unlabelled = "trial is unrated or rated neutral"

    def __init__(
        self,
        length: float = 2.0,
        step: float | None = None,
        *,
        target: str | Sequence[str] = "valence",
        task: Task = "classification",
        threshold: float | Literal["median"] | None = None,
        neutral: float | tuple[float, float] | None = None,
        baseline: bool | tuple[float, float] = False,
        baseline_mode: Literal["zscore", "mean"] = "zscore",
        focus: str | None = None,
        **options: Any,
    ) -> None:
        self.target = target.lower() if isinstance(target, str) else [t.lower() for t in target]
        self.task = task
        self.focus = focus
        self.threshold = threshold
        self.neutral = neutral
        self.baseline_mode = baseline_mode
        super().__init__(length, step, **options)
        self.baseline = baseline
        self._check()

    def _check(self) -> None:
        if self.task not in get_args(Task):
            raise unknown("task", self.task, get_args(Task))
        targets = self._targets
        if not targets or len(set(targets)) < len(targets) or self.focus not in (None, *targets):
            raise EmoframeError(f"target must name each rating once; got {self.target!r}.")
        as_numbers = self.task == "regression"
        if as_numbers and (self.threshold is not None or self.events):
            raise EmoframeError(
                "Regression predicts the rating itself: drop `threshold` and `events`."
            )
        if as_numbers or self.threshold == "median":
            option = "`task: regression`" if as_numbers else "`threshold: median`"
            if "quadrants" in targets:
                raise EmoframeError(
                    f"{option} is for one rating: use `target: [valence, arousal]`."
                )
            if isinstance(self.neutral, int | float):
                raise EmoframeError(f"With {option}, give `neutral` as a range, such as [4, 6].")

    @property
    def _targets(self) -> list[str]:
        return [self.target] if isinstance(self.target, str) else self.target

    @property
    def _unlabelled_late(self) -> str:
        reason = "epoch is unrated or rated neutral"
        return reason + ", or its subject's ratings never differ" * (self.threshold == "median")

    @property
    def labels_late(self) -> bool:
        """Whether epochs are cut with their ratings for a label, until :meth:`label_epochs`."""
        return self.task == "regression" or self.threshold == "median" or len(self._targets) > 1

    def identity(self) -> str:
        """Digest what decides the epochs, which is the same for each of several targets."""
        return Windows.identity(self._focused(None))

    def _focused(self, target: str | None) -> "Affect":
        paradigm = copy(self)
        paradigm.focus = target
        return paradigm

    def for_dataset(self, dataset: BaseDataset) -> "Affect":
        """Take the threshold from the dataset's rating scale, unless one was given."""
        scale = getattr(dataset, "rating_scale", None)
        if self.threshold is not None or scale is None or self.task == "regression":
            return self
        paradigm = copy(self)
        paradigm.threshold = float(np.mean(scale))
        return paradigm

    def label(self, trials: pd.DataFrame, name: str) -> pd.Series:
        """Turn ratings into labels or, if :attr:`labels_late`, into a text that holds them all."""
        each = [self._label_by(target, trials, name) for target in self._targets]
        texts = [_BETWEEN.join(labels) if any(labels) else "" for labels in zip(*each, strict=True)]
        return pd.Series(texts, trials.index, str)

    def label_epochs(self, epochs: pd.DataFrame) -> pd.DataFrame:
        """Label all of a dataset's epochs by one target; ``""`` leaves an epoch out."""
        if by_target(self):
            raise EmoframeError(
                f"This takes one target at a time, and the paradigm has {listed(self._targets)}. "
                f"Choose one, as with --set paradigm.target={self._targets[0]}."
            )
        position = self._targets.index(self.focus or self._targets[0])
        labels = epochs["label"].str.split(_BETWEEN).str[position]
        if self.task == "regression" or self.threshold == "median":
            epochs = with_ratings(epochs, labels, self.task)
            labels = epochs["label"]
        return epochs.assign(label=labels.where(labels.isin(self.events or labels), ""))

    def _reason_to_skip(self, label: str) -> str:
        return "" if self.labels_late and label else super()._reason_to_skip(label)

    def _label_by(self, target: str, trials: pd.DataFrame, name: str) -> list[str]:
        if target == "quadrants":
            valence, arousal = (self._label_by(one, trials, name) for one in ("valence", "arousal"))
            sides = zip(valence, arousal, strict=True)
            return [f"{v[0]}V{a[0]}A".upper() if v and a else "" for v, a in sides]
        if target not in trials:
            raise EmoframeError(
                f"The trials of {name} have no rating {target!r}. Their columns: {listed(trials)}."
            )
        ratings = pd.to_numeric(trials[target], errors="coerce").astype(float)
        for text in trials[target][~np.isfinite(ratings)].dropna():
            if text != "":
                raise EmoframeError(f"{name}: the {target} rating {text!r} is not a number.")
        threshold = self.threshold if isinstance(self.threshold, int | float) else 5.0
        unused = ratings.isna()
        if isinstance(self.neutral, int | float):
            unused |= (ratings - threshold).abs() <= self.neutral + 1e-9
        elif self.neutral is not None:
            unused |= ratings.between(*self.neutral)
        labels = np.where(ratings > threshold, "high", "low")
        if self.task == "regression" or self.threshold == "median":
            labels = np.array([repr(rating) for rating in ratings.tolist()], str)
        return np.where(unused, "", labels).tolist()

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


def by_target(paradigm: Any) -> dict[str, Affect]:
    """Return a paradigm for each of several targets; none if there is only one."""
    if not isinstance(paradigm, Affect) or paradigm.focus or len(paradigm._targets) < 2:
        return {}
    return {target: paradigm._focused(target) for target in paradigm._targets}


def with_ratings(epochs: pd.DataFrame, texts: pd.Series, task: Task) -> pd.DataFrame:
    """Give epochs the ``rating`` that each text holds, and its side for a ``label``.

    For regression the side only stratifies the folds, and lets the design be judged. For
    classes, a subject who always gives one rating has no sides.
    """
    epochs = epochs.assign(rating=texts.replace("", "nan").astype(float), label="")
    rated = epochs[texts != ""]
    if task == "classification":
        rated = rated[rated.groupby(["dataset", "subject"])["rating"].transform("nunique") > 1]
    if len(rated):
        names = ["dataset", "subject"], ["session"], ["trial"]
        subject, session, trial = (rated.groupby(key, sort=False).ngroup().values for key in names)
        if task == "regression":
            sides = halves(rated["rating"].to_numpy(), trial, np.column_stack([subject, session]))
        else:
            sides = at_own_median(rated)
        epochs.loc[rated.index, "label"] = np.array(SIDES)[sides]
    return epochs
