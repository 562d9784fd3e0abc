"""EDF and BDF, with what MNE's reader leaves open: length, units, marker channels and pauses."""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import mne
import numpy as np

from emoframe.io.channels import channel_type, is_standard, retype, volts_in
from emoframe.io.faults import Fault
from emoframe.io.source import Source
from emoframe.io.text import decode_leniently
from emoframe.io.timing import Timeline, lost_by_counter
from emoframe.io.triggers import holds_codes

_MARKERS = re.compile(
    r"(?i)status|(trig(ger)?|stim?|ttl|marker)s?[ _]?\d*|markervalueint|marker_?hardware"
)
_ANNOTATION = re.compile(rb"([+-][\d.]+)(?:\x15([\d.]+))?\x14([^\0]*)")
# Nihon Kohden's export repeats a record's time as if it were a marker.
_TIME_STAMP = re.compile(r"[+-]\d+\.\d{6}")
# The widths of the header's fields, and of those that follow it for each signal.
_FIELDS = (8, 80, 80, 8, 8, 8, 44, 8, 8, 4)
_SIGNAL_FIELDS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
# What MNE converts; it takes every other unit for volts.
_CONVERTED = {"uV": 1e-6, "\xb5V": 1e-6, "\x83\xcaV": 1e-6, "mV": 1e-3}


@dataclass(frozen=True)
class _Header:
    text: bytes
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
            values = raw.get_data([names[i]])[0] / unit
            codes = np.rint(values).astype(int)
            if _is_status(header, i):
                raw[names[i], :] = _biosemi_codes(codes)
            elif holds_codes(source, names[i], values):
                raw[names[i], :] = codes
            else:
                kinds[i] = "misc"
    units = {names[i]: header.units[i] for i in kept if kinds[i] in ("eeg", "eog")}
    scales = _convert(source, raw, units)
    source.scales.update(scales[names[i]] for i in kept if kinds[i] == "eeg")
    retype(raw, {names[i]: kinds[i] for i in kept})
    if not header.continuous:
        raw = _with_pauses(source, raw, header)
    elif _is_emotiv(header):
        raw = _with_lost_packets(source, raw, header)
    texts = raw.annotations.description
    raw.annotations.delete([i for i, text in enumerate(texts) if _TIME_STAMP.fullmatch(text)])
    return raw


def _header(source: Source) -> _Header:
    with source.path.open("rb") as file:
        fixed = _spaced(file.read(256), _FIELDS)
        count = int(fixed[252:256]) if len(fixed) == 256 else 1
        widths = [width for width in _SIGNAL_FIELDS for _ in range(count)]
        block = _spaced(file.read(256 * count), widths)
    if len(block) < 256 * count:
        raise source.cut_short("it ends inside its header")

    def column(before: int, size: int) -> list[str]:
        starts = range(before * count, (before + size) * count, size)
        return [block[start : start + size].strip() for start in starts]

    return _Header(
        text=(fixed + block).encode("latin-1"),
        offset=256 * (count + 1),
        n_records=int(fixed[236:244]),
        seconds=float(fixed[244:252]),
        sample_bytes=3 if fixed[0] == "\xff" else 2,
        continuous=fixed[195:197] != "+D",
        labels=column(0, 16),
        units=column(96, 8),
        lengths=[int(length) for length in column(216, 8)],
    )


def _spaced(block: bytes, widths: Sequence[int]) -> str:
    """Pad each field with spaces, as the format asks. Some writers end it with NUL, as C does."""
    cells = (block[start:stop] for start, stop in pairwise(accumulate(widths, initial=0)))
    texts = (cell.lstrip(b"\0").partition(b"\0")[0].ljust(len(cell)) for cell in cells)
    return b"".join(texts).decode("latin-1")


def _check_length(source: Source, header: _Header) -> None:
    present, rest = divmod(source.size - header.offset, header.record_bytes)
    if present < max(header.n_records, 1):
        raise source.cut_short(
            f"it holds {present} of the {max(header.n_records, 1)} data records in its header"
        )
    if header.n_records <= 0 and rest:
        source.lose(
            Fault.CUT_SHORT, "it is cut short (truncated); its incomplete last record is skipped"
        )
    elif header.n_records <= 0:
        source.remark(Fault.NOT_STOPPED)


def _is_emotiv(header: _Header) -> bool:
    upper = {label.upper().removeprefix("EEG.") for label in header.labels}
    return {"COUNTER", "INTERPOLATED"} <= upper


def _kinds(header: _Header) -> dict[int, str]:
    labels = {i: header.labels[i] for i in header.signals}
    emotiv = _is_emotiv(header)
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
    with _mended(source, header, suffix) as path:
        try:
            return reader(path, preload=True, **options)
        except Exception as error:
            if not isinstance(error.__cause__, UnicodeDecodeError):
                raise
            return reader(path, preload=True, encoding="latin1", **options)


@contextmanager
def _mended(source: Source, header: _Header, suffix: str) -> Iterator[Path]:
    """Give the file or, if its header is padded with NUL, a copy in which MNE finds the units."""
    with source.path.open("rb") as file:
        is_sound = file.read(header.offset) == header.text
    if is_sound:
        with source.named(suffix) as path:
            yield path
        return
    with TemporaryDirectory() as folder:
        path = Path(shutil.copyfile(source.path, Path(folder, f"recording{suffix}")))
        with path.open("r+b") as file:
            file.write(header.text)
        yield path


def _convert(source: Source, raw: mne.io.BaseRaw, units: dict[str, str]) -> dict[str, Any]:
    """Scale to volts what MNE did not, and return the volts in each channel's unit."""
    left = {name: volts_in(_unit(unit)) for name, unit in units.items() if unit not in _CONVERTED}
    if unstated := [name for name, volts in left.items() if volts is None]:
        left |= dict.fromkeys(unstated, source.unstated_volts(raw.get_data(unstated, stop=10_000)))
    for name, volts in left.items():
        if volts != 1:
            raw[name, :] = raw.get_data([name]) * volts
    return {name: left.get(name) or _CONVERTED[unit] for name, unit in units.items()}


def _with_lost_packets(source: Source, raw: mne.io.BaseRaw, header: _Header) -> mne.io.BaseRaw:
    """Leave a gap wherever Emotiv's counter skips samples."""
    signal = next(
        i for i in header.signals if re.fullmatch(r"(?i)(EEG\.)?Counter", header.labels[i])
    )
    values, sfreq = raw.get_data([header.labels[signal]])[0], raw.info["sfreq"]
    counter = np.rint(values / _CONVERTED.get(header.units[signal], 1))
    # The last record may be padded, and the last count of a turn may be the battery's level.
    counter = counter[: np.flatnonzero(np.diff(counter) == 1).max(initial=0) + 2]
    counter[1:-1][(counter[:-2] == 127) & (counter[1:-1] > 128) & (counter[2:] == 0)] = 128
    lost = np.zeros(raw.n_times)
    lost[: len(counter)] = lost_by_counter(counter, np.zeros(len(counter)))
    if not lost.any():
        return raw
    timeline, notes = Timeline(lost, sfreq), raw.annotations
    placed = source.assemble(raw.get_data(), raw.info, timeline)
    samples = np.rint(notes.onset * sfreq).astype(int).clip(0, raw.n_times - 1)
    delays = (timeline.positions[samples] - samples) / sfreq
    placed.annotations.append(notes.onset + delays, notes.duration, notes.description)
    return placed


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
            source.lose(
                Fault.MARKERS_OUTSIDE, f"the marker {name!r} lies in a pause, and is skipped"
            )
        else:
            placed.annotations.append(time, duration, name)
    return placed
