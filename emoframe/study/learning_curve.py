"""How much data does a new person need? Scores by trials, training people and calibration."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from emoframe.analysis.learning_curves import curve_figure, curve_headline, trials_figure
from emoframe.analysis.score_plots import LEGEND
from emoframe.errors import EmoframeError, UnsupportedSplitError, listed
from emoframe.evaluations.benchmark import Benchmark
from emoframe.evaluations.folds.later_epochs import LaterEpochs, reserve, trial_ranks
from emoframe.evaluations.folds.protocol import subject_clock
from emoframe.evaluations.results.results import stack
from emoframe.formatting import counted
from emoframe.pipelines.build import pipeline_name
from emoframe.study.derived import DerivedStudy
from emoframe.study.schema import Study
from emoframe.study.workspace import Workspace

_TRIALS = (2, 5, 10, 20, 40, 80, 160, 320)
_SECONDS = (10.0, 20.0, 40.0, 80.0, 160.0, 320.0)
_JUDGEMENT = [
    *("score", "low", "high", "chance", "p_value", "verdict", "marks"),
    *("metric", "subjects", "tested_over"),
]


@dataclass(kw_only=True)
class LearningCurve(DerivedStudy):
    """Score a study's pipelines on each person's later epochs, after more and more data.

    Parameters
    ----------
    study, dataset, paradigm, pipelines, evaluation, seed, settings : optional
        A study file, and changes to it. Its evaluation gives the metric, ``positive``,
        ``calibration`` and ``stimuli``; the folds are this study's own.
    trials : list of int, optional
        A new person's labelled trials of each class. By default 2, 5, 10, 20, 40 and so on, up to
        half of what most people have. For ratings, from each half of that person's.
    people : list of int, optional
        Numbers of other people to train on. By default 1, 2, 4 and so on, and all.
    seconds : list of float, optional
        Lengths of unlabelled calibration, for pipelines with a per-subject step. By default 10,
        20, 40 and so on, up to a third of the shortest person's data.
    weight : int
        How many times a person's own trials count beside the other people's.
    """

    simulation: ClassVar[Mapping[str, Any]] = {
        "dataset": {"name": "simulated", "n_trials": 40, "duration": 4},
        "paradigm": {"name": "windows", "length": 2, "step": 2, "fmin": 1, "fmax": 45},
        "pipelines": ["bandpower-lr", "bandpower-standardised-lr"],
        "evaluation": {"name": "cross-subject", "calibration": 40},
    }

    trials: list[int] | None = None
    people: list[int] | None = None
    seconds: list[float] | None = None
    weight: int = 1

    def run(self, workspace: Workspace) -> None:
        """Evaluate every point, and add the tables and figures."""
        study = self._checked()
        protocol = LaterEpochs.like(study.make_evaluation()._protocol)
        if self.seconds and protocol.calibration is None:
            protocol = replace(protocol, calibration=max(self.seconds))
        survey = (
            study.make_evaluation()._under(protocol)._prepare(study.pipelines, workspace.runtime)
        )
        epochs = survey.schedule.epochs
        n_others = epochs["subject"].nunique() - 1
        trials = self._trials(epochs, workspace)
        people = self._people(n_others, workspace)
        seconds = self._seconds(survey, workspace) if n_others else []
        if not trials and not n_others:
            raise EmoframeError(
                "There is no curve to draw: the data has one subject, and no `trials` to train on."
            )
        longest = max([protocol.seconds or 0, *seconds])
        protocol = replace(protocol, starts=_starts(survey, trials, longest, workspace))
        points = _Points(workspace, study)

        others = points.score("others", protocol.trained_on("others")) if n_others else None
        rows = []
        for n in trials or [0]:
            given = counted(n, "trial")
            found = {"others": others}
            if n:
                found["own"] = points.score(f"own, {given}", protocol.trained_on("own", n))
            if n and n_others:
                both = protocol.trained_on("both", n, weight=self.weight)
                found["both"] = points.score(f"both, {given}", both)
            rows += [t.assign(training=key, trials=n) for key, t in found.items() if t is not None]
        by_trials = _table(rows, ["training", "trials"])
        if by_trials.empty:
            if not any(part.failures for part in workspace.parts.values()):
                raise EmoframeError(next(reversed(workspace.left_out.values())))
            return

        rows = []
        for n in people:
            fewer = protocol.trained_on("others", people=n)
            scores = others if n == n_others else points.score(f"{n} of the others", fewer)
            rows += [] if scores is None else [scores.assign(people=n)]
        by_people = _table(rows, ["people"])

        rows = []
        for length in seconds:
            calibrated = replace(protocol.trained_on("others"), calibration=length)
            scores = points.score(f"others, calibrated for {length:g} s", calibrated)
            rows.append(scores.assign(seconds=length))
        _add_exhibits(workspace, by_trials, by_people, _table(rows, ["seconds"]))
        workspace.set_headline(*curve_headline(by_trials, by_people))

    def _checked(self) -> Study:
        for name in "trials", "people", "seconds":
            if not all(0 < value < np.inf for value in getattr(self, name) or ()):
                raise EmoframeError(f"{name} must each be above 0; got {getattr(self, name)}.")
        if not 1 <= self.weight <= 100:
            raise EmoframeError(f"weight must be from 1 to 100; got {self.weight}.")
        study = self.benchmark()
        if len(study.datasets or ()) > 1:
            raise EmoframeError("learning-curve takes one dataset at a time. Name it in `dataset`.")
        return study

    def _trials(self, epochs: pd.DataFrame, workspace: Workspace) -> list[int]:
        if self.trials is not None:
            return sorted(set(self.trials))
        ranks = epochs.assign(rank=trial_ranks(epochs)).replace({"rank": {np.inf: 0}})
        counts = ranks.pivot_table("rank", "subject", "label", "max", fill_value=0).min(axis=1)
        testable = (n for n in _TRIALS if 2 * len(reserve(epochs, n, 0)[0]) > len(counts))
        if not (trials := [n for n in testable if 2 * n <= counts.median()]):
            workspace.left_out["The curve over a person's own trials"] = (
                "Most subjects lack two trials of each class with as many to test on after them."
            )
        return trials

    def _people(self, n_others: int, workspace: Workspace) -> list[int]:
        if not n_others:
            workspace.left_out["Training on other people"] = "The data has one subject."
            return []
        if self.people is None:
            return sorted({2**k for k in range(n_others.bit_length())} | {n_others})
        if too_many := [n for n in self.people if n > n_others]:
            reason = f"Each subject has {counted(n_others, 'other')}."
            workspace.left_out[f"Training on {listed(too_many)} people"] = reason
        return sorted(set(self.people) - set(too_many))

    def _seconds(self, survey: Benchmark, workspace: Workspace) -> list[float]:
        reason = "No pipeline has a per-subject step."
        if any(plan.calibrated for plans in survey.plans.values() for plan in plans):
            if self.seconds is not None:
                return sorted(set(self.seconds))
            epochs = survey.schedule.epochs
            stops = pd.Series(subject_clock(epochs)[1], epochs.index).groupby(epochs["subject"])
            if seconds := [s for s in _SECONDS if stops.min().max() <= s <= stops.max().min() / 3]:
                return seconds
            reason = "The recordings are too short for the default lengths; set `seconds`."
        elif not self.seconds:
            return []
        workspace.left_out["The curve over seconds of calibration"] = reason
        return []


@dataclass(frozen=True)
class _Points:
    """Runs the points of the curves, each as a part of the study."""

    workspace: Workspace
    study: Study

    def score(self, part: str, protocol: LaterEpochs) -> pd.DataFrame:
        """Return the summary of the pipelines that can run at this point."""
        try:
            return self.workspace.evaluate(part, self.study, protocol=protocol).summary()
        except UnsupportedSplitError as error:
            if len(self.study.pipelines) > 1:
                # A search that needs more trials must not cost the others their scores.
                return stack(list(self._one_by_one(part, protocol)))
            self.workspace.left_out[part] = str(error)
            return pd.DataFrame()

    def _one_by_one(self, part: str, protocol: LaterEpochs) -> Iterator[pd.DataFrame]:
        for spec in self.study.pipelines:
            alone = replace(self, study=self.study.model_copy(update={"pipelines": [spec]}))
            yield alone.score(f"{part}: {pipeline_name(spec)}", protocol)


def _starts(
    survey: Benchmark, trials: Sequence[int], seconds: float, workspace: Workspace
) -> dict[str, float]:
    """Find when each subject's test starts, and name those who cannot be tested."""
    most = max(trials, default=0)
    starts, reasons = reserve(survey.schedule.epochs, most, seconds)
    needs = [f"{counted(most, 'trial')} of each class"] * bool(most)
    needs += [f"{seconds:g} s of calibration"] * bool(seconds)
    if not starts:
        causes = listed((f"subject {name} has {why}" for name, why in reasons.items()), 3)
        raise EmoframeError(
            f"No subject can be tested after {' and '.join(needs)}: {causes}. Ask for less; with "
            "`trials=[]`, only other people are trained on."
        )
    for name, why in reasons.items():
        workspace.left_out[f"Subject {name}, from the test of every point"] = (
            f"The curves need {' and '.join(needs)}, and later epochs to test on; it has {why}. "
            "It still trains the other subjects' models."
        )
    if survey.schedule.untimed:
        workspace.warnings.append(
            f"The trials of {listed(survey.schedule.untimed)} are not stored in time order, so "
            "'first' and 'later' mean the stored order."
        )
    return starts


