"""Find the score above which a detector raises so many false alarms a minute."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from math import floor, inf, log, sqrt

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.pipelines import FitContext
from emoframe_spuler2015.alarms import REACH, near, raised, step_of


@dataclass(frozen=True)
class ScoredWindows:
    """Training windows in time order, each scored by a filter that was fitted without it.

    Attributes
    ----------
    scores : ndarray, shape (n_windows,)
        In standard deviations of the background's; minus infinity for one that no fold tested.
    starts : ndarray, shape (n_windows,)
        In seconds.
    trials : ndarray of int, shape (n_windows,)
    is_onset, is_background : ndarray of bool, shape (n_windows,)
        Whether it stands for an error, and whether it is clear of all.
    """

    scores: np.ndarray
    starts: np.ndarray
    trials: np.ndarray
    is_onset: np.ndarray
    is_background: np.ndarray

    def threshold(self, alarms_per_minute: float, refractory: float) -> tuple[float, float]:
        """Return the threshold for a rate of false alarms, and the minutes that it rests on."""
        # No alarm is false within reach of an error, nor during the rest after it is caught. How
        # many are caught depends a little on the threshold, so that is found twice.
        quiet = self.is_onset.sum() * (2 * REACH + step_of(self.starts))
        first = self._level(alarms_per_minute * self._minutes(quiet), refractory)
        alarms = raised(self.starts[self.scores > first], refractory)
        is_caught = self.is_onset & near(self.starts, alarms, REACH)
        # From the next training window on, that rest is already in the count of alarms.
        unseen = np.diff(self.starts, append=inf)[is_caught]
        quiet += np.maximum(np.minimum(refractory, unseen) - REACH, 0).sum()
        minutes = self._minutes(quiet)
        return self._level(alarms_per_minute * minutes, refractory), minutes

    def _minutes(self, quiet: float) -> float:
        """Return the length of recording that has as much room for false alarms as these windows.

        Training lacks the windows that only touch an error. But for ``quiet`` seconds of them,
        they are taken to be like the background.
        """
        step = step_of(self.starts)
        background = self.is_background.sum() * step
        by_trial = pd.Series(self.starts).groupby(self.trials)
        whole = max((by_trial.max() - by_trial.min() + step).sum(), background + quiet)
        return float(background * whole / (whole - quiet) / 60)

    def _level(self, allowed: float, refractory: float) -> float:
        """Return the score above which as much new data should give so many false alarms."""
        descending = np.unique(self.scores[self.scores > -inf])[::-1].tolist()
        onsets = self.starts[self.is_onset]

        def n_false(level: float) -> int:
            alarms = raised(self.starts[self.scores >= level], refractory)
            return int(np.sum(~near(alarms, onsets, REACH)))

        def peak(rank: int) -> float:
            """Return the height of the false alarm of this rank, which new data beats as often."""
            return descending[bisect_left(descending, rank, hi=len(descending) - 1, key=n_false)]

        if allowed < 1:
            # Gaussian noise crosses a level u at a rate in proportion to exp(-u**2 / 2) (Rice).
            return sqrt(peak(1) ** 2 - 2 * log(allowed))
        whole = floor(allowed)
        return float(np.interp(allowed - whole, [0, 1], [peak(whole), peak(whole + 1)]))


def inner_folds(
    context: FitContext, is_onset: np.ndarray, is_background: np.ndarray, n_folds: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Split windows that are in time order into blocks of whole groups.

    The groups are the coarsest that leave every training set with errors and with background. If
    one trial holds all the errors, only the background is split. A training window shares no
    sample with a test window.
    """

    def splits() -> Iterator[list[tuple[np.ndarray, np.ndarray]]]:
        for groups in context.levels.T:
            tests = _blocks(groups, context.places_of(slice(None))[:, 0], n_folds)
            yield [(context.rest(test, groups), test) for test in tests]
        rows = np.arange(len(is_onset))
        blocks = np.array_split(context.purge(rows[is_background], rows[is_onset]), n_folds)
        yield [(np.setdiff1d(rows, test), test) for test in blocks if len(test)]

    for split in splits():
        folds = [(context.purge(train, test), test) for train, test in split]
        can_train = (is_onset[train].any() and is_background[train].any() for train, _ in folds)
        if folds and all(can_train):
            return folds
    raise EmoframeError(
        "The threshold is fitted in inner folds, for which this training set is too small: it has "
        f"{is_onset.sum()} error(s), and {is_background.sum()} window(s) clear of any error. "
        "Record more, with longer times between errors, or evaluate across subjects."
    )


def _blocks(groups: np.ndarray, subjects: np.ndarray, n_folds: int) -> Iterator[np.ndarray]:
    """Yield the rows of consecutive groups. Subjects who have several are each split alike."""
    in_order = pd.Series(pd.factorize(groups)[0])
    is_within = in_order.groupby(subjects).nunique().max() > 1
    lanes = subjects if is_within else np.zeros_like(subjects)
    rank = in_order.groupby(lanes).rank(method="dense").astype(int) - 1
    fold = rank * n_folds // (rank.groupby(lanes).transform("max") + 1)
    for number in fold.unique():
        yield np.flatnonzero(fold == number)
