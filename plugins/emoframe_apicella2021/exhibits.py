"""The study's tables and figures."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emoframe.evaluations import Results
from emoframe_apicella2021.reference import Agreement

_ROWS = ["evaluation", "classifier"]
_JUDGEMENT = ["low", "high", "p_value", "verdict", "marks", "tested_over"]
_SHADES = {"f1": ("F1", "white"), "recall": ("Recall", "grey"), "precision": ("Precision", "black")}


def summarise(results: Results) -> pd.DataFrame:
    """Give the score and verdict of pipelines named ``<features>/<classifier>``."""
    summary = results.summary()
    summary[["features", "classifier"]] = summary["pipeline"].str.split("/", expand=True)
    return summary[["features", *_ROWS, "score", "sd", "chance", *_JUDGEMENT]]


def proposed_table(results: Results, summary: pd.DataFrame) -> pd.DataFrame:
    """Add precision, recall and F1, each with its chance level, to the proposed method's rows."""
    tested = results.predictions
    proposed = replace(results, predictions=tested[tested["pipeline"].str.startswith("proposed/")])
    table = summary[summary["features"] == "proposed"].drop(columns="features")
    names = "proposed/" + table["classifier"]
    for metric in "precision", "recall", "f1":
        found = proposed.summary(metric).set_index("pipeline")
        table.insert(table.columns.get_loc("low"), metric, names.map(found["score"]))
        table[f"{metric}_chance"] = names.map(found["chance"])
    return table


def comparison_table(summary: pd.DataFrame, columns: Iterable[str]) -> pd.DataFrame:
    """Give each set of features a column of scores, of standard deviations and of verdicts."""
    scores: dict[str, pd.Series] = {}
    verdicts: dict[str, pd.Series] = {}
    for features in columns:
        if len(own := summary[summary["features"] == features].set_index(_ROWS)):
            scores |= {features: own["score"], f"{features} sd": own["sd"]}
            verdicts[f"{features} verdict"] = own["verdict"]
    return pd.concat(scores | verdicts, axis=1).reset_index() if scores else pd.DataFrame()


def precision_figure(proposed: pd.DataFrame) -> Figure:
    """Draw Figure 4 for each evaluation: F1, recall and precision by classifier."""
    panels = proposed.groupby("evaluation", sort=False)
    figure = Figure((1.5 + 3 * len(panels), 3.4), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (evaluation, table) in zip(row, panels, strict=True):
        places = np.arange(len(table))
        for shift, (metric, (label, shade)) in enumerate(_SHADES.items(), start=-1):
            axes.bar(places + shift / 4, table[metric], 0.25, color=shade, ec="black", label=label)
            axes.plot(places + shift / 4, table[f"{metric}_chance"], "_", color="firebrick", mew=2)
        verdicts = table["verdict"].str.replace("-chance", "\nchance")
        axes.set_xticks(places, table["classifier"].str.upper() + "\n" + verdicts, size=8)
        axes.set(title=evaluation, ylim=(0, 1))
    row[0].set_ylabel("Score")
    row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure


def bland_altman_figure(pictures: pd.DataFrame, found: Agreement) -> Figure:
    """Draw Figure 2: each picture's difference of ratings against their mean."""
    normative, felt = pictures["normative_rescaled"], pictures["self_assessed"]
    figure = Figure((6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.scatter((normative + felt) / 2, normative - felt, s=18, color="black")
    lines = {"+1.96 SD": found.upper, "Mean": found.bias, "-1.96 SD": found.lower}
    for name, value in lines.items():
        axes.axhline(value, color="grey", linestyle="-" if name == "Mean" else "--")
        axes.text(
            1.01, value, f"{name}: {value:.2f}", transform=axes.get_yaxis_transform(), va="center"
        )
    axes.set(
        xlabel="Mean of the two ratings (1-5)",
        ylabel="Normative minus self-assessed",
        title=f"Spearman's rho = {found.rho:.3f}, {found.n} pictures",
    )
    return figure
