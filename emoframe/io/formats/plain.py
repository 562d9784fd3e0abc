"""Any CSV or TSV with a column per channel."""

from __future__ import annotations

import re
from itertools import count

import mne
import numpy as np

from emoframe.errors import EmoframeError, listed
from emoframe.io.channels import channel_type, is_standard, standard_name, volts_in
from emoframe.io.faults import Fault
from emoframe.io.formats.columns import Columns
from emoframe.io.source import Source

_UNIT = re.compile(r"(.+?)(?:\s*[\[(](.*)[\])]|[ _]([mnu\u00b5\u03bc]?V))", re.IGNORECASE)
_NUMBERED = re.compile(r"((eeg|exg|ch|chan|channel|electrode|e|cb)[ ._-]*){1,2}\d+|eeg", re.I)
_CLOCK = r"(t|time|times|time.?stamps?|seconds?|date.?time)([ _:(\[].*)?"
_COUNTER = r"|index|sample|samples|sample[ _]?(index|number)|counter"
_MARKERS = r"(markers?|events?|triggers?|stim|stimulus|sti)([ _]?(\d+|id|code|value))?"
_LABELS = r"labels?|class|condition"
_UNUSED = r"-|_|skip|ignore"


def recognises(source: Source) -> bool:
    """Look for rows of numbers."""
    return bool(source.sheet.first)


def read(source: Source) -> mne.io.BaseRaw:
    """Read the columns that are named as channels; the user gives the rate and the unit."""
    sheet = source.sheet
    _assign_columns(source)
    clock, counter = sheet.find(_CLOCK), sheet.find(_COUNTER)
    markers, labels = sheet.find(_MARKERS), sheet.find(_LABELS)
    names, units = _headers(source, {*clock, *counter, *markers, *labels, *sheet.find(_UNUSED)})
    channels = _channels(source, names)
    volts = [units.get(column) or source.volts for column in channels]
    sfreq = source.sfreq or source.usual_sfreq
    needed = {"its rate (`sfreq`, in Hz)": sfreq, "its unit (`unit`, such as uV)": all(volts)}
    if sfreq is None or not all(volts):
        raise EmoframeError(
            f"{source.path} is a plain table of samples, which does not state "
            f"{' or '.join(what for what, known in needed.items() if not known)}. "
            "Give that in the dataset, or as an option of the command."
        )
    columns = Columns(
        source, channels, clock=clock, counter=counter, markers=markers, labels=labels
    )
    return columns.raw(columns.checked(sfreq), np.array(volts))


def _assign_columns(source: Source) -> None:
    """Let ``columns`` be the header or, where there is none, ``ch_names``."""
    sheet, given = source.sheet, source.options.columns
    if sheet.header and not given:
        return
    names = [name.strip() or "-" for name in given or source.ch_names]
    width = len(np.trim_zeros([cell != "" for cell in sheet.first], "b"))
    if not width <= len(names) <= max(sheet.width, len(sheet.header)):
        raise EmoframeError(
            f"{source.path} has {width} columns, but `columns` names {len(names)}."
            if given
            else f"{source.path} has no header with a name for each of its {width} columns. If it "
            "is a recording, name them all in `columns`, such as time,Fz,Cz,-,marker; `ch_names` "
            "will do if all are EEG."
        )
    numbers = count(1)
    sheet.header = [f"EEG{next(numbers)}" if name.lower() == "eeg" else name for name in names]


def _headers(source: Source, taken: set[int]) -> tuple[dict[int, str], dict[int, float | None]]:
    """Return the names of the columns that may be signals, and the units that they state."""
    sheet = source.sheet
    names = {}
    units = {i: volts_in(unit) for i, unit in enumerate(sheet.units)}
    for column, name in enumerate(sheet.header):
        if (found := _UNIT.fullmatch(name)) and (volts := volts_in(found[2] or found[3] or "")):
            name, units[column] = found[1], volts
        if column not in taken:
            names[column] = name
    return names, units


def _channels(source: Source, names: dict[int, str]) -> dict[int, str]:
    """Choose by name, because a column of scores that passed for EEG would leak into results."""
    wanted = {standard_name(name).lower() for name in source.ch_names}
    eeg = {
        column: name
        for column, name in names.items()
        if standard_name(name).lower() in wanted
        or (channel_type(name) == "eeg" and (source.options.columns or _is_electrode(name)))
    }
    unknown = {i: n for i, n in names.items() if i not in eeg and channel_type(n) == "eeg"}
    if not eeg and wanted and len(unknown) == len(source.ch_names):
        eeg, unknown = unknown, {}
    if not eeg:
        raise EmoframeError(
            f"{source.path} is not a recording that emoframe knows: none of its columns "
            f"({listed(name[:30] for name in source.sheet.header)}) has an electrode's name. If "
            "some are EEG, name them in `ch_names`."
        )
    if unknown and not wanted:
        source.lose(
            Fault.LEFT_OUT,
            f"the column(s) {listed(unknown.values())} are not taken as EEG; `ch_names` can say "
            "which are",
        )
    body = {i: n for i, n in names.items() if channel_type(n) in ("eog", "ecg", "emg")}
    return dict(sorted((eeg | body).items()))


def _is_electrode(name: str) -> bool:
    pair = standard_name(name).split("-")
    return all(map(is_standard, pair)) or bool(_NUMBERED.fullmatch(name))
