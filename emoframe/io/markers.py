"""Markers and breaks in a recording, which MNE keeps as annotations."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import mne
import numpy as np

_NOT_EVENTS = ("bad", "edge", "boundary", "new segment")


class Marker(NamedTuple):
    """An event in a recording. Times are in seconds from its first sample.

    ``event`` is time zero. It differs from ``onset`` in a file of epochs that start before
    their event.
    """

    name: str
    code: int | None
    onset: float
    duration: float
    event: float


def markers(raw: mne.io.BaseRaw) -> list[Marker]:
    """List a recording's events, without its breaks and its stretches marked bad."""
    found = []
    for annotation in raw.annotations:
        name = str(annotation["description"]).strip()
        if name.lower().startswith(_NOT_EVENTS):
            continue
        extras = annotation.get("extras") or {}
        # "2", "2.0" and BrainVision's "Stimulus/S  2" are all the code 2.
        number = re.fullmatch(r"(?:Stimulus/)?S?\s*(-?\d+)(?:\.0*)?", name)
        code = extras.get("code", int(number[1]) if number else None)
        onset = float(annotation["onset"] - raw.first_time)
        event = onset - extras.get("tmin", 0.0)
        found.append(Marker(name, code, onset, float(annotation["duration"]), event))
    return found


def mark_boundaries(raw: mne.io.BaseRaw, times: Iterable[float]) -> None:
    """Mark the times, in seconds, at which the signal is not continuous, in place.

    No filter runs across such a break, and no epoch spans one.
    """
    onsets = np.fromiter(times, float) + raw.first_time
    raw.annotations.append(onsets, np.zeros(len(onsets)), ["EDGE boundary"] * len(onsets))


def boundaries(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return the times of a recording's breaks, in seconds from its first sample."""
    return _spans(raw, ("edge", "boundary", "new segment"))[:, 0]


def bad_spans(raw: mne.io.BaseRaw) -> np.ndarray:
    """Return start and stop, shape ``(n, 2)`` in seconds, of the stretches marked bad."""
    spans = _spans(raw, ("bad",))
    return spans[spans[:, 1] > spans[:, 0]]


def _spans(raw: mne.io.BaseRaw, prefixes: tuple[str, ...]) -> np.ndarray:
    notes = raw.annotations
    chosen = np.array([text.lower().startswith(prefixes) for text in notes.description], bool)
    start = notes.onset[chosen] - raw.first_time
    return np.column_stack([start, start + notes.duration[chosen]])


def annotate_codes(raw: mne.io.BaseRaw, codes: np.ndarray) -> None:
    """Add a marker wherever a per-sample code changes to a value other than zero, in place."""
    codes = np.nan_to_num(codes)
    samples = np.flatnonzero((codes != 0) & (np.diff(codes, prepend=0) != 0))
    names = [f"{code:.15g}" for code in codes[samples]]
    raw.annotations.append(
        samples / raw.info["sfreq"] + raw.first_time, np.zeros(len(samples)), names
    )
