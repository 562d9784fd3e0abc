"""Laboratory formats that MNE reads, with checks that a file is whole."""

from __future__ import annotations

import re
from pathlib import Path

import mne
import numpy as np

from emoframe.errors import EmoframeError, require_extra
from emoframe.io.channels import channel_type, volts_in
from emoframe.io.formats.variables import pickled
from emoframe.io.markers import mark_boundaries
from emoframe.io.source import Source, sibling
from emoframe.io.text import decode_leniently, is_binary, read_text

LFS_POINTER = b"version https://git-lfs"
_SAMPLE_BYTES = {"INT_16": 2, "UINT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}
_GDF_UNITS = {4256: 1.0, 4274: 1e-3, 4275: 1e-6, 4276: 1e-9}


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
    # A channel's line is its name, reference, resolution and unit, which may be left out.
    for name, *fields in (
        v.split(",") for key, v in settings.items() if re.fullmatch(r"ch\d+", key)
    ):
        if channel_type(name) == "eeg" and (volts := volts_in("".join(fields[2:3]) or "uV")):
            source.scales.add(volts)
    return mne.io.read_raw_brainvision(source.path, preload=True)


def brainvision_files(path: Path) -> list[Path]:
    """List the header, the files that it names, and the marker file that MNE falls back on."""
    settings = _settings(path)
    data, marks = (path.parent / settings.get(key, "") for key in ("datafile", "markerfile"))
    return [path, data, marks if marks.is_file() else path.with_suffix(".vmrk")]


def _settings(path: Path) -> dict[str, str]:
    text = decode_leniently(re.split(rb"\[Comment\]|\[Coordinates\]", path.read_bytes())[0])
    return {key.lower(): value.strip() for key, value in re.findall(r"(?m)^(\w+) *=(.*)", text)}


def read_ant(source: Source) -> mne.io.BaseRaw:
    """Read ANT Neuro's ``.cnt``. Its library must not be handed a damaged file."""
    require_extra("formats", f"Reading the ANT Neuro file {source.path}")
    field = source.head[4:12] if source.head.startswith(b"RF64") else source.head[4:8]
    if source.size < (stated := int.from_bytes(field, "little")):
        raise source.cut_short(f"it has {source.size} of the {stated} bytes in its header")
    source.scales.add(1e-6)
    raw = mne.io.read_raw_ant(source.path, preload=True)
    restarts = _ant_restarts(source.path, raw)
    raw.annotations.delete(
        np.flatnonzero(np.isin(raw.annotations.description, ["impedance", "__"]))
    )
    mark_boundaries(raw, restarts)
    return raw


def _ant_restarts(path: Path, raw: mne.io.BaseRaw) -> np.ndarray:
    """Find the times at which a recording that had been stopped went on."""
    if file := sibling(path, ".seg"):
        # After the first line, each segment but the first has one, which ends in its length.
        lengths = [
            int(line.split()[-1]) for line in read_text(file).splitlines()[1:] if line.strip()
        ]
        return (raw.n_times - np.cumsum(lengths[::-1])) / raw.info["sfreq"]
    onsets, names = raw.annotations.onset, raw.annotations.description
    if "__" in names:  # The signal file's own mark of a new segment.
        return onsets[names == "__"]
    impedances = onsets[names == "impedance"]
    # The amplifier cannot record while it measures impedances, as it does around each segment.
    last_of_pair = np.diff(impedances, append=np.inf) > 0.1
    return impedances[last_of_pair & (impedances > 0.1) & (impedances < raw.times[-1] - 0.1)]


def ant_files(path: Path) -> list[Path]:
    """List the signal, its events and its segments."""
    return [path, *filter(None, (sibling(path, ".evt"), sibling(path, ".seg")))]


def read_neuroscan(source: Source) -> mne.io.BaseRaw:
    """Read Neuroscan's ``.cnt``, whose header does not say how wide a sample is."""
    n_channels = int.from_bytes(source.head[370:372], "little")
    start, stop = 900 + 75 * n_channels, int.from_bytes(source.head[886:890], "little", signed=True)
    if source.size < max(stop, 900):
        raise source.cut_short("it ends before its table of events")
    source.scales.add(1e-6)
    n_samples = int.from_bytes(source.head[864:868], "little")
    if stop - start in (2 * n_channels * n_samples, 4 * n_channels * n_samples):
        return mne.io.read_raw_cnt(source.path, preload=True)
    count = min((stop - start) // (4 * n_channels), 5000) * n_channels
    words = np.fromfile(source.path, "<i4", count, offset=start).reshape(-1, n_channels)
    # The upper half of a 32-bit sample hardly moves. Among 16-bit ones, it is another channel.
    moving = np.diff(words, axis=0) != 0
    upper = np.abs(np.diff(words >> 16, axis=0))[moving]
    width = "int32" if np.count_nonzero(upper <= 1) > 0.9 * len(upper) else "int16"
    return mne.io.read_raw_cnt(
        source.path, data_format=width, recompute_n_samples=True, preload=True
    )


def read_gdf(source: Source) -> mne.io.BaseRaw:
    """Read GDF under any name, and in the units that MNE takes for volts."""
    with source.named(".gdf") as path:
        raw = mne.io.read_raw_gdf(path, preload=True)
    count, is_first = len(raw.ch_names), source.head[4:5] == b"1"
    units: list[float | None]
    if is_first:
        texts = np.fromfile(source.path, "S8", count, offset=256 + 96 * count)
        units = [volts_in(text.partition(b"\0")[0].decode("latin-1")) for text in texts]
        converted = [1e-6 if text.startswith(b"uV") else 1.0 for text in texts]
    else:
        codes = np.fromfile(source.path, "<u2", count, offset=256 + 102 * count)
        units = [_GDF_UNITS.get(code) for code in codes]
        converted = [unit if unit in (1e-3, 1e-6) else 1.0 for unit in units]
    eeg = [i for i in mne.pick_types(raw.info, eeg=True) if channel_type(raw.ch_names[i]) == "eeg"]
    unstated = [i for i in eeg if units[i] is None]
    assumed = source.unstated_volts(raw.get_data(unstated, stop=10_000)) if unstated else 1.0
    for i in eeg:
        source.scales.add(volts := units[i] or assumed)
        if volts != converted[i]:
            raw[i, :] = raw.get_data([i]) * volts / converted[i]
    return raw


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
    if re.match(rb"\x80[\x02-\x05]", source.head):
        raise pickled(path, "it")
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
