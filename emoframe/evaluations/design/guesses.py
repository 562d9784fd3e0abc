"""Score guesses that use no EEG, and find out whether a pipeline knows more than they do."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from emoframe.evaluations.design.predictors import Predictor
from emoframe.evaluations.design.schedule import Schedule
from emoframe.scoring.inference import ShuffleTest
from emoframe.scoring.panels import joint_codes
from emoframe.scoring.predictions import Predictions, TestEpochs
from emoframe.scoring.ratings import RatingScorer
from emoframe.scoring.scorer import winners
from emoframe.scoring.statistics import ALPHA

# A lead over chance that is worth a reader's attention.
_LEAD = 0.02
# Where no pattern is plain to see, a guess must be this sure: a sound design gets a dozen tries.
_SURE = 0.001
# Five strata remove about nine tenths of a confounder's bias (Cochran, 1968).
_STRATA = 5


@dataclass(frozen=True)
class Guess:
    """How well one fact about the epochs predicts a dataset's test labels.

    Attributes
    ----------
    balanced_accuracy, roc_auc, chance : float
        Of the best way to guess from it; ``chance`` is that of the first.
    is_sure : bool
        Whether luck is ruled out.
    strata : ndarray of int, shape (n_test_epochs,)
        Epochs share a code if the fact says the same about their class.
    shares : ndarray, shape (n_test_epochs, n_ways)
        The probability of the first class, by each way that is of use.
    """

    balanced_accuracy: float
    roc_auc: float
    chance: float
    is_sure: bool
    strata: np.ndarray
    shares: np.ndarray

    @classmethod
    def best_of(cls, shares: Sequence[np.ndarray], epochs: TestEpochs) -> "Guess":
        """Score each way's probabilities of the classes, ``(n_test_epochs, n_classes)``."""
        scores = [epochs.scorer.score("balanced_accuracy", winners(own)) for own in shares]
        leads = np.array([score.value - score.chance for score in scores])
        winner = int(leads.argmax())
        best, lead = scores[winner], leads[winner]
        is_sure = lead > _LEAD
        if is_sure:
            test = ShuffleTest(epochs.scorer, "balanced_accuracy", epochs.trial_units())
            is_sure = test.estimate(best).p_value <= _SURE
        area = epochs.scorer.score("roc_auc", shares[winner]).value
        useful = [own for own, other in zip(shares, leads, strict=True) if other >= lead / 2 > 0]
        strata = joint_codes(epochs.session, *map(_coarsened, useful))
        firsts = np.column_stack([own[:, 0] for own in useful or shares])
        return cls(best.value, area, best.chance, bool(is_sure), strata, firsts)

    @property
    def predicts(self) -> bool:
        """Whether it is better than chance."""
        return self.balanced_accuracy - self.chance > _LEAD

    def score_beyond(self, predictions: Predictions, metric: str) -> float | None:
        """Score a pipeline among epochs that this guess cannot tell apart.

        Returns None unless that score is above chance and keeps half of the pipeline's lead: less
        may be what the strata fail to remove.
        """
        epochs = predictions.epochs
        if len(epochs.y) != len(self.strata):  # The pipeline failed somewhere.
            return None
        # A correlation has no scale: the little drift that is left in a stratum can keep it whole.
        if isinstance(epochs.scorer, RatingScorer) and (
            epochs.scorer.share_explained(predictions.predicted, self.shares) >= 0.5
        ):
            return None
        matched = Predictions(
            epochs.within(self.strata), predictions.predicted, predictions.class_scores
        )
        whole, rest = predictions.score(metric), matched.score(metric)
        if not rest.value - rest.chance > (whole.value - whole.chance) / 2 > 0:
            return None
        is_above = matched.epochs.test(metric).estimate(rest).p_value <= ALPHA / 2
        return rest.value if is_above else None


def best_guesses(schedule: Schedule, ways: Iterable[Predictor]) -> dict[str, Guess]:
    """Try each way of guessing in the study's folds, and return each dataset's best."""
    evidence = [
        np.vstack([predict(train, test) for _, train, test in schedule.folds])
        for predict in (ways if schedule.folds else ())
    ]
    guesses = {}
    for dataset, (rows, epochs) in schedule.tested.items() if evidence else ():
        # With no evidence, the guess is among the classes that a known subject has.
        possible = epochs.trial_counts()[epochs.subject] > 0
        possible |= not schedule.generalisation.is_known("subject")
        floored = [own[rows] + 1e-9 * possible for own in evidence]
        shares = [own / own.sum(axis=1, keepdims=True) for own in floored]
        guesses[dataset] = Guess.best_of(shares, epochs)
    return guesses


def _coarsened(shares: np.ndarray) -> np.ndarray:
    """Give one code to the epochs whose probabilities are about the same."""
    rounded = shares.round(6)
    # Steps of one width part what differs much, and quantiles what differs little but often.
    steps = np.rint(rounded.T * (_STRATA - 1)).astype(int)
    edges = np.quantile(rounded, np.arange(1, _STRATA) / _STRATA, axis=0, method="lower")
    return joint_codes(*steps, *(rounded > edges[:, np.newaxis]).sum(axis=0).T)
