"""Importance as what a pipeline loses on held-out epochs when a part of them is shuffled."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from emoframe.errors import unknown
from emoframe.evaluations import Evaluation
from emoframe.pipelines import build_pipeline, fit_estimator, permutation_importance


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
