"""Permute labels by whole trial, and score pipelines on them. Workers import this."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import lgamma

import numpy as np
import pandas as pd

from emoframe.engine.units import Failure, Labelled, WorkUnit, run_unit
from emoframe.errors import EmoframeError
from emoframe.evaluations.folds.protocol import LEVELS, Fold, Protocol, codes
from emoframe.scoring.panels import classes_held, joint_codes
from emoframe.scoring.ratings import RatingScorer
from emoframe.scoring.scorer import Scorer
from emoframe.steps import Step

_ATTEMPTS = 50
_MOVED = ("label", "rating")


class Trials:
    """A cohort's trials, and which of them may exchange their labels.

    Those of one subject may. If some of a subject's trials hold several classes, a trial's whole
    sequence of labels moves, and so only to a trial with as many epochs. If each subject has
    one class, or each session, or each of the new ``stimuli``, those exchange their labels instead.
    """

    def __init__(
        self, epochs: pd.DataFrame, y: np.ndarray, stimuli: np.ndarray | None = None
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
        self._blocks = np.unique(subjects * (len(y) + 1) + lengths, return_inverse=True)[1]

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
class Permutable:
    """A cohort's features, with all that is needed to label and split it anew."""

    data: Labelled
    epochs: pd.DataFrame
    trials: Trials
    protocol: Protocol
    position: int


@dataclass(frozen=True)
class Draws:
    """Some permutations by number, of which 0 is the true labels, and pipelines by result key."""

    numbers: range
    pipelines: Mapping[str, Sequence[Step]]


def score_draws(cohort: Permutable, draws: Draws) -> dict[str, dict[str, np.ndarray]]:
    """Return each pipeline's ``scores``, and whether it ``failed``, for each draw.

    The scores are ``(n_draws, n_subjects)``. Each subject who enters the cohort's score has that
    score, so that a mean over subjects is the run's; the others have NaN.
    """
    shape = len(draws.numbers), codes(cohort.epochs, LEVELS[:2]).max() + 1
    found = {
        key: {"scores": np.full(shape, np.nan), "failed": np.zeros(shape[0], bool)}
        for key in draws.pipelines
    }
    metric = cohort.protocol.metric
    for row, number in enumerate(draws.numbers):
        y, folds = _draw(cohort, number)
        data = Labelled(cohort.data.X, y, cohort.data.context)
        units = [
            run_unit(data, WorkUnit(fold.train, fold.test, draws.pipelines, fold.y))
            for fold in folds
        ]
        scorers = list(_scorers(cohort, y, folds))
        for key in draws.pipelines:
            records = [record for unit in units if not isinstance(record := unit[key], Failure)]
            if len(records) < len(units):
                found[key]["failed"][row] = True
                continue
            by_evidence = data.context.target.needs_evidence(metric)
            output = np.concatenate([r.scores if by_evidence else r.predicted for r in records])
            for rows, scorer in scorers:
                subjects = scorer.places[scorer.panels.scored, 0]
                found[key]["scores"][row, subjects] = scorer.score(metric, output[rows]).value
    return found


def _scorers(
    cohort: Permutable, y: np.ndarray, folds: Sequence[Fold]
) -> Iterator[tuple[np.ndarray, Scorer | RatingScorer]]:
    """Yield each dataset's places among the folds' test rows end to end, and its scorer."""
    context = cohort.data.context
    tested = np.concatenate([fold.test for fold in folds])
    numbers = np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds])
    places = np.column_stack([context.places_of(tested), numbers])
    # With every class after them, in case the tests lack one.
    truth = np.concatenate([*((y if f.y is None else f.y)[f.test] for f in folds), np.unique(y)])
    datasets = codes(cohort.epochs, LEVELS[:1])[tested]
    for dataset in np.unique(datasets):
        rows = np.flatnonzero(datasets == dataset)
        trials, rule = context.levels[tested[rows], -1], cohort.protocol.generalisation
        scorer = context.target.scorer(truth, rows, trials, places[rows], rule, context.positive)
        yield rows, scorer


def _draw(cohort: Permutable, number: int) -> tuple[np.ndarray, list[Fold]]:
    """Label and split a cohort.

    Folds are stratified by the labels, so they are drawn anew: the true labels would otherwise be
    the only ones with balanced folds, and would win too often.
    """
    protocol, data = cohort.protocol, cohort.data
    rng = np.random.default_rng([protocol.seed, cohort.position, number])
    for _ in range(_ATTEMPTS if number else 0):
        donors = cohort.trials.donors(rng)
        y = data.y[donors]
        moved = {
            name: cohort.epochs[name].to_numpy()[donors] for name in _MOVED if name in cohort.epochs
        }
        try:
            return y, protocol.make_folds(cohort.epochs.assign(**moved), y, data.context)
        except EmoframeError:
            continue  # The true labels could be split, so only those that can are their like.
    return data.y, protocol.make_folds(cohort.epochs, data.y, data.context)
