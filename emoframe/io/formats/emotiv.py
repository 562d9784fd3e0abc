"""Emotiv's CSV exports, from EmotivPRO and from TestBench."""

from __future__ import annotations

import re

import mne
import numpy as np

from emoframe.errors import EmoframeError
from emoframe.io.channels import is_standard
from emoframe.io.formats.columns import Columns, named, stated
from emoframe.io.source import Source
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
    columns.expect(int(stated(r"\bsamples:", source.sheet.preamble) or 0))
    for column in flags:
        if count := np.count_nonzero(as_times(columns.table[column]) > 0):
            source.remarks.append(f"The headset interpolated {count} lost sample(s).")
    if (
        sfreq is None
        and source.sfreq is None
        and (columns.rate() is None or len(columns.table) < 512)
    ):
        raise EmoframeError(
            f"{source.path} has lost its first line, which states the rate. Give `sfreq`."
        )
    return columns.raw(sfreq or columns.rate_among((128.0, 256.0)))
