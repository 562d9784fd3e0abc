"""Markers and breaks in a recording, which MNE keeps as annotations."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import mne
import numpy as np

_NOT_EVENTS = ("bad", "edge", "boundary", "new segment")
CLASS_NAMED_BAD = r"(?!BAD\W)(?i:bad(?!_|.boundary))"
"""Names that are events if they have no duration, and so mark no stretch; not MNE's BAD_blink."""
# "2", "2.0", BrainVision's "Stimulus/S  2" and Mind Monitor's "/Marker/2" are all the code 2.
_CODE = re.compile(r"(?:Stimulus/|/Marker/)?S?\s*(-?\d+)(?:\.0*)?")
_ARTEFACT = re.compile(r"(?i)/muse/(elements|event)/.*|(eye[ _]?)?blinks?|jaw[ _]?clench")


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
    notes, first_time = raw.annotations, raw.first_time
    for text, start, duration, extras in zip(
        notes.description, notes.onset, notes.duration, notes.extras, strict=True
    ):
        name = str(text).strip()
        if not _is_event(name, extras) and (duration or not re.match(CLASS_NAMED_BAD, name)):
            continue
        onset = float(start - first_time)
        code = extras.get("code", marker_code(name))
        found.append(Marker(name, code, onset, float(duration), onset - extras.get("tmin", 0.0)))
    return found


def _is_event(name: str, extras: Mapping[str, object]) -> bool:
    return "code" in extras or not name.lower().startswith(_NOT_EVENTS)


def keep_as_events(raw: mne.io.BaseRaw, names: Collection[str]) -> None:
    """Let annotations of these names be events, also if they start with ``bad``, in place."""
    for text, extras in zip(raw.annotations.description, raw.annotations.extras, strict=True):
        if text.strip() in names and not _is_event(text.strip(), extras):
            extras["code"] = None


def is_artefact(name: str) -> bool:
    """Tell a headset's own marker, such as a blink's, from an experiment's."""
    return _ARTEFACT.fullmatch(name) is not None


def marker_code(name: str) -> int | None:
    """Return the number that a marker's name stands for, if any."""
    number = _CODE.fullmatch(name)
    return int(number[1]) if number else None


def add_markers(
    raw: mne.io.BaseRaw, onsets: np.ndarray, durations: np.ndarray, names: Sequence[str]
) -> None:
    """Add events, in seconds from the first sample, in place. One named ``bad`` stays an event."""
    if not len(names):
        return
    extras = [{"code": None} if name.lower().startswith(_NOT_EVENTS) else {} for name in names]
    raw.annotations.append(
        onsets + raw.first_time, durations, list(names), extras=extras if any(extras) else None
    )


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
    described = zip(notes.description, notes.extras, strict=True)
    chosen = np.array(
        [text.lower().startswith(prefixes) and "code" not in extras for text, extras in described],
        bool,
    )
    start = notes.onset[chosen] - raw.first_time
    return np.column_stack([start, start + notes.duration[chosen]])


def runs(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first sample and the length of each run of one value other than zero."""
    starts = np.flatnonzero(np.diff(codes, prepend=0))
    lengths = np.diff(starts, append=len(codes))
    return starts[codes[starts] != 0], lengths[codes[starts] != 0]


def annotate_codes(raw: mne.io.BaseRaw, codes: np.ndarray, prefix: str = "") -> None:
    """Add a marker wherever a per-sample code changes to a value other than zero, in place.

    An event that is already annotated at that sample is not doubled: it gets the code.
    Markers with a ``prefix`` belong to a second trigger line, and are always added.
    """
    codes = np.nan_to_num(codes)
    sfreq, notes = raw.info["sfreq"], raw.annotations
    annotated: dict[int, list[int]] = {}
    for index, (onset, text) in enumerate(zip(notes.onset, notes.description, strict=True)):
        if not prefix and _is_event(text, notes.extras[index]):
            annotated.setdefault(round((onset - raw.first_time) * sfreq), []).append(index)
    new = []
    for sample in runs(codes)[0].tolist():
        near = [index for step in (0, -1, 1) for index in annotated.get(sample + step, ())]
        known = {i: notes.extras[i].get("code", marker_code(notes.description[i])) for i in near}
        if codes[sample] in known.values():
            continue
        if uncoded := [index for index, code in known.items() if code is None]:
            notes.extras[uncoded[0]]["code"] = int(codes[sample])
        else:
            new.append(sample)
    names = [f"{prefix}{code:.15g}" for code in codes[new]]
    add_markers(raw, np.array(new) / sfreq, np.zeros(len(new)), names)
