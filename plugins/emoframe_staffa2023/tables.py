"""The supplement's tables, from a run's summaries."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from emoframe.evaluations import Results

_JUDGEMENT = ["low", "high", "p_value", "verdict", "marks", "tested_over"]
_NOT_TESTED = "not tested"


def score_table(results: Results, pipelines: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """Give each pipeline's scores and verdict, after the columns that ``pipelines`` gives it.

    Precision, recall and F1 are means over the classes. ``precision_gap`` is the later class's
    precision minus the earlier one's, in alphabetical order; of more than two classes, the highest
    minus the lowest. ``chance``, the interval and ``verdict`` are the balanced accuracy's.
    ``chance_upper`` is the balanced accuracy at which that interval would just clear chance. A
    pipeline that failed has no row.
    """
    balanced = results.summary("balanced_accuracy").set_index("pipeline")
    accuracy = results.summary("accuracy").set_index("pipeline")
    precision, f1 = _by_class(results, "precision"), _by_class(results, "f1")
    gap = precision.max(axis=1) - precision.min(axis=1)
    if precision.shape[1] == 2:
        gap = precision.iloc[:, 1] - precision.iloc[:, 0]
    margin = (balanced["score"] - balanced["low"]).where(balanced["verdict"] != "untestable")
    table = pd.DataFrame([pipelines[name] for name in balanced.index], balanced.index).assign(
        accuracy=accuracy["score"],
        **{"accuracy verdict": accuracy["verdict"]},
        accuracy_chance=accuracy["chance"],
        balanced_accuracy=balanced["score"],
        precision=precision.mean(axis=1),
        recall=balanced["score"],
        f1=f1.mean(axis=1),
        precision_gap=gap,
        predict_time=results.scores.groupby("pipeline")["predict_time"].mean(),
        chance=balanced["chance"],
        chance_upper=balanced["chance"] + margin,
        **balanced[_JUDGEMENT],
    )
    return table.reset_index(drop=True)


def _by_class(results: Results, metric: Literal["precision", "f1"]) -> pd.DataFrame:
    """Score each pipeline, in rows, with each class in turn as the positive one."""
    columns = {}
    for label in sorted(results.predictions["label"].unique()):
        info = results.info | {"evaluation": results.info["evaluation"] | {"positive": label}}
        columns[label] = replace(results, info=info).summary(metric).set_index("pipeline")["score"]
    return pd.DataFrame(columns)


def best_table(sweep: pd.DataFrame) -> pd.DataFrame:
    """Keep each classifier's most accurate percentile, with its gain over the largest one.

    ``gain`` is the difference in accuracy. ``relative_gain``, which the paper reports, is that
    difference as a share of the accuracy at the largest percentile.
    """
    classifiers = sweep.groupby("classifier", sort=False)
    best = sweep.loc[classifiers["accuracy"].idxmax()].reset_index(drop=True)
    widest = sweep.loc[classifiers["percentile"].idxmax(), "accuracy"].reset_index(drop=True)
    gain = best["accuracy"] - widest
    for name, values in ("gain", gain), ("relative_gain", gain / widest.where(widest > 0)):
        best[name], best[f"{name} verdict"] = values, _NOT_TESTED
    return best


def anova_table(sweep: pd.DataFrame) -> pd.DataFrame | None:
    """Compare classifiers by one-way ANOVA, each percentile's accuracy being one observation.

    Returns ``None`` with one classifier, or if no classifier's accuracy varies. If no accuracy
    is better than guessing, ``f`` and ``p`` are left empty: classifiers also differ in how they
    guess, and the ANOVA would take that for a result.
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
        "verdict": _NOT_TESTED,
        "marks": "the observations share their trials, so p is too small",
    }
    if not sweep["accuracy verdict"].isin(["above-chance", "confounded"]).any():
        row |= {"f": np.nan, "p": np.nan, "marks": "no accuracy is better than guessing"}
    return pd.DataFrame([row])
