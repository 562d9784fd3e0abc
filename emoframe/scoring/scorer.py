"""Score predictions, and say what they would have scored had they ignored the signal."""

from dataclasses import dataclass, replace

import numpy as np

from emoframe.scoring.metrics import DIGITS, linear_form
from emoframe.scoring.panels import Generalisation, Panels, joint_codes, sums, totals
from emoframe.scoring.statistics import wilson

# These are about each class on its own, so how common it is should not matter.
_BY_CLASS = ("balanced_accuracy", "recall")


@dataclass(frozen=True)
class Score:
    """A score, and its lead over chance taken apart by epoch for the tests.

    Attributes
    ----------
    value, chance : float
        NaN if no panel defines the metric.
    leads : ndarray, shape (n_epochs,)
        What each epoch adds to ``value - chance``.
    truth, answers : ndarray, shape (n_epochs, n_classes)
        What depends on an epoch's label, and on its prediction. The lead is the sum of their
        products, so shuffling the answers among the epochs gives what guessing would.
    """

    value: float
    chance: float
    leads: np.ndarray
    truth: np.ndarray
    answers: np.ndarray

    @property
    def is_constant(self) -> bool:
        """Whether the answers were the same throughout each panel, and so say nothing."""
        return bool(np.abs(self.leads).max() < 1e-12)


class Scorer:
    """Scores any number of predictions of the same test epochs.

    Parameters
    ----------
    y : ndarray of int, shape (n_epochs,)
    n_classes : int
    places : ndarray of int, shape (n_epochs, 3)
        Codes of the subject, the session and the fold.
    generalisation : Generalisation
    positive : int, optional
        The class that precision, recall, specificity and F1 are about.
    commonest : ndarray of int, shape (n_epochs,), optional
        The commonest class in the training set of each epoch's fold. By default the commonest
        in its panel.
    """

    lowest = 0.0

    def __init__(
        self,
        y: np.ndarray,
        n_classes: int,
        places: np.ndarray,
        generalisation: Generalisation,
        positive: int | None = None,
        commonest: np.ndarray | None = None,
    ) -> None:
        self.y, self.places, self.positive = y, places, positive
        self.strata = y
        self.panels = panels = Panels.of(y, places, generalisation)
        self.weights = panels.share * panels.balanced_mass
        self._one_hot = np.eye(n_classes)
        self._shares = np.bincount(panels.code, panels.share * panels.mass)
        if commonest is None:
            commonest = totals(panels.code, y, panels.mass).argmax(axis=1)[panels.code]
        self._commonest = commonest

    def interval(self, score: Score, variance: float) -> tuple[float, float]:
        """Return Wilson's interval for as many coin tosses as have this variance under guessing."""
        if not 0 < score.chance < 1:
            return score.value, score.value
        return wilson(score.value, score.chance * (1 - score.chance) / variance)

    def score(self, metric: str, output: np.ndarray) -> Score:
        """Score predictions.

        Chance is the mean score of the same predictions shuffled within each panel. For accuracy
        it is the score of always answering the commonest class, if that is higher.

        Parameters
        ----------
        metric : str
        output : ndarray
            Class codes, ``(n_epochs,)``; or ``(n_epochs, n_classes)`` of class scores for the
            AUC, and of votes that sum to 1 for any other metric.
        """
        panel = self.panels.code
        mass = self.panels.balanced_mass if metric in _BY_CLASS else self.panels.mass
        labels = self._one_hot[self.y]
        answers = self._one_hot[output] if output.ndim == 1 else output
        if metric == "roc_auc":
            answers = _ranks(answers, panel, mass)
        true, said = (sums(panel, mass[:, np.newaxis] * side) for side in (labels, answers))
        slopes, offset = linear_form(metric, true, said, self.positive)
        shares = np.where(np.isnan(offset), 0, self._shares)
        if not shares.any():
            return Score(np.nan, np.nan, np.zeros(len(panel)), np.zeros_like(labels), answers)
        shares /= shares.sum()
        chance = shares @ (np.sum(slopes * true * said, axis=1) + np.nan_to_num(offset))
        weights = shares[panel] * mass
        truth = weights[:, np.newaxis] * slopes[panel] * (labels - true[panel])
        leads = np.sum(truth * (answers - said[panel]), axis=1)
        score = Score(_rounded(chance + leads.sum()), _rounded(chance), leads, truth, answers)
        if metric == "accuracy" and (bar := weights @ (self._commonest == self.y)) > chance + 1e-9:
            hits = np.sum(labels * answers, axis=1)
            leads = weights * (hits - (self._commonest == self.y))
            return replace(score, chance=_rounded(bar), leads=leads)
        return score


def winners(votes: np.ndarray) -> np.ndarray:
    """Give each row's vote to its highest column; ties share it."""
    is_highest = votes >= votes.max(axis=1, keepdims=True) - 1e-12
    return is_highest / is_highest.sum(axis=1, keepdims=True)


def _ranks(scores: np.ndarray, panel: np.ndarray, mass: np.ndarray) -> np.ndarray:
    """Return the share of its panel that each epoch outranks, class by class; ties count half."""
    if scores.shape[1] == 2:
        # One minus a probability loses its last digits, and would tie where that does not.
        scores = np.column_stack([-scores[:, 1], scores[:, 1]])
    ranks = np.empty(scores.shape)
    for column, values in enumerate(np.nan_to_num(scores).T):
        step = joint_codes(panel, np.unique(values, return_inverse=True)[1])
        tied = np.bincount(step, mass)
        # Each earlier panel adds exactly 1 to the running sum.
        ranks[:, column] = (np.cumsum(tied) - tied / 2)[step] - panel
    return ranks.round(DIGITS)


def _rounded(value: float) -> float:
    return round(float(value), DIGITS) + 0.0
