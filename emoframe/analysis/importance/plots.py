"""Importance as a scalp map, bars or a time course."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from emoframe.analysis.scalp import scalp_map
from emoframe.io import channel_positions

_MOST_BARS = 20


def plot_importance(axes: Axes, table: pd.DataFrame, label: str = "Rise in log loss") -> None:
    """Draw a table such as :func:`importance` returns, as a scalp map or a time course.

    If most channels have no known position, the most important are drawn as bars instead.
    """
    if "time" in table:
        axes.plot(table["time"], table["importance"], drawstyle="steps-mid")
        axes.axhline(0, color="grey", linewidth=0.5)
        axes.set(xlabel="Time (s)", ylabel=label)
    elif np.isnan(channel_positions(list(table["channel"]))).mean() > 0.5:
        best = table.nlargest(_MOST_BARS, "importance")[::-1]
        axes.barh(best["channel"], best["importance"])
        axes.set(xlabel=label, ylabel="Channels with no known position")
    else:
        scalp_map(axes, table["importance"].to_numpy(), list(table["channel"]), label)
