"""Importance as scalp maps, bars or a time course."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from emoframe.analysis.importance.parts import part_names
from emoframe.analysis.scalp import scalp_map
from emoframe.io import channel_positions
from emoframe.scoring.statistics import ALPHA

DRAWN = ("above-chance", "confounded")
"""The verdicts of a pipeline whose importance is more than noise."""

_MOST_BARS = 20
# Light enough throughout for the channels' names to be read.
_COLOURS = LinearSegmentedColormap.from_list("importance", ["#fffaf4", "#fdb863", "#e8501e"])
_RING = {"marker": "o", "markerfacecolor": "none", "markeredgecolor": "black", "markersize": 13}


def plot_importance(axes: Axes, table: pd.DataFrame, label: str | None = None) -> None:
    """Draw a table such as :func:`importance` returns, as scalp maps, bars or a time course.

    If its ``verdict`` is not above chance, a sentence says so instead. A ring or a filled bar marks
    a part whose ``p_value`` is at most 0.05, and whose rise is at least a twentieth of the largest.
    If most channels have no known position, the most important are drawn as bars. ``label`` names
    the values.
    """
    verdict = _first(table, "verdict", "above-chance")
    if verdict not in DRAWN:
        text = f"Not drawn: the verdict is {verdict}, so what this model relies on may be noise."
        axes.text(0.5, 0.5, fill(text, 36), ha="center", va="center", transform=axes.transAxes)
        axes.set_axis_off()
        return
    label = _label(table) if label is None else label
    if "time" in table:
        axes.plot(table["time"], table["importance"], drawstyle="steps-mid")
        if "low" in table:
            axes.fill_between(table["time"], table["low"], table["high"], step="mid", alpha=0.25)
        axes.axhline(0, color="grey", linewidth=0.5)
        axes.set(xlabel="Time (s)", ylabel=label)
    elif not _has_map(table):
        _bars(axes, table, label, _MOST_BARS)
        axes.set_ylabel("Channels with no known position" if "channel" in table else "")
    elif "band" in table:
        _band_maps(axes, table, label)
    else:
        _map(axes, table, label, table["importance"].max())
    if verdict == "confounded":
        text = (
            f"Confounded: this may show the design, not the class. Marks: {table['marks'].iloc[0]}."
        )
        axes.annotate(
            fill(text, 110 if _has_map(table) and "band" in table else 50),
            (0.5, 1),
            xytext=(0, 24),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="center",
            color="firebrick",
        )


def importance_figure(table: pd.DataFrame, title: str = "") -> Figure:
    """Make a figure of :func:`plot_importance`; beside maps, the largest values with intervals."""
    has_map = _has_map(table) and _first(table, "verdict", "above-chance") in DRAWN
    n_maps = table["band"].nunique() if "band" in table else 1
    if not has_map:
        figure = Figure(figsize=(6.5, 3.8), layout="constrained")
        axes = figure.subplots()
    elif n_maps > 1:
        figure = Figure(figsize=(max(2.3 * n_maps, 8), 5.8), layout="constrained")
        axes, bars = figure.subplots(2, height_ratios=[1.2, 1])
    else:
        figure = Figure(figsize=(9.5, 4), layout="constrained")
        axes, bars = figure.subplots(1, 2)
    plot_importance(axes, table)
    if has_map:
        _bars(bars, table, _label(table), 8)
    figure.suptitle(title, parse_math=False)
    return figure


def _first(table: pd.DataFrame, column: str, default: str) -> str:
    return table[column].iloc[0] if column in table else default


def _label(table: pd.DataFrame) -> str:
    return f"Rise in {_first(table, 'measure', 'log loss')}"


def _has_map(table: pd.DataFrame) -> bool:
    if "channel" not in table:
        return False
    placed = ~np.isnan(channel_positions(list(table["channel"].unique()))).any(axis=1)
    return placed.mean() >= 0.5 and placed.sum() >= 4


def _is_reliable(table: pd.DataFrame, top: float) -> np.ndarray:
    # Folds fit much the same model, so even its idle weights cost every subject a little.
    return ((table["p_value"] <= ALPHA) & (table["importance"] >= top / 20)).to_numpy()


def _bars(axes: Axes, table: pd.DataFrame, label: str, most: int) -> None:
    shown = (table.nlargest(most, "importance") if "channel" in table else table)[::-1]
    bars = axes.barh(part_names(shown), shown["importance"], edgecolor="C0")
    if "low" in shown:
        axes.hlines(range(len(shown)), shown["low"], shown["high"], color="black", linewidth=1)
        label += f", with its 95 % interval over {shown['tested_over'].iloc[0]}"
        for bar, is_reliable in zip(
            bars, _is_reliable(shown, table["importance"].max()), strict=True
        ):
            bar.set_fill(is_reliable)
    axes.axvline(0, color="grey", linewidth=0.5)
    axes.set_xlabel(label)


def _map(axes: Axes, table: pd.DataFrame, label: str | None, top: float) -> None:
    # From zero, so that the least useless of many useless channels is no hotspot.
    options = {"vlim": (0, max(top, 1e-3)), "cmap": _COLOURS}
    if "p_value" in table:
        options |= {"mask": _is_reliable(table, top), "mask_params": _RING}
    scalp_map(axes, table["importance"].to_numpy(), list(table["channel"]), label, **options)


def _band_maps(axes: Axes, table: pd.DataFrame, label: str) -> None:
    """Draw a head for each band, all on one scale."""
    axes.set_axis_off()
    bands = table.groupby("band", sort=False)
    width = 0.92 / len(bands)
    for index, (band, own) in enumerate(bands):
        head = axes.inset_axes((index * width, 0, 0.97 * width, 0.9))
        _map(head, own, None, table["importance"].max())
        head.set_title(str(band), parse_math=False)
    axes.figure.colorbar(head.images[0], cax=axes.inset_axes((0.93, 0.1, 0.012, 0.7)), label=label)