def _table(rows: Sequence[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    table = stack(rows).reindex(columns=["pipeline", *keys, *_JUDGEMENT])
    return table.sort_values(["pipeline", *keys], ignore_index=True)


def _add_exhibits(
    workspace: Workspace, by_trials: pd.DataFrame, by_people: pd.DataFrame, by_seconds: pd.DataFrame
) -> None:
    same = " Every point is scored on the same later epochs of each person."
    caption = (
        "Score by a new person's labelled trials of each class: trained on those alone (own), on "
        "the other people alone (others, which uses none of them), or on both." + same
    )
    title = "Score by a new person's labelled trials"
    if by_trials["trials"].any():
        figure = trials_figure(by_trials)
        workspace.add_figure("learning-curve", figure, f"{caption} {LEGEND}", title=title)
    workspace.add_table("learning-curve", by_trials, caption, title=f"{title}, in numbers")
    for name, table, key, label in (
        ("training-people", by_people, "people", "Other people trained on"),
        ("calibration", by_seconds, "seconds", "Seconds of unlabelled calibration"),
    ):
        if len(table):
            title, figure = f"Score by {label.lower()}", curve_figure(table, key, label)
            caption = f"{title}, with no label of the new person." + same
            workspace.add_figure(name, figure, f"{caption} {LEGEND}", title=title)
            workspace.add_table(name, table, caption, title=f"{title}, in numbers")
