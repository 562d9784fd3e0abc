"""The study's figures."""

import pandas as pd
from matplotlib.figure import Figure

from emoframe.analysis.scalp import scalp_map

_MAPS_IN_A_ROW = 4


def subject_bars(table: pd.DataFrame, title: str) -> Figure:
    """Draw Figure 7: each subject's ``accuracy``, ``sd``, ``chance`` and ``verdict``."""
    figure = Figure((max(4.5, 1.5 + 0.4 * len(table)), 3.4), layout="constrained")
    axes = figure.subplots()
    errors = table["sd"].fillna(0) if table["sd"].notna().any() else None
    fills = ["silver" if verdict == "above-chance" else "white" for verdict in table["verdict"]]
    subjects = table.index.astype(str)
    axes.bar(subjects, table["accuracy"], yerr=errors, color=fills, edgecolor="grey", capsize=3)
    axes.plot(subjects, table["chance"], "k_", markersize=20, label="Chance")
    axes.set(xlabel="Subject", ylabel="Balanced accuracy", ylim=(0, 1.02), title=title)
    axes.legend(loc="lower right")
    return figure


def accuracy_maps(table: pd.DataFrame, overall: pd.DataFrame) -> Figure:
    """Draw Figure 8 on one colour scale.

    ``table`` has subjects in rows and channels in columns, and ``overall`` each channel's
    ``accuracy`` and ``chance`` over all subjects.
    """
    subjects = [(f"Subject {name}", row) for name, row in table.dropna().iterrows()]
    maps = [("Mean", overall["accuracy"]), *subjects]
    n_rows = -(-len(maps) // _MAPS_IN_A_ROW)
    n_columns = -(-len(maps) // n_rows)
    figure = Figure((3.2 * n_columns, 2.7 * n_rows), layout="constrained")
    # Cubic interpolation over the whole head would show peaks where there is no electrode.
    options = {"image_interp": "linear", "extrapolate": "local", "cmap": "YlOrRd"}
    limits = (min(overall["chance"].min(), table.min(axis=None)), 1.0)
    for place, (title, values) in enumerate(maps, start=1):
        axes = figure.add_subplot(n_rows, n_columns, place, title=title)
        scalp_map(axes, values.to_numpy(), list(table), "Balanced accuracy", vlim=limits, **options)
    return figure
