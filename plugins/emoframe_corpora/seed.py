"""SEED (Zheng and Lu, 2015) and SEED-IV (Zheng et al., 2019).

A session is a third of a gigabyte, so each clip is a recording of its own, and is read alone.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from emoframe.datasets import Contents, Recording
from emoframe.errors import EmoframeError, listed
from emoframe_corpora.checks import field, numbers
from emoframe_corpora.corpus import Corpus, clip_names, end_to_end
from emoframe_corpora.download import Download, Key
from emoframe_corpora.matlab import read_variables, variable_names

_CHANNELS = (
    "Fp1 Fpz Fp2 AF3 AF4 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 "
    "T7 C5 C3 C1 Cz C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 "
    "P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO5 PO3 POz PO4 PO6 PO8 CB1 O1 Oz O2 CB2"
)
_SEED_CLASSES = {-1: "negative", 0: "neutral", 1: "positive"}
_SEED_CLIPS = (1, 0, -1, -1, 0, 1, -1, 0, 1, 1, 0, -1, 0, 1, -1)
_SEED_IV_CLASSES = ("neutral", "sad", "fear", "happy")
_SEED_IV_CLIPS = {
    1: (1, 2, 3, 0, 2, 0, 0, 1, 0, 1, 2, 1, 1, 1, 2, 3, 2, 2, 3, 3, 0, 3, 0, 3),
    2: (2, 1, 3, 0, 0, 2, 0, 2, 3, 3, 2, 3, 2, 0, 1, 1, 2, 1, 0, 3, 0, 1, 3, 1),
    3: (1, 2, 2, 1, 3, 3, 3, 1, 1, 2, 1, 0, 2, 3, 3, 0, 2, 3, 0, 0, 2, 0, 1, 0),
}


class _Sessions(Corpus):
    """A file per subject and session, with a variable per clip, in the order shown."""

    chronological = True
    _sessions_share_clips = True

    def __init__(
        self,
        files: Mapping[Key, Path],
        subjects: Sequence[int] | None,
        sessions: Sequence[int] | None,
        labels: Sequence[str],
    ) -> None:
        held = sorted({session for _, session in files})
        if sessions is not None and (not sessions or set(sessions) - set(held)):
            raise EmoframeError(
                f"sessions cannot be {list(sessions)}: this copy of {self.download.title} has "
                f"{listed(held)}."
            )
        files = {key: file for key, file in files.items() if key[1] in (sessions or held)}
        counts = Counter(subject for subject, _ in files)
        super().__init__(files, subjects, labels=labels)
        self.n_sessions = min(counts[subject] for subject in self.subject_list)

    def _clip_labels(self, session: int, file: Path) -> list[str]:
        raise NotImplementedError

    def recordings(self, subject: int | str) -> list[Recording]:
        """List a subject's clips; the run is the clip's number."""
        found = []
        for (session,), file in self.files[subject].items():
            labels = self._clip_labels(session, file)
            stimuli = clip_names(range(len(labels)))
            if not self._sessions_share_clips:
                stimuli = [f"session{session}-{stimulus}" for stimulus in stimuli]
            for clip, (label, stimulus) in enumerate(zip(labels, stimuli, strict=True), start=1):
                name = f"{file.name}, clip {clip}"
                read = partial(_read, file, clip, len(labels), label, stimulus)
                found.append(Recording(subject, str(session), str(clip), name, read, (file,)))
        return found


class SEED(_Sessions):
    """Film clips that are ``negative``, ``neutral`` or ``positive``.

    Each subject has three sessions of 15 clips of about four minutes; 62 channels at 200 Hz.

    Parameters
    ----------
    path : path
        The folder of your download, or its ``Preprocessed_EEG``.
    subjects : sequence of int, optional
        By default, those that ``path`` holds.
    sessions : sequence of int, optional
        A subject's files are sessions 1 to 3 in the order of their dates. By default, all.
    """

    download = Download(
        "SEED",
        "https://bcmi.sjtu.edu.cn/home/seed/",
        r"(\d+)_(\d{8})\.mat",
        "Preprocessed_EEG/1_20131027.mat",
        ("Preprocessed_EEG",),
    )

    def __init__(
        self,
        path: str | Path | None = None,
        *,
        subjects: Sequence[int] | None = None,
        sessions: Sequence[int] | None = None,
    ) -> None:
        files: dict[Key, Path] = {}
        counts = Counter[int]()
        for (subject, _), file in self.download.find(path).items():
            counts[subject] += 1
            files[subject, counts[subject]] = file
        super().__init__(files, subjects, sessions, list(_SEED_CLASSES.values()))

    def _clip_labels(self, session: int, file: Path) -> list[str]:
        codes: Sequence[int] = _SEED_CLIPS
        if (key := file.with_name("label.mat")).is_file():
            label = field(read_variables(key, ["label"]), "label", key)
            codes = numbers(label, (15,), f"{key}: label").tolist()
        if strays := set(codes) - set(_SEED_CLASSES):
            raise EmoframeError(f"{key} has the label {listed(strays)}; SEED's are -1, 0 and 1.")
        return [_SEED_CLASSES[code] for code in codes]


class SEEDIV(_Sessions):
    """Film clips that are ``neutral``, ``sad``, ``fear`` or ``happy``.

    Each subject has three sessions of 24 clips of about two minutes; 62 channels at 200 Hz.

    Parameters
    ----------
    path : path
        The folder of your download, or its ``eeg_raw_data``.
    subjects : sequence of int, optional
        By default, those that ``path`` holds.
    sessions : sequence of int, optional
        Of the folders 1, 2 and 3. By default, all.
    """

    # A file's folder is its session, which decides its labels.
    download = Download(
        "SEED-IV",
        "https://bcmi.sjtu.edu.cn/home/seed/seed-iv.html",
        r"([123])/(\d+)_\d{8}\.mat",
        "eeg_raw_data/1/1_20160518.mat",
        ("eeg_raw_data",),
    )
    _sessions_share_clips = False

    def __init__(
        self,
        path: str | Path | None = None,
        *,
        subjects: Sequence[int] | None = None,
        sessions: Sequence[int] | None = None,
    ) -> None:
        files = sorted((key[::-1], file) for key, file in self.download.find(path).items())
        super().__init__(dict(files), subjects, sessions, _SEED_IV_CLASSES)

    def _clip_labels(self, session: int, file: Path) -> list[str]:
        return [_SEED_IV_CLASSES[code] for code in _SEED_IV_CLIPS[session]]


def _read(file: Path, clip: int, n_clips: int, label: str, stimulus: str) -> Contents:
    names = variable_names(file)
    matches = (re.fullmatch(r".*eeg(\d+)", name) for name in names)
    clips = sorted((int(match[1]), match[0]) for match in matches if match)
    if [number for number, _ in clips] != list(range(1, n_clips + 1)):
        raise EmoframeError(
            f"{file} must hold the signals <initials>_eeg1 to _eeg{n_clips}; it has "
            f"{listed(names, 30) or 'no variable'}."
        )
    name = clips[clip - 1][1]
    data = numbers(read_variables(file, [name])[name], (62, None), f"{file}: {name}")
    raw, onsets, durations = end_to_end([data], _CHANNELS.split(), 200.0, f"{file}: {name}")
    trial = {"label": label, "stimulus": stimulus, "onset": onsets, "duration": durations}
    return Contents(raw, pd.DataFrame(trial))
