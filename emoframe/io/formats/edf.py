"""EDF and BDF, with what MNE's reader leaves open: length, units, marker channels and pauses."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from emoframe.io.channels import channel_type, is_standard, retype, volts_in
from emoframe.io.source import Source
from emoframe.io.text import decode_leniently
from emoframe.io.timing import Timeline

_MARKERS = re.compile(r"status|trigger|markers?|markervalueint|marker_?hardware", re.IGNORECASE)
_ANNOTATION = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\0]*)")
# What MNE converts; it takes every other unit for volts.
_CONVERTED = {"uV": 1e-6, "\xb5V": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}


@dataclass(frozen=True)
class _Header:
    offset: int
    n_records: int
    seconds: float
    sample_bytes: int
    continuous: bool
    labels: list[str]
    units: list[str]
    lengths: list[int]

    @property
    def record_bytes(self) -> int:
        return sum(self.lengths) * self.sample_bytes

    @property
    def signals(self) -> list[int]:
        return [i for i, label in enumerate(self.labels) if not label.endswith("DF Annotations")]


def is_edf(source: Source) -> bool:
    """Look for the version and a header length that fits the number of signals."""
    head = source.head.replace(b"\0", b" ")
    offset, count = head[184:192].strip(), head[252:256].strip()
    fits = offset.isdigit() and count.isdigit() and int(offset) == 256 * (int(count) + 1)
    return head.startswith(b"0       ") and (fits or source.path.suffix.lower() == ".edf")


def read(source: Source) -> mne.io.BaseRaw:
    """Read either format."""
    header = _header(source)
    _check_length(source, header)
    kinds = _kinds(header)
    # MNE would resample the EEG to the rate of the fastest channel of any kind.
    length = max((header.lengths[i] for i in kinds if kinds[i] == "eeg"), default=np.inf)
    faster = {i for i in kinds if header.lengths[i] > length and kinds[i] != "stim"}
    kept = [i for i in kinds if i not in faster]
    # MNE truncates a marker channel's 1.9999 to 1, so it gets only those that it must stretch.
    raw_codes = [
        i
        for i in kept
        if kinds[i] == "stim"
        and (header.lengths[i] != length or (header.sample_bytes == 3 and _is_status(header, i)))
    ]
    raw = _read_with_mne(
        source,
        header,
        exclude=[header.labels[i] for i in faster],
        stim_channel=[header.labels[i] for i in raw_codes] or None,
    )
    names = dict(zip(kept, raw.ch_names, strict=True))
    for i in kept:
        if kinds[i] == "stim":
            unit = 1 if i in raw_codes else _CONVERTED.get(header.units[i], 1)
            codes = np.rint(raw.get_data([names[i]]) / unit).astype(int)
            raw[names[i], :] = _biosemi_codes(codes) if _is_status(header, i) else codes
    _convert(source, raw, {names[i]: header.units[i] for i in kept if kinds[i] in ("eeg", "eog")})
    retype(raw, {names[i]: kinds[i] for i in kept})
    if padded := {name: name.replace("\0", "").strip() for name in raw.ch_names if "\0" in name}:
        raw.rename_channels(padded)
    return raw if header.continuous else _with_pauses(source, raw, header)


def _header(source: Source) -> _Header:
    with source.path.open("rb") as file:
        fixed = file.read(256).decode("latin-1").replace("\0", " ")
        count = int(fixed[252:256]) if len(fixed) == 256 else 1
        block = file.read(256 * count).decode("latin-1").replace("\0", " ")
    if len(block) < 256 * count:
        raise source.cut_short("it ends inside its header")

    def column(before: int, size: int) -> list[str]:
        starts = range(before * count, (before + size) * count, size)
        return [block[start : start + size].strip() for start in starts]

    return _Header(
        offset=256 * (count + 1),
        n_records=int(fixed[236:244]),
        seconds=float(fixed[244:252]),
        sample_bytes=3 if fixed[0] == "\xff" else 2,
        continuous=fixed[195:197] != "+D",
        labels=column(0, 16),
        units=column(96, 8),
        lengths=[int(length) for length in column(216, 8)],
    )


def _check_length(source: Source, header: _Header) -> None:
    present, rest = divmod(source.size - header.offset, header.record_bytes)
    if present < max(header.n_records, 1):
        raise source.cut_short(
            f"it holds {present} of the {max(header.n_records, 1)} data records in its header"
        )
    if header.n_records <= 0 and rest:
        source.losses.append("it is cut short (truncated); its incomplete last record is skipped")
    elif header.n_records <= 0:
        source.remarks.append(
            "Its header states no length: the recording was not stopped in order."
        )


def _kinds(header: _Header) -> dict[int, str]:
    labels = {i: header.labels[i] for i in header.signals}
    upper = {label.upper().removeprefix("EEG.") for label in labels.values()}
    emotiv = {"COUNTER", "INTERPOLATED"} <= upper
    external = {i for i, label in labels.items() if re.fullmatch(r"EXG\d", label)}
    kinds = {}
    for i, label in labels.items():
        unit = _unit(header.units[i])
        kinds[i] = "stim" if _MARKERS.fullmatch(label) else channel_type(label)
        doubtful = emotiv or (unit and not volts_in(unit)) or (i in external and len(labels) > 16)
        if kinds[i] == "eeg" and doubtful and not is_standard(label):
            kinds[i] = "misc"
    return kinds


def _unit(text: str) -> str:
    """Undo UTF-8 and Shift JIS for the micro sign. Emotiv's own unit is the microvolt."""
    return re.sub("\xc2\xb5|\xce\xbc|\x83\xca", "u", text).replace("emotiv", "uV")


