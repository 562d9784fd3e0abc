"""Which epochs belong together: what every split, outer or inner, must respect."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emoframe.errors import EmoframeError
from emoframe.pipelines.dealing import deal, in_full_hands
from emoframe.scoring.panels import Generalisation, classes_held
from emoframe.scoring.targets import Target, target_of

TrainTest = tuple[np.ndarray, np.ndarray]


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
    places : ndarray of int, shape (n_epochs, 2), optional
        Codes of each epoch's subject and session. No two subjects share a session's code.
    stimuli : ndarray of int, shape (n_epochs,), optional
        Codes of the stimuli, if each must stay on one side of every fold.
    """

    levels: np.ndarray
    spans: np.ndarray | None = None
    class_names: tuple[str, ...] | None = None
    metric: str = "balanced_accuracy"
    positive: int | None = None
    places: np.ndarray | None = None
    stimuli: np.ndarray | None = None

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

    @property
    def target(self) -> Target:
        """What is predicted."""
        return target_of(self.metric)

    def take(self, rows: np.ndarray) -> "FitContext":
        """Return the context of some of the epochs, which may repeat."""
        arrays = {name: v for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **{name: array[rows] for name, array in arrays.items()})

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

    def folds(self, y: np.ndarray, n_folds: int, random_state: Any = None) -> list[TrainTest]:
        """Make inner folds that keep groups whole and are purged of overlap.

        They use the coarsest grouping that has every class in at least two groups, so they fall
        back from subjects to trials when one subject is left. There are fewer than ``n_folds``
        if a class has fewer groups.
        """
        codes = self.strata(y)
        for depth in range(self.levels.shape[1]):
            tests = self._inner_tests(codes, depth, n_folds, random_state)
            pairs = [(self.rest(test, self.levels[:, depth]), test) for test in tests]
            pairs = [(self.purge(train, test), test) for train, test in pairs]
            if pairs and all(len(np.unique(codes[train])) > codes.max() for train, _ in pairs):
                return pairs
        whole = "trials that do not overlap" if self.stimuli is None else "trials and stimuli"
        raise EmoframeError(
            f"Inner folds need each class in at least two training {whole}, and "
            "this training set has fewer. Drop the search or early stopping, use more outer folds, "
            "or evaluate across subjects."
        )

    def scorer(self, y: np.ndarray, fold: TrainTest) -> Callable[[np.ndarray], float]:
        """Return a function that scores predictions in an inner fold, as the evaluation would.

        Parameters
        ----------
        y : ndarray, shape (n_epochs,)
        fold : pair of ndarray
            The training and the test rows, from :meth:`folds`.

        Returns
        -------
        score : callable
            Takes the labels or ratings predicted for the test rows or, if ``metric`` is
            ``"roc_auc"``, their class scores, ``(n_rows, n_classes)``.
        """
        train, test = fold
        seen, tested = self.places_of(train), self.places_of(test)
        n_known = sum(bool(np.isin(tested[:, level], seen[:, level]).any()) for level in (0, 1))
        places = np.column_stack([tested, np.zeros(len(test), int)])
        for unit in ("subject", "session", "trial")[n_known], "subject":
            rule = Generalisation(unit)
            scorer = self.target.scorer(y, test, self.levels[test, -1], places, rule, self.positive)
            if scorer.panels.scored.any():
                break

        def score(output: np.ndarray) -> float:
            are_labels = output.ndim == 1 and self.target.task == "classification"
            coded = np.searchsorted(classes, output) if are_labels else output
            return scorer.score(self.metric, coded).value

        classes = np.unique(y)

        return score

    def strata(self, y: np.ndarray) -> np.ndarray:
        """Return the codes that folds are stratified by: the classes, or the halves of ratings."""
        return self.target.strata(y, self.levels[:, -1], self.places_of(slice(None)))

    def places_of(self, rows: np.ndarray | slice) -> np.ndarray:
        """Return the subject and the session of some epochs; all the same if they are not known."""
        places = np.zeros((len(self.levels), 2), int) if self.places is None else self.places
        return places[rows]

    def rest(self, test: np.ndarray, groups: np.ndarray) -> np.ndarray:
        """Return the epochs that share neither a group nor, if these are new, a stimulus."""
        apart = ~np.isin(groups, groups[test])
        if self.stimuli is not None:
            apart &= ~np.isin(self.stimuli, self.stimuli[test])
        return np.flatnonzero(apart)

    def _inner_tests(
        self, y: np.ndarray, depth: int, n_folds: int, random_state: Any
    ) -> list[np.ndarray]:
        """Return the test rows of folds of one grouping, or none if it has too few groups."""
        are_trials = depth == self.levels.shape[1] - 1
        groupings = [self.levels[:, depth]]
        if self.stimuli is not None:
            groupings = [self.stimuli] if are_trials else [*groupings, self.stimuli]
        units = [np.unique(groups, return_inverse=True)[1] for groups in groupings]
        holds = [classes_held(y, codes) for codes in units]
        if (count := min(n_folds, *(held.sum(axis=0).min() for held in holds))) < 2:
            return []
        dealt = [deal(held, count, random_state) for held in holds]
        if are_trials and self.stimuli is None and self.places is not None:
            first = np.unique(units[0], return_index=True)[1]
            dealt = [in_full_hands(dealt[0], holds[0], self.places[first], random_state)]
        folds = np.column_stack([fold[codes] for fold, codes in zip(dealt, units, strict=True)])
        tests = [np.flatnonzero((folds == k).all(axis=1)) for k in range(count)]
        return [test for test in tests if len(np.unique(y[test])) > 1]
