"""The design checks, and what each finds under the evaluation at hand."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from emoframe.errors import listed
from emoframe.evaluations.design import patterns, predictors
from emoframe.evaluations.design.duplicates import Duplicates
from emoframe.evaluations.design.guesses import Guess, best_guesses
from emoframe.evaluations.design.patterns import Pattern
from emoframe.evaluations.design.predictors import Predictor
from emoframe.evaluations.design.schedule import Schedule
from emoframe.evaluations.run_info import RunInfo
from emoframe.scoring.targets import Ratings, target_of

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
    beyond : dict
        The pipelines that stay above chance among epochs that it cannot tell apart, each with
        that score: the AUC if the study's metric is, r for ratings, and else balanced accuracy.
    """

    check: str
    message: str
    files: list[str]
    dataset: str | None = None
    alone: dict[str, float] | None = None
    confounds: bool = False
    beyond: dict[str, float] = field(default_factory=dict)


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
    hint : callable, optional
        Tells from the trials whether a guess that beats chance need not be sure to count.
    guess_if_plain : callable, optional
        More ways, which are fair only once the pattern has been seen.
    """

    name: str
    describe: Callable[[pd.DataFrame], Pattern | None]
    guess: Predictors | None = None
    subtle: Pattern | None = None
    hint: Callable[[pd.DataFrame], bool] = lambda trials: False
    guess_if_plain: Predictors | None = None


RECORDING, TIME = "label-is-recording", "label-follows-time"
CHECKS = (
    Check(RECORDING, patterns.label_is_recording, predictors.by_recording, patterns.RECORDING),
    Check(
        TIME,
        patterns.label_follows_time,
        predictors.by_time,
        patterns.TIME,
        hint=patterns.order_is_shared,
        guess_if_plain=predictors.by_block,
    ),
    Check(
        "label-follows-stimulus",
        patterns.label_follows_stimulus,
        predictors.by_stimulus,
        patterns.STIMULUS,
        hint=patterns.stimuli_may_tell,
    ),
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


class DesignReview:
    """Every check, run on every dataset. Without folds, the patterns are only described.

    Attributes
    ----------
    findings : list of Finding
    """

    def __init__(self, schedule: Schedule, duplicates: Sequence[Duplicates] = ()) -> None:
        self._schedule = schedule
        self._found = [*self._copies(duplicates), *_run_checks(schedule)]
        known = {(f.check, f.dataset) for f, guess in self._found if guess and guess.predicts}
        more = _confounds_across_sessions(schedule)
        self._found += [(f, guess) for f, guess in more if (f.check, f.dataset) not in known]
        self.findings = [_with_guess(finding, guess) for finding, guess in self._found]

    def against(self, predictions: pd.DataFrame) -> list[Finding]:
        """Return the findings, each confound with the pipelines that score beyond it."""
        target = target_of(self._schedule.metric)
        metric = target.against_confounds(self._schedule.metric)
        findings = []
        for finding, (_, guess) in zip(self.findings, self._found, strict=True):
            beyond = {}
            if guess and guess.predicts and not predictions.empty:
                own = predictions[predictions["dataset"] == finding.dataset]
                for name, tested in target.by_pipeline(own, self._schedule.generalisation):
                    if (score := guess.score_beyond(tested, metric)) is not None:
                        beyond[name] = score
            findings.append(replace(finding, beyond=beyond))
        return findings

    def _copies(self, duplicates: Sequence[Duplicates]) -> Iterator[tuple[Finding, Guess | None]]:
        guesses = best_guesses(
            self._schedule, predictors.by_copy(self._schedule) if duplicates else ()
        )
        for found in duplicates:
            names = [source.name for source in found.sources]
            for dataset in dict.fromkeys(source.dataset for source in found.sources):
                yield (
                    Finding("duplicate-recording", str(found), names, dataset),
                    guesses.get(dataset),
                )


def _run_checks(schedule: Schedule) -> Iterator[tuple[Finding, Guess | None]]:
    datasets = schedule.epochs.groupby("dataset", sort=False)
    trials = {str(dataset): patterns.trials_of(epochs) for dataset, epochs in datasets}
    for check in CHECKS:
        skipped = schedule.untimed if check.name == TIME else ()
        seen = {name: check.describe(own) for name, own in trials.items() if name not in skipped}
        ways = [check.guess, check.guess_if_plain if any(seen.values()) else None]
        guesses = best_guesses(schedule, (one for way in ways if way for one in way(schedule)))
        for dataset, pattern in seen.items():
            guess = guesses.get(dataset)
            if pattern is None and guess and guess.predicts:
                pattern = check.subtle if guess.is_sure or check.hint(trials[dataset]) else None
            if pattern is not None:
                prefix = f"{dataset}: " if len(trials) > 1 else ""
                message = prefix + _message(pattern, guess, schedule)
                yield Finding(check.name, message, list(pattern.files), dataset), guess


def _confounds_across_sessions(schedule: Schedule) -> Iterator[tuple[Finding, Guess]]:
    whole = schedule.across_sessions()
    for finding, guess in _run_checks(whole) if whole else ():
        if guess and guess.predicts:
            message = f"With each subject's sessions taken together: {finding.message}"
            yield replace(finding, message=message), guess


def stored_findings(info: RunInfo, predictions: pd.DataFrame) -> list[Finding]:
    """Return a run's findings; a run that stored none is judged from its predictions."""
    if "findings" in info:
        return [Finding(**finding) for finding in info["findings"]]
    fullest = predictions[predictions["pipeline"] == predictions["pipeline"].mode()[0]]
    return DesignReview(Schedule.of_predictions(fullest, info["evaluation"])).against(predictions)


def _with_guess(finding: Finding, guess: Guess | None) -> Finding:
    if guess is None:
        return finding
    alone = {"balanced_accuracy": guess.balanced_accuracy, "roc_auc": guess.roc_auc}
    return replace(finding, alone=alone, confounds=guess.predicts)


def _message(pattern: Pattern, guess: Guess | None, schedule: Schedule) -> str:
    sentences = [pattern.found]
    if guess is not None:
        area = f", AUC {guess.roc_auc:.2f}" if schedule.metric == "roc_auc" else ""
        alone = f"balanced accuracy {guess.balanced_accuracy:.2f}{area}; chance {guess.chance:.2f}"
        verb = "predicts" if guess.predicts else "does not predict"
        what = (
            "the rating's half" if isinstance(target_of(schedule.metric), Ratings) else "the label"
        )
        sentences.append(f"Under {schedule.evaluation}, this alone {verb} {what} ({alone}).")
    if pattern.files:
        sentences.append(f"Recordings: {listed(pattern.files, 6)}.")
    # Stimuli that recur and predict nothing are held out already.
    is_remedied = pattern.advice == patterns.STIMULUS.advice and guess and not guess.predicts
    return " ".join(sentences if is_remedied else [*sentences, pattern.advice])
