"""A detector whose threshold is fitted to the rate of false alarms that its user can bear."""

import warnings
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import floor, inf, log, sqrt
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.pipelines import FitContext
from emoframe.steps import as_epochs
from emoframe_spuler2015.alarms import REACH, REFRACTORY, at_onsets, near, raised, step_of
from emoframe_spuler2015.events import NO_ERROR
from emoframe_spuler2015.matched_filter import MatchedFilter

# A rate that rests on fewer alarms than this is hardly measured.
_FEW_ALARMS = 3
_USUAL_STEP = 0.0625  # Seconds.
_NEEDS_WINDOWS = "The detector needs the sliding windows of the paradigm `errp-async`"


class Detector(ClassifierMixin, BaseEstimator):
    """Flag the windows that a :class:`MatchedFilter` scores above a fitted threshold.

    Each training window is scored by a filter that was fitted without it, in inner folds of
    consecutive trials or, across subjects, of subjects. The threshold is where those scores raise
    false alarms at the rate that is asked for. :meth:`predict` flags every window above it; the
    scores by event and :mod:`emoframe.online` then apply the refractory time.

    Parameters
    ----------
    alarms_per_minute : float
        The false alarms to allow in a minute of recording.
    refractory : float
        How long the detector rests after an alarm, in seconds.
    n_components : int
        See :class:`MatchedFilter`.
    folds : int
        The number of inner folds, or fewer if there are fewer errors or subjects.

    Attributes
    ----------
    threshold_ : float
        In standard deviations of the background's scores.
    resting_class_ : label
        The class of windows without an error.
    """

    def __init__(
        self,
        alarms_per_minute: float = 3.0,
        *,
        refractory: float = REFRACTORY,
        n_components: int = 2,
        folds: int = 5,
    ) -> None:
        self.alarms_per_minute = alarms_per_minute
        self.refractory = refractory
        self.n_components = n_components
        self.folds = folds

    def check_parameters(self, class_names: Sequence[str] | None = None) -> None:
        """Raise unless the rate can be met, and the classes are errors and their absence."""
        if not 0 <= self.refractory < inf:
            raise EmoframeError(f"refractory must be 0 s or more; got {self.refractory}.")
        if not 0 < self.alarms_per_minute < inf:
            raise EmoframeError(
                f"alarms_per_minute must be a number above 0; got {self.alarms_per_minute}."
            )
        if self.alarms_per_minute * self.refractory >= 60:
            raise EmoframeError(
                f"alarms_per_minute must be below {60 / self.refractory:g}, which a detector that "
                f"rests for {self.refractory:g} s reaches by firing whenever it can; got "
                f"{self.alarms_per_minute:g}."
            )
        if self.n_components < 1:
            raise EmoframeError(f"n_components must be at least 1; got {self.n_components}.")
        if self.folds < 2:
            raise EmoframeError(f"folds must be at least 2; got {self.folds}.")
        if class_names is not None and NO_ERROR not in class_names:
            raise EmoframeError(
                f"{_NEEDS_WINDOWS}, where those without an error are labelled {NO_ERROR!r}. The "
                f"labels here are {listed(class_names)}."
            )

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Fit the threshold and the filter to ``(n_windows, n_channels, n_times)``.

        Outside an evaluation, the commonest class is taken to be the one without an error.
        """
        self.check_parameters()
        X, context = as_epochs(X, self), _timed(FitContext.of(len(y), groups, context))
        self.classes_, codes = np.unique(y, return_inverse=True)
        rest = _resting_code(self.classes_, codes, context.class_names)
        self.resting_class_ = self.classes_[rest].item()
        assert context.spans is not None
        order = np.argsort(context.spans[:, 0], kind="stable")
        starts, stops = context.spans[order].T
        if step_of(starts) > 1.01 * np.max(stops - starts):
            raise EmoframeError(f"{_NEEDS_WINDOWS}. These epochs have gaps between them.")
        X, codes, context = X[order], codes[order], context.take(order)
        is_background, is_onset = codes == rest, at_onsets(starts, codes, rest)

        def filter_of(rows: np.ndarray) -> MatchedFilter:
            onsets = rows[is_onset[rows]]
            errors = [onsets[codes[onsets] == kind] for kind in np.unique(codes[onsets])]
            return MatchedFilter(self.n_components).fit(X, errors, rows[is_background[rows]])

        scores = np.full(len(X), -inf)
        for train, test in inner_folds(context, is_onset, is_background, self.folds):
            scores[test] = filter_of(train).decision_function(X[test]).max(axis=1)
        self.minutes_ = _minutes(starts, context.levels[:, -1], is_onset, is_background)
        self.threshold_ = self._threshold(scores, starts, starts[is_onset])
        self.filter_ = filter_of(np.arange(len(X)))
        return self

    def decision_function(self, X: Any) -> np.ndarray:
        """Return by how much each kind of error passes the threshold; for no error, the opposite.

        With two classes it is the second one's alone, ``(n_windows,)``.
        """
        scores = self._class_scores(X)
        return scores[:, 1] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> np.ndarray:
        """Return the error that passes the threshold by most, or else the class without one."""
        return self.classes_[self._class_scores(X).argmax(axis=1)]

    def describe(self) -> dict[str, Any]:
        """Report the threshold, the minutes that it rests on, and the refractory time."""
        return {
            "threshold": self.threshold_,
            "minutes": self.minutes_,
            "refractory": self.refractory,
        }

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags

    def _class_scores(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        margins = self.filter_.decision_function(as_epochs(X, self)) - self.threshold_
        rest = int(np.searchsorted(self.classes_, self.resting_class_))
        return np.insert(margins, rest, -margins.max(axis=1), axis=1)

    def _threshold(self, scores: np.ndarray, starts: np.ndarray, onsets: np.ndarray) -> float:
        """Return the score above which new data should give the false alarms that are allowed."""
        descending = np.unique(scores[scores > -inf])[::-1].tolist()

        def n_false(level: float) -> int:
            alarms = raised(starts[scores >= level], self.refractory)
            return int(np.sum(~near(alarms, onsets, REACH)))

        def peak(count: int) -> float:
            """Return the height of the false alarm of this rank, which new data beats as often."""
            return descending[bisect_left(descending, count, hi=len(descending) - 1, key=n_false)]

        allowed = self.alarms_per_minute * self.minutes_
        if allowed < _FEW_ALARMS:
            warnings.warn(
                f"There is too little training data for {self.alarms_per_minute:g} false alarms a "
                f"minute, so the real rate may be far from it. Measuring that rate takes at least "
                f"{_FEW_ALARMS / self.alarms_per_minute:.3g} minutes away from errors. Record "
                "more, or raise alarms_per_minute.",
                EmoframeWarning,
                stacklevel=3,
            )
        if allowed < 1:
            # Gaussian noise crosses a level u at a rate in proportion to exp(-u**2 / 2) (Rice).
            return sqrt(peak(1) ** 2 - 2 * log(allowed))
        whole = floor(allowed)
        return float(np.interp(allowed - whole, [0, 1], [peak(whole), peak(whole + 1)]))


def inner_folds(
    context: FitContext, is_onset: np.ndarray, is_background: np.ndarray, n_folds: int
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Split windows that are in time order into blocks of whole groups, each tested once.

    The groups are the coarsest that leave every training set with errors and with background. If
    one trial holds all the errors, only the background is split. A training window shares no
    sample with a test window.
    """

    def splits() -> Iterator[list[tuple[np.ndarray, np.ndarray]]]:
        for groups in context.levels.T:
            tests = _blocks(groups, context.places_of(slice(None))[:, 0], n_folds)
            yield [(context.rest(test, groups), test) for test in tests]
        rows = np.arange(len(is_onset))
        blocks = np.array_split(rows[is_background], n_folds)
        yield [(np.setdiff1d(rows, test), test) for test in blocks]

    for split in splits():
        folds = [(context.purge(train, test), test) for train, test in split]
        if all(is_onset[train].any() and is_background[train].any() for train, _ in folds):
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


