"""GAMEEMO (Alakus et al., 2020)."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from emoframe.datasets import Contents, Recording
from emoframe.errors import EmoframeError, EmoframeWarning, listed
from emoframe.io import match_channels, open_recording
from emoframe_corpora.corpus import Corpus, epoc_channels
from emoframe_corpora.download import Download, Key

_SFREQ = 128.0
_GAMES = ("boring", "calm", "horror", "funny")


class GAMEEMO(Corpus):
    """Computer games that are ``boring``, ``calm``, ``horror`` or ``funny``.

    Each subject plays each game once, for five minutes, so only evaluation across subjects is
    sound; the Emotiv EPOC's 14 channels at 128 Hz.

    Parameters
    ----------
    path : path
        The folder of your download, with ``S01G1AllChannels.csv`` and so on at any depth.
    subjects : sequence of int, optional
        By default, those that ``path`` holds.
    """

    download = Download(
        "GAMEEMO",
        "https://data.mendeley.com/datasets/b3pn4kwpmn",
        r"S(\d+)G([1-4])AllChannels\.csv",
        "(S01)/Preprocessed EEG Data/.csv format/S01G1AllChannels.csv",
        ("Preprocessed EEG Data",),
    )

    def __init__(
        self, path: str | Path | None = None, *, subjects: Sequence[int] | None = None
    ) -> None:
        super().__init__(_preprocessed(self.download, path), subjects, labels=_GAMES)

    def recordings(self, subject: int | str) -> list[Recording]:
        """List a subject's games; the run is the game's number."""
        return [
            Recording(subject, "0", str(game), file.name, partial(_read, file, game), (file,))
            for (game,), file in self.files[subject].items()
        ]


def _preprocessed(download: Download, path: str | Path | None) -> dict[Key, Path]:
    """Find the files, and refuse raw ones: in one mirror, S26's have the others' names."""
    raw = _found(replace(download, pattern=r"S(\d+)G([1-4])AllRawChannels\.csv"), path)
    files = _found(download, path) if raw else download.find(path)
    folders = [{part.lower() for part in file.parts} for file in files.values()]
    only_raw = sorted({key[0] for key in raw} - {key[0] for key in files})
    sound = bool(files) and all("preprocessed eeg data" in parts for parts in folders)
    if not sound and (only_raw or any("raw eeg data" in parts for parts in folders)):
        raise EmoframeError(
            f"{path} holds GAMEEMO's raw files, but this dataset reads the preprocessed ones, such "
            f"as {download.example}. Give the whole download, or list the raw files in a manifest."
        )
    if only_raw:
        text = f"GAMEEMO's subject {listed(only_raw)} has only raw files, and is left out."
        warnings.warn(text, EmoframeWarning, stacklevel=3)
    return files


def _found(download: Download, path: str | Path | None) -> dict[Key, Path]:
    try:
        return download.find(path)
    except EmoframeError:
        return {}


def _read(file: Path, game: int) -> Contents:
    reading = open_recording(file, sfreq=_SFREQ, unit="uV")
    raw = reading.raw.pick(match_channels(epoc_channels(), reading.raw.ch_names, str(file)))
    trial = {"label": _GAMES[game - 1], "onset": 0.0, "duration": raw.n_times / _SFREQ}
    trials = pd.DataFrame([trial]).assign(stimulus=f"G{game}")
    losses = {f"{file.name}: {loss}": 1 for loss in reading.losses}
    return Contents(raw, trials, losses, notes=reading.notes)
