"""How sure a score is: its 95 % interval, and its test against chance or against another score."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from emoframe.scoring.panels import joint_codes, sums, totals
from emoframe.scoring.ratings import RatingScorer
from emoframe.scoring.scorer import Score, Scorer
from emoframe.scoring.statistics import ALPHA

SHARED_TRAINING = 2.0
"""The factor on a variance where the units that are tested also train each other's models.

Two units then meet twice, once on each side of a fold, and a chance likeness between them counts
in both their scores. It is the limit of Nadeau and Bengio's (2003) correction for many folds.
"""

_DRAWS = 2000
_MOST_DRAWN_UNITS = 1000

Exchangeable = tuple[np.ndarray, np.ndarray]
"""The centred truth and answers of units that guessing could swap, ``(n_units, n_classes)``."""


@dataclass(frozen=True)
class Estimate:
    """A score with its 95 % interval and its one-sided, uncorrected test against chance.

    Attributes
    ----------
    least_p : float
        The p-value that perfect predictions would get.
    unit : str
        What the test counts, such as ``"subjects"``.
    n : int
        How many there are.
    is_widened : bool
        Whether it allows for folds that share training data.
    """

    score: float
    low: float
    high: float
    chance: float
    p_value: float
    least_p: float
    unit: str
    n: int
    is_widened: bool


@dataclass(frozen=True)
class Difference:
    """One lead over chance less another, with its 95 % interval and two-sided, uncorrected test.

    ``least_p``, ``unit`` and ``n`` are as in :class:`Estimate`.
    """

    value: float
    low: float
    high: float
    p_value: float
    least_p: float
    unit: str
    n: int


@dataclass(frozen=True)
class Observations:
    """What a test takes to be independent.

    Attributes
    ----------
    name : str
    codes : ndarray of int, shape (n_epochs,)
    nesting : sequence of ndarray
        Codes of the groups within which guessing could swap answers, from the widest down to the
        things swapped: usually subjects, sessions and trials.
    inflation : float
        1, or :data:`SHARED_TRAINING`.
    """

    name: str
    codes: np.ndarray
    nesting: Sequence[np.ndarray]
    inflation: float


class SampleTest:
    """Student's test over a sample of subjects or stimuli. It speaks of others like them."""

    def __init__(self, scorer: Scorer | RatingScorer, metric: str, units: Observations) -> None:
        self._scorer, self._units = scorer, units
        self._weights = totals(units.codes, scorer.strata, scorer.weights)
        shares = self._weights.sum(axis=1)
        self._n = int(np.count_nonzero(shares))
        # Satterthwaite's: few units carry the score if few have one of the classes.
        self._freedom = np.sum(shares**2) ** 2 / (np.sum(shares**4) or 1) - 1
        # Units can agree closely by luck, or because they share one order of trials. Student's test
        # would take that for certainty, so a score must also beat its own answers shuffled.
        self._swaps = ShuffleTest(scorer, metric, replace(units, inflation=1.0))
        self._least_p = self._swaps.least_p if self._freedom > 1 - 1e-9 else 1.0

    def estimate(self, score: Score) -> Estimate:
        """Test a score against chance."""
        lead = score.value - score.chance
        error = _length(self._residuals(score.leads), self._units.inflation)
        half = self._margin(error)
        low, high = max(score.value - half, self._scorer.lowest), min(score.value + half, 1.0)
        p_value = max(self._tail(lead, error), self._least_p)
        if lead > 0 or (lead and not error):
            swapped = self._swaps.estimate(score)
            p_value = max(p_value, swapped.p_value)
            low, high = (low, high) if error else (swapped.low, swapped.high)
        about = self._least_p, self._units.name, self._n, self._units.inflation > 1
        return Estimate(score.value, low, high, score.chance, p_value, *about)

    def compare(self, one: Score, other: Score, theirs: "SampleTest") -> Difference:
        """Test two leads over chance against each other, unit by unit.

        ``theirs`` is the test of ``other``. Its epochs may differ, but its units have our codes.
        """
        gap = round(one.leads.sum() - other.leads.sum(), 12) + 0.0
        residuals = self._residuals(one.leads) - theirs._residuals(other.leads)
        error = _length(residuals, max(self._units.inflation, theirs._units.inflation))
        least_p = min(2 * max(self._least_p, theirs._least_p), 1.0)
        p_value = min(max(2 * self._tail(abs(gap), error), least_p), 1.0)
        half = self._margin(error)
        return Difference(gap, gap - half, gap + half, p_value, least_p, self._units.name, self._n)

    def _residuals(self, leads: np.ndarray) -> np.ndarray:
        """Return what each unit adds to a sum of leads, each class about its own mean."""
        found = totals(self._units.codes, self._scorer.strata, leads)
        class_means = found.sum(axis=0) / np.maximum(self._weights.sum(axis=0), 1e-300)
        holders = np.count_nonzero(self._weights, axis=0)
        bessel = np.sqrt(holders / np.maximum(holders - 1, 1))
        return (found - self._weights * class_means) @ bessel

    def _margin(self, error: float) -> float:
        return float(stdtrit(max(self._freedom, 0.5), 1 - ALPHA / 2) * error)

    def _tail(self, lead: float, error: float) -> float:
        if not error:
            return float(lead <= 0)
        return float(stdtr(max(self._freedom, 0.5), -lead / error))


