"""BCI2000's ``.dat`` files.

MNE's reader gives neither the gains, the channels' names nor the states. With the header parsed
for those, the samples are one array, and reading them here cannot scale them twice.
"""

from __future__ import annotations

import re
from urllib.parse import unquote

import mne
import numpy as np

from emoframe.errors import EmoframeError
from emoframe.io.channels import volts_in
from emoframe.io.markers import add_markers, runs
from emoframe.io.source import Source

_TYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_BOOKKEEPING = re.compile(r".*Time.*|Running|Recording|StimulusBegin|__.*")
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(.*)")


def read(source: Source) -> mne.io.BaseRaw:
    """Read ``(sample - SourceChOffset) * SourceChGain`` microvolts, and states as markers."""
    sizes = dict(re.findall(r"(\w+)=\s*(\S+)", source.head.splitlines()[0].decode("latin-1")))
    offset, n_channels = int(sizes["HeaderLen"]), int(sizes["SourceCh"])
    state_bytes = int(sizes.get("StatevectorLen") or sizes["StateVectorLength"])
    signal = _TYPES[sizes.get("DataFormat", "int16")]
    frame = np.dtype([("signal", signal, (n_channels,)), ("states", "u1", (state_bytes,))])
    if source.size <= offset or (source.size - offset) % frame.itemsize:
        raise source.cut_short("it ends inside its header or a sample")
    with source.path.open("rb") as file:
        states, _, text = file.read(offset).decode("latin-1").partition("[ Parameter Definition ]")
        frames = np.fromfile(file, frame)
    found = re.findall(r"(?m)^\S+ \S+ (\w+)= (.*?)(?://.*)?$", text)
    parameters = {name: values.split() for name, values in found}
    rate, unit = _quantity(parameters["SamplingRate"][0])
    sfreq = rate * (1000 if unit == "kHz" else 1)
    gains, offsets, names = (
        _list(parameters.get(name, []))[:n_channels]
        for name in ("SourceChGain", "SourceChOffset", "ChannelNames")
    )
    if len(gains) < n_channels or len(offsets) < n_channels:
        raise EmoframeError(f"{source.path} lacks a SourceChGain and SourceChOffset per channel.")
    volts = [gain * (volts_in(unit) or 1e-6) for gain, unit in map(_quantity, gains)]
    source.scales.update(volts_in(unit) or 1e-6 for _, unit in map(_quantity, gains))
    data = frames["signal"].T.astype(float, order="C")
    data -= np.array([_quantity(offset)[0] for offset in offsets])[:, np.newaxis]
    data *= np.array(volts)[:, np.newaxis]
    names = [*map(unquote, names), *(f"EEG{i + 1}" for i in range(len(names), n_channels))]
    raw = mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg"))
    n_blocks = len(frames) / float(parameters.get("SampleBlockSize", ["1"])[0])
    for name, bits, byte, bit in re.findall(r"(?m)^(\w+) (\d+) \d+ (\d+) (\d+)", states):
        if _BOOKKEEPING.fullmatch(name):
            continue
        values = _state(frames["states"], int(bits), int(byte), int(bit))
        starts, lengths = runs(values)
        # A state that changes in most blocks, such as a cursor's position, is a signal.
        if name == "StimulusCode" or (
            len(starts) <= n_blocks / 2 and len(set(values[starts])) < 100
        ):
            prefix = "" if name == "StimulusCode" else f"{name}/"
            add_markers(
                raw, starts / sfreq, lengths / sfreq, [f"{prefix}{v}" for v in values[starts]]
            )
    return raw


def _quantity(text: str) -> tuple[float, str]:
    found = _QUANTITY.fullmatch(text)
    if found is None:
        raise ValueError(f"its header has {text!r} where a number belongs")
    return float(found[1]), found[2]


def _list(words: list[str]) -> list[str]:
    """Take a list's values from after its length, or its labels in braces."""
    if "}" in words and words[0] == "{":
        count = words.index("}") - 1
        return words[count + 2 : 2 * count + 2]
    return words[1 : 1 + int(words[0])] if words else []


def _state(vector: np.ndarray, bits: int, byte: int, bit: int) -> np.ndarray:
    """Cut a little-endian field out of the state vectors, ``(n_samples, n_bytes)``."""
    bits = min(bits, 32)
    field = vector[:, byte : byte + (bit + bits + 7) // 8].astype(np.int64)
    return (field @ 256 ** np.arange(field.shape[1]) >> bit) & ((1 << bits) - 1)
