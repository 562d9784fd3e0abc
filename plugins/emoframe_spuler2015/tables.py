"""The study's tables, each from the results of its contrasts."""

from collections.abc import Mapping

import pandas as pd

from emoframe.evaluations import Results
from emoframe_spuler2015.detection import event_scores

Contrasts = Mapping[str, Results]


def synchronous(contrasts: Contrasts, pipelines: list[str]) -> pd.DataFrame:
    """Tabulate each subject's score, with a column for each pipeline."""
    tables = {}
    for name, results in contrasts.items():
        subjects = results.scores.groupby("subject", sort=False)
        scores = _per_subject(results, ["score"])["score"].unstack("pipeline")[pipelines]
        tables[name] = _with_mean(scores.assign(chance_upper=subjects["chance_upper"].mean()))
    return _stack(tables)


def asynchronous(contrasts: Contrasts, pipeline: str) -> pd.DataFrame:
    """Tabulate each subject's scores by window and by event."""
    tables = {}
    for name, results in contrasts.items():
        windows = _per_subject(results, ["balanced_accuracy", "roc_auc"]).xs(pipeline, level=1)
        events = event_scores(predictions_of(results, pipeline)).set_index("subject")
        shown = ["errors", "caught_share", "chance_share", "false_alarms_per_minute"]
        tables[name] = _with_mean(windows.join(events[shown]))
    return _stack(tables)


def confusion(contrasts: Contrasts, pipelines: list[str]) -> pd.DataFrame:
    """Tabulate, over all subjects, how each true class was predicted by the given pipelines."""
    tables = {}
    for name, results in contrasts.items():
        predictions = results.predictions[results.predictions["pipeline"].isin(pipelines)]
        counts = predictions.groupby(["pipeline", "label", "prediction"]).size()
        tables[name] = pd.DataFrame(
            {
                "n": counts,
                "share_of_all": counts / counts.groupby("pipeline").transform("sum"),
                "share_of_label": counts / counts.groupby(["pipeline", "label"]).transform("sum"),
                "share_of_prediction": counts
                / counts.groupby(["pipeline", "prediction"]).transform("sum"),
            }
        )
    return _stack(tables)


def alternatives(contrasts: Contrasts) -> pd.DataFrame:
    """Tabulate each pipeline's mean over subjects."""
    columns = ["balanced_accuracy", "roc_auc"]
    return _stack(
        {
            name: _per_subject(results, columns).groupby("pipeline", sort=False).mean()
            for name, results in contrasts.items()
        }
    )


def predictions_of(results: Results, pipeline: str) -> pd.DataFrame:
    """Return one pipeline's predictions."""
    return results.predictions[results.predictions["pipeline"] == pipeline]


def _per_subject(results: Results, columns: list[str]) -> pd.DataFrame:
    return results.scores.groupby(["subject", "pipeline"], sort=False)[columns].mean()


def _with_mean(table: pd.DataFrame) -> pd.DataFrame:
    mean = table.drop(columns="chance_upper", errors="ignore").mean().to_frame("mean").T
    return pd.concat([table.set_axis(table.index.astype(str)), mean]).rename_axis("subject")


def _stack(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["contrast"]).rename_axis(columns=None).reset_index().round(4)