class ShuffleTest:
    """A test against the same answers shuffled among trials. It speaks only of these subjects."""

    def __init__(self, scorer: Scorer | RatingScorer, metric: str, units: Observations) -> None:
        self._scorer, self._metric, self._units = scorer, metric, units
        self._levels = [np.zeros(len(scorer.y), int)]
        for codes in units.nesting:
            self._levels.append(joint_codes(self._levels[-1], codes))
        self.n = len(np.unique(self._levels[-1][scorer.panels.scored]))
        self.least_p = self._test(scorer.score(metric, scorer.y))[0]

    def estimate(self, score: Score) -> Estimate:
        """Test a score against chance."""
        p_value, variance = self._test(score)
        low, high = self._scorer.interval(score, variance) if variance else [score.value] * 2
        p_value = max(p_value, self.least_p)
        about = self.least_p, self._units.name, self.n, self._units.inflation > 1
        return Estimate(score.value, low, high, score.chance, p_value, *about)

    def as_sample(self) -> SampleTest:
        """Return Student's test over the same units, which can compare two scores."""
        return SampleTest(self._scorer, self._metric, self._units)

    def _test(self, score: Score) -> tuple[float, float]:
        """Return the p-value of a score's lead, and the lead's variance under guessing."""
        groups = list(self._exchangeable(score))
        # The variance of a sum of products over all pairings (Wald and Wolfowitz, 1944).
        variance = sum(np.sum((a.T @ a) * (b.T @ b)) / (len(a) - 1) for a, b in groups)
        lead, inflation = score.value - score.chance, self._units.inflation
        if not variance > 1e-20:
            return 1.0, 0.0
        p_value = float(ndtr(-lead / np.sqrt(inflation * variance)))
        # The normal tail is too thin for few units or rare answers, which matters in a close case.
        if 1e-6 < p_value < 2 * ALPHA and sum(len(a) for a, _ in groups) <= _MOST_DRAWN_UNITS:
            guessed = np.sqrt(inflation) * _shuffled_leads(groups)
            p_value = max(p_value, float(np.mean(guessed >= lead - 1e-9)))
        return p_value, inflation * variance

    def _exchangeable(self, score: Score) -> Iterator[Exchangeable]:
        """Yield the trials of each session, the sessions of each subject, and the subjects."""
        weights = self._scorer.weights
        for parent, child in pairwise(self._levels):
            mass = np.bincount(child, weights)
            truth = sums(child, score.truth)
            answers = sums(child, weights[:, np.newaxis] * score.answers)
            parent_of = np.zeros(len(mass), int)
            parent_of[child] = parent
            scored = np.flatnonzero(mass)
            for rows in np.split(scored, np.flatnonzero(np.diff(parent_of[scored])) + 1):
                if len(rows) > 1 and np.ptp(truth[rows], axis=0).max() > 1e-12:
                    means = answers[rows] / mass[rows, np.newaxis]
                    yield truth[rows] - truth[rows].mean(axis=0), means - means.mean(axis=0)


def _length(residuals: np.ndarray, inflation: float) -> float:
    """Return the standard error of a sum whose terms have these residuals."""
    return round(float(np.sqrt(inflation * residuals @ residuals)), 12)


def _shuffled_leads(groups: Sequence[Exchangeable]) -> np.ndarray:
    rng, leads = np.random.default_rng(0), np.zeros(_DRAWS)
    for truth, answers in groups:
        units = np.arange(len(truth))
        pairings = rng.permuted(np.tile(units, (_DRAWS, 1)), axis=1)
        leads += (truth @ answers.T)[units, pairings].sum(axis=1)
    return leads