def _minutes(
    starts: np.ndarray, trials: np.ndarray, is_onset: np.ndarray, is_background: np.ndarray
) -> float:
    """Return the length of recording that has as much room for false alarms as these windows.

    Training lacks the windows that only touch an error. Those out of its reach are taken to be
    like the background, and within reach no alarm is false.
    """
    step = step_of(starts)
    background, in_reach = is_background.sum() * step, is_onset.sum() * (2 * REACH + step)
    by_trial = pd.Series(starts).groupby(trials)
    whole = max((by_trial.max() - by_trial.min() + step).sum(), background + in_reach)
    return float(background * whole / (whole - in_reach) / 60)


def _timed(context: FitContext) -> FitContext:
    if context.spans is not None:
        return context
    warnings.warn(
        f"The detector was not told the windows' times, so it takes them to be {_USUAL_STEP:g} s "
        "apart. An evaluation and `train` tell it.",
        EmoframeWarning,
        stacklevel=3,
    )
    starts = _USUAL_STEP * np.arange(len(context.levels))
    return replace(context, spans=np.column_stack([starts, starts + _USUAL_STEP]))


def _resting_code(classes: np.ndarray, codes: np.ndarray, names: Sequence[str] | None) -> int:
    """Find the class without an error, as an index into ``classes``."""
    labels = [str(label) if names is None else names[label] for label in classes]
    return labels.index(NO_ERROR) if NO_ERROR in labels else int(np.bincount(codes).argmax())
