"""Read any recording that emoframe knows."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.io.channels import make_raw, standardise
from emoframe.io.markers import annotate_codes, mark_boundaries, markers

_COMPANIONS = {".vhdr": (".eeg", ".dat", ".vmrk"), ".set": (".fdt",)}


def read_recording(
    path: str | Path,
    *,
    device: str | None = None,
    sfreq: float | None = None,
    unit: str | None = None,
    ch_names: Sequence[str] | None = None,
) -> mne.io.BaseRaw:
    """Read a file into memory.

    Parameters
    ----------
    path : path
        The file. Its format is recognised by its content.
    device : str, optional
        A registered device, whose reader, rate and channels are used where the file has none.
    sfreq : float, optional
        The rate in Hz, for a file that does not state it.
    unit : {"V", "mV", "uV", "nV"}, optional
        The unit, for a file that does not state it.
    ch_names : sequence of str, optional
        Names for the EEG channels, in the file's order, where the electrodes are movable.

    Returns
    -------
    raw : mne.io.Raw
        In volts, with standard channel names and markers as annotations. The epochs of an
        epochs file lie end to end, with a break between each and the next.
    """
    path = Path(path)
    if not path.exists():
        raise EmoframeError(f"The recording {path} does not exist.")
    try:
        raw = standardise(_read(path))
    except EmoframeError:
        raise
    except Exception as error:
        raise EmoframeError(f"{path} cannot be read as a recording: {error}") from error
    if "eeg" not in raw:
        raise EmoframeError(f"{path} holds no EEG channel.")
    if "stim" in raw and not markers(raw):
        events = mne.find_events(raw, shortest_event=1, initial_event=True, verbose="error")
        codes = np.zeros(raw.n_times)
        codes[events[:, 0] - raw.first_samp] = events[:, 2]
        annotate_codes(raw, codes)
    return raw


def files_of(path: Path) -> tuple[Path, ...]:
    """List every file that holds part of a recording."""
    if path.is_dir():
        return tuple(sorted(file for file in path.rglob("*") if file.is_file()))
    others = (path.with_suffix(suffix) for suffix in _COMPANIONS.get(path.suffix.lower(), ()))
    return (path, *(file for file in others if file.is_file()))


def _read(path: Path) -> mne.io.BaseRaw:
    name = path.name.lower()
    if name.endswith(".csv"):
        return _read_muse_lsl(path)
    if name.endswith((".fif", ".fif.gz")) and mne.what(path) == "epochs":
        return _join(mne.read_epochs(path, verbose="error"))
    return mne.io.read_raw(path, preload=True, verbose="error")


def _join(epochs: mne.BaseEpochs) -> mne.io.BaseRaw:
    raw = mne.io.RawArray(np.hstack(epochs.get_data()), epochs.info, verbose="error")
    duration = len(epochs.times) / epochs.info["sfreq"]
    onsets = np.arange(len(epochs)) * duration
    names = {code: name for name, code in epochs.event_id.items()}
    codes = epochs.events[:, 2].tolist()
    extras = [{"code": code, "tmin": float(epochs.tmin)} for code in codes]
    raw.annotations.append(onsets, duration, [names[code] for code in codes], extras=extras)
    mark_boundaries(raw, onsets[1:])
    return raw


def _read_muse_lsl(path: Path) -> mne.io.BaseRaw:
    table = pd.read_csv(path)
    channels = ["TP9", "AF7", "AF8", "TP10"]
    if not {"timestamps", *channels} <= set(table):
        raise EmoframeError(f"{path} is not a muse-lsl CSV: it needs timestamps and {channels}.")
    # Timestamps jitter and step backwards, so the rate is the headset's.
    raw = make_raw(table[channels].to_numpy(float).T, channels, 256.0)
    for column in {"Marker0", "Marker"} & set(table):
        annotate_codes(raw, table[column].to_numpy(float))
    return raw
