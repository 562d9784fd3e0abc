"""Permute labels by whole trial, and split and score each such draw."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import lgamma

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.evaluations.cohorts import Cohort
from emoframe.evaluations.folds.protocol import LEVELS, Fold, Protocol, codes
from emoframe.scoring.panels import classes_held, joint_codes
from emoframe.scoring.ratings import RatingScorer
from emoframe.scoring.scorer import Scorer

_ATTEMPTS = 50
_MOVED = ("label", "rating")


class Trials:
    """A cohort's trials, and which of them may exchange their labels.

    Those of one subject may. If some of a subject's trials hold several classes, a trial's whole
    sequence of labels moves, and so only to a trial with as many epochs. If each subject has
    one class, or each session, or each of the new ``stimuli``, those exchange their labels instead.
    Given ``folds``, only trials that are trained on and tested in the same ones may.
    """

    def __init__(
        self,
        epochs: pd.DataFrame,
        y: np.ndarray,
        stimuli: np.ndarray | None = None,
        folds: Sequence[Fold] = (),
    ) -> None:
        self._values, self._are_ratings = y, y.dtype.kind == "f"
        y = np.unique(y, return_inverse=True)[1]
        dataset, subject, session, trial = (codes(epochs, LEVELS[:n]) for n in range(1, 5))
        choices = [(subject, dataset), (session, subject)]
        if stimuli is not None:
            choices.append((joint_codes(dataset, stimuli), dataset))
        labelled = (pair for pair in choices if classes_held(y, pair[0]).sum(axis=1).max() == 1)
        self._trial, owners = next(labelled, (trial, subject))
        order = np.argsort(self._trial, kind="stable")
        self._sizes = np.bincount(self._trial)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._position = np.argsort(order) - self._starts[self._trial]
        self._order, self._labels = order, y[order]
        self._mixed = np.not_equal(
            *(of.reduceat(self._labels, self._starts) for of in (np.minimum, np.maximum))
        )
        subjects = owners[order[self._starts]]
        lengths = self._sizes * np.isin(subjects, subjects[self._mixed])
        sides = (self._trial[rows] for fold in folds for rows in (fold.train, fold.test))
        roles = [np.bincount(side, minlength=len(subjects)) for side in sides]
        # Levelled folds train on equal numbers of epochs, which trials of other sizes would undo.
        if not any(fold.n_levelled for fold in folds):
            roles = [counts.clip(max=1) for counts in roles]
        traits = np.column_stack([subjects, lengths, *roles])
        self._blocks = np.unique(traits, axis=0, return_inverse=True)[1]
        self.keeps_folds = bool(folds)

    def permuted(self, rng: np.random.Generator) -> np.ndarray:
        """Draw a class code, or a rating, for each epoch."""
        return self._values[self.donors(rng)]

    def donors(self, rng: np.random.Generator) -> np.ndarray:
        """Draw for each epoch the one whose label it takes."""
        donors = np.empty(len(self._blocks), int)
        donors[np.argsort(self._blocks, kind="stable")] = np.lexsort(
            [rng.random(len(donors)), self._blocks]
        )
        donor = donors[self._trial]
        return self._order[self._starts[donor] + self._position.clip(max=self._sizes[donor] - 1)]

    def log_arrangements(self) -> float:
        """Return the logarithm of the number of labellings that are more than renamed classes."""
        parts = np.split(self._labels, self._starts[1:])
        kinds = [
            tuple(part if mixed else part[:1])
            for part, mixed in zip(parts, self._mixed, strict=True)
        ]
        counts = np.zeros((self._blocks.max() + 1, len(set(kinds))), int)
        np.add.at(counts, (self._blocks, pd.factorize(pd.Series(kinds))[0]), 1)
        # Classes that are equally common in every block can swap names, and the score stays.
        alike = (
            [] if self._are_ratings or self._mixed.any() else Counter(map(tuple, counts.T)).values()
        )
        total = sum(lgamma(n + 1) for n in counts.sum(axis=1))
        return total - sum(lgamma(n + 1) for n in [*counts[counts > 1], *alike])


@dataclass(frozen=True)
class Draw:
    """A cohort under other labels, and its folds."""

    cohort: Cohort
    protocol: Protocol
    y: np.ndarray
    folds: Sequence[Fold]

    @classmethod
    def of(
        cls, cohort: Cohort, protocol: Protocol, trials: Trials, position: int, number: int
    ) -> "Draw":
        """Make a draw by its number, of which 0 is the true labels.

        Folds are stratified by the labels, so the true ones would be the only ones with balanced
        folds, and would win too often. Either labels stay within folds, or folds are drawn anew.
        """
        rng = np.random.default_rng([protocol.seed, position, number])
        for _ in range(_ATTEMPTS if number else 0):
            donors = trials.donors(rng)
            y, epochs = cohort.y[donors], cohort.epochs
            if trials.keeps_folds:
                folds = [f if f.y is None else replace(f, y=f.y[donors]) for f in cohort.folds]
                return cls(cohort, protocol, y, folds)
            moved = {name: epochs[name].to_numpy()[donors] for name in _MOVED if name in epochs}
            try:
                folds = protocol.make_folds(epochs.assign(**moved), y, cohort.context)
            except EmoframeError:
                continue  # The true labels could be split, so only those that can are their like.
            return cls(cohort, protocol, y, folds)
        return cls(cohort, protocol, cohort.y, cohort.folds)

    def labels(self, fold: Fold) -> np.ndarray:
        """Return every row's label in a fold."""
        return self.y if fold.y is None else fold.y

    def scores(self, outputs: Sequence[np.ndarray] | None) -> np.ndarray:
        """Score the folds' outputs, as ``(n_subjects,)``.

        Each subject who enters the cohort's score has that score, so that a mean over subjects is
        the run's; the others have NaN, as all do without outputs.
        """
        scores = np.full(self.cohort.context.places_of(slice(None))[:, 0].max() + 1, np.nan)
        if outputs is None:
            return scores
        output = np.concatenate(outputs)
        for rows, scorer in self._scorers():
            subjects = scorer.places[scorer.panels.scored, 0]
            scores[subjects] = scorer.score(self.protocol.metric, output[rows]).value
        return scores

    def _scorers(self) -> Iterator[tuple[np.ndarray, Scorer | RatingScorer]]:
        """Yield each dataset's places among the folds' test rows end to end, and its scorer."""
        context, folds = self.cohort.context, self.folds
        tested = np.concatenate([fold.test for fold in folds])
        numbers = np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds])
        places = np.column_stack([context.places_of(tested), numbers])
        # With every class after them, in case the tests lack one.
        truth = np.concatenate([*(self.labels(f)[f.test] for f in folds), np.unique(self.y)])
        datasets = codes(self.cohort.epochs, LEVELS[:1])[tested]
        for dataset in np.unique(datasets):
            rows = np.flatnonzero(datasets == dataset)
            trials, rule = context.levels[tested[rows], -1], self.protocol.generalisation
            positive = context.positive
            yield rows, context.target.scorer(truth, rows, trials, places[rows], rule, positive)
