"""What a user of the asynchronous detector would notice: errors caught, and false alarms."""

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, listed
from emoframe_spuler2015.events import NO_ERROR

_ROWS = ("part", "dataset", "pipeline", "subject")
_STRETCHES = ("session", "run", "fold")
_COUNTS = ("minutes", "errors", "caught", "false_alarms", "windows", "covered")
_SLACK = 1e-6  # Seconds.


def event_scores(
    predictions: pd.DataFrame,
    *,
    reach: float = 0.5,
    refractory: float = 1.0,
    threshold: float | None = None,
) -> pd.DataFrame:
    """Score the predictions of ``errp-async`` by event instead of by window.

    A window that is predicted to hold any kind of error raises an alarm, unless the detector is
    resting after the last one. An alarm near an error catches it; any other is false.

    Parameters
    ----------
    predictions : DataFrame
        A run's ``predictions.csv``, or ``Results.predictions``.
    reach : float
        How far from an error's onset an alarm's window may start, in seconds.
    refractory : float
        How long the detector rests after an alarm, in seconds.
    threshold : float, optional
        Raise alarms where :func:`margins` exceeds this, instead of by the predictions.

    Returns
    -------
    scores : DataFrame
        A row per dataset, pipeline and subject: ``minutes``, ``errors``, ``caught``,
        ``false_alarms``, ``caught_share``, ``false_alarms_per_minute``, and ``chance_share``, the
        share that the same alarms would catch of errors at random times.
    """
    if missing := {"subject", "onset", "label", "prediction"} - set(predictions):
        raise EmoframeError(f"The predictions lack the column(s) {listed(sorted(missing))}.")
    if not (predictions["label"] == NO_ERROR).any():
        raise EmoframeError(f"No window is labelled {NO_ERROR!r}; these are not from errp-async.")
    if not min(reach, refractory) >= 0:
        raise EmoframeError(f"reach and refractory cannot be below 0; got {reach}, {refractory}.")
    flagged = (
        predictions["prediction"] != NO_ERROR
        if threshold is None
        else margins(predictions) > threshold
    )
    rows = [column for column in _ROWS if column in predictions]
    keys = rows + [column for column in _STRETCHES if column in predictions]
    stretches = predictions.assign(flagged=flagged).groupby(keys, sort=False, dropna=False)
    counts = pd.DataFrame(
        [(*key, *_count(one.sort_values("onset"), reach, refractory)) for key, one in stretches],
        columns=[*keys, *_COUNTS],
    )
    table = counts.groupby(rows, sort=False, dropna=False)[list(_COUNTS)].sum().reset_index()
    return table.assign(
        caught_share=table["caught"] / table["errors"],
        false_alarms_per_minute=table["false_alarms"] / table["minutes"].replace(0, np.nan),
        chance_share=table["covered"] / table["windows"],
    ).drop(columns=["windows", "covered"])


def margins(predictions: pd.DataFrame) -> pd.Series:
    """Return by how much each window's best error score exceeds its score for no error."""
    scores = predictions.filter(regex="^score_")
    return scores.drop(columns=f"score_{NO_ERROR}").max(axis=1) - scores[f"score_{NO_ERROR}"]


def _count(windows: pd.DataFrame, reach: float, refractory: float) -> tuple[float, ...]:
    """Count :data:`_COUNTS` in one recording's windows, which are in time order."""
    starts, labels = windows["onset"].to_numpy(float), windows["label"].to_numpy(str)
    steps = np.diff(starts)
    # Onsets are rounded to samples, and dropped windows leave holes.
    adjacent = steps <= 1.5 * np.median(steps) if len(steps) else steps.astype(bool)
    step = steps[adjacent].mean() if len(steps) else 0.0
    # Of an error's windows, the last starts nearest to its onset.
    last = np.append(~adjacent | (labels[1:] != labels[:-1]), True)
    errors = starts[last & (labels != NO_ERROR)]
    alarms = _alarms(starts[windows["flagged"].to_numpy(bool)], refractory)
    return (
        len(starts) * step / 60,
        len(errors),
        _near(errors, alarms, reach).sum(),
        (~_near(alarms, errors, reach)).sum(),
        len(starts),
        _near(starts, alarms, reach).sum(),
    )


def _alarms(flagged: np.ndarray, refractory: float) -> np.ndarray:
    alarms: list[float] = []
    for time in flagged.tolist():
        if not alarms or time - alarms[-1] >= refractory - _SLACK:
            alarms.append(time)
    return np.array(alarms)


def _near(times: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
    """Tell for each time whether one of the sorted ``others`` is within reach."""
    first, last = np.searchsorted(others, [times - reach - _SLACK, times + reach + _SLACK])
    return last > first
