"""DEAP (Koelstra et al., 2012)."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from emoframe.datasets import Contents, Recording
from emoframe.errors import EmoframeError
from emoframe_corpora.checks import field, numbers, ratings
from emoframe_corpora.corpus import Corpus, clip_names, end_to_end
from emoframe_corpora.download import Download
from emoframe_corpora.matlab import read_variables
from emoframe_corpora.pickles import read_pickle

_CHANNELS = (
    "Fp1 AF3 F3 F7 FC5 FC1 C3 T7 CP5 CP1 P3 P7 PO3 O1 Oz Pz "
    "Fp2 AF4 Fz F4 F8 FC6 FC2 Cz C4 T8 CP6 CP2 P4 P8 PO4 O2"
)
_BASELINE = 3.0


class DEAP(Corpus):
    """Music videos, rated for ``valence``, ``arousal``, ``dominance`` and ``liking`` from 1 to 9.

    Each subject has 40 trials of 60 s, each after a baseline of 3 s; 32 channels at 128 Hz. The
    publisher filtered them to 4-45 Hz and referenced them to the average.

    Parameters
    ----------
    path : path
        The folder of your download, with ``s01.dat`` or ``s01.mat`` and so on at any depth.
    subjects : sequence of int, optional
        By default, those that ``path`` holds.
    """

    download = Download(
        "DEAP",
        "https://www.eecs.qmul.ac.uk/mmv/datasets/deap/",
        r"s(\d\d)\.(?:dat|mat)",
        "data_preprocessed_python/s01.dat",
        ("data_preprocessed_python", "data_preprocessed_matlab"),
    )
    rating_scale = (1.0, 9.0)

    def __init__(
        self, path: str | Path | None = None, *, subjects: Sequence[int] | None = None
    ) -> None:
        super().__init__(self.download.find(path), subjects)

    def recordings(self, subject: int | str) -> list[Recording]:
        """List a subject's one recording."""
        (file,) = self.files[subject].values()
        return [Recording(subject, "0", "0", file.name, partial(_read, file), (file,))]


def _read(file: Path) -> Contents:
    is_matlab = file.suffix.lower() == ".mat"
    content = read_variables(file, ["data", "labels"]) if is_matlab else read_pickle(file)
    data = numbers(field(content, "data", file), (40, 40, 8064), f"{file}: data")
    labels = numbers(field(content, "labels", file), (40, 4), f"{file}: labels")
    trials = pd.DataFrame(
        ratings(labels, DEAP.rating_scale, str(file)),
        columns=["valence", "arousal", "dominance", "liking"],
    )
    _refuse_mirrored(trials, file)
    raw, onsets, durations = end_to_end(list(data[:, :32]), _CHANNELS.split(), 128.0, file)
    trials = trials.assign(
        stimulus=clip_names(range(len(trials))),
        onset=onsets + _BASELINE,
        duration=durations - _BASELINE,
        baseline_onset=onsets,
        baseline_duration=_BASELINE,
    )
    return Contents(raw, trials)


def _refuse_mirrored(trials: pd.DataFrame, file: Path) -> None:
    """Catch the copy that has 9 minus valence and arousal wherever both were above 5."""
    both = trials[["valence", "arousal"]]
    n_high, n_low = (both > 5).all(axis=1).sum(), (both < 4).all(axis=1).sum()
    if not n_high and n_low >= 3:
        raise EmoframeError(
            f"{file} has no trial above 5 in both valence and arousal, and {n_low} below 4 in "
            "both, as in a circulating copy that mirrors those ratings. This copy was altered: use "
            "the publisher's own."
        )
