"""A detector whose threshold is fitted to the rate of false alarms that its user can bear."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from math import ceil, inf
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from emoframe.errors import EmoframeError, EmoframeWarning
from emoframe.pipelines import FitContext
from emoframe.steps import as_epochs
from emoframe_spuler2015.alarms import REFRACTORY, at_onsets, step_of
from emoframe_spuler2015.events import NO_ERROR
from emoframe_spuler2015.matched_filter import MatchedFilter
from emoframe_spuler2015.threshold import ScoredWindows, inner_folds

# A rate that rests on fewer alarms than this is hardly measured.
_FEW_ALARMS = 3
_USUAL_STEP, _LONGEST_STEP = 0.0625, 0.125  # Seconds.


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
    minutes_ : float
        The length of recording that the threshold rests on.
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
        """Raise unless the rate can be met and the other parameters are in range."""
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

    def fit(self, X: Any, y: Any, groups: Any = None, context: FitContext | None = None) -> Self:
        """Fit the threshold and the filter to ``(n_windows, n_channels, n_times)``.

        If no class is labelled ``none``, the commonest is taken for it, with a warning.
        """
        self.check_parameters()
        X, context = as_epochs(X, self), _timed(FitContext.of(len(y), groups, context))
        self.classes_, codes = np.unique(y, return_inverse=True)
        rest = _resting_code(self.classes_, codes, context.class_names)
        self.resting_class_ = self.classes_.tolist()[rest]
        assert context.spans is not None
        order = np.argsort(context.spans[:, 0], kind="stable")
        starts, stops = context.spans[order].T
        step = step_of(starts)
        if step > 1.01 * np.max(stops - starts):
            _warn(
                "The detector needs the sliding windows of the paradigm `errp-async`. These epochs "
                "have gaps between them, so its threshold will not give alarms_per_minute."
            )
        elif step > 1.05 * _LONGEST_STEP:
            _warn(
                f"Windows start every {step:.2g} s, so the detector will miss the errors that "
                f"begin between two starts. Set the paradigm's `step` to {_LONGEST_STEP} s or less."
            )
        X, codes, context = X[order], codes[order], context.take(order)
        is_background, is_onset = codes == rest, at_onsets(starts, codes, rest)

        def filter_of(rows: np.ndarray) -> MatchedFilter:
            onsets = rows[is_onset[rows]]
            errors = [onsets[codes[onsets] == kind] for kind in np.unique(codes[onsets])]
            return MatchedFilter(self.n_components).fit(X, errors, rows[is_background[rows]])

        scores = np.full(len(X), -inf)
        for train, test in inner_folds(context, is_onset, is_background, self.folds):
            scores[test] = filter_of(train).decision_function(X[test]).max(axis=1)
        trials = context.levels[:, -1]
        scored = ScoredWindows(scores, starts, trials, is_onset, is_background)
        self.threshold_, self.minutes_ = scored.threshold(self.alarms_per_minute, self.refractory)
        if self.alarms_per_minute * self.minutes_ < _FEW_ALARMS:
            _warn(
                f"There is too little training data for {self.alarms_per_minute:g} false alarms a "
                "minute, so the real rate may be far from it. Measuring that rate takes at least "
                f"{ceil(_FEW_ALARMS / self.alarms_per_minute)} minute(s) away from errors. Record "
                "more, or raise alarms_per_minute."
            )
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


def _timed(context: FitContext) -> FitContext:
    if context.spans is not None:
        return context
    _warn(
        f"The detector was not told the windows' times, so it takes them to be {_USUAL_STEP:g} s "
        "apart. An evaluation and `train` tell it."
    )
    starts = _USUAL_STEP * np.arange(len(context.levels))
    return replace(context, spans=np.column_stack([starts, starts + _USUAL_STEP]))


def _resting_code(classes: np.ndarray, codes: np.ndarray, names: Sequence[str] | None) -> int:
    """Find the class without an error, as an index into ``classes``."""
    labels = [str(label) if names is None else names[label] for label in classes]
    if NO_ERROR in labels:
        return labels.index(NO_ERROR)
    commonest = int(np.bincount(codes).argmax())
    _warn(
        f"No window is labelled {NO_ERROR!r}, as the paradigm `errp-async` labels those without an "
        f"error. The detector takes the commonest class, {labels[commonest]!r}, for them."
    )
    return commonest


def _warn(message: str) -> None:
    warnings.warn(message, EmoframeWarning, stacklevel=3)
