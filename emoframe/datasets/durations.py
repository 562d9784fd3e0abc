"""How long trials last when they are cut into windows: no stretch may get two labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np
import pandas as pd

from emoframe.datasets.base import Contents
from emoframe.io.markers import boundaries

INSTANT = 0.1
"""Seconds. A shorter marker is a trigger's pulse, and says nothing of its trial's length."""
ENDED = (
    "Trials would have run into the next, so each ends at the next marker or row, and no stretch "
    "is used under two labels."
)
_TIED = "trial starts together with one of another label; choose between them with `events`"


def next_marker(onsets: np.ndarray, others: Sequence[float], raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the time of the first marker or break after each onset, or the recording's end."""
    sfreq = raw.info["sfreq"]
    stops = np.unique([*others, *boundaries(raw), np.inf])
    # One event may reach two trigger lines a sample apart.
    following = stops[np.searchsorted(stops, onsets + 1.5 / sfreq)]
    return following.clip(max=raw.n_times / sfreq)


def until_next(contents: Contents, labels: pd.Series, length: float) -> Contents:
    """Let markers without a duration last until the next, and end trials that would overlap.

    ``labels`` is each row's class, ``""`` if it is not used; ``length`` is a window's, in seconds.
    """
    trials, sample = contents.trials, 1 / contents.raw.info["sfreq"]
    used = np.flatnonzero(labels != "")
    if not len(used):
        return contents
    used = used[np.argsort(trials["onset"].to_numpy(float)[used], kind="stable")]
    rows = trials.iloc[used].reindex(columns=["onset", "duration", "next_marker"])
    onset, duration, following = rows.to_numpy(float).T
    # A response inside a trial of known length is no trial itself.
    inside = (
        onset < np.maximum.accumulate(np.where(duration < INSTANT, 0, onset + duration)) - sample
    )
    duration = np.where(np.isnan(following) | inside, duration, following - onset)
    contents = _with_durations(contents, used, duration)

    # Pieces of one block may overlap, as may listed rows of one label.
    groups = labels
    if contents.from_markers:
        groups = labels + "\n" + contents.trial_names("", labels, (0.0, length))
    lasting = duration >= min(INSTANT, length)
    used, onset, duration = used[lasting], onset[lasting], duration[lasting]
    moment = np.cumsum(np.diff(onset, prepend=-np.inf) > 1.5 * sample)
    tied = labels.iloc[used].groupby(moment).transform("nunique").to_numpy() > 1
    room = _next_of_other_group(onset, groups.to_numpy()[used], moment) - onset
    if (ended := ~tied & (duration > room + 1.5 * sample)).any():
        contents = _with_durations(contents, used[ended], room[ended])
        contents = replace(contents, notes=(*contents.notes, ENDED))
    return replace(
        contents,
        trials=contents.trials.drop(index=trials.index[used[tied]]),
        skipped=Counter(contents.skipped) + Counter({_TIED: int(tied.sum())}),
    )


def _with_durations(contents: Contents, rows: np.ndarray, durations: np.ndarray) -> Contents:
    column = contents.trials["duration"].to_numpy(float, copy=True)
    column[rows] = durations
    return replace(contents, trials=contents.trials.assign(duration=column))


def _next_of_other_group(onsets: np.ndarray, groups: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """For rows in time order, find the first later moment at which another group starts."""
    changes = np.append(np.flatnonzero(groups[1:] != groups[:-1]) + 1, len(onsets))
    later = np.searchsorted(moments, moments, "right")
    continues = np.append(groups, "")[later] == groups
    after_run = changes[np.searchsorted(changes, later, "right").clip(max=len(changes) - 1)]
    return np.append(onsets, np.inf)[np.where(continues, after_run, later)]
