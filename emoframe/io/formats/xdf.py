"""XDF, as LabRecorder writes it: one EEG stream, and the marker streams beside it."""

from __future__ import annotations

import io
import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, BinaryIO

import mne
import numpy as np

from emoframe.errors import EmoframeError, listed, require_extra
from emoframe.io.archive import GZIP, gunzip
from emoframe.io.channels import channel_type, is_standard, standard_name, volts_in
from emoframe.io.faults import Fault
from emoframe.io.formats.columns import marker_name
from emoframe.io.markers import add_markers
from emoframe.io.source import Source
from emoframe.io.timing import Timeline, lost_by_clock, measured_rate
from emoframe.io.triggers import prefixes

Stream = dict[str, Any]


def read(source: Source) -> mne.io.BaseRaw:
    """Read the EEG at its nominal rate, and place the markers by the synchronised clocks."""
    require_extra("formats", f"Reading the XDF file {source.path}")
    import pyxdf

    packed = source.head.startswith(GZIP)
    unpacked = io.BytesIO(b"".join(gunzip(source.path))) if packed else None
    with unpacked or source.path.open("rb") as file, _damage_reported(source):
        _check_chunks(source, file)
        # pyxdf's dejittering would smear a short dropout over the whole recording.
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    eeg = _choose(source, streams)
    if "footer" not in eeg:
        source.lose(Fault.CUT_SHORT, "it is cut short (truncated), or its recorder was not stopped")
    sfreq, times = float(_field(eeg["info"], "nominal_srate")), eeg["time_stamps"]
    rate = measured_rate(times)
    if rate and abs(rate / sfreq - 1) > 0.01:
        source.remark(
            Fault.OTHER_RATE, f"It states {sfreq:g} Hz, but its timestamps give {rate:.4g} Hz."
        )
    channels = _channels(eeg)
    kinds = [_kind(channel) for channel in channels]
    data = np.array(eeg["time_series"].T, float, order="C")
    volts = [_volts(channel["unit"]) for channel in channels]
    signals = [i for i, kind in enumerate(kinds) if kind not in ("misc", "stim")]
    unstated = [i for i in signals if volts[i] is None]
    assumed = source.unstated_volts(data[unstated, :10_000]) if unstated else 1.0
    for i in signals:
        data[i] *= volts[i] or assumed
    source.scales.update(volts[i] or assumed for i in signals if kinds[i] == "eeg")
    lost = lost_by_clock(times, sfreq)
    # LSL's times are the sending computer's, which may be busy elsewhere for a moment.
    timeline = Timeline(np.where(lost > 0.05 * sfreq, lost, 0), sfreq)
    info = mne.create_info([channel["label"] for channel in channels], sfreq, kinds)
    raw = source.assemble(data, info, timeline)
    marked = [
        (_field(stream["info"], "name"), stream, [_marker(cell) for cell in stream["time_series"]])
        for stream in filter(_is_markers, streams)
    ]
    lines: dict[str, set[str]] = {}
    for line, _, texts in marked:  # A stream that was restarted appears twice.
        lines.setdefault(line, set()).update(filter(None, texts))
    prefix = prefixes(lines)
    for line, stream, texts in marked:
        names = np.array([text and prefix[line] + text for text in texts], object)
        samples = _place(stream["time_stamps"], times, timeline, sfreq)
        if outside := np.count_nonzero(np.isnan(samples)):
            source.lose(
                Fault.MARKERS_OUTSIDE, f"{outside} marker(s) lie outside the EEG, and are skipped"
            )
        used = np.isfinite(samples) & (names != "")
        add_markers(raw, samples[used] / sfreq, np.zeros(used.sum()), names[used].tolist())
    return raw


def _check_chunks(source: Source, file: BinaryIO) -> None:
    size, position = file.seek(0, io.SEEK_END), 4
    while position < size:
        file.seek(position)
        width = file.read(1)[0]
        if width not in (1, 4, 8):  # Damage, which pyxdf steps over and reports.
            break
        position += 1 + width + int.from_bytes(file.read(width), "little")
    if position > size:
        raise source.cut_short("it ends inside a chunk")
    file.seek(0)


