"""Emotiv's CSV exports, from EmotivPRO and from TestBench."""

from __future__ import annotations

import json
import re
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError
from emoframe.io.channels import is_standard
from emoframe.io.faults import Fault
from emoframe.io.formats.columns import Columns, named, stated
from emoframe.io.source import Source
from emoframe.io.text import read_text
from emoframe.io.timing import as_times

_LABELS = re.compile(r'\blabels:([^,;\t"\r\n]+)', re.IGNORECASE)
_PRO_RATE = r"\bsampling rate:(?:[^,]*?eeg_)?"


def is_pro(source: Source) -> bool:
    """Look for the line of settings or, if that was deleted, the counter's column."""
    sheet = source.sheet
    settings = stated(_PRO_RATE, sheet.preamble) and sheet.find(r"EEG\..+")
    return bool(settings or sheet.find(r"EEG\.(Counter|Interpolated)"))


def read_pro(source: Source) -> mne.io.BaseRaw:
    """Read the electrodes among the ``EEG.`` columns, in microvolts."""
    sheet = source.sheet
    # A Flex whose sensors were not placed calls them LA to RQ.
    wired = sheet.find(r"EEG\.[LR][A-Q]")
    eeg = [i for i in sheet.find(r"EEG\..+") if is_standard(sheet.header[i]) or i in wired]
    return _read(source, named(source, eeg, "EEG."), stated(_PRO_RATE, sheet.preamble))


def is_testbench(source: Source) -> bool:
    """Look for the line that holds the rate and the columns' names."""
    preamble = source.sheet.preamble
    return bool(_LABELS.search(preamble) and stated(r"\bsampling:", preamble))


def read_testbench(source: Source) -> mne.io.BaseRaw:
    """Read the electrodes among the ``labels:``, in microvolts."""
    sheet = source.sheet
    sheet.header = _LABELS.findall(sheet.preamble)[0].split()
    filled = len(np.trim_zeros([cell != "" for cell in sheet.first], "b"))
    if sheet.first and not filled <= len(sheet.header) <= sheet.width:
        raise EmoframeError(
            f"{source.path}: `labels:` names {len(sheet.header)} columns; its rows have {filled}."
        )
    eeg = [i for i, name in enumerate(sheet.header) if is_standard(name)]
    return _read(source, named(source, eeg), stated(r"\bsampling:", sheet.preamble))


def marker_file(path: Path) -> Path | None:
    """Find the list of markers that EmotivPRO exports beside a recording."""
    title = re.sub(r"(\.(md|mc|pm|fe|bp))+$", "", path.stem)
    endings = ("cortex.marker.json", ".marker.json", "_intervalMarker.json", ".json")
    files = (path.with_name(stem + end) for stem in (title, path.stem) for end in endings)
    return next((file for file in files if file.is_file()), None)


def _name_markers(source: Source, columns: Columns, index: int) -> None:
    """Name the markers whose value is text: the table has only their index into a JSON file."""
    numbers = pd.Series(np.abs(as_times(columns.rows[index])), columns.rows.index)
    numbers = numbers[numbers > 0]
    for column in source.sheet.find("MarkerValueInt"):
        values = pd.to_numeric(columns.rows[column][numbers.index].astype(object), errors="coerce")
        numbers = numbers[columns.rows[column][numbers.index].isna() | (values == 0)]
    if numbers.empty:
        return
    file = marker_file(source.path)
    content = json.loads(read_text(file)) if file else {}
    entries = content.get("Markers", []) if isinstance(content, dict) else content
    names = numbers.map({e.get("index"): str(e.get("value") or e.get("label")) for e in entries})
    if count := names.isna().sum():
        source.lose(
            Fault.UNNAMED_MARKERS,
            f"{count} marker(s) are called 'unnamed': their names are in the JSON file that "
            "EmotivPRO exports with it, which is not beside it",
        )
    names = names.astype(object).fillna("unnamed")
    columns.markers.append((index, names.reindex(columns.rows.index)))


def _read(source: Source, channels: dict[int, str], sfreq: float | None) -> mne.io.BaseRaw:
    find = source.sheet.find
    flags = find(r"(EEG\.)?Interpolated")
    columns = Columns(
        source,
        channels,
        clock=find("Timestamp"),
        counter=find(r"(EEG\.)?Counter"),
        markers=find(r"MarkerValueInt|Marker|(EEG\.)?Marker_?Hardware"),
        ends=find("MarkerIndex"),
        extra=flags,
        mixed=True,
    )
    for index in find("MarkerIndex"):
        _name_markers(source, columns, index)
    columns.expect(int(stated(r"\bsamples:", source.sheet.preamble) or 0))
    for column in flags:
        if count := np.count_nonzero(as_times(columns.table[column]) > 0):
            source.remark(Fault.INTERPOLATED, f"The headset interpolated {count} lost sample(s).")
    if (
        sfreq is None
        and source.sfreq is None
        and (columns.rate() is None or len(columns.table) < 512)
    ):
        raise EmoframeError(
            f"{source.path} has lost its first line, which states the rate. Give `sfreq`."
        )
    return columns.raw(sfreq or columns.rate_among((128.0, 256.0)))
