"""Which channels and instants a pipeline relies on, measured on held-out epochs."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from emoframe.analysis.scalp import scalp_map
from emoframe.errors import unknown
from emoframe.evaluations import Evaluation
from emoframe.io import channel_positions
from emoframe.pipelines import build_pipeline, fit_estimator, permutation_importance

_MOST_BARS = 20


def importance(
    evaluation: Evaluation,
    pipeline: Any,
    *,
    by: Literal["channel", "time"] = "channel",
    width: float = 0.05,
    n_repeats: int = 3,
    random_state: int = 0,
) -> pd.DataFrame:
    """Fit a pipeline in each fold, and shuffle parts of the test epochs among them.

    Parameters
    ----------
    evaluation : Evaluation
        Gives the data and the folds.
    pipeline : str, mapping or estimator
        As a study file gives it.
    by : {"channel", "time"}
        Shuffle one channel at a time, or all channels over one stretch of time.
    width : float
        The length of those stretches, in seconds.
    n_repeats : int
        Shuffles of each part in each fold.
    random_state : int

    Returns
    -------
    table : DataFrame
        ``channel``, or ``time`` in seconds from the event; ``importance``, the mean rise in log
        loss; and its ``sd`` over folds.
    """
    if by not in ("channel", "time"):
        raise unknown("kind of importance", by, ("channel", "time"))
    folds = []
    for fold in evaluation.iter_folds():
        layout = fold.layout
        model = build_pipeline(pipeline, layout, random_state)
        fit_estimator(model, fold.X_train, fold.y_train, fold.context)
        axis, step = (1, 1) if by == "channel" else (2, max(1, round(width * layout.sfreq)))
        rises = permutation_importance(
            model,
            fold.X_test,
            fold.y_test,
            axis=axis,
            width=step,
            n_repeats=n_repeats,
            random_state=random_state,
        )
        times = layout.tmin + np.arange(len(rises)) / layout.sfreq
        parts = layout.ch_names if by == "channel" else times
        folds.append(pd.DataFrame({by: parts, "importance": rises}))
    values = pd.concat(folds).groupby(by, sort=False)["importance"]
    return values.agg(importance="mean", sd="std").reset_index()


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
