"""Rows of a summary, drawn with their intervals and verdicts."""

from collections.abc import Iterable

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from emoframe.formatting import metric_name

LEGEND = (
    "Bars are 95 % intervals, and grey dashes are chance. A point is filled only if its verdict "
    "is above-chance, and is a cross if it is confounded."
)


def draw_scores(
    axes: Axes,
    places: pd.Series,
    rows: pd.DataFrame,
    colour: str,
    label: str | None = None,
    *,
    line: bool = False,
) -> None:
    """Draw each row's score at its place along the x axis, as :data:`LEGEND` says."""
    fills = rows["verdict"].map(lambda word: colour if word == "above-chance" else "white")
    axes.plot(places, rows["score"], color=colour, label=label, linewidth=1.5 if line else 0)
    axes.errorbar(
        places,
        rows["score"],
        [(rows["score"] - rows["low"]).clip(0), (rows["high"] - rows["score"]).clip(0)],
        fmt="none",
        color=colour,
        linewidth=1,
        capsize=2.5,
    )
    is_confounded = rows["verdict"] == "confounded"
    for marker, own in ("X", is_confounded), ("o", ~is_confounded):
        x, y = places[own], rows["score"][own]
        axes.scatter(x, y, marker=marker, facecolors=list(fills[own]), edgecolors=colour, zorder=3)
    axes.plot(places, rows["chance"], "_", color="grey", markersize=16, zorder=1)
    axes.grid(axis="y", alpha=0.3)


def dodge(index: int, n: int) -> float:
    """Return a shift from -0.5 to 0.5, so that ``n`` series do not hide each other's intervals."""
    return (index + 0.5) / n - 0.5


def count_axis(axes: Axes, counts: Iterable[float], label: str) -> None:
    """Make the x axis logarithmic, with a tick at each count."""
    ticks = sorted(set(counts))
    axes.set(xscale="log", xlabel=label, xlim=(ticks[0] / 1.3, ticks[-1] * 1.3))
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())


def score_label(metric: str) -> str:
    """Return a metric's name for an axis."""
    name = metric_name(metric)
    return name[0].upper() + name[1:]
