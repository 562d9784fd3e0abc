"""The study's figures."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from emoframe.analysis.scalp import scalp_map

_LABEL = "Balanced accuracy"
_MAPS_IN_A_ROW = 5
# Cubic interpolation over the whole head would show peaks where there is no electrode.
_MAP = {"image_interp": "linear", "extrapolate": "local", "cmap": "YlOrRd"}
_RING = {"marker": "o", "markerfacecolor": "white", "markeredgecolor": "black", "markersize": 6}
_FOUND, _OTHER = "silver", "white"


def subject_bars(table: pd.DataFrame, title: str) -> Figure:
    """Draw Figure 7: each subject's ``accuracy``, ``sd``, ``chance`` and ``verdict``."""
    figure = Figure((max(5.5, 1.5 + 0.4 * len(table)), 3.6), layout="constrained")
    axes = figure.subplots()
    errors = table["sd"].fillna(0) if table["sd"].notna().any() else None
    subjects, fills = table.index.astype(str), _fills(table)
    axes.bar(subjects, table["accuracy"], yerr=errors, color=fills, edgecolor="grey", capsize=3)
    (chance,) = axes.plot(subjects, table["chance"], "k_", markersize=20, label="Chance")
    axes.set(xlabel="Subject", ylabel=_LABEL, ylim=(0, 1.02), title=title)
    if subjects.str.len().max() > 3:
        axes.tick_params("x", labelrotation=90)
    kinds = {"Verdict above-chance": _FOUND, "Other verdict": _OTHER}
    keys = [Patch(facecolor=fill, edgecolor="grey", label=name) for name, fill in kinds.items()]
    figure.legend(handles=[*keys, chance], loc="outside lower center", ncols=3, frameon=False)
    return figure


def accuracy_maps(overall: pd.DataFrame, scores: pd.DataFrame, ch_names: list[str]) -> Figure:
    """Draw Figure 8 on one scale: a large map that names the channels, then each subject's.

    ``overall`` has ``accuracy``, ``chance`` and ``verdict`` by channel, and ``scores`` by subject
    and channel.
    """
    everyone = overall.loc[ch_names]
    each = {name: scores.loc[name].reindex(ch_names) for name in scores.index.unique("subject")}
    each = {name: own for name, own in each.items() if own["accuracy"].notna().all()}
    lowest = min(own[["accuracy", "chance"]].min(axis=None) for own in [everyone, *each.values()])
    n_rows = -(-len(each) // _MAPS_IN_A_ROW)
    n_columns = -(-len(each) // n_rows) if each else 1
    heights = 4.0, 1.8 * max(n_rows, 1)
    figure = Figure((max(5, 1.7 * n_columns), sum(heights)), layout="constrained")
    above, below = figure.subfigures(2, squeeze=False, height_ratios=heights)[:, 0]
    _draw_map(above.add_subplot(title="All subjects"), everyone, lowest, label=_LABEL)
    for place, (name, own) in enumerate(each.items(), start=1):
        axes = below.add_subplot(n_rows, n_columns, place, title=f"Subject {name}")
        _draw_map(axes, own, lowest, label=None, names=None)
    return figure


def _draw_map(
    axes: Axes, channels: pd.DataFrame, lowest: float, label: str | None, **options: None
) -> None:
    found = (channels["verdict"] == "above-chance").to_numpy()
    style = _MAP | {"vlim": (lowest, 1.0), "mask": found, "mask_params": _RING} | options
    scalp_map(axes, channels["accuracy"].to_numpy(), list(channels.index), label, **style)
    if not axes.images:  # Too few channels have a position, so they were drawn as bars.
        for bar, fill in zip(axes.patches, _fills(channels), strict=True):
            bar.set(facecolor=fill, edgecolor="grey")
        axes.axhline(channels["chance"].mean(), color="black", linestyle=":")
        axes.set_ylim(0, 1.02)


def _fills(table: pd.DataFrame) -> list[str]:
    return [_FOUND if verdict == "above-chance" else _OTHER for verdict in table["verdict"]]
