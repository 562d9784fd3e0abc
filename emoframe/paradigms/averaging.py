"""One average for each class of a session, made so that only the signal tells them apart."""

import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from tempfile import SpooledTemporaryFile

import numpy as np
import pandas as pd

from emoframe.signal import EpochSet
from emoframe.signal.conditioning import Cleaned, merged

_LEFT_OUT = "left out so that each class's average is of as many epochs"
_MOST_LEFT_OUT = (
    "Over half of a session's epochs were left out, since each class's average is of as many "
    "epochs as the rarest class has. If that class is not wanted, name the others in `events`."
)
_IN_MEMORY = 2**25


def average_classes(parts: Iterable[EpochSet]) -> EpochSet:
    """Average equal numbers of each class, from the recordings of a session in time order.

    A mean of fewer epochs is noisier, so unequal numbers would give the class away.
    """
    tables, dropped, notes, first = [], Counter[str](), list[str](), None
    cleaned: Cleaned = {}
    elapsed = 0.0
    # Which epochs count is known only after the last recording, and a session can fill the memory.
    with SpooledTemporaryFile(_IN_MEMORY) as spool:
        for part in parts:
            first = part if first is None else first
            part = part.conform(first.layout, "A recording of the session")
            dropped += part.dropped
            notes += part.notes
            cleaned = merged([cleaned, part.cleaned])
            for batch in part.batches():
                spool.write(batch.astype(float, copy=False).tobytes())
            if len(part):
                tables.append(part.metadata.assign(start=part.metadata["start"] + elapsed))
                elapsed += part.metadata["stop"].max()
        assert first is not None
        if not tables:
            return replace(first, dropped=dropped, cleaned=cleaned)
        table = pd.concat(tables, ignore_index=True).sort_values("start", kind="stable")
        rng = np.random.default_rng(zlib.crc32(first.origin.encode()))
        kept = table.iloc[equal_numbers(table["label"].to_numpy(), rng)]
        shape = (len(first.data), first.n_times, *first.data.shape[2:])
        size = 8 * int(np.prod(shape))
        totals = {label: np.zeros(shape) for label in kept["label"].unique()}
        for row, label in zip(kept.index, kept["label"], strict=True):
            spool.seek(row * size)
            totals[label] += np.frombuffer(spool.read(size)).reshape(shape)
    metadata = _describe(kept, first.n_times / first.layout.sfreq, first.layout.tmin)
    X = np.array([totals[row.label] / row.n_averaged for row in metadata.itertuples()])
    if 2 * len(kept) < len(table):
        notes.append(_MOST_LEFT_OUT)
    return replace(
        EpochSet.from_array(X, first.layout, metadata),
        dropped=dropped + Counter({_LEFT_OUT: len(table) - len(kept)}),
        marks=first.marks,
        notes=tuple(dict.fromkeys(notes)),
        cleaned=cleaned,
        origin=first.origin,
        sketch=first.sketch,
    )


def equal_numbers(labels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Choose, from labels in time order, all of the rarest class and the nearest of each other."""
    places = [np.flatnonzero(labels == label) for label in pd.unique(labels)]
    rarest = min(places, key=len)
    # Ties are drawn, or a commoner class would always lie a little earlier.
    chosen = [_nearest(own, rarest + rng.uniform(-0.25, 0.25, len(rarest))) for own in places]
    return np.sort(np.concatenate(chosen))


def _nearest(places: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Give each of the sorted targets a place of its own, at the least total distance."""
    spare = len(places) - len(targets)
    # improves[i, k]: target i is best off after passing over k places, rather than fewer.
    improves = np.empty((len(targets), spare + 1), bool)
    least = np.zeros(spare + 1)
    for index, target in enumerate(targets):
        cost = least + np.abs(places[index : index + spare + 1] - target)
        least = np.minimum.accumulate(cost)
        improves[index] = cost == least
    chosen = np.empty(len(targets), int)
    for index in reversed(range(len(targets))):
        spare = int(np.flatnonzero(improves[index, : spare + 1])[-1])
        chosen[index] = places[index + spare]
    return chosen


def _describe(kept: pd.DataFrame, length: float, tmin: float) -> pd.DataFrame:
    """Make a row for each average, at the mean time of its epochs.

    Classes that were mixed then come in no set order, and classes in blocks in their true one.
    """
    classes = kept.groupby("label", sort=False)
    metadata = classes.first().assign(n_averaged=classes.size(), start=classes["start"].mean())
    if "stimulus" in metadata:
        several = classes["stimulus"].nunique(dropna=False) > 1
        metadata["stimulus"] = metadata["stimulus"].mask(several).fillna("")
    metadata = metadata.sort_values("start", kind="stable").reset_index()
    # Averages that seemed to overlap would keep each other out of training.
    room = np.arange(len(metadata)) * length
    start = np.maximum.accumulate(metadata["start"].to_numpy() - room) + room
    return metadata.assign(onset=(start - tmin).round(9), start=start, stop=start + length)
