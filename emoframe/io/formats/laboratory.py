"""Laboratory formats that MNE reads, with checks that a file is whole."""

from __future__ import annotations

import re
from pathlib import Path

import mne
import numpy as np

from emoframe.errors import EmoframeError, require_extra
from emoframe.io.precut import join
from emoframe.io.source import Source, sibling
from emoframe.io.text import decode_leniently, is_binary

LFS_POINTER = b"version https://git-lfs"
_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read_brainvision(source: Source) -> mne.io.BaseRaw:
    """Read a header and the files that it names."""
    settings = _settings(source.path)
    data = source.path.parent / settings.get("datafile", "")
    if not data.is_file():
        raise EmoframeError(
            f"{source.path} names the data file {settings.get('datafile')!r}, which is not beside "
            "it. If the files were renamed, correct DataFile and MarkerFile in the header."
        )
    if sample_bytes := _SAMPLE_BYTES.get(settings.get("binaryformat", "")):
        # An .ahdr has a channel more than it lists.
        n_channels = int(settings["numberofchannels"]) + (source.path.suffix == ".ahdr")
        n_samples, rest = divmod(data.stat().st_size, sample_bytes * n_channels)
        if rest or not n_samples:
            raise source.cut_short(f"{data.name} is empty or ends inside a sample")
        if n_samples < int(settings.get("datapoints") or 0):
            raise source.cut_short(
                f"{data.name} has {n_samples} of {settings['datapoints']} samples"
            )
    return mne.io.read_raw_brainvision(source.path, preload=True)


def brainvision_files(path: Path) -> list[Path]:
    """List the header, the files that it names, and the marker file that MNE falls back on."""
    settings = _settings(path)
    data, marks = (path.parent / settings.get(key, "") for key in ("datafile", "markerfile"))
    return [path, data, marks if marks.is_file() else path.with_suffix(".vmrk")]


def _settings(path: Path) -> dict[str, str]:
    text = decode_leniently(path.read_bytes().partition(b"[Comment]")[0])
    return {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+) *=(.*)", text)}


def read_eeglab(source: Source) -> mne.io.BaseRaw:
    """Read a continuous or an epoched dataset."""
    try:
        return mne.io.read_raw_eeglab(source.path, preload=True)
    except Exception as error:
        if "number of trials" in str(error):
            epochs = mne.read_epochs_eeglab(source.path)
            return join(epochs, _eeglab_times(source.path, epochs))
        if source.path.suffix.lower() == ".set":
            raise
        raise EmoframeError(
            f"{source.path} is a MATLAB file, but no EEGLAB dataset. If it is part of a public "
            "data set, see `emoframe list datasets`."
        ) from error


def _eeglab_times(path: Path, epochs: mne.BaseEpochs) -> np.ndarray | None:
    """Find each epoch's time zero in the continuous recording, in seconds, if the file tells.

    An event's ``latency`` counts the epochs laid end to end; its ``urevent`` has the original one.
    """
    from scipy.io import loadmat

    starts = np.full(len(epochs), np.nan)
    try:
        content = loadmat(path, variable_names=["EEG", "event", "urevent"], simplify_cells=True)
        content = content.get("EEG", content)
        for event in content["event"]:
            if np.size(event["urevent"]):
                epoch = int(event["epoch"]) - 1
                original = content["urevent"][int(event["urevent"]) - 1]["latency"]
                starts[epoch] = round(original - event["latency"]) + epoch * len(epochs.times)
    except (NotImplementedError, LookupError, TypeError, ValueError):  # MATLAB 7.3, or no urevents.
        return None
    return None if np.isnan(starts).any() else starts / epochs.info["sfreq"] - epochs.tmin


def eeglab_files(path: Path) -> list[Path]:
    """List the dataset, and the ``.fdt`` that it names or that MNE falls back on."""
    from scipy.io import loadmat

    nearby = sorted(path.parent.glob("*.fdt"))
    if not nearby:
        return [path]
    try:
        content = loadmat(path, variable_names=["EEG", "data"], simplify_cells=True)
    except Exception:  # MATLAB 7.3, which SciPy does not read.
        return [path, *nearby]
    data = content.get("EEG", content).get("data")
    if not isinstance(data, str):
        return [path]
    return [
        path,
        path.parent / data if (path.parent / data).is_file() else path.with_suffix(".fdt"),
    ]


def read_ant(source: Source) -> mne.io.BaseRaw:
    """Read ANT Neuro's ``.cnt``. Its library must not be handed a damaged file."""
    require_extra("formats", f"Reading the ANT Neuro file {source.path}")
    field = source.head[4:12] if source.head.startswith(b"RF64") else source.head[4:8]
    if source.size < (stated := int.from_bytes(field, "little")):
        raise source.cut_short(f"it has {source.size} of the {stated} bytes in its header")
    return mne.io.read_raw_ant(source.path, preload=True)


def read_neuroscan(source: Source) -> mne.io.BaseRaw:
    """Read Neuroscan's ``.cnt``."""
    if source.size < max(int.from_bytes(source.head[886:890], "little", signed=True), 900):
        raise source.cut_short("it ends before its table of events")
    return mne.io.read_raw_cnt(source.path, preload=True)


def read_gdf(source: Source) -> mne.io.BaseRaw:
    """Read GDF under any name."""
    with source.named(".gdf") as path:
        return mne.io.read_raw_gdf(path, preload=True)


def read_nedf(source: Source) -> mne.io.BaseRaw:
    """Read Neuroelectrics' binary format."""
    require_extra("formats", f"Reading the NEDF file {source.path}")
    return mne.io.read_raw_nedf(source.path, preload=True)


def read_by_extension(source: Source) -> mne.io.BaseRaw:
    """Try MNE's other readers, which go by a file's extension."""
    path = source.path
    for suffixes, main in {".eeg .dat .vmrk": ".vhdr", ".fdt": ".set", ".info": ".easy"}.items():
        if path.suffix.lower() in suffixes.split() and (other := sibling(path, main)):
            raise EmoframeError(f"{path} is one part of a recording. Give {other.name} instead.")
    if source.head.startswith(LFS_POINTER):
        raise EmoframeError(f"{path} is only a Git LFS pointer. Fetch the file: git lfs pull.")
    if (path / "dataset_description.json").is_file():
        raise EmoframeError(
            f"{path} is a BIDS folder. Give one of its recordings, or use the `bids` dataset."
        )
    try:
        return mne.io.read_raw(path, preload=True)
    except Exception as error:
        what = "not in a format that emoframe knows, or is cut short"
        if path.is_dir():
            what = "a folder"
        elif not is_binary(source.head):
            what = "text with no samples in it"
        # These are the readers whose failure says something about the file.
        telling = isinstance(error, ImportError) or path.suffix.lower() in (".mff", ".cdt", ".lay")
        raise EmoframeError(
            f"{path} cannot be read as a recording: {error if telling else f'it is {what}'}."
        ) from error


def namesakes(path: Path) -> list[Path]:
    """List a folder's files, or the files that share a name but for their extensions."""
    if path.is_dir():
        return sorted(path.rglob("*"))
    others = (file for file in path.parent.iterdir() if file.name.startswith(f"{path.stem}."))
    return [path, *sorted(others)]
