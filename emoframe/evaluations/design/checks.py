"""The design checks, and what each finds under the evaluation at hand."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from emoframe.errors import listed
from emoframe.evaluations.design import patterns, predictors
from emoframe.evaluations.design.duplicates import Duplicates
from emoframe.evaluations.design.patterns import Pattern
from emoframe.evaluations.design.predictors import Predictor
from emoframe.evaluations.design.schedule import Schedule
from emoframe.scoring.inference import ShuffleTest
from emoframe.scoring.scorer import winners

# A lead over chance that is worth a reader's attention.
_LEAD = 0.02
# Where no pattern is plain to see, a guess must be this sure: a sound design gets a dozen tries.
_SURE = 0.001

Predictors = Callable[[Schedule], Iterator[Predictor]]


@dataclass(frozen=True)
class Finding:
    """What a check found, as ``run.json`` and ``audit.json`` list it.

    Attributes
    ----------
    check : str
    message : str
        What was found, how much it could explain, and what to change.
    files : list of str
        The recordings concerned.
    dataset : str or None
    alone : dict or None
        The ``balanced_accuracy`` and ``roc_auc`` of guessing from it alone, in the study's folds.
    confounds : bool
        Whether that is better than chance.
    """

    check: str
    message: str
    files: list[str]
    dataset: str | None = None
    alone: dict[str, float] | None = None
    confounds: bool = False


@dataclass(frozen=True)
class Check:
    """One thing that labels may follow.

    Attributes
    ----------
    name : str
    describe : callable
        Takes a table of trials and returns the pattern, if it is plain to see.
    guess : callable, optional
        Yields ways to predict the labels from it.
    subtle : Pattern, optional
        What to say if only the guesses show it.
    guess_if_plain : callable, optional
        More ways, which are fair only once the pattern has been seen.
    """

    name: str
    describe: Callable[[pd.DataFrame], Pattern | None]
    guess: Predictors | None = None
    subtle: Pattern | None = None
    guess_if_plain: Predictors | None = None


RECORDING, TIME, STIMULUS = "label-is-recording", "label-follows-time", "label-follows-stimulus"
CHECKS = (
    Check(RECORDING, patterns.label_is_recording, predictors.by_recording, patterns.RECORDING),
    Check(
        TIME, patterns.label_follows_time, predictors.by_time, patterns.TIME, predictors.by_block
    ),
    Check(STIMULUS, patterns.label_follows_stimulus, predictors.by_stimulus, patterns.STIMULUS),
    Check(
        "label-follows-duration",
        patterns.label_follows_duration,
        predictors.by_place_in_trial,
        patterns.DURATION,
    ),
    Check("label-follows-averaging", patterns.label_follows_averaging, predictors.by_averaging),
    Check("label-follows-subject", patterns.label_follows_subject, predictors.by_subject),
    Check("class-imbalance", patterns.class_imbalance),
)


@dataclass(frozen=True)
class _Guess:
    balanced_accuracy: float
    roc_auc: float
    chance: float
    is_sure: bool

    @property
    def lead(self) -> float:
        return self.balanced_accuracy - self.chance


def judge_design(schedule: Schedule, duplicates: Sequence[Duplicates] = ()) -> list[Finding]:
    """Run every check on every dataset. Without folds, the patterns are only described."""
    findings = []
    if duplicates:
        guesses = _best_guesses(schedule, predictors.by_copy(schedule))
        for found in duplicates:
            for dataset in dict.fromkeys(source.dataset for source in found.sources):
                names = [source.name for source in found.sources]
                plain = Finding("duplicate-recording", str(found), names, dataset)
                findings.append(_with_guess(plain, guesses.get(dataset)))
    datasets = schedule.epochs.groupby("dataset", sort=False)
    trials = {str(dataset): patterns.trials_of(epochs) for dataset, epochs in datasets}
    for check in CHECKS:
        judged = [name for name in trials if check.name != TIME or name not in schedule.untimed]
        seen = {dataset: check.describe(trials[dataset]) for dataset in judged}
        ways = [check.guess, check.guess_if_plain if any(seen.values()) else None]
        guesses = _best_guesses(schedule, (one for way in ways if way for one in way(schedule)))
        for dataset, pattern in seen.items():
            guess = guesses.get(dataset)
            if pattern is None and guess and guess.is_sure:
                pattern = check.subtle
            if pattern is not None:
                message = f"{dataset}: " * (len(trials) > 1) + _message(pattern, guess, schedule)
                plain = Finding(check.name, message, list(pattern.files), dataset)
                findings.append(_with_guess(plain, guess))
    return findings


def stored_findings(info: Mapping[str, Any], predictions: pd.DataFrame) -> list[Finding]:
    """Return a run's findings; a run that stored none is judged from its predictions."""
    if "findings" in info:
        return [Finding(**finding) for finding in info["findings"]]
    first = predictions[predictions["pipeline"] == predictions["pipeline"].iloc[0]]
    return judge_design(Schedule.of_predictions(first, info["evaluation"]))


def _best_guesses(schedule: Schedule, ways: Iterable[Predictor]) -> dict[str, _Guess]:
    """Score each way of guessing in the study's folds, and keep each dataset's best."""
    best: dict[str, _Guess] = {}
    for predict in ways if schedule.folds else ():
        evidence = np.vstack([predict(train, test) for _, train, test in schedule.folds])
        for dataset, (rows, epochs) in schedule.tested.items():
            # With no evidence, the guess is among the classes that the subject is tested on.
            possible = epochs.trial_counts()[epochs.subject] > 0
            possible |= not schedule.holdout.is_known("subject")
            own = evidence[rows] + 1e-9 * possible
            score = epochs.scorer.score("balanced_accuracy", winners(own))
            if dataset in best and score.value - score.chance <= best[dataset].lead:
                continue
            is_sure = score.value - score.chance > _LEAD
            if is_sure:
                test = ShuffleTest(epochs.scorer, "balanced_accuracy", epochs.trial_units())
                is_sure = test.estimate(score).p_value <= _SURE
            area = epochs.scorer.score("roc_auc", own / own.sum(axis=1, keepdims=True)).value
            best[dataset] = _Guess(score.value, area, score.chance, is_sure)
    return best


def _with_guess(finding: Finding, guess: _Guess | None) -> Finding:
    if guess is None:
        return finding
    alone = {"balanced_accuracy": guess.balanced_accuracy, "roc_auc": guess.roc_auc}
    return replace(finding, alone=alone, confounds=guess.lead > _LEAD)


def _message(pattern: Pattern, guess: _Guess | None, schedule: Schedule) -> str:
    sentences = [pattern.found]
    if guess is not None:
        area = f", AUC {guess.roc_auc:.2f}" * (schedule.metric == "roc_auc")
        alone = f"balanced accuracy {guess.balanced_accuracy:.2f}{area}; chance {guess.chance:.2f}"
        verb = "predicts" if guess.lead > _LEAD else "does not predict"
        sentences.append(f"Under {schedule.evaluation}, this alone {verb} the label ({alone}).")
    if pattern.files:
        sentences.append(f"Recordings: {listed(pattern.files, 6)}.")
    return " ".join([*sentences, pattern.advice])
