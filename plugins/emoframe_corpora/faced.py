"""FACED (Chen et al., 2023)."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Literal

import pandas as pd

from emoframe.datasets import Contents, Recording
from emoframe.errors import unknown
from emoframe_corpora.checks import numbers
from emoframe_corpora.corpus import Corpus, clip_names, end_to_end
from emoframe_corpora.download import Download
from emoframe_corpora.pickles import read_pickle

_CHANNELS = (
    "Fp1 Fp2 Fz F3 F4 F7 F8 FC1 FC2 FC5 FC6 Cz C3 C4 T7 T8 "
    "CP1 CP2 CP5 CP6 Pz P3 P4 P7 P8 PO3 PO4 Oz O1 O2 A2 A1"
)
# How many videos each class has, in the order of the files' first axis.
_VIDEOS = {
    "emotion": {
        "anger": 3,
        "disgust": 3,
        "fear": 3,
        "sadness": 3,
        "neutral": 4,
        "amusement": 3,
        "inspiration": 3,
        "joy": 3,
        "tenderness": 3,
    },
    "valence": {"negative": 12, "neutral": 4, "positive": 12},
}


class FACED(Corpus):
    """Video clips of nine emotions.

    Each subject has the last 30 s of 28 clips; 32 channels at 250 Hz, two of them mastoids.

    Parameters
    ----------
    path : path
        The folder of your download, or its ``Processed_data``.
    subjects : sequence of int, optional
        From 0, as in the files' names. By default, those that ``path`` holds.
    target : {"emotion", "valence"}
        Label a clip by its emotion, or as ``negative``, ``neutral`` or ``positive``.
    """

    download = Download(
        "FACED",
        "https://www.synapse.org/#!Synapse:syn50614194",
        r"sub(\d{3})\.pkl",
        "Processed_data/sub000.pkl",
        ("Processed_data",),
    )

    def __init__(
        self,
        path: str | Path | None = None,
        *,
        subjects: Sequence[int] | None = None,
        target: Literal["emotion", "valence"] = "emotion",
    ) -> None:
        if target not in _VIDEOS:
            raise unknown("target", target, _VIDEOS)
        self.target = target
        super().__init__(self.download.find(path), subjects, labels=list(_VIDEOS[target]))

    def recordings(self, subject: int | str) -> list[Recording]:
        """List a subject's one recording."""
        (file,) = self.files[subject].values()
        labels = [label for label, count in _VIDEOS[self.target].items() for _ in range(count)]
        return [Recording(subject, "0", "0", file.name, partial(_read, file, labels), (file,))]


def _read(file: Path, labels: list[str]) -> Contents:
    data = numbers(read_pickle(file), (28, 32, 7500), str(file))
    raw, onsets, durations = end_to_end(list(data), _CHANNELS.split(), 250.0, file)
    trials = pd.DataFrame({"label": labels, "onset": onsets, "duration": durations})
    return Contents(raw, trials.assign(stimulus=clip_names(range(len(trials)))))
