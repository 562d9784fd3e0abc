"""The pipelines of one evaluation on one dataset, ranked for the report."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from emoframe.analysis.report.roc import mean_roc
from emoframe.evaluations.design.checks import Finding
from emoframe.evaluations.results.results import Results
from emoframe.evaluations.results.summary import Assessment, assess
from emoframe.evaluations.run_info import RunInfo
from emoframe.pipelines.models.losses import Losses, losses_in
from emoframe.scoring.inference import Estimate
from emoframe.scoring.metrics import confusion
from emoframe.scoring.panels import sums
from emoframe.scoring.predictions import Predictions
from emoframe.scoring.targets import Classes, Ratings, target_of
from emoframe.scoring.verdicts import Judge, Verdict

_RANKS = {"above-chance": 0, "confounded": 1, "not-above-chance": 2, "untestable": 3}


@dataclass(frozen=True)
class SubjectScore:
    """A subject's score with its 95 % interval, and the score that guessing rarely exceeds."""

    name: str
    score: float
    low: float
    high: float
    bound: float
    trials: int
    has_one_class: bool


@dataclass(frozen=True)
class PipelineScores:
    """A pipeline's scores.

    Attributes
    ----------
    whole : bool
        False if it failed for some subjects or sessions. It then enters no test.
    losses : list of Losses
        Of each network that it trained, in all folds.
    """

    name: str
    verdict: Verdict
    marks: list[str]
    subjects: list[SubjectScore]
    whole: bool
    predictions: Predictions
    losses: list[Losses]

    @property
    def score(self) -> float:
        """Its score."""
        return self.verdict.score

    @property
    def lead(self) -> float:
        """Its score less its chance level."""
        return self.verdict.score - self.verdict.chance

    @property
    def window_level(self) -> float:
        """The balanced accuracy of single epochs."""
        return self.predictions.score("balanced_accuracy").value

    @property
    def trial_level(self) -> float:
        """The balanced accuracy of each trial's vote."""
        return self.predictions.trial_level().value

    @property
    def auc(self) -> float:
        """The area under :attr:`roc`."""
        return self.predictions.score("roc_auc").value

    @cached_property
    def measures(self) -> dict[str, float]:
        """Of ratings: the correlations and the errors."""
        return Ratings().measures(self.predictions)

    @property
    def by_trial(self) -> np.ndarray:
        """Of ratings: each trial's rating and mean prediction, ``(n_trials, 2)``."""
        epochs = self.predictions.epochs
        pairs = np.column_stack([epochs.scorer.y, self.predictions.predicted])
        return sums(epochs.trial, pairs) / np.bincount(epochs.trial)[:, np.newaxis]

    @property
    def confusion(self) -> np.ndarray:
        """Counts of epochs, true classes in rows."""
        epochs = self.predictions.epochs
        return confusion(epochs.y, self.predictions.predicted, len(epochs.classes))

    @cached_property
    def roc(self) -> np.ndarray | None:
        """The mean curve of the panels that the score is a mean of."""
        epochs = self.predictions.epochs
        panels = epochs.scorer.panels
        scores = self.predictions.class_scores
        return mean_roc(epochs.y, scores, panels.code, panels.share * panels.mass)


