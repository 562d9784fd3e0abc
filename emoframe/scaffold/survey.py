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
import numpy as np

from emoframe.datasets.bids import natural_order
from emoframe.datasets.durations import INSTANT
from emoframe.errors import EmoframeError, listed
from emoframe.io import Marker, files_of, markers
from emoframe.io.archive import COMPANIONS, NOT_RECORDINGS
from emoframe.io.channels import eeg_names
from emoframe.io.formats.arrays import label_file
from emoframe.io.markers import is_artefact
from emoframe.io.read import open_quietly

MAX_FILES = 20_000
# Seconds. Markers that are further apart open blocks; they are not the stimuli of an ERP.
_BLOCK = 8.0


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
        How often each occurs. A headset's own, such as blinks, are left out.
    span : float
        The median duration of its markers or of the blocks that they open, in seconds.
    extent : tuple of float
        In a file of epochs, their first and last sample, in seconds from the event.
    notes : tuple of str
        What its reader found wrong.
    """

    file: Path
    sfreq: float
    channels: tuple[str, ...]
    markers: Counter[str]
    span: float
    extent: tuple[float, float] = (-inf, inf)
    notes: tuple[str, ...] = ()


def survey(
    folder: Path, options: Mapping[str, Any], progress: Callable[[str, int, int], None]
) -> tuple[list[Surveyed], list[str]]:
    """Open each file with ``options``. Return the recordings, and why others were left out."""
    paths = list(islice(folder.rglob("*"), MAX_FILES + 1))
    if len(paths) > MAX_FILES:
        raise EmoframeError(f"{folder} holds more than {MAX_FILES:,} files. Name a folder in it.")
    files = [
        path
        for path in paths
        if not path.is_dir()
        and not NOT_RECORDINGS.fullmatch(path.name)
        and not any(part.startswith((".", "__")) for part in path.relative_to(folder).parts)
    ]
    label_files = {label_file(file, options.get("labels")) for file in files}
    files = [file for file in files if file not in label_files]
    # A companion usually belongs to another file, which is therefore opened first.
    files.sort(key=lambda file: (file.suffix.lower() in COMPANIONS, len(file.name), file))
    found, covered = [], set[Path]()
    refused: dict[Path, str] = {}
    for done, file in enumerate(files):
        progress("Reading", done, len(files))
        if file in covered:
            continue
        try:
            reading = open_quietly(file, **options)
        except EmoframeError as error:
            refused[file] = str(error)
            continue
        covered.update(files_of(file))
        raw = reading.raw
        events = [marker for marker in markers(raw) if not is_artefact(marker.name)]
        found.append(
            Surveyed(
                file.relative_to(folder),
                float(raw.info["sfreq"]),
                tuple(eeg_names(raw)),
                Counter(marker.name for marker in events),
                _span(events, raw),
                _extent(raw),
                reading.notes,
            )
        )
    return sorted(found, key=lambda recording: natural_order(recording.file)), _by_cause(refused)


def _by_cause(errors: Mapping[Path, str]) -> list[str]:
    """Give one error of each kind, with the other files that have it."""
    kinds: dict[str, list[Path]] = {}
    for file, error in errors.items():
        # Names, numbers and lists differ between the files of one kind.
        kind = re.sub(r"\(.*?\)|'.*?'|[\d.]+", "", error.replace(str(file), ""))
        kinds.setdefault(kind[:80], []).append(file)
    causes = []
    for first, *others in kinds.values():
        alike = f" Likewise {len(others)} more: {listed((file.name for file in others), 3)}."
        causes.append(errors[first] + (alike if others else ""))
    return causes


def _span(events: list[Marker], raw: mne.io.BaseRaw) -> float:
    durations = sorted(marker.duration for marker in events) or [0.0]
    own = durations[len(durations) // 2]
    if own >= INSTANT or not events:
        return own
    spacing = float(np.median(np.diff([*(marker.onset for marker in events), raw.times[-1]])))
    return spacing if spacing >= _BLOCK else own


def _extent(raw: mne.io.BaseRaw) -> tuple[float, float]:
    for extras, duration in zip(raw.annotations.extras, raw.annotations.duration, strict=True):
        if "tmin" in extras:
            return extras["tmin"], extras["tmin"] + duration - 1 / raw.info["sfreq"]
    return -inf, inf
