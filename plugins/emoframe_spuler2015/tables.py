"""The study's tables, each from the results of its contrasts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from emoframe.evaluations import Results
from emoframe_spuler2015.detection import EVERYONE, alarm_summary

Contrasts = Mapping[str, Results]

_JUDGEMENT = ["chance", "low", "high", "p_value", "verdict", "marks", "tested_over"]


def verdicts(contrasts: Contrasts) -> pd.DataFrame:
    """Judge each contrast, metric and pipeline, for each subject and for all as ``mean``.

    The other tables take their scores from this one.
    """
    rows = []
    for name, results in contrasts.items():
        subjects = results.predictions.groupby("subject", sort=False)
        metrics: list[Any] = [_metric(results), "balanced_accuracy", "roc_auc"]
        for subject, tested in [*subjects, (EVERYONE, results.predictions)]:
            for metric in dict.fromkeys(metrics):
                summary = replace(results, predictions=tested).summary(metric)
                rows.append(summary.assign(contrast=name, subject=str(subject)))
    columns = ["contrast", "subject", "pipeline", "metric", "score", *_JUDGEMENT]
    return pd.concat(rows, ignore_index=True)[columns]


def synchronous(contrasts: Contrasts, judged: pd.DataFrame, pipelines: list[str]) -> pd.DataFrame:
    """Tabulate each subject's score, with a column of scores and of verdicts for each pipeline."""
    tables = {}
    for name, results in contrasts.items():
        own = _rows(judged, name, _metric(results))
        scores, words = (
            pd.DataFrame({one: own[column].xs(one, level="pipeline") for one in pipelines})
            for column in ("score", "verdict")
        )
        bounds = results.scores.groupby("subject")["chance_upper"].mean().rename(index=str)
        tables[name] = scores.assign(chance_upper=bounds).join(words.add_suffix(" verdict"))
    return _stack(tables)


def asynchronous(contrasts: Contrasts, judged: pd.DataFrame, pipeline: str) -> pd.DataFrame:
    """Tabulate each subject's scores by window and by event."""
    tables = {}
    for name, results in contrasts.items():
        table = _two_metrics(judged, name).xs(pipeline, level="pipeline")
        own = replace(results, predictions=predictions_of(results, pipeline))
        events = alarms(own).set_index("subject")
        events = events.loc[:, "errors":"false_alarms_per_minute"]
        tables[name] = pd.concat([table.iloc[:, :2], events, table.iloc[:, 2:]], axis=1)
    return _stack(tables)


def alarms(results: Results) -> pd.DataFrame:
    """Tabulate each pipeline's and subject's scores by event, with the verdict on errors caught."""
    table = alarm_summary(results).rename(columns={"verdict": "caught_share verdict"})
    by_event = ["errors", "caught_share", "caught_share verdict", "chance_share"]
    by_event += ["false_alarms_per_minute", "minutes"]
    table = table[["dataset", "pipeline", "subject", *by_event, "p_value", "marks"]]
    return _rounded(table.sort_values(["dataset", "pipeline"], kind="stable"))


def confusion(contrasts: Contrasts, judged: pd.DataFrame, pipelines: list[str]) -> pd.DataFrame:
    """Count, over all subjects, how each true class was predicted; beside it, the run's verdict."""
    tables = {}
    for name, results in contrasts.items():
        predictions = results.predictions[results.predictions["pipeline"].isin(pipelines)]
        counts = predictions.groupby(["pipeline", "label", "prediction"]).size()
        overall = _rows(judged, name, _metric(results)).xs(EVERYONE)
        tables[name] = pd.DataFrame(
            {
                "n": counts,
                "share_of_all": counts / counts.groupby("pipeline").transform("sum"),
                "share_of_label": counts / counts.groupby(["pipeline", "label"]).transform("sum"),
                "share_of_prediction": counts
                / counts.groupby(["pipeline", "prediction"]).transform("sum"),
            }
        ).join(overall[["score", "chance", "verdict", "marks"]])
    return _stack(tables)


def alternatives(contrasts: Contrasts, judged: pd.DataFrame) -> pd.DataFrame:
    """Tabulate each pipeline's scores over all subjects."""
    return _stack({name: _two_metrics(judged, name).xs(EVERYONE) for name in contrasts})


def predictions_of(results: Results, pipeline: str) -> pd.DataFrame:
    """Return one pipeline's predictions."""
    return results.predictions[results.predictions["pipeline"] == pipeline]


def _metric(results: Results) -> Any:
    return results.info["evaluation"]["metric"]


def _rows(judged: pd.DataFrame, contrast: str, metric: str) -> pd.DataFrame:
    own = judged[(judged["contrast"] == contrast) & (judged["metric"] == metric)]
    return own.set_index(["subject", "pipeline"])


def _two_metrics(judged: pd.DataFrame, contrast: str) -> pd.DataFrame:
    """Give the balanced accuracy and the AUC, then the first's judgement and the second's."""
    balanced, area = (_rows(judged, contrast, one) for one in ("balanced_accuracy", "roc_auc"))
    scores = pd.DataFrame({"balanced_accuracy": balanced["score"], "roc_auc": area["score"]})
    of_area = area[["chance", "verdict", "marks"]].add_prefix("roc_auc_")
    return pd.concat([scores, balanced[_JUDGEMENT], of_area], axis=1)


def _stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return _rounded(pd.concat(tables, names=["contrast"]).reset_index())


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.round({column: 4 for column in table if column != "p_value"})
