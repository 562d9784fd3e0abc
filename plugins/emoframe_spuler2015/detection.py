"""What a user of an asynchronous detector would notice: errors caught, and false alarms."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, listed
from emoframe.evaluations import Results
from emoframe_spuler2015.alarms import REACH, REFRACTORY, at_onsets, near, raised, step_of
from emoframe_spuler2015.events import NO_ERROR

EVERYONE = "mean"
"""The subject of the row that is about all subjects."""

_ROWS = ("part", "dataset", "pipeline", "subject")
_STRETCHES = ("session", "run", "fold")


def alarm_summary(results: Results) -> pd.DataFrame:
    """Score a run of ``errp-async`` by event, and test the errors caught against chance.

    Each pipeline rests for its own refractory time or, if it has none, for a second. The test is
    :meth:`Results.summary`'s, of whether an alarm is near more often at errors than at other times.

    Returns
    -------
    summary : DataFrame
        The rows of :func:`event_scores`, and for each pipeline their mean as the subject ``mean``,
        with ``p_value``, ``verdict``, ``marks`` and ``tested_over``.
    """
    predictions = _of_sliding_windows(results)
    _check(predictions)
    keys = _keys(predictions, _ROWS[:-1])
    windows = pd.concat(
        _windows(own, REACH, refractory_of(results, own["pipeline"].iloc[0]), None)
        for _, own in predictions.groupby(keys, sort=False)
    )
    scores = _scores(windows).astype({"subject": str})
    means = scores.groupby(keys, sort=False).mean(numeric_only=True).reset_index()
    scores = pd.concat([scores, means.assign(subject=EVERYONE)], ignore_index=True)
    # An error counts once, and is "predicted" wherever an alarm would catch one.
    moments = windows[windows["is_onset"] | (windows["label"] == NO_ERROR)]
    moments = moments.drop(columns=moments.filter(regex="^score_").columns).assign(
        label=np.where(moments["is_onset"], "error", NO_ERROR),
        prediction=np.where(moments["is_covered"], "error", NO_ERROR),
    )
    tests = pd.concat(
        replace(results, predictions=own).summary("balanced_accuracy").assign(subject=str(subject))
        for subject, own in [*moments.groupby("subject", sort=False), (EVERYONE, moments)]
    )
    judgement = tests[[*keys, "subject", "p_value", "verdict", "marks", "tested_over"]]
    return scores.merge(judgement, how="left", on=[*keys, "subject"])


def event_scores(
    predictions: pd.DataFrame,
    *,
    reach: float = REACH,
    refractory: float = REFRACTORY,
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
    _check(predictions)
    if not min(reach, refractory) >= 0:
        raise EmoframeError(f"reach and refractory cannot be below 0; got {reach}, {refractory}.")
    return _scores(_windows(predictions, reach, refractory, threshold))


def margins(predictions: pd.DataFrame) -> pd.Series:
    """Return by how much each window's best error score exceeds its score for no error."""
    scores = predictions.filter(regex="^score_")
    return scores.drop(columns=f"score_{NO_ERROR}").max(axis=1) - scores[f"score_{NO_ERROR}"]


def refractory_of(results: Results, pipeline: str) -> float:
    """Return the seconds that a pipeline rests after an alarm, as its folds report them."""
    details = " ".join(results.folds.loc[results.folds["pipeline"] == pipeline, "details"])
    times = {float(text) for text in re.findall(r'"refractory": ?([\d.e+-]+)', details)}
    if len(times) > 1:
        raise EmoframeError(f"The folds of {pipeline!r} have several refractory times; give one.")
    return times.pop() if times else REFRACTORY


def _of_sliding_windows(results: Results) -> pd.DataFrame:
    """Return a run's predictions, without the parts whose epochs are locked to events."""
    parts = results.info.get("parts", {"": results.info})
    sliding = [name for name, info in parts.items() if "step" in info["paradigm"]]
    if not sliding:
        raise EmoframeError("Alarms are counted on sliding windows; this run is not of errp-async.")
    table = results.predictions
    return table[table["part"].isin(sliding)] if "part" in table else table


def _check(predictions: pd.DataFrame) -> None:
    if missing := {"subject", "onset", "label", "prediction"} - set(predictions):
        raise EmoframeError(f"The predictions lack the column(s) {listed(sorted(missing))}.")
    if not (predictions["label"] == NO_ERROR).any():
        raise EmoframeError(f"No window is labelled {NO_ERROR!r}; these are not from errp-async.")


def _keys(table: pd.DataFrame, columns: tuple[str, ...]) -> list[str]:
    return [column for column in columns if column in table]


def _windows(
    predictions: pd.DataFrame, reach: float, refractory: float, threshold: float | None
) -> pd.DataFrame:
    """Add to each window what happens there; see :func:`_events`."""
    table = predictions.reset_index(drop=True)
    flagged = table["prediction"] != NO_ERROR if threshold is None else margins(table) > threshold
    stretches = table.assign(flagged=flagged).groupby(
        _keys(table, (*_ROWS, *_STRETCHES)), sort=False, dropna=False
    )
    events = [_events(one.sort_values("onset"), reach, refractory) for _, one in stretches]
    return table.join(pd.concat(events))


def _events(windows: pd.DataFrame, reach: float, refractory: float) -> pd.DataFrame:
    """Find the errors and the alarms in one recording's windows, which are in time order."""
    starts, labels = windows["onset"].to_numpy(float), windows["label"].to_numpy(str)
    is_onset = at_onsets(starts, labels, NO_ERROR)
    alarms = raised(starts[windows["flagged"].to_numpy(bool)], refractory)
    events = {
        "seconds": step_of(starts),
        "is_onset": is_onset,
        "is_covered": near(starts, alarms, reach),
        "is_false_alarm": np.isin(starts, alarms) & ~near(starts, starts[is_onset], reach),
    }
    return pd.DataFrame(events, windows.index)


def _scores(windows: pd.DataFrame) -> pd.DataFrame:
    rows = windows.assign(is_caught=windows["is_onset"] & windows["is_covered"]).groupby(
        _keys(windows, _ROWS), sort=False, dropna=False
    )
    table = rows.agg(
        minutes=("seconds", lambda seconds: seconds.sum() / 60),
        errors=("is_onset", "sum"),
        caught=("is_caught", "sum"),
        false_alarms=("is_false_alarm", "sum"),
    )
    return table.assign(
        caught_share=table["caught"] / table["errors"],
        false_alarms_per_minute=table["false_alarms"] / table["minutes"].replace(0, np.nan),
        chance_share=rows["is_covered"].mean(),
    ).reset_index()
