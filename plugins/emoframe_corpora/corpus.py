"""What the data sets share: a download's files by subject, and trials laid end to end."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import ClassVar

import mne
import numpy as np

from emoframe import get_registry
from emoframe.datasets import EEGDataset
from emoframe.io import make_raw, mark_boundaries
from emoframe_corpora.checks import microvolts
from emoframe_corpora.download import Download, Key


class Corpus(EEGDataset):
    """A public data set, with the subjects that the user holds.

    Attributes
    ----------
    download : Download
    files : dict
        By subject, the files by the other numbers in their names.
    """

    download: ClassVar[Download]
    # Most store their trials by stimulus, whatever the order in which they were shown.
    chronological = False

    def __init__(
        self,
        files: Mapping[Key, Path],
        subjects: Sequence[int] | None,
        *,
        labels: Sequence[str] | None = None,
    ) -> None:
        self.files: dict[int | str, dict[Key, Path]] = {}
        for key, file in files.items():
            self.files.setdefault(key[0], {})[key[1:]] = file
        super().__init__(
            self.download.title.lower(),
            list(self.files),
            subjects=subjects,
            labels=labels,
        )


def clip_names(numbers: Iterable[int]) -> list[str]:
    """Name clips as stimuli, by their places in a file, counted from 0."""
    return [f"clip{number + 1:02}" for number in numbers]


def epoc_channels() -> list[str]:
    """Return the Emotiv EPOC's channels, in the headset's order."""
    return list(get_registry().device("emotiv-epoc").channels)


def end_to_end(
    stretches: Sequence[np.ndarray], channels: Sequence[str], sfreq: float, where: object
) -> tuple[mne.io.BaseRaw, np.ndarray, np.ndarray]:
    """Join stretches of ``(n_channels, n_times)`` in microvolts, with a break at each joint.

    Returns
    -------
    raw : mne.io.Raw
    onsets, durations : ndarray, shape (n_stretches,)
        In seconds.
    """
    lengths = np.array([stretch.shape[1] for stretch in stretches])
    onsets = (np.cumsum(lengths) - lengths) / sfreq
    data = np.concatenate(stretches, axis=1, dtype=float)
    raw = make_raw(microvolts(data, where), channels, sfreq)
    mark_boundaries(raw, onsets[1:])
    return raw, onsets, lengths / sfreq
