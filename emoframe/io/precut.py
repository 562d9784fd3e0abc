"""Epochs that come already cut, held as a recording that remembers their times and metadata."""

from __future__ import annotations

import re
from collections.abc import Sequence
from numbers import Real
from typing import Any

import mne
import numpy as np
import pandas as pd

from emoframe.io.markers import mark_boundaries, marker_code
from emoframe.io.overlap import epoch_starts, is_continuous

_COLUMN = "metadata:"
_SUBJECT = re.compile(r"(?i)(sub|subj|subject|participant|person)s?[ _]?(ids?|no|nr|num(ber)?)?")


def join(
    epochs: mne.BaseEpochs,
    event_times: np.ndarray | None = None,
    names: Sequence[str] | None = None,
) -> mne.io.BaseRaw:
    """Lay epochs end to end, each a marker, with a break between each and the next.

    ``event_times`` is when the file says that each epoch's time zero was, in seconds. ``names``
    replace the epochs' events.
    """
    if not len(epochs):
        raise ValueError("it holds no epoch")
    X, sfreq = epochs.get_data(copy=False), epochs.info["sfreq"]
    raw = mne.io.RawArray(np.hstack(X), epochs.info, verbose="error")
    duration = len(epochs.times) / sfreq
    onsets = np.arange(len(epochs)) * duration
    stated = None if event_times is None else ((event_times + epochs.tmin) * sfreq).round(6)
    if stated is not None and np.allclose(np.diff(stated), len(epochs.times)):
        # Programs make up such times. A baseline correction hides whether they are true.
        stated = stated if epochs.baseline is not None or is_continuous(X) else None
    starts, timed = epoch_starts(X, stated)
    if names is None:
        codes = epochs.events[:, 2].tolist()
        by_code = {code: name for name, code in epochs.event_id.items()}
        names = [by_code[code] for code in codes]
    else:
        codes = [marker_code(name) for name in names]
    extras = [
        {"code": code, "tmin": float(epochs.tmin), "start": start, "timed": int(timed)}
        for code, start in zip(codes, (starts / sfreq).tolist(), strict=True)
    ]
    for column, cells in () if epochs.metadata is None else epochs.metadata.items():
        for own, cell in zip(extras, cells, strict=True):
            own[f"{_COLUMN}{column}"] = _plain(cell)
    raw.annotations.append(onsets, duration, list(names), extras=extras)
    mark_boundaries(raw, onsets[1:])
    return raw


def original_times(raw: mne.io.BaseRaw, times: np.ndarray) -> np.ndarray:
    """Convert seconds in joined epochs to the clock of the recording that they were cut from.

    Any other recording keeps its own times.
    """
    onsets, extras = _epochs(raw)
    if not extras:
        return times
    shifts = np.array([own["start"] for own in extras]) - onsets
    inside = np.searchsorted(onsets, times + 0.5 / raw.info["sfreq"], "right") - 1
    return times + shifts[inside.clip(0)]


def is_timed(raw: mne.io.BaseRaw) -> bool:
    """Tell whether the time between events is known, as it is but for some joined epochs."""
    return all(own["timed"] for own in _epochs(raw)[1])


def epoch_metadata(raw: mne.io.BaseRaw) -> pd.DataFrame:
    """Return the metadata of joined epochs, indexed by their markers' onsets."""
    onsets, extras = _epochs(raw)
    rows = [
        {key.removeprefix(_COLUMN): cell for key, cell in own.items() if key.startswith(_COLUMN)}
        for own in extras
    ]
    return pd.DataFrame(rows, onsets)


def subject_columns(metadata: pd.DataFrame) -> list[str]:
    """List the columns that seem to name several people, such as ``subject_id``."""
    named = [name for name in metadata if _SUBJECT.fullmatch(str(name).strip())]
    return [name for name in named if metadata[name].nunique() > 1]


def _epochs(raw: mne.io.BaseRaw) -> tuple[np.ndarray, list[Any]]:
    extras = raw.annotations.extras
    rows = [row for row, own in enumerate(extras) if "timed" in own]
    return raw.annotations.onset[rows] - raw.first_time, [extras[row] for row in rows]


def _plain(cell: Any) -> str | int | float | None:
    """Make a cell into something that an annotation can hold."""
    if pd.isna(cell) is True:
        return None
    if isinstance(cell, int | np.integer | np.bool_):
        return int(cell)
    return float(cell) if isinstance(cell, Real) else str(cell)
