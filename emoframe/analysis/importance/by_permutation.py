"""Importance as what a pipeline loses on held-out epochs when a part of them is exchanged."""

from collections.abc import Sequence
from typing import Any

import mne
import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from emoframe.analysis.importance.exchange import Exchange, Rises
from emoframe.analysis.importance.parts import KEYS, Bands, By, Partition
from emoframe.errors import EmoframeError
from emoframe.evaluations import Evaluation, PipelineError, Runtime
from emoframe.scoring.inference import SHARED_TRAINING
from emoframe.scoring.statistics import ALPHA, holm

_WEAKEST_FIRST = ("untestable", "not-above-chance", "confounded", "above-chance")


def importance(
    evaluation: Evaluation,
    pipeline: Any,
    *,
    by: By = "channel",
    width: float = 0.05,
    bands: Bands | None = None,
    n_repeats: int = 3,
    max_epochs: int | None = None,
    random_state: int = 0,
) -> pd.DataFrame:
    """Fit a pipeline in each fold, and exchange parts of the signal among the test epochs.

    Parameters
    ----------
    evaluation : Evaluation
        Gives the data, the folds and the pipeline's seed.
    pipeline : str, mapping or estimator
        As a study file gives it.
    by : {"channel", "time", "band", "band-channel"}
        Exchange a channel, all channels over a stretch of time, a band in all channels, or a band
        in one channel.
    width : float
        The length of those stretches, in seconds.
    bands : mapping of str to (float, float), optional
        Each band's edges, in Hz. By default delta, theta, alpha, beta and gamma.
    n_repeats : int
        Exchanges of each part.
    max_epochs : int, optional
        Use no more than so many of a subject's test epochs, drawn at random.
    random_state : int
        Seeds the exchanges.

    Returns
    -------
    table : DataFrame
        ``band``, ``channel``, or ``time`` in seconds from the event. ``importance`` is the mean
        over subjects of the rise in the loss that ``measure`` names, with its ``sd``, its 95 %
        interval from ``low`` to ``high``, and a ``p_value`` that is corrected for the other parts.
        ``verdict`` and ``marks`` are the pipeline's: unless it is above chance, the rest is noise.
    """
    exchange = Exchange(Partition(by, width, bands), n_repeats, max_epochs, random_state)
    named = {"pipeline": pipeline}
    with Runtime() as runtime, mne.use_log_level("error"):
        results = evaluation.evaluate(named, runtime)
        if results.failures:
            raise PipelineError(results)
        rises = exchange.rises(evaluation._prepare(named, runtime), "pipeline")
    return summarise(rises, results.summary())


def summarise(rises: Sequence[Rises], summary: pd.DataFrame) -> pd.DataFrame:
    """Make the table of :func:`importance`, with the weakest verdict among rows of a summary."""
    if not rises:
        raise EmoframeError("No subject's test epochs differ in what is predicted of them.")
    one_subject = len({(one.dataset, one.epochs["subject"].iloc[0]) for one in rises}) == 1
    units = ["dataset", "session", "trial"] if one_subject else ["dataset", "subject"]
    inflation = SHARED_TRAINING if one_subject else max(one.inflation for one in rises)
    sums = pd.concat(_weighted_sums(one, units) for one in rises)
    keys = [key for key in KEYS if key in sums]
    by_unit = sums.groupby([*keys, *units], sort=False)[["rise", "weight"]].sum()
    means = (by_unit["rise"] / by_unit["weight"]).groupby(keys, sort=False)
    table = means.agg(importance="mean", sd="std", n="size").reset_index()
    n = table.pop("n")
    error = table["sd"] * np.sqrt(inflation / n)
    half = stdtrit(n - 1, 1 - ALPHA / 2) * error
    # Below this a rise is rounding, which can be as consistent as an effect.
    tails = stdtr(n - 1, -table["importance"] / error.clip(1e-9)).fillna(1.0)
    # The samples of a stretch of time share one test.
    distinct, test = np.unique(tails, return_inverse=True)
    corrected = holm(distinct)[test] if "time" in table else holm(tails.to_numpy())
    weakest = min(summary.to_dict("records"), key=lambda row: _WEAKEST_FIRST.index(row["verdict"]))
    return table.assign(
        low=table["importance"] - half,
        high=table["importance"] + half,
        p_value=np.maximum(corrected, 2 * tails).clip(0, 1),
        tested_over=n.astype(str) + (" trials" if one_subject else " subjects"),
        measure=rises[0].measure,
        verdict=weakest["verdict"],
        marks=weakest["marks"],
    )


def _weighted_sums(rises: Rises, units: list[str]) -> pd.DataFrame:
    """Sum the rises and their weights, as a row for each unit and each name of a part."""
    names = pd.DataFrame([name for part in rises.parts for name in part.names])
    columns = np.repeat(np.arange(len(rises.parts)), [len(part.names) for part in rises.parts])
    weights = rises.epochs["weight"].to_numpy()
    tables = []
    for _, rows in pd.Series(range(len(weights))).groupby(
        [rises.epochs[u].to_numpy() for u in units]
    ):
        unit = rises.epochs[units].iloc[rows.iloc[0]].astype(str)
        total = weights[rows] @ rises.values[rows]
        tables.append(names.assign(**unit, rise=total[columns], weight=weights[rows].sum()))
    return pd.concat(tables)
