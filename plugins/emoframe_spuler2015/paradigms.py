"""Segmentation: epochs locked to each error, or windows that slide over the whole recording."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from emoframe.datasets import Recording
from emoframe.errors import EmoframeError
from emoframe.paradigms import ERP, TrialParadigm
from emoframe.signal import EpochSet, Signal
from emoframe_spuler2015.events import NO_ERROR, check_names, end_of, sort_events

Runs = Sequence[tuple[int, Recording]]
_SLACK = 1e-6  # Seconds: far below a sample, and far above the rounding of these times.


class SynchronousErrP(ERP):
    """Cut an epoch from each error's onset, and one labelled ``none`` from each long gap.

    Parameters
    ----------
    tmin, tmax : float
        First and last sample of an epoch, in seconds from the onset.
    errors : sequence of str, optional
        The labels that are errors. By default all but ``correct``.
    correct : str, optional
        The label of events without an error, if the data marks them. They then take the place of
        the gaps. By default a label that reads "none", "correct" or "no error".
    gap : float
        The shortest time from the end of one error to the next that yields an epoch, from its
        middle, in seconds. An error lasts its own duration, and at least to the end of its epoch.
    **options
        See :class:`emoframe.paradigms.ERP`. ``events`` picks the classes to contrast; an error
        that it leaves out still interrupts a gap.
    """

    def __init__(
        self,
        tmin: float = 0.0,
        tmax: float = 1.0,
        *,
        errors: Sequence[str] | None = None,
        correct: str | None = None,
        gap: float = 3.0,
        **options: Any,
    ) -> None:
        check_names(errors, correct)
        if not gap >= tmax - tmin:
            raise EmoframeError(f"gap must hold an epoch of {tmax - tmin:g} s; got {gap} s.")
        self.errors = errors
        self.correct = correct
        self.gap = gap
        super().__init__(tmin, tmax, **options)

    def epochs(self, runs: Runs) -> EpochSet:
        """Cut with every error in view, then keep the classes that ``events`` names."""
        return _epochs_of_events(self, runs)

    def cut(self, signal: Signal, trials: pd.DataFrame) -> EpochSet:
        """Cut an epoch for each error and for each stretch without one."""
        found = sort_events(trials, self.errors, self.correct, self.tmax)
        others, dropped = found.correct, found.ignored
        if self.correct is None and others.empty:
            others = self._gaps(found.errors)
            n_short = max(len(found.errors) - 1, 0) - len(others)
            dropped += Counter({f"gap between errors is shorter than {self.gap:g} s": n_short})
        rows = pd.concat([found.errors, others]).sort_values("onset", kind="stable")
        epochs = super().cut(signal, rows.reset_index(drop=True))
        return replace(epochs, dropped=epochs.dropped + dropped)

    def _gaps(self, errors: pd.DataFrame) -> pd.DataFrame:
        before, after = errors.iloc[:-1], errors.iloc[1:].set_axis(errors.index[:-1])
        first, last = before["end"].cummax(), after["onset"]
        inside_trial = before["trial"] == after["trial"]
        gaps = before.assign(
            label=NO_ERROR,
            trial=before["trial"].where(inside_trial, before["trial"].map("{}-gap".format)),
            onset=(first + last - self.tmin - self.tmax) / 2,
        )
        return gaps[last - first >= self.gap - _SLACK]


class AsynchronousErrP(TrialParadigm):
    """Slide a window over the whole recording, as a live detector does.

    A window has an error's label if the onset lies in its first ``tolerance`` seconds, and else
    the label ``none``. Every window is scored, but one labelled ``none`` that touches an error is
    not trained on. A trial is an error with the windows that are nearer to it than to another.

    Parameters
    ----------
    length, step : float
        Length of a window, and the time from one to the next, in seconds.
    tolerance : float
        In seconds. It is at least ``step``, so that every error has a window.
    errors : sequence of str, optional
        The labels that are errors. By default all but ``correct``.
    correct : str, optional
        The label of events without an error, which count as background. By default a label that
        reads "none", "correct" or "no error".
    **options
        See :class:`emoframe.paradigms.TrialParadigm`. ``events`` picks the classes to contrast; an
        error that it leaves out is still kept out of training.
    """

    def __init__(
        self,
        length: float = 1.0,
        step: float = 0.0625,
        *,
        tolerance: float = 0.125,
        errors: Sequence[str] | None = None,
        correct: str | None = None,
        **options: Any,
    ) -> None:
        check_names(errors, correct)
        for name, value in {"step": step, "tolerance": tolerance}.items():
            if not 0 < value <= length < np.inf:
                raise EmoframeError(
                    f"{name} must be above 0 s and at most the length of {length} s; got {value}."
                )
        self.length = length
        self.step = step
        self.tolerance = tolerance
        self.errors = errors
        self.correct = correct
        super().__init__(**options)

    def epochs(self, runs: Runs) -> EpochSet:
        """Cut with every error in view, then keep the classes that ``events`` names."""
        epochs, (position, recording) = _epochs_of_events(self, runs), runs[0]
        # A recording without errors is one trial.
        trial = epochs.metadata["trial"].replace("", f"s{recording.subject}r{position + 1}")
        return replace(epochs, metadata=epochs.metadata.assign(trial=trial))

    def cut(self, signal: Signal, trials: pd.DataFrame) -> EpochSet:
        """Cut and label every window."""
        sfreq = signal.layout.sfreq
        if self.step * sfreq < 1 - _SLACK:
            raise EmoframeError(
                f"A step of {self.step:g} s is finer than one sample at {sfreq:g} Hz."
            )
        found = sort_events(trials, self.errors, self.correct, self.length)
        starts = np.arange(0, end_of(signal) - self.length + _SLACK, self.step)
        rows, n_missed = self._label(starts, found.errors)
        epochs = EpochSet.cut(signal, rows, round(self.length * sfreq))
        missed = Counter({"error has no window: too near the end or another error": n_missed})
        return replace(epochs, dropped=epochs.dropped + found.ignored + missed)

    def _label(self, starts: np.ndarray, errors: pd.DataFrame) -> tuple[pd.DataFrame, int]:
        """Describe each window, and count the errors that none stands for."""
        rows = pd.DataFrame({"label": NO_ERROR, "trial": "", "onset": starts, "trainable": True})
        if errors.empty:
            return rows, 0
        onsets = errors["onset"].to_numpy()
        following = np.searchsorted(onsets, starts - _SLACK)
        lead = np.append(onsets, np.inf)[following] - starts
        holds = lead < max(self.tolerance, self.step) - _SLACK
        busy_until = np.append(-np.inf, errors["end"].cummax())[following]
        clear = (lead >= self.length - _SLACK) & (starts >= busy_until - _SLACK)
        nearest = np.searchsorted((onsets[:-1] + onsets[1:]) / 2, starts)
        owner = np.where(holds, following, nearest)
        rows = rows.assign(
            label=np.where(holds, errors["label"].to_numpy()[owner], NO_ERROR),
            trial=errors["trial"].to_numpy()[owner],
            trainable=holds | clear,
        )
        return rows, len(errors) - len(np.unique(owner[holds]))


def _epochs_of_events(paradigm: TrialParadigm, runs: Runs) -> EpochSet:
    """Apply ``events`` after cutting. Applied before, the errors left out would pass for none."""
    if paradigm.events is None:
        return TrialParadigm.epochs(paradigm, runs)
    unfiltered = copy(paradigm)
    unfiltered.events = None
    epochs = TrialParadigm.epochs(unfiltered, runs)
    labels = epochs.metadata["label"]
    reasons = labels.map("epoch labelled {!r}, which is not among the paradigm's events".format)
    return epochs.without(np.where(labels.isin(paradigm.events), "", reasons))
