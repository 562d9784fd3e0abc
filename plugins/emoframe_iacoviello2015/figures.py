"""The study's figures."""

import pandas as pd
from matplotlib.figure import Figure

from emoframe.analysis.scalp import scalp_map

_MAPS_IN_A_ROW = 4


def subject_bars(table: pd.DataFrame, title: str, chance: float) -> Figure:
    """Draw Figure 7: each subject's ``accuracy``, with its ``sd`` over splits."""
    figure = Figure((max(4.5, 1.5 + 0.4 * len(table)), 3.4), layout="constrained")
    axes = figure.subplots()
    errors = table["sd"].fillna(0) if table["sd"].notna().any() else None
    axes.bar(table.index.astype(str), table["accuracy"], yerr=errors, color="silver", capsize=3)
    axes.axhline(chance, color="black", linestyle="--", linewidth=1, label="Chance")
    axes.set(xlabel="Subject", ylabel="Balanced accuracy", ylim=(0, 1.02), title=title)
    axes.legend(loc="lower right")
    return figure


def accuracy_maps(table: pd.DataFrame, chance: float) -> Figure:
    """Draw Figure 8 from subjects in rows and channels in columns, all on one colour scale."""
    maps = [("Mean", table.mean()), *((f"Subject {name}", row) for name, row in table.iterrows())]
    n_rows = -(-len(maps) // _MAPS_IN_A_ROW)
    n_columns = -(-len(maps) // n_rows)
    figure = Figure((3.2 * n_columns, 2.7 * n_rows), layout="constrained")
    # Cubic interpolation over the whole head would show peaks where there is no electrode.
    options = {"image_interp": "linear", "extrapolate": "local", "cmap": "YlOrRd"}
    limits = (min(chance, table.min(axis=None)), 1.0)
    for place, (title, values) in enumerate(maps, start=1):
        axes = figure.add_subplot(n_rows, n_columns, place, title=title)
        scalp_map(axes, values.to_numpy(), list(table), "Balanced accuracy", vlim=limits, **options)
    return figure
