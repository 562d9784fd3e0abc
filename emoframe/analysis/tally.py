"""One pipeline's predictions, summed up by subject, by trial and by class."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from emoframe.metrics import confusion

FALSE_POSITIVE_RATES = np.linspace(0, 1, 51)
# More scores than this do not move a drawn curve.
_CURVE_POINTS = 100_000


@dataclass(frozen=True)
class Tally:
    """A pipeline's test epochs in one dataset, as codes.

    Attributes
    ----------
    subject, trial, y, predicted : ndarray of int, shape (n_epochs,)
        The codes are shared by all pipelines. Epochs of one trial and class share a ``trial``.
    scores : ndarray, shape (n_epochs, n_classes)
        NaN for a class that a subject lacks.
    """

    subject: np.ndarray
    trial: np.ndarray
    y: np.ndarray
    predicted: np.ndarray
    scores: np.ndarray

    @cached_property
    def trials(self) -> pd.DataFrame:
        """By trial code: its ``subject``, ``y``, number of ``epochs`` and ``weight``.

        The weights make a sum over trials the mean over subjects of a mean over classes.
        """
        sizes = np.bincount(self.trial)
        rows = np.zeros(len(sizes), int)
        rows[self.trial] = np.arange(len(self.trial))
        table = pd.DataFrame({"subject": self.subject[rows], "y": self.y[rows], "epochs": sizes})
        table = table[sizes > 0]
        subject, y, epochs = table.to_numpy().T
        totals = self._by_class(subject, y, epochs)
        shares = totals[subject, y] * np.count_nonzero(totals, axis=1)[subject]
        return table.assign(weight=epochs / shares / totals.any(axis=1).sum())

    def trial_counts(self) -> np.ndarray:
        """Count trials, as ``(n_subjects, n_classes)``."""
        return self._by_class(self.trials["subject"].to_numpy(), self.trials["y"].to_numpy(), None)

    def confusion(self) -> np.ndarray:
        """Count epochs, true classes in rows."""
        return confusion(self.y, self.predicted, self.scores.shape[1])

    def trial_level(self) -> float:
        """Return the balanced accuracy of a vote among each trial's epochs; ties share the hit."""
        trials = self.trials
        subject, y = trials["subject"].to_numpy(), trials["y"].to_numpy()
        votes = self._by_class(self.trial, self.predicted, None)[trials.index]
        winners = votes == votes.max(axis=1, keepdims=True)
        hits = self._by_class(subject, y, winners[np.arange(len(y)), y] / winners.sum(axis=1))
        counts = self.trial_counts()
        return float(np.ma.divide(hits, counts).mean(axis=1).mean())

    def contributions(self, ranked: bool) -> pd.Series:
        """Split the lead over chance among the trials: of the AUC if ``ranked``, else of recall."""
        leads = (self.y == self.predicted) - 1 / np.sum(~np.isnan(self.scores), axis=1)
        for rows in self._subjects() if ranked else ():
            ranks = (rankdata(self.scores[rows], axis=0) - 0.5) / len(rows)
            leads[rows] = np.nan_to_num(ranks[np.arange(len(rows)), self.y[rows]] - 0.5)
        trials = self.trials
        return np.bincount(self.trial, leads)[trials.index] / trials["epochs"] * trials["weight"]

    def roc(self) -> np.ndarray | None:
        """Return true-positive rates, averaged over subjects and, if more than two, classes."""
        n_classes = self.scores.shape[1]
        rng, means = np.random.default_rng(0), []
        for rows in self._subjects():
            if (keep := int(len(rows) * _CURVE_POINTS / self.scores.size) + 200) < len(rows):
                rows = rng.choice(rows, keep, replace=False)
            y, scores = self.y[rows], self.scores[rows]
            present = [c for c in np.unique(y) if not np.isnan(scores[:, c]).any()]
            if len(present) > 1:
                asked = present[1:] if n_classes == 2 else present
                means.append(np.mean([_curve(y == c, scores[:, c]) for c in asked], axis=0))
        return np.mean(means, axis=0) if means else None

    def _subjects(self) -> list[np.ndarray]:
        order = np.argsort(self.subject, kind="stable")
        return np.split(order, np.flatnonzero(np.diff(self.subject[order])) + 1)

    def _by_class(self, rows: np.ndarray, y: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        n_classes = self.scores.shape[1]
        cells = np.bincount(rows * n_classes + y, weights, (rows.max() + 1) * n_classes)
        return cells.reshape(-1, n_classes)


def tallies(
    predictions: pd.DataFrame, subjects: Sequence[str], classes: Sequence[str]
) -> Iterator[tuple[str, Tally]]:
    """Yield each pipeline's name and tally, from one dataset's predictions."""
    subject = _positions(predictions["subject"], subjects)
    y, predicted = (_positions(predictions[name], classes) for name in ("label", "prediction"))
    trial = subject * len(classes) + y
    for name in "session", "trial":
        codes, found = pd.factorize(predictions[name])
        trial = pd.factorize(trial * len(found) + codes)[0]
    scores = predictions[[f"score_{name}" for name in classes]].to_numpy(float)
    owner, names = pd.factorize(predictions["pipeline"])
    for code, name in enumerate(names):
        rows = np.flatnonzero(owner == code)
        yield name, Tally(subject[rows], trial[rows], y[rows], predicted[rows], scores[rows])


def _positions(values: pd.Series, known: Sequence[str]) -> np.ndarray:
    codes, found = pd.factorize(values)
    return pd.Index(known).get_indexer(pd.Index([str(value) for value in found]))[codes]


def _curve(positive: np.ndarray, scores: np.ndarray) -> np.ndarray:
    order = np.argsort(-scores)
    # Tied scores make one diagonal step.
    ends = np.append(scores[order[1:]] != scores[order[:-1]], True)
    hits = np.append(0, np.cumsum(positive[order])[ends])
    alarms = np.append(0, np.cumsum(~positive[order])[ends])
    return np.interp(FALSE_POSITIVE_RATES, alarms / alarms[-1], hits / hits[-1])
