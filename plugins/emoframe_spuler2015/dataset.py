"""The paper's recordings, read from a folder of ``S01.mat`` to ``S10.mat``."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd
from pymatreader import read_mat

from emoframe.datasets import Contents, EEGDataset, Recording
from emoframe.errors import EmoframeError, listed
from emoframe.io import make_raw, standard_name

CHANNELS = (
    *("Fpz", "AFz", "F3", "Fz", "F4", "F8", "FC3", "FCz", "FC4", "T7", "C3", "Cz", "C4", "T8"),
    *("CP3", "CPz", "CP4", "P7", "P3", "Pz", "P4", "P8", "PO7", "POz", "PO8", "O1", "Oz", "O2"),
)
EOG_CHANNELS = ("EOG1", "EOG2", "EOG3")
ERRORS = ("execution", "outcome")

_N_COLUMNS = len(CHANNELS) + len(EOG_CHANNELS)
_FIELDS = ("eeg_signal", "info.samplingrate_Hz", *(f"marker.{kind}_error" for kind in ERRORS))


class Spuler2015(EEGDataset):
    """Execution and outcome errors in a video game: 10 subjects, 28 EEG and 3 EOG channels.

    The reader has met only files written to the documented layout, not the original ones.

    Parameters
    ----------
    path : path
        The folder that holds ``S01.mat`` and so on.
    subjects : sequence of int, optional
        By default, all that the folder holds.
    """

    def __init__(self, path: str | Path, *, subjects: Sequence[int] | None = None) -> None:
        self.path = Path(path)
        if not self.path.is_dir():
            raise EmoframeError(f"{self.path} is not a folder. Give the one that holds S01.mat.")
        self._files: dict[int, Path] = {}
        for file in sorted(self.path.iterdir()):
            if match := re.fullmatch(r"s(\d+)\.mat", file.name, re.IGNORECASE):
                first = self._files.setdefault(int(match[1]), file)
                if first != file:
                    raise EmoframeError(f"{first} and {file.name} are the same subject. Keep one.")
        if not self._files:
            raise EmoframeError(f"{self.path} holds no file named like S01.mat.")
        super().__init__("spuler2015", sorted(self._files), subjects=subjects, labels=ERRORS)

    def recordings(self, subject: int | str) -> list[Recording]:
        """List a subject's one recording."""
        file = self._files[int(subject)]
        return [Recording(subject, "0", "0", file.name, partial(read_subject, file), (file,))]


def read_subject(file: str | Path) -> Contents:
    """Read one subject's file. Each run of set flags is an error; the signal is in microvolts."""
    try:
        content = read_mat(file, variable_names=["eeg_signal", "info", "marker"])
    except Exception as error:
        raise EmoframeError(f"{file} cannot be read as a MATLAB file: {error}") from error
    if missing := [field for field in _FIELDS if _field(content, field) is None]:
        raise EmoframeError(f"{file} lacks {listed(missing)}. It must hold {listed(_FIELDS)}.")
    signal, rate, *flags = (_numbers(content, field, file) for field in _FIELDS)
    if signal.ndim != 2 or _N_COLUMNS not in signal.shape:
        raise EmoframeError(
            f"{file}: eeg_signal must be samples x {_N_COLUMNS} channels; got {signal.shape}."
        )
    data = signal.T if signal.shape[1] == _N_COLUMNS else signal
    if rate.size != 1 or not 0 < rate.item() < np.inf:
        raise EmoframeError(f"{file}: info.samplingrate_Hz must be a rate above 0; got {rate}.")
    sfreq, tables = rate.item(), []
    for kind, flag in zip(ERRORS, flags, strict=True):
        if flag.shape != data.shape[1:]:
            raise EmoframeError(
                f"{file}: marker.{kind}_error must have a flag for each of the {data.shape[1]} "
                f"samples; its shape is {flag.shape}."
            )
        edges = np.diff(np.nan_to_num(flag) != 0, prepend=False, append=False)
        first, last = np.flatnonzero(edges).reshape(-1, 2).T / sfreq
        tables.append(pd.DataFrame({"label": kind, "onset": first, "duration": last - first}))
    trials = pd.concat(tables).sort_values("onset", kind="stable", ignore_index=True)
    return Contents(_raw(data, content["info"], sfreq, file), trials)


def _raw(data: np.ndarray, info: Mapping[str, Any], sfreq: float, file: str | Path) -> mne.io.Raw:
    # The layout does not say what the field with the names is called.
    names = next((n for n in _name_lists(info) if len(n) in (len(CHANNELS), _N_COLUMNS)), None)
    if names is None:
        raise EmoframeError(
            f"{file} lacks the channel names: no field of info lists {len(CHANNELS)} or "
            f"{_N_COLUMNS} of them. Its fields are {listed(info)}."
        )
    eog = [i for i, name in enumerate(names) if "eog" in name.lower()]
    if len(eog) != len(EOG_CHANNELS):
        names = [*names[: len(CHANNELS)], *EOG_CHANNELS]
    return make_raw(data, names, sfreq)


def _name_lists(value: Any) -> Iterator[list[str]]:
    """Yield each list of text in a struct, at any depth, that names some known electrode."""
    if isinstance(value, Mapping):
        for inner in value.values():
            yield from _name_lists(inner)
        return
    if isinstance(value, str):
        value = value.replace(",", " ").split()
    if isinstance(value, list | np.ndarray) and np.iterable(value):
        names = [item.strip() for item in value if isinstance(item, str)]
        if any(standard_name(name) in CHANNELS for name in names):
            yield names


def _field(content: Any, field: str) -> Any:
    for key in field.split("."):
        content = content.get(key) if isinstance(content, Mapping) else None
    return content


def _numbers(content: Any, field: str, file: str | Path) -> np.ndarray:
    try:
        return np.asarray(_field(content, field), float).squeeze()
    except (TypeError, ValueError):
        raise EmoframeError(f"{file}: {field} must hold numbers.") from None
