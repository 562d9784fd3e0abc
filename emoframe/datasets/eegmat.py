"""PhysioNet's EEG during mental arithmetic."""

from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pooch

from emoframe.datasets.base import Contents, EEGDataset, Recording, Subject
from emoframe.errors import EmoframeError
from emoframe.fingerprint import checksum
from emoframe.io import read_recording

_LABELS = ("rest", "arithmetic")


class EEGMat(EEGDataset):
    """Rest against mental arithmetic: 36 subjects, 19 channels, 500 Hz (Zyma et al., 2019).

    Each subject has one recording per class, so only evaluation across subjects is sound.
    Subject 1 is the files ``Subject00_*.edf``.

    Parameters
    ----------
    path : path, optional
        A folder that holds the files. By default they are downloaded to the user's cache folder.
        Either way they are held against their published checksums.
    subjects : sequence of int, optional
        By default all 36, or those that ``path`` holds.
    duration : float
        Seconds to use from the start of each recording. The arithmetic lasts 60.
    url : str
        Where to download from.
    """

    def __init__(
        self,
        path: str | Path | None = None,
        *,
        subjects: Sequence[int] | None = None,
        duration: float = 60.0,
        url: str = "https://physionet.org/files/eegmat/1.0.0/",
    ) -> None:
        self.path = None if path is None else Path(path)
        self.duration = duration
        self.url = url
        known = list(range(1, 37))
        if self.path is not None:
            folder = self.path
            known = [s for s in known if any((folder / name).is_file() for name in _names(s))]
            if not known:
                raise EmoframeError(f"{folder} holds no eegmat file, such as Subject00_1.edf.")
        super().__init__(
            "eegmat", known, subjects=subjects, labels=_LABELS, doi="10.3390/data4010014"
        )

    def recordings(self, subject: Subject) -> list[Recording]:
        """List a subject's two recordings, downloading them if need be."""
        found = []
        for run, (name, label) in enumerate(zip(_names(int(subject)), _LABELS, strict=True)):
            file = self._fetch(name)
            read = partial(_read, file, label, self.duration)
            found.append(Recording(subject, "0", str(run), name, read, (file,)))
        return found

    def _fetch(self, name: str) -> Path:
        lines = files(__package__).joinpath("eegmat.sha256").read_text().splitlines()
        expected = {file: digest for digest, file in map(str.split, lines)}[name]
        if self.path is not None:
            file = self.path / name
            if not file.is_file():
                raise EmoframeError(f"The recording {file} does not exist.")
            if checksum(file) != expected:
                raise EmoframeError(
                    f"{file} does not match its published checksum. Download it again or, if you "
                    "changed it on purpose, list it in a manifest for the `recordings` dataset."
                )
            return file
        source = f"{self.url.rstrip('/')}/{name}"
        try:
            return Path(pooch.retrieve(source, expected, name, pooch.os_cache("emoframe-eegmat")))
        except (OSError, ValueError) as error:
            raise EmoframeError(
                f"{source} could not be downloaded: {error} If you have a copy, give its `path`."
            ) from error


def _names(subject: int) -> list[str]:
    return [f"Subject{subject - 1:02d}_{part}.edf" for part in (1, 2)]


def _read(file: Path, label: str, duration: float) -> Contents:
    raw = read_recording(file)
    duration = min(duration, raw.n_times / raw.info["sfreq"])
    return Contents(raw, pd.DataFrame({"label": [label], "onset": 0.0, "duration": duration}))
