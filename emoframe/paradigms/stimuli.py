"""Which stimulus each epoch saw."""

from dataclasses import replace

import numpy as np
import pandas as pd

from emoframe.datasets.base import names_in
from emoframe.signal import EpochSet


def named_stimuli(table: pd.DataFrame) -> pd.DataFrame:
    """Make a table's ``stimulus`` text, or leave the column out if no row names one."""
    names = names_in(table, "stimulus")
    if (names == "").all():
        return table.drop(columns="stimulus", errors="ignore")
    return table.assign(stimulus=names)


def with_stimuli(epochs: EpochSet, trials: pd.DataFrame) -> EpochSet:
    """Give each epoch the ``stimulus`` of the row of ``trials`` that it was cut from.

    A paradigm's ``cut`` need only keep ``trial``. Where a trial's rows differ in their stimulus,
    an epoch belongs to the last one that began by its onset.
    """
    metadata = epochs.metadata
    if "stimulus" in metadata or "stimulus" not in trials:
        return epochs
    of_trial = trials.groupby("trial")["stimulus"]
    stimulus = metadata["trial"].map(of_trial.first()).fillna("").to_numpy(object, copy=True)
    mixed = trials[of_trial.transform("nunique") > 1]
    # Epochs that do not start at their onset are counted from an event.
    anchor = "event" if epochs.layout.tmin and "event" in trials else "onset"
    onsets = metadata["onset"].to_numpy(float) + 0.501 / epochs.layout.sfreq
    epochs_of = metadata.groupby("trial").indices
    for trial, rows in mixed.sort_values(anchor, kind="stable").groupby("trial"):
        own = epochs_of.get(trial, [])
        latest = np.searchsorted(rows[anchor], onsets[own], "right") - 1
        stimulus[own] = rows["stimulus"].to_numpy()[latest.clip(0)]
    return replace(epochs, metadata=metadata.assign(stimulus=stimulus.astype(str)))
