"""AMIGOS (Miranda-Correa et al., 2021)."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from emoframe.datasets import Contents, Recording
from emoframe.errors import EmoframeError, unknown
from emoframe_corpora.checks import cells, field, numbers, ratings
from emoframe_corpora.corpus import Corpus, clip_names, end_to_end, epoc_channels
from emoframe_corpora.download import Download
from emoframe_corpora.matlab import read_variables

_SFREQ = 128.0
_VIDEOS = {"all": range(20), "short": range(16), "long": range(16, 20)}
_VARIABLES = ("joined_data", "labels_selfassessment")
_RATINGS = ["arousal", "valence", "dominance", "liking"]


class AMIGOS(Corpus):
    """Videos, rated for ``valence``, ``arousal``, ``dominance`` and ``liking`` from 1 to 9.

    Each subject has 16 short and 4 long videos; the Emotiv EPOC's 14 channels at 128 Hz. Trials
    whose EEG or ratings are empty or hold NaN are skipped and counted.

    Parameters
    ----------
    path : path
        The folder of your download, with ``Data_Preprocessed_P01.mat`` and so on at any depth.
    subjects : sequence of int, optional
        By default, those that ``path`` holds.
    videos : {"all", "short", "long"}
    baseline_duration : float
        Seconds at the start of each trial that are its baseline. Public loaders disagree on
        whether there is one; 0 counts them as part of the video.
    """

    download = Download(
        "AMIGOS",
        "https://www.eecs.qmul.ac.uk/mmv/datasets/amigos/",
        r"Data_Preprocessed_P(\d+)\.mat",
        "Data_Preprocessed_P01.mat",
    )
    rating_scale = (1.0, 9.0)

    def __init__(
        self,
        path: str | Path | None = None,
        *,
        subjects: Sequence[int] | None = None,
        videos: Literal["all", "short", "long"] = "all",
        baseline_duration: float = 5.0,
    ) -> None:
        if videos not in _VIDEOS:
            raise unknown("videos", videos, _VIDEOS)
        if not 0 <= baseline_duration < np.inf:
            raise EmoframeError(f"baseline_duration cannot be {baseline_duration} seconds.")
        self.videos = videos
        self.baseline_duration = baseline_duration
        super().__init__(self.download.find(path), subjects)

    def recordings(self, subject: int | str) -> list[Recording]:
        """List a subject's one recording."""
        (file,) = self.files[subject].values()
        read = partial(_read, file, subject, _VIDEOS[self.videos], self.baseline_duration)
        return [Recording(subject, "0", "0", file.name, read, (file,))]


def _read(file: Path, subject: int | str, videos: range, baseline: float) -> Contents:
    content = read_variables(file, _VARIABLES)
    signals, labels = (cells(field(content, v, file), 20, f"{file}: {v}") for v in _VARIABLES)
    stretches, rows, skipped = [], {}, Counter[str]()
    for video in videos:
        where = f"{file}, trial {video + 1}"
        eeg, rated = _eeg(signals[video], where), _ratings(labels[video], where)
        if eeg is None:
            skipped["trial's EEG is empty or holds NaN"] += 1
        elif rated is None:
            skipped["trial's ratings are empty or hold NaN"] += 1
        elif eeg.shape[1] <= baseline * _SFREQ:
            skipped["trial is no longer than its baseline"] += 1
        else:
            stretches.append(eeg)
            rows[video] = rated
    # A subject with no trial left still has to report why.
    blank = [np.zeros((14, round(_SFREQ)))]
    raw, onsets, durations = end_to_end(stretches or blank, epoc_channels(), _SFREQ, file)
    onsets, durations = onsets[: len(rows)], durations[: len(rows)]
    trials = pd.DataFrame(list(rows.values()), columns=_RATINGS, dtype=float)
    trials = trials.assign(
        trial=[f"s{subject}r1t{video + 1}" for video in rows],
        stimulus=clip_names(rows),
        onset=onsets + baseline,
        duration=durations - baseline,
    )
    if baseline:
        trials = trials.assign(baseline_onset=onsets, baseline_duration=baseline)
    return Contents(raw, trials, skipped)


def _eeg(cell: Any, where: str) -> np.ndarray | None:
    if not np.size(cell):
        return None
    eeg = numbers(cell, (None, 17), f"{where}: joined_data")[:, :14].T
    return eeg if np.isfinite(eeg).all() else None


def _ratings(cell: Any, where: str) -> np.ndarray | None:
    if not np.size(cell):
        return None
    values = numbers(cell, (12,), f"{where}: labels_selfassessment")[:4]
    if np.isnan(values[:2]).any() or not values.any():
        return None
    ratings(values[:2], AMIGOS.rating_scale, where)
    # A gap in the other two leaves the trial unrated only for those who ask for them.
    low, high = AMIGOS.rating_scale
    return np.where((values >= low) & (values <= high), values, np.nan)
