"""EEGLAB's datasets, continuous or epoched."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from emoframe.io.formats.columns import marker_name
from emoframe.io.precut import join
from emoframe.io.source import Source


def recognises(source: Source) -> bool:
    """Look for a MATLAB file that is named as a dataset, or has a dataset's fields."""
    if not source.head.startswith(b"MATLAB "):
        return False
    if source.path.suffix.lower() == ".set":
        return True
    return {"nbchan", "chanlocs"} <= set(_fields(source.path, "nbchan", "chanlocs"))


def read(source: Source) -> mne.io.BaseRaw:
    """Read either kind. An epoch is named after its event at time zero."""
    source.scales.add(1e-6)
    try:
        return mne.io.read_raw_eeglab(source.path, preload=True)
    except Exception as error:
        if "number of trials" not in str(error):
            raise
    epochs = mne.read_epochs_eeglab(source.path)
    content = _fields(source.path, "event", "urevent")
    events = _table(content.get("event"))
    if not {"epoch", "latency", "type"} <= set(events):
        return join(epochs)
    # An event's latency counts samples from 1, through the epochs laid end to end.
    events["epoch"] = events["epoch"].astype(int) - 1
    events["sample"] = events["latency"].astype(float) - 1 - events["epoch"] * len(epochs.times)
    return join(
        epochs, _times(events, _table(content.get("urevent")), epochs), _names(events, epochs)
    )


def files(path: Path) -> list[Path]:
    """List the dataset, and the ``.fdt`` that it names or that MNE falls back on."""
    if not any(path.parent.glob("*.fdt")):
        return [path]
    data = _fields(path, "data").get("data")
    if not isinstance(data, str):
        return [path]
    named = path.parent / data
    return [path, named if named.is_file() else path.with_suffix(".fdt")]


def _fields(path: Path, *names: str) -> dict[str, Any]:
    """Read fields that lie in the struct ``EEG`` or, in newer files, at the top."""
    from pymatreader import read_mat

    content = read_mat(path, variable_names=["EEG", *names])
    return content["EEG"] if isinstance(content.get("EEG"), dict) else content


def _table(struct: Any) -> pd.DataFrame:
    if not isinstance(struct, dict):
        return pd.DataFrame()
    return pd.DataFrame({key: pd.Series(cells, dtype=object) for key, cells in struct.items()})


def _names(events: pd.DataFrame, epochs: mne.BaseEpochs) -> list[str]:
    """Name each epoch after the events nearest to its time zero; MNE joins all that it holds."""
    distance = (events["sample"] + epochs.tmin * epochs.info["sfreq"]).abs()
    nearest = events[distance < distance.groupby(events["epoch"]).transform("min") + 0.5]
    types = nearest["type"].map(lambda cell: marker_name(str(cell)))
    names = types.groupby(nearest["epoch"]).agg(lambda own: "/".join(dict.fromkeys(own)))
    return names.reindex(range(len(epochs)), fill_value="unknown").tolist()


def _times(
    events: pd.DataFrame, originals: pd.DataFrame, epochs: mne.BaseEpochs
) -> np.ndarray | None:
    """Find each epoch's time zero in the continuous recording, in seconds, if urevents tell."""
    starts = np.full(len(epochs), np.nan)
    try:
        for epoch, sample, index in events[["epoch", "sample", "urevent"]].to_numpy():
            if np.size(index) and index is not None:
                starts[epoch] = round(originals["latency"][int(index) - 1] - 1 - sample)
    except (LookupError, TypeError, ValueError):
        return None
    return None if np.isnan(starts).any() else starts / epochs.info["sfreq"] - epochs.tmin
