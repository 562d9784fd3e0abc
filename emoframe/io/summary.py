"""What a recording holds, and what looks wrong with it."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypedDict

import mne
import numpy as np

from emoframe.errors import EmoframeWarning, listed
from emoframe.io.channels import eeg_names, is_standard
from emoframe.io.markers import bad_spans, boundaries, markers, runs
from emoframe.io.read import open_recording

PLAUSIBLE_UV = (0.1, 500.0)
"""The range of a channel's typical standard deviation within a second, in microvolts."""


class Summary(TypedDict):
    """What :func:`inspect_recording` finds."""

    file: str
    format: str
    device: str | None
    sfreq: float  # Hz
    channels: list[str]  # EEG only
    other_channels: dict[str, str]  # Name to type
    duration: float  # Seconds
    events: dict[str, int]  # Name to count
    std_uv: dict[str, float | None]  # None for a channel without samples
    warnings: list[str]


def inspect_recording(path: str | Path, **options: Any) -> Summary:
    """Describe a file in a dict, as ``emoframe inspect --json`` does, with its options."""
    with warnings.catch_warnings(record=True, action="always", category=EmoframeWarning) as caught:
        reading = open_recording(path, **options)
    raw, channels = reading.raw, eeg_names(reading.raw)
    data = raw.get_data(channels) * 1e6
    finite = [row[np.isfinite(row)] for row in data]
    types = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    return {
        "file": str(path),
        "format": reading.format,
        "device": reading.device,
        "sfreq": float(raw.info["sfreq"]),
        "channels": channels,
        "other_channels": {name: kind for name, kind in types if kind != "eeg"},
        "duration": float(raw.n_times / raw.info["sfreq"]),
        "events": dict(sorted(Counter(marker.name for marker in markers(raw)).items())),
        "std_uv": {
            name: float(row.std()) if len(row) else None
            for name, row in zip(channels, finite, strict=True)
        },
        "warnings": [
            *(str(w.message) for w in caught if issubclass(w.category, EmoframeWarning)),
            *reading.remarks,
            *_signal_faults(dict(zip(channels, finite, strict=True)), raw.info["sfreq"]),
            *_gaps(raw, data),
        ],
    }


def _signal_faults(signals: dict[str, np.ndarray], sfreq: float) -> Iterator[str]:
    second = max(round(sfreq), 2)
    levels = {name: _level(row, second) for name, row in signals.items() if len(row)}
    if empty := [name for name in signals if name not in levels]:
        yield f"Channels that hold only NaN: {listed(empty)}."
    typical = np.median(list(levels.values()) or [0])
    flat = [name for name, level in levels.items() if level <= 1e-4 * typical or level == 0]
    if flat:
        yield f"Flat channels: {listed(flat)}."
    live = {name: signals[name] for name in levels if name not in flat}
    # EDF's writers pad the last records.
    tail = min((_padding(row, second) for row in live.values()), default=0)
    if tail >= second:
        yield f"The last {tail / sfreq:.3g} s hold no signal on any channel."
        live = {name: row[:-tail] for name, row in live.items()}
    stuck = {name: _stuck(row, second) / sfreq for name, row in live.items()}
    if shown := [f"{name} ({seconds:.3g} s)" for name, seconds in stuck.items() if seconds]:
        yield f"Channels that are flat for a second or more at a time: {listed(shown)}."
    shares = {name: _clipped(row) for name, row in live.items()}
    if shown := [f"{name} ({share:.1%})" for name, share in shares.items() if share >= 0.001]:
        yield f"Clipped channels, with the share of samples at their limit: {listed(shown)}."
    low, high = PLAUSIBLE_UV
    if odd := [f"{name} ({levels[name]:.3g})" for name in live if not low <= levels[name] <= high]:
        yield (
            f"Implausible amplitudes for EEG, in microvolts: {listed(odd)}. "
            + ("Is the unit right?" if len(odd) > len(live) / 2 else "Is the contact poor?")
        )
    if not any(map(is_standard, signals)):
        yield "No channel has a standard name, so none has a position. `ch_names` can name them."


def _level(row: np.ndarray, second: int) -> float:
    """Return the median spread within a second, which an electrode's drift does not raise."""
    length = min(second, len(row))
    seconds = row[: len(row) // length * length].reshape(-1, length)
    return float(np.median((seconds - seconds[:, :1]).std(axis=1)))


def _padding(row: np.ndarray, second: int) -> int:
    """Count the samples at the end that lie in runs of one value."""
    changes = np.flatnonzero(np.diff(row)) + 1
    moving = changes[1:][np.diff(changes) < max(second / 20, 3)]
    return len(row) - int(moving[-1]) if len(moving) else 0


def _stuck(row: np.ndarray, second: int) -> int:
    lengths = runs((np.diff(row) == 0).astype(int))[1] + 1
    return int(lengths[lengths >= second].sum())


def _clipped(row: np.ndarray) -> float:
    """Return the share of samples at the extremes, if the signal ever rests there."""
    at_limit = (row == row.min()).astype(int) - (row == row.max())
    lengths = runs(at_limit)[1]
    return float(lengths.sum() / len(row)) if lengths.max() >= 3 or len(lengths) > 20 else 0.0


def _gaps(raw: mne.io.BaseRaw, data: np.ndarray) -> Iterator[str]:
    sfreq = raw.info["sfreq"]
    finite = np.isfinite(data)
    starts, lengths = runs((~finite[finite.any(axis=1)]).any(axis=0).astype(int))
    if len(starts):
        yield (
            f"{len(starts)} gap(s) of missing samples (NaN), {lengths.sum() / sfreq:.3g} s in all, "
            f"the first at {starts[0] / sfreq:g} s."
        )
    breaks = boundaries(raw)
    is_epochs = any("tmin" in extras for extras in raw.annotations.extras)
    if not is_epochs and len(breaks := np.unique(breaks[breaks > 0])):
        yield f"{len(breaks)} break(s) in the signal, the first at {breaks[0]:g} s."
    if len(spans := bad_spans(raw)):
        yield f"{len(spans)} stretch(es) marked bad, {np.ptp(spans, axis=1).sum():.3g} s in all."
    if bad := raw.info["bads"]:
        yield f"Marked bad in the file, and by default interpolated (see `bads`): {listed(bad)}."
