"""From a run's tables to its verdicts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from emoframe.evaluations.design.checks import RECORDING, TIME, Finding, stored_findings
from emoframe.evaluations.run_info import RunInfo, parts_of
from emoframe.scoring.panels import Generalisation
from emoframe.scoring.targets import metric_for, target_of
from emoframe.scoring.verdicts import Confound, Design, Judge

COLUMNS = (
    *("dataset", "evaluation", "metric", "pipeline", "score", "sd", "chance", "subjects", "marks"),
    *("low", "high", "p_value", "verdict", "tested_over"),
)
ONE_CLASS = "tested on one class"
# Marks of a split that lets a model recognise the trial.
_LEAKS = ("weaker split", "the paradigm gives no")
_OF_ONE_CLASS = ("precision", "recall", "specificity", "f1")


@dataclass(frozen=True)
class Assessment:
    """One part of a run on one dataset, judged.

    Attributes
    ----------
    part, dataset : str
    info : mapping
        The part's share of ``run.json``.
    scores : DataFrame
        Its rows of ``results.csv``.
    findings : list of Finding
    judge : Judge
    """

    part: str
    dataset: str
    info: RunInfo
    scores: pd.DataFrame
    findings: list[Finding]
    judge: Judge

    @property
    def positive(self) -> str | None:
        """The class that the metric is about, if it is about one, as recall is."""
        if self.judge.metric not in _OF_ONE_CLASS:
            return None
        classes = self.judge.epochs.classes
        return self.info["evaluation"]["positive"] or (classes[1] if len(classes) == 2 else None)

    def marks(self, pipeline: str) -> list[str]:
        """List what weakens a pipeline's score, or could explain it."""
        own = self.scores["marks"][self.scores["pipeline"] == pipeline]
        marks = [*_marks(own), *self.judge.verdicts[pipeline].marks]
        epochs = self.judge.predictions[pipeline].epochs
        if "levelled" not in self.info and epochs.scorer.panels.span(epochs.fold).any():
            marks.append("an earlier release did not level these folds: run the study again")
        return list(dict.fromkeys(marks))

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield each pipeline's row of ``summary.csv``."""
        metric = self.judge.metric
        by_subject = self.scores.groupby(["pipeline", "subject"], sort=False)[metric].mean()
        for name, verdict in self.judge.verdicts.items():
            epochs = self.judge.predictions[name].epochs
            scored = epochs.subject_names[epochs.scored_subjects]
            yield {
                "part": self.part,
                "dataset": self.dataset,
                "evaluation": self.info["evaluation"]["name"],
                "metric": metric,
                "pipeline": name,
                "score": verdict.score,
                "sd": by_subject[name][scored].std(),
                "chance": verdict.chance,
                "subjects": len(scored),
                "marks": "; ".join(self.marks(name)),
                "low": verdict.low,
                "high": verdict.high,
                "p_value": verdict.p_value,
                "verdict": verdict.word,
                "tested_over": f"{verdict.n} {verdict.unit}",
                **target_of(metric).beside_the_score(self.judge.predictions[name]),
            }


def assess(
    scores: pd.DataFrame,
    predictions: pd.DataFrame,
    folds: pd.DataFrame,
    info: RunInfo,
    metric: str | None = None,
) -> Iterator[Assessment]:
    """Judge each part and dataset that has predictions, by ``metric`` or by its own."""
    if predictions.empty:
        return
    for part, about in parts_of(info).items():
        rows, tested, splits = (
            table[table["part"] == part] if "parts" in info else table
            for table in (scores, predictions, folds)
        )
        if tested.empty:
            continue
        options = about["evaluation"]
        metric_for(target_of(options["metric"]).task, metric)
        generalisation = Generalisation(options["unit"], options["scope"])
        if (metric or options["metric"]) == "accuracy" and "commonest" in splits:
            tested = _with_commonest(tested, splits, generalisation.scope)
        findings = stored_findings(about, tested)
        for dataset, table in tested.groupby("dataset", sort=False):
            own_rows = rows[rows["dataset"] == dataset]
            own_findings = [finding for finding in findings if finding.dataset == dataset]
            if not _is_whole(table, own_rows, about["datasets"][dataset]["epochs"]):
                own_findings = [_unbounded(finding) for finding in own_findings]
            judge = Judge(
                dict(
                    target_of(options["metric"]).by_pipeline(
                        table, generalisation, options["positive"]
                    )
                ),
                metric or options["metric"],
                _design(own_findings, _marks(own_rows["marks"]), generalisation, about),
            )
            yield Assessment(part, str(dataset), about, own_rows, own_findings, judge)


def _is_whole(predictions: pd.DataFrame, scores: pd.DataFrame, classes: Iterable[str]) -> bool:
    """Tell whether these are all of their pipelines' predictions, under the run's own labels."""
    tested = scores["samples_test"][scores["pipeline"].isin(predictions["pipeline"].unique())]
    labels = predictions["label"]
    is_relabelled = labels.dtype.kind != "f" and not set(labels.unique()) <= set(classes)
    return len(predictions) == tested.sum() and not is_relabelled


def _unbounded(finding: Finding) -> Finding:
    """Forget how little of the whole run a confound explains: it may explain all of a part."""
    return replace(finding, alone=dict.fromkeys(finding.alone or (), 1.0), beyond={})


def _design(
    findings: Sequence[Finding],
    marks: Sequence[str],
    generalisation: Generalisation,
    info: RunInfo,
) -> Design:
    within_subjects = generalisation.unit == "trial"
    confounds = [Confound(mark) for mark in marks if within_subjects and mark.startswith(_LEAKS)]
    if "findings" not in info and info["paradigm"].get("average"):
        # Such a run comes from a release that averaged all of each class's trials.
        confounds.append(Confound("the number of trials averaged may differ between classes"))
    for found in findings:
        if found.confounds and (alone := found.alone):
            scores = alone["balanced_accuracy"], alone["roc_auc"]
            confounds.append(Confound(found.check, *scores, cleared=tuple(found.beyond)))
    in_blocks = [finding for finding in findings if finding.check in (RECORDING, TIME)]
    return Design(
        confounds=list(dict.fromkeys(confounds)),
        # Within subjects, blocks that a model could learn are a confound instead.
        in_blocks=bool(in_blocks) and not (within_subjects and any(f.confounds for f in in_blocks)),
    )


def _marks(cells: Iterable[str]) -> list[str]:
    marks = (mark for text in dict.fromkeys(cells) for mark in text.split("; "))
    return [mark for mark in dict.fromkeys(marks) if mark not in ("", ONE_CLASS)]


def _with_commonest(
    predictions: pd.DataFrame, folds: pd.DataFrame, scope: Sequence[str]
) -> pd.DataFrame:
    """Add the commonest class of each epoch's training set."""
    keys = [*scope, "fold"]
    commonest = folds.astype(dict.fromkeys(keys, str)).groupby(keys)["commonest"].first()
    found = predictions[keys].astype(str).join(commonest, on=keys)
    return predictions.assign(commonest=found["commonest"])
