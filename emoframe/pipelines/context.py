"""Which epochs belong together: what every split, outer or inner, must respect."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from emoframe.errors import EmoframeError

Fold = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class FitContext:
    """What an evaluation knows about the training epochs, beyond ``X`` and ``y``.

    An estimator that splits its training data receives it as ``fit(X, y, context=None)``.

    Attributes
    ----------
    levels : ndarray of int, shape (n_epochs, n_levels)
        Group codes, from the unit that the outer folds hold out down to the trial.
    spans : ndarray, shape (n_epochs, 2), optional
        Start and stop of each epoch in seconds, on a line on which no two recordings meet.
    class_names : tuple of str, optional
        The label that each code in ``y`` stands for.
    metric : str
        What the evaluation scores, and so what a search should maximise.
    positive : int, optional
        The code of the class that precision and recall are about.
    """

    levels: np.ndarray
    spans: np.ndarray | None = None
    class_names: tuple[str, ...] | None = None
    metric: str = "balanced_accuracy"
    positive: int | None = None

    @classmethod
    def of(
        cls, n_epochs: int, groups: Any = None, context: "FitContext | None" = None
    ) -> "FitContext":
        """Return ``context``, or make one from ``groups``; with neither, each epoch is a trial."""
        if context is not None:
            return context
        codes = np.arange(n_epochs) if groups is None else np.unique(groups, return_inverse=True)[1]
        if len(codes) != n_epochs:
            raise EmoframeError(f"groups has {len(codes)} entries for {n_epochs} epochs.")
        return cls(codes.reshape(-1, 1))

    @property
    def groups(self) -> np.ndarray:
        """The coarsest grouping that has more than one group."""
        return next((level for level in self.levels.T if np.ptp(level)), self.levels[:, -1])

    def take(self, rows: np.ndarray) -> "FitContext":
        """Return the context of some of the epochs, which may repeat."""
        spans = None if self.spans is None else self.spans[rows]
        return replace(self, levels=self.levels[rows], spans=spans)

    def purge(self, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        """Return the training epochs that share no sample with a test epoch."""
        if self.spans is None or not len(test):
            return train
        starts, stops = self.spans[test[np.argsort(self.spans[test, 0])]].T
        reach = np.concatenate([[-np.inf], np.maximum.accumulate(stops)])
        # Far below a sample, and far above the rounding of these times.
        slack = 1e-5
        begun = np.searchsorted(starts, self.spans[train, 1] - slack)
        return train[reach[begun] <= self.spans[train, 0] + slack]

    def folds(self, y: np.ndarray, n_folds: int, random_state: Any = None) -> list[Fold]:
        """Make inner folds that keep groups whole and are purged of overlap.

        They use the coarsest grouping that has every class in at least two groups, so they fall
        back from subjects to trials when one subject is left. There are fewer than ``n_folds``
        if a class has fewer groups.
        """
        codes = np.unique(y, return_inverse=True)[1]
        for groups in self.levels.T:
            units = np.unique(groups, return_inverse=True)[1]
            holds = classes_held(codes, units)
            if (count := min(n_folds, holds.sum(axis=0).min())) < 2:
                continue
            fold = deal(holds, count, random_state)[units]
            pairs = [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(count)]
            pairs = [(self.purge(train, test), test) for train, test in pairs]
            if all(len(np.unique(codes[train])) == holds.shape[1] for train, _ in pairs):
                return pairs
        raise EmoframeError(
            "Inner folds need each class in at least two training trials that do not overlap, and "
            "this training set has fewer. Drop the search or early stopping, use more outer folds, "
            "or evaluate across subjects."
        )


def classes_held(codes: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Tell which classes each unit holds, as ``(n_units, n_classes)`` of bool."""
    holds = np.zeros((units.max() + 1, codes.max() + 1), bool)
    holds[units, codes] = True
    return holds


def deal(
    holds: np.ndarray, n_folds: int, random_state: Any, lanes: np.ndarray | None = None
) -> np.ndarray:
    """Deal shuffled units to folds like cards, so that classes, then ``lanes``, spread evenly."""
    shuffle = check_random_state(random_state).permutation(len(holds))
    # The last key leads: the rarest class, which can least afford to be spread unevenly.
    classes = holds.T[np.argsort(-holds.sum(axis=0), kind="stable")]
    order = np.lexsort([shuffle, *([] if lanes is None else [lanes]), *classes])
    return np.argsort(order) % n_folds
