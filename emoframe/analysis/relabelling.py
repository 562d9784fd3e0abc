"""Permute labels by whole trial, and score pipelines on them. Workers import this."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import lgamma

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.evaluations.protocol import LEVELS, Fold, Protocol, codes
from emoframe.evaluations.units import Failure, Labelled, Unit, run_unit
from emoframe.metrics import confusion, label_metrics, roc_auc, scored_parts
from emoframe.steps import Step

_ATTEMPTS = 50


class Trials:
    """A cohort's trials, and which of them may exchange their labels.

    Those of one subject may. If some of a subject's trials hold several classes, a trial's whole
    sequence of labels moves, and so only to a trial with as many epochs.
    """

    def __init__(self, epochs: pd.DataFrame, y: np.ndarray) -> None:
        self._trial = codes(epochs, LEVELS)
        order = np.argsort(self._trial, kind="stable")
        self._sizes = np.bincount(self._trial)
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._position = np.argsort(order) - self._starts[self._trial]
        self._labels = y[order]
        self._mixed = np.not_equal(
            *(of.reduceat(self._labels, self._starts) for of in (np.minimum, np.maximum))
        )
        subjects = codes(epochs, LEVELS[:2])[order[self._starts]]
        lengths = self._sizes * np.isin(subjects, subjects[self._mixed])
        self._blocks = np.unique(subjects * (len(y) + 1) + lengths, return_inverse=True)[1]

    def permuted(self, rng: np.random.Generator) -> np.ndarray:
        """Draw a class code for each epoch."""
        donors = np.empty(len(self._blocks), int)
        donors[np.argsort(self._blocks, kind="stable")] = np.lexsort(
            [rng.random(len(donors)), self._blocks]
        )
        donor = donors[self._trial]
        return self._labels[self._starts[donor] + self._position.clip(max=self._sizes[donor] - 1)]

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
        alike = [] if self._mixed.any() else Counter(map(tuple, counts.T)).values()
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
    """Return each pipeline's ``scores``, ``(n_draws, n_subjects)``; NaN where it failed."""
    places = codes(cohort.epochs, LEVELS[:3])
    subjects = codes(cohort.epochs, LEVELS[:2])
    scores = {k: np.full((len(draws.numbers), subjects.max() + 1), np.nan) for k in draws.pipelines}
    for row, number in enumerate(draws.numbers):
        y, folds = _draw(cohort, number)
        data = Labelled(cohort.data.X, y, cohort.data.context)
        units = [run_unit(data, Unit(fold.train, fold.test, draws.pipelines)) for fold in folds]
        tested = np.concatenate([fold.test for fold in folds])
        fold_of = np.repeat(np.arange(len(folds)), [len(fold.test) for fold in folds])
        sessions = [np.flatnonzero(places[tested] == place) for place in np.unique(places[tested])]
        owners = subjects[tested[[rows[0] for rows in sessions]]]
        for key in draws.pipelines:
            records = [record for unit in units if not isinstance(record := unit[key], Failure)]
            if len(records) == len(units):
                predicted, values = (
                    np.concatenate([record[name] for record in records])
                    for name in ("predicted", "scores")
                )
                each = [
                    _score(data, y[tested[rows]], predicted[rows], values[rows], fold_of[rows])
                    for rows in sessions
                ]
                for owner in np.unique(owners):
                    scores[key][row, owner] = np.mean(each, where=owners == owner)
    return {key: {"scores": values} for key, values in scores.items()}


def _draw(cohort: Permutable, number: int) -> tuple[np.ndarray, list[Fold]]:
    """Label and split a cohort.

    Folds are stratified by the labels, so they are drawn anew: the true labels would otherwise be
    the only ones with balanced folds, and would win too often.
    """
    protocol, data = cohort.protocol, cohort.data
    rng = np.random.default_rng([protocol.seed, cohort.position, number])
    for _ in range(_ATTEMPTS if number else 0):
        y = cohort.trials.permuted(rng)
        try:
            return y, protocol.make_folds(cohort.epochs.assign(label=y), y, data.context)
        except EmoframeError:
            continue  # The true labels could be split, so only those that can are their like.
    return data.y, protocol.make_folds(cohort.epochs, data.y, data.context)


def _score(
    data: Labelled, y: np.ndarray, predicted: np.ndarray, values: np.ndarray, folds: np.ndarray
) -> float:
    """Score a session as a run does: the mean over folds, or pooled if one lacks a class."""
    metric, positive = data.context.metric, data.context.positive
    parts = scored_parts(y, folds)
    if metric == "roc_auc":
        return float(np.mean([roc_auc(y[part], values[part]) for part in parts]))
    counts = (confusion(y[part], predicted[part], values.shape[1]) for part in parts)
    return float(np.mean([label_metrics(count, positive)[metric] for count in counts]))