@contextmanager
def _damage_reported(source: Source) -> Iterator[None]:
    """Turn the errors that pyxdf logs, as it skips what it cannot read, into losses."""

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            source.lose(Fault.CUT_SHORT, f"a damaged part is skipped ({record.getMessage()})")
        return False

    logger = logging.getLogger("pyxdf.pyxdf")
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)


def _field(node: Any, *keys: str) -> Any:
    """Follow pyxdf's XML, in which every element is a list and may be missing or empty."""
    for key in keys:
        node = (node.get(key) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _channels(stream: Stream) -> list[dict[str, str]]:
    described = dict(_field(stream["info"], "desc", "channels") or {}).get("channel", [])
    count = stream["time_series"].shape[1]
    found = [
        {key: _field(channel, key).strip() for key in ("label", "type", "unit")}
        for channel in (described if len(described) == count else [None] * count)
    ]
    return [own | {"label": own["label"] or f"EEG{i + 1}"} for i, own in enumerate(found)]


def _kind(channel: dict[str, str]) -> str:
    kind = channel["type"].lower()
    if re.fullmatch(r"(stim|trg|trig(ger)?|markers?)\d*", kind) or re.fullmatch(
        r"(trg|trig(ger)?|markers?)\d*", channel["label"].lower()
    ):
        return "stim"
    if kind in ("", "eeg") or (kind == "exg" and is_standard(channel["label"])):
        return channel_type(channel["label"])
    return kind if kind in ("eog", "ecg", "emg") else "misc"


def _volts(unit: str) -> float | None:
    """Read a unit's name, or the power of ten that MNE-LSL writes."""
    return 10.0 ** int(unit) if re.fullmatch(r"0|-\d", unit) else volts_in(unit)


def _is_markers(stream: Stream) -> bool:
    info = stream["info"]
    irregular = float(_field(info, "nominal_srate") or 0) == 0
    single = irregular and _field(info, "channel_count") in ("1", 1)
    is_text = _field(info, "channel_format") == "string"
    return is_text or single or (irregular and "marker" in _field(info, "type").lower())


def _marker(sample: Any) -> str:
    return "/".join(name for value in sample if (name := marker_name(str(value))))


def _choose(source: Source, streams: list[Stream]) -> Stream:
    def labels(stream: Stream) -> set[str]:
        return {standard_name(channel["label"]) for channel in _channels(stream)}

    regular = [
        stream
        for stream in streams
        if not _is_markers(stream)
        and float(_field(stream["info"], "nominal_srate") or 0) > 0
        and len(stream["time_stamps"])
    ]
    found = [s for s in regular if _field(s["info"], "type").lower() in ("eeg", "exg")]
    found = found or [s for s in regular if any(map(is_standard, labels(s)))]
    if len(found) > 1:
        wanted = set(map(standard_name, source.ch_names))
        found = [stream for stream in found if wanted <= labels(stream)] or found
    if len(found) == 1:
        return found[0]
    names = listed(_field(stream["info"], "name") for stream in found or streams)
    raise EmoframeError(
        f"{source.path} has several EEG streams: {names}. Choose one by its `device` or `ch_names`."
        if found
        else f"{source.path} has no EEG stream with samples and a rate. It has {names or 'none'}."
    )


def _place(events: np.ndarray, times: np.ndarray, timeline: Timeline, sfreq: float) -> np.ndarray:
    """Return the sample, with its fraction, of each event time; NaN outside the recording."""
    from scipy.ndimage import uniform_filter1d

    samples = np.full(len(events), np.nan)
    for first, last in pairwise([0, *timeline.breaks, len(times)]):
        if last - first < 2:
            continue
        positions, own = timeline.positions[first:last], times[first:last] - times[first]
        # Smoothing takes out the jitter and keeps the drift between the two clocks.
        line = np.polyval(np.polyfit(positions, own, 1), positions)
        smooth = np.maximum.accumulate(line + uniform_filter1d(own - line, int(5 * sfreq) + 1))
        margin = 1.001 / sfreq
        at = np.interp(
            events - times[first],
            [smooth[0] - margin / 2, *smooth, smooth[-1] + margin],
            [positions[0], *positions, positions[-1] + 1],
            left=np.nan,
            right=np.nan,
        )
        samples = np.where(np.isnan(samples), at, samples)
    return samples.round(6)