@dataclass(frozen=True)
class Comparison:
    """What the report shows of one part and dataset.

    Attributes
    ----------
    info : dict
        The part's share of ``run.json``.
    positive : str or None
        The class that the metric is about, if any.
    entries : list of PipelineScores
        The highest score first.
    tests : list of Estimate
        One from each test that a score must pass, to say what it counts.
    pairs : dict
        The corrected p-value of each pair of pipelines. Empty if none could be significant.
    windowed : bool
        Whether classes were predicted for several windows of a trial, which can vote.
    """

    part: str
    dataset: str
    info: RunInfo
    metric: str
    classes: list[str]
    positive: str | None
    entries: list[PipelineScores]
    tests: list[Estimate]
    pairs: dict[frozenset[str], float]
    findings: list[Finding]
    simulated: bool
    windowed: bool

    @property
    def of_ratings(self) -> bool:
        """Whether numbers were predicted, and not classes."""
        return isinstance(target_of(self.metric), Ratings)

    @property
    def counts_subjects(self) -> bool:
        """Whether there are enough subjects for a test that speaks of other people."""
        return any(test.unit == "subjects" for test in self.tests)

    @property
    def marked(self) -> dict[str, list[str]]:
        """The pipelines that have each mark, but for ``simulated``, which all have or none."""
        found: dict[str, list[str]] = {}
        for entry in self.entries:
            for mark in entry.marks:
                found.setdefault(mark, []).append(entry.name)
        return {mark: names for mark, names in found.items() if mark != "simulated"}

    @property
    def leader(self) -> PipelineScores:
        """The pipeline with the highest score among those with the best verdict."""
        return min(self.entries, key=lambda entry: _RANKS[entry.verdict.word])


def comparisons(results: Results) -> Iterator[Comparison]:
    """Yield a comparison for each part and dataset that has scores."""
    for found in assess(results.scores, results.predictions, results.folds, results.info):
        judge, epochs = found.judge, found.judge.epochs
        entries = [
            PipelineScores(
                name=name,
                verdict=verdict,
                marks=found.marks(name),
                subjects=list(_subjects(found, name)),
                whole=name in judge.whole,
                predictions=judge.predictions[name],
                losses=_losses(results.folds, found, name),
            )
            for name, verdict in judge.verdicts.items()
        ]
        entries.sort(key=lambda entry: (not entry.whole, -np.nan_to_num(entry.score)))
        yield Comparison(
            part=found.part,
            dataset=found.dataset,
            info=found.info,
            metric=judge.metric,
            classes=list(epochs.classes),
            positive=found.positive,
            entries=entries,
            tests=_tests(judge),
            pairs=judge.pairs(),
            findings=found.findings,
            simulated=bool(found.scores["simulated"].any()),
            windowed=isinstance(target_of(judge.metric), Classes)
            and "length" in found.info["paradigm"]
            and epochs.by_trial[0].max() + 1 < len(epochs.y),
        )


def _tests(judge: Judge) -> list[Estimate]:
    epochs, metric, score = judge.epochs, judge.metric, judge.scores[judge.whole[0]]
    if np.isnan(score.value):
        return []
    tests = [epochs.test(metric, in_blocks=judge.design.in_blocks), *epochs.stimulus_tests(metric)]
    return [test.estimate(score) for test in tests]


def _losses(folds: pd.DataFrame, found: Assessment, pipeline: str) -> list[Losses]:
    # Folds across datasets name none.
    is_own = (folds["pipeline"] == pipeline) & folds["dataset"].isin([found.dataset, ""])
    if "part" in folds:
        is_own &= folds["part"] == found.part
    details = (json.loads(text) for text in folds["details"][is_own] if "train_loss" in text)
    return [losses for fold in details for losses in losses_in(fold)]


def _subjects(found: Assessment, pipeline: str) -> Iterator[SubjectScore]:
    """Yield the scored subjects, in the dataset's order."""
    metric, epochs = found.judge.metric, found.judge.predictions[pipeline].epochs
    target = target_of(metric)
    rows = found.scores[found.scores["pipeline"] == pipeline]
    means = rows.groupby(rows["subject"].astype(str))[["score", "n_classes"]].mean()
    counts, scored = epochs.trial_counts(), epochs.scored_subjects
    trials_of = {str(epochs.subject_names[code]): counts[code] for code in scored}
    for name in map(str, found.info["datasets"][found.dataset]["subjects"]):
        if name in trials_of and not np.isnan(score := means["score"][name]):
            trials = trials_of[name]
            low, high = target.interval(metric, score, trials)
            has_one_class = np.count_nonzero(trials) == 1
            bound = target.chance_bound(metric, trials, round(means["n_classes"][name]))
            yield SubjectScore(name, score, low, high, bound, int(trials.sum()), has_one_class)