def _is_status(header: _Header, signal: int) -> bool:
    return header.sample_bytes == 3 and header.labels[signal].lower() == "status"


def _biosemi_codes(status: np.ndarray) -> np.ndarray:
    """Drop the amplifier's own bits, and the upper inputs if they idle high."""
    codes = status & 0xFFFF
    return codes & ~(np.bitwise_and.reduce(codes, axis=None) & 0xFF00)


def _read_with_mne(source: Source, header: _Header, **options: Any) -> mne.io.BaseRaw:
    suffix = ".bdf" if header.sample_bytes == 3 else ".edf"
    reader = mne.io.read_raw_bdf if suffix == ".bdf" else mne.io.read_raw_edf

    with source.named(suffix) as path:
        try:
            return reader(path, preload=True, **options)
        except Exception as error:
            if not isinstance(error.__cause__, UnicodeDecodeError):
                raise
            return reader(path, preload=True, encoding="latin1", **options)


def _convert(source: Source, raw: mne.io.BaseRaw, units: dict[str, str]) -> None:
    left = {name: volts_in(_unit(unit)) for name, unit in units.items() if unit not in _CONVERTED}
    if unstated := [name for name, volts in left.items() if volts is None]:
        left |= dict.fromkeys(unstated, source.unstated_volts(raw.get_data(unstated, stop=10_000)))
    for name, volts in left.items():
        if volts != 1:
            raw[name, :] = raw.get_data([name]) * volts


def _with_pauses(source: Source, raw: mne.io.BaseRaw, header: _Header) -> mne.io.BaseRaw:
    """Place the records of EDF+D, which MNE lays end to end, at the times that they state."""
    count = (source.size - header.offset) // header.record_bytes
    records = np.memmap(source.path, np.uint8, "r", header.offset, (count, header.record_bytes))
    edges = np.cumsum([0, *header.lengths]) * header.sample_bytes
    texts = [i for i in range(len(header.labels)) if i not in header.signals]
    lists = [
        _ANNOTATION.findall(b"\0".join(row[edges[i] : edges[i + 1]].tobytes() for i in texts))
        for row in records
    ]
    starts = np.array([float(entries[0][0]) for entries in lists])
    sfreq, length = raw.info["sfreq"], raw.n_times // count
    lost = np.zeros(raw.n_times)
    lost[length::length] = np.rint((np.diff(starts) - header.seconds) * sfreq).clip(0)
    if not lost.any():
        return raw
    timeline = Timeline(lost, sfreq)
    placed = source.assemble(raw.get_data(), raw.info, timeline)
    source.placed_markers = True
    events = [
        (float(onset), float(duration or 0), decode_leniently(name))
        for entries in lists
        for onset, duration, names in entries
        for name in names.split(b"\x14")
        if name
    ]
    for onset, duration, name in events:
        record = max(int(np.searchsorted(starts, onset, "right")) - 1, 0)
        time = timeline.positions[record * length] / sfreq + onset - starts[record]
        following = (record + 1) * length
        if following in timeline.breaks and onset - starts[record] > header.seconds:
            source.losses.append(f"the marker {name!r} lies in a pause, and is skipped")
        else:
            placed.annotations.append(time, duration, name)
    return placed
