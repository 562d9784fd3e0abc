"""The supplement's tables, from a run's predictions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from emoframe.evaluations import Results
from emoframe.metrics import chance, confusion, label_metrics


def score_table(results: Results, pipelines: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Score each pipeline's test windows together, after the columns that ``pipelines`` gives it.

    Precision, recall and F1 are means over the classes. ``precision_gap`` is the later class's
    precision minus the earlier one's, in alphabetical order; of more than two classes, the highest
    minus the lowest. ``chance_upper`` is the balanced accuracy that guessing each trial beats one
    time in twenty. A pipeline that failed has no row.
    """
    rows = []
    for name, tested in results.predictions.groupby("pipeline", sort=False):
        classes = pd.Index(sorted({*tested["label"], *tested["prediction"]}))
        truth, said = (classes.get_indexer(tested[key]) for key in ("label", "prediction"))
        counts = confusion(truth, said, len(classes))
        each = pd.DataFrame([label_metrics(counts, code) for code in range(len(classes))])
        precision = each["precision"].to_numpy()
        trials = tested.drop_duplicates(["dataset", "subject", "session", "trial", "label"])
        sizes = trials["label"].value_counts().to_numpy()
        level, upper = chance("balanced_accuracy", sizes, len(classes))
        scores = results.scores[results.scores["pipeline"] == name]
        rows.append(
            {
                **pipelines[name],
                **each[["accuracy", "balanced_accuracy", "precision", "recall", "f1"]].mean(),
                "precision_gap": np.diff(precision)[0] if len(classes) == 2 else np.ptp(precision),
                "predict_time": scores["predict_time"].mean(),
                "chance": level,
                "chance_upper": upper,
            }
        )
    return pd.DataFrame(rows)


def best_table(sweep: pd.DataFrame) -> pd.DataFrame:
    """Keep each classifier's most accurate percentile, with its ``gain`` over the largest one."""
    classifiers = sweep.groupby("classifier", sort=False)
    best = sweep.loc[classifiers["accuracy"].idxmax()].reset_index(drop=True)
    widest = sweep.loc[classifiers["percentile"].idxmax(), "accuracy"].to_numpy()
    return best.assign(gain=best["accuracy"] - widest)


def anova_table(sweep: pd.DataFrame) -> pd.DataFrame | None:
    """Compare classifiers by one-way ANOVA, each percentile's accuracy being one observation.

    Returns ``None`` with one classifier, or if no classifier's accuracy varies.
    """
    groups = [group.to_numpy() for _, group in sweep.groupby("classifier")["accuracy"]]
    if len(groups) < 2 or not any(np.ptp(group) for group in groups):
        return None
    between, within = len(groups) - 1, len(sweep) - len(groups)
    test = stats.f_oneway(*groups)
    row = {
        "f": test.statistic,
        "df_between": between,
        "df_within": within,
        "f_critical": stats.f.ppf(0.95, between, within),
        "p": test.pvalue,
    }
    return pd.DataFrame([row])
