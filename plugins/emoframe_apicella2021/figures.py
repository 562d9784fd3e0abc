"""The paper's Figures 2 and 4."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from emoframe_apicella2021.reference import Agreement

_SHADES = {"f1": ("F1", "white"), "recall": ("Recall", "grey"), "precision": ("Precision", "black")}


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
        verdicts = table["verdict"].str.replace("-chance", "\nchance").str.replace("-", " ")
        axes.set_xticks(places, table["classifier"].str.upper() + "\n" + verdicts, size=8)
        axes.set(title=evaluation, ylim=(0, 1))
    row[0].set_ylabel("Score")
    row[-1].plot([], [], "_", color="firebrick", mew=2, label="Chance")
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
