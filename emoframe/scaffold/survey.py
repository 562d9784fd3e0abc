"""Find out what the recordings in a folder hold."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import islice
from math import inf
from pathlib import Path
from typing import Any

import mne

from emoframe.datasets.bids import natural_order
from emoframe.errors import EmoframeError
from emoframe.io import files_of, markers, read_recording
from emoframe.io.channels import eeg_names

MAX_FILES = 20_000

_OTHER_FILES = re.compile(
    r"(?i).*\.(md|rst|pdf|docx?|xlsx?|html?|json|ya?ml|toml|ini|log|py|m|ipynb|sqlite|db"
    r"|png|jpe?g|svg|mp[34]|wav|avi|mov|zip|tar)|(readme|licen[cs]e|changes|\w+sums)(\.\w+)?"
)
# These usually belong to another file, which is therefore opened first.
_COMPANIONS = (".eeg", ".vmrk", ".fdt", ".info", ".dat")


@dataclass(frozen=True)
class Surveyed:
    """One recording.

    Attributes
    ----------
    file : Path
        From the folder.
    sfreq : float
    channels : tuple of str
    markers : Counter
        How often each occurs.
    span : float
        The median duration of its markers, in seconds.
    extent : tuple of float
        In a file of epochs, their first and last sample, in seconds from the event.
    """

    file: Path
    sfreq: float
    channels: tuple[str, ...]
    markers: Counter[str]
    span: float
    extent: tuple[float, float] = (-inf, inf)


def survey(
    folder: Path, options: Mapping[str, Any], progress: Callable[[str, int, int], None]
) -> tuple[list[Surveyed], list[str]]:
    """Open each file with ``options``. Return the recordings, and why any other was left out."""
    paths = list(islice(folder.rglob("*"), MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise EmoframeError(f"{folder} holds more than {MAX_FILES:,} files. Name a folder in it.")
    files = [
        path
        for path in paths
        if not path.is_dir()
        and not _OTHER_FILES.fullmatch(path.name)
        and not any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)
    ]
    files.sort(key=lambda file: (file.suffix.lower() in _COMPANIONS, len(file.name), file))
    found, refused, covered = [], [], set[Path]()
    for done, file in enumerate(files):
        progress("Reading", done, len(files))
        if file in covered:
            continue
        try:
            raw = read_recording(file, **options)
        except EmoframeError as error:
            refused.append(str(error))
            continue
        covered.update(files_of(file))
        events = markers(raw)
        durations = sorted(marker.duration for marker in events) or [0.0]
        found.append(
            Surveyed(
                file.relative_to(folder),
                float(raw.info["sfreq"]),
                tuple(eeg_names(raw)),
                Counter(marker.name for marker in events),
                durations[len(durations) // 2],
                _extent(raw),
            )
        )
    return sorted(found, key=lambda recording: natural_order(recording.file)), refused


def _extent(raw: mne.io.BaseRaw) -> tuple[float, float]:
    for extras, duration in zip(raw.annotations.extras, raw.annotations.duration, strict=True):
        if "tmin" in extras:
            return extras["tmin"], extras["tmin"] + duration - 1 / raw.info["sfreq"]
    return -inf, inf
