"""What a recording holds, and what looks wrong with it."""

from __future__ import annotations

import warnings
from collections import Counter
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from emoframe.errors import EmoframeWarning
from emoframe.io.channels import eeg_names
from emoframe.io.markers import markers
from emoframe.io.quality import signal_faults
from emoframe.io.read import open_recording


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
            *(finding.text for finding in signal_faults(raw)),
        ],
    }
