"""Say in one word whether a score is a finding."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np

from emoframe.scoring.inference import Difference, Estimate, SampleTest, ShuffleTest
from emoframe.scoring.predictions import Predictions, TestEpochs
from emoframe.scoring.scorer import Score
from emoframe.scoring.statistics import ALPHA, holm
from emoframe.scoring.targets import target_of

Word = Literal["above-chance", "confounded", "not-above-chance", "untestable"]

FAILED_IN_PART = "failed for some subjects or sessions"


@dataclass(frozen=True)
class Confound:
    """Something besides the class that predicts the test labels.

    Attributes
    ----------
    mark : str
        What a result that it could explain is marked with.
    balanced_accuracy, roc_auc : float
        The most that it could explain. For ratings there is no such bound.
    cleared : tuple of str
        The pipelines that stay above chance with it held fixed.
    """

    mark: str
    balanced_accuracy: float = 1.0
    roc_auc: float = 1.0
    cleared: tuple[str, ...] = ()


@dataclass(frozen=True)
class Design:
    """What a verdict needs to know of a study, beyond its predictions.

    Attributes
    ----------
    confounds : sequence of Confound
    in_blocks : bool
        Whether trials come in blocks of a class, so that a test must count those.
    """

    confounds: Sequence[Confound] = ()
    in_blocks: bool = False


@dataclass(frozen=True)
class Verdict(Estimate):
    """A pipeline's estimate, with ``p_value`` now corrected for the other pipelines, in a word."""

    word: Word
    marks: tuple[str, ...]


class Judge:
    """Judges the pipelines of one evaluation on one dataset.

    Parameters
    ----------
    predictions : mapping of str to Predictions
        By pipeline. One that lacks some of the others' epochs enters no test.
    metric : str
    design : Design
    """

    def __init__(self, predictions: Mapping[str, Predictions], metric: str, design: Design) -> None:
        self.predictions, self.metric, self.design = predictions, metric, design
        self.epochs = max((one.epochs for one in predictions.values()), key=lambda e: len(e.y))
        self.scores = {name: one.score(metric) for name, one in predictions.items()}
        self.whole = [name for name, one in predictions.items() if one.epochs is self.epochs]
        self._made: dict[tuple[int, str], list[SampleTest | ShuffleTest]] = {}

    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        """Each pipeline's verdict."""
        confounds = {name: tuple(self._confounds(name)) for name in self.predictions}
        # A test over stimuli guards a finding. What is confounded already needs no such guard.
        estimates = {
            name: self._estimate(name, self.metric, over_stimuli=not confounds[name])
            for name in self.predictions
        }
        # A constant answer can never be a finding, so it does not make the others' tests stricter.
        family = [name for name in self.whole if not self.scores[name].is_constant]
        one_sided = np.array([estimates[name].p_value for name in family])
        # Never below the two-sided p-value, so that a finding's interval always excludes chance.
        corrected = np.maximum(holm(one_sided), 2 * one_sided).clip(max=1)
        p_values = dict.fromkeys(self.whole, 1.0) | dict(zip(family, corrected, strict=True))
        verdicts = {}
        for name, estimate in estimates.items():
            marks = () if name in self.whole else (FAILED_IN_PART,)
            word: Word = "confounded" if confounds[name] else "above-chance"
            if name not in self.whole or estimate.least_p * max(len(family), 2) > ALPHA:
                word = "untestable"
            elif p_values[name] > ALPHA:
                word = "not-above-chance"
            tested = replace(estimate, p_value=np.nan if word == "untestable" else p_values[name])
            verdicts[name] = Verdict(**vars(tested), word=word, marks=(*confounds[name], *marks))
        return verdicts

    def pairs(self) -> dict[frozenset[str], float]:
        """Test each pair of pipelines, two-sided and with Holm's correction; none if untestable."""
        pairs = list(combinations(self.whole, 2))
        if not pairs or all(one.word == "untestable" for one in self.verdicts.values()):
            return {}
        p_values = [found.p_value for found in self.differences(self, pairs).values()]
        return dict(zip(map(frozenset, pairs), holm(np.array(p_values)).tolist(), strict=True))

    def differences(
        self, other: "Judge", pairs: Sequence[tuple[str, str]]
    ) -> dict[tuple[str, str], Difference]:
        """Test pipelines of ours against another judge's, whose trials have the same codes.

        The result is what holds under every test that applies.
        """
        in_blocks = self.design.in_blocks or other.design.in_blocks
        # A run that names no stimuli has no test over them.
        tests = list(zip(self._samples(in_blocks), other._samples(in_blocks), strict=False))
        found = {}
        for a, b in pairs:
            each = [ours.compare(self.scores[a], other.scores[b], its) for ours, its in tests]
            found[a, b] = replace(
                max(each, key=lambda one: one.p_value),
                low=min(one.low for one in each),
                high=max(one.high for one in each),
                least_p=max(one.least_p for one in each),
            )
        return found

    def _samples(self, in_blocks: bool) -> list[SampleTest]:
        first, *others = self._tests(self.epochs, self.metric)
        if in_blocks != self.design.in_blocks:
            first = self.epochs.test(self.metric, in_blocks=in_blocks)
        return [t.as_sample() if isinstance(t, ShuffleTest) else t for t in (first, *others)]

    def _tests(self, epochs: TestEpochs, metric: str) -> list[SampleTest | ShuffleTest]:
        if (key := (id(epochs), metric)) not in self._made:
            first = epochs.test(metric, in_blocks=self.design.in_blocks)
            self._made[key] = [first, *epochs.stimulus_tests(metric)]
        return self._made[key]

    def _estimate(self, name: str, metric: str, *, over_stimuli: bool) -> Estimate:
        """Return what holds under every test that applies."""
        own = self.predictions[name]
        score: Score = self.scores[name] if metric == self.metric else own.score(metric)
        if np.isnan(score.value):
            return Estimate(np.nan, np.nan, np.nan, np.nan, 1.0, 1.0, "trials", 0, False)
        tests = self._tests(own.epochs, metric)
        estimates = [test.estimate(score) for test in (tests if over_stimuli else tests[:1])]
        return replace(
            max(estimates, key=lambda estimate: estimate.p_value),
            low=min(estimate.low for estimate in estimates),
            high=max(estimate.high for estimate in estimates),
            least_p=max(estimate.least_p for estimate in estimates),
        )

    def _confounds(self, name: str) -> Iterator[str]:
        """Yield the mark of each confound that could explain the score."""
        if not self.design.confounds or not self.scores[name].value > self.scores[name].chance:
            return
        metric = target_of(self.metric).against_confounds(self.metric)
        low = self._estimate(name, metric, over_stimuli=False).low
        for confound in self.design.confounds:
            if low <= getattr(confound, metric, 1.0) and name not in confound.cleared:
                yield confound.mark
