"""DREAMER (Katsigiannis and Ramzan, 2018)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from emoframe.datasets import Contents, Recording
from emoframe.errors import EmoframeError
from emoframe.fingerprint import checksum
from emoframe.io import match_channels
from emoframe_corpora.checks import cells, field, numbers, ratings
from emoframe_corpora.corpus import Corpus, clip_names, end_to_end, epoc_channels
from emoframe_corpora.download import Download
from emoframe_corpora.matlab import read_variables

_SFREQ = 128.0
_CLIPS = 18


class DREAMER(Corpus):
    """Film clips, rated for ``valence``, ``arousal`` and ``dominance`` from 1 to 5.

    Each subject has 18 clips of unequal length, each with a baseline; the Emotiv EPOC's 14
    channels at 128 Hz, unfiltered. All subjects share one file, which a process reads once.

    Parameters
    ----------
    path : path
        ``DREAMER.mat``, or a folder that holds it.
    subjects : sequence of int, optional
        By their place in the file, from 1. By default, all.
    """

    download = Download(
        "DREAMER", "https://zenodo.org/records/546113", r"dreamer\.mat", "DREAMER.mat"
    )
    rating_scale = (1.0, 5.0)

    def __init__(
        self, path: str | Path | None = None, *, subjects: Sequence[int] | None = None
    ) -> None:
        (file,) = self.download.find(path).values()
        count = len(_read_all(file, checksum(file)))
        super().__init__({(subject + 1,): file for subject in range(count)}, subjects)

    def recordings(self, subject: int | str) -> list[Recording]:
        """List a subject's one recording."""
        (file,) = self.files[subject].values()
        name = f"{file.name}, subject {subject}"
        return [Recording(subject, "0", "0", name, partial(_read, file, int(subject)), (file,))]


@dataclass(frozen=True)
class _Person:
    stretches: list[np.ndarray]  # Each clip's baseline, then the clip.
    ratings: pd.DataFrame


def _read(file: Path, subject: int) -> Contents:
    person = _read_all(file, checksum(file))[subject - 1]
    raw, onsets, durations = end_to_end(person.stretches, epoc_channels(), _SFREQ, file)
    trials = person.ratings.assign(
        stimulus=clip_names(range(_CLIPS)),
        onset=onsets[1::2],
        duration=durations[1::2],
        baseline_onset=onsets[::2],
        baseline_duration=durations[::2],
    )
    return Contents(raw, trials)


@lru_cache(maxsize=1)
def _read_all(file: Path, _checksum: str) -> list[_Person]:
    top = field(read_variables(file, ["DREAMER"]), "DREAMER", file)
    if not np.array_equal(sfreq := field(top, "EEG_SamplingRate", file), _SFREQ):
        raise EmoframeError(f"{file} is sampled at {sfreq} Hz; the documented layout has 128 Hz.")
    electrodes = cells(field(top, "EEG_Electrodes", file), 14, f"{file}: EEG_Electrodes")
    order = match_channels(epoc_channels(), [str(name) for name in electrodes], str(file))
    people = field(top, "Data", file)
    people = people if isinstance(people, list) else [people]
    return [_person(one, order, f"{file}, subject {n}") for n, one in enumerate(people, start=1)]


def _person(content: Any, order: list[int], where: str) -> _Person:
    eeg = field(content, "EEG", where)
    parts = {
        part: cells(field(eeg, part, where), _CLIPS, f"{where}: {part}")
        for part in ("baseline", "stimuli")
    }
    # Single precision halves what stays in memory, and is far finer than the headset's 14 bits.
    stretches = [
        numbers(data[clip], (None, 14), f"{where}: {part} {clip + 1}").T[order].astype(np.float32)
        for clip in range(_CLIPS)
        for part, data in parts.items()
    ]
    scores = {}
    for name in ("Valence", "Arousal", "Dominance"):
        values = numbers(field(content, f"Score{name}", where), (_CLIPS,), f"{where}: Score{name}")
        scores[name.lower()] = ratings(values, DREAMER.rating_scale, f"{where}: Score{name}")
    return _Person(stretches, pd.DataFrame(scores))
