"""The CSV files of g.tec's Unicorn Recorder."""

from __future__ import annotations

import mne
import numpy as np

from emoframe.io.faults import Fault
from emoframe.io.formats.columns import Columns, named
from emoframe.io.source import Source
from emoframe.io.timing import as_times

_EEG = r"EEG ?[1-8]"
_VALID = "Validation ?Indicator"


def recognises(source: Source) -> bool:
    """Look for eight numbered channels and the headset's own columns."""
    find = source.sheet.find
    return len(find(_EEG)) == 8 and bool(find(f"{_VALID}|Battery ?Level") and find("Counter"))


def read(source: Source) -> mne.io.BaseRaw:
    """Read microvolts at 250 Hz."""
    find = source.sheet.find
    columns = Columns(
        source,
        named(source, sorted(find(_EEG), key=lambda i: source.sheet.header[i][-1])),
        counter=find("Counter"),
        markers=find("trig(ger)?|markers?"),
        labels=find("labels?|class|condition"),
        extra=find(_VALID),
    )
    for column in find(_VALID):
        if count := np.count_nonzero(as_times(columns.table[column]) == 0):
            source.remark(Fault.INTERPOLATED, f"The headset marked {count} sample(s) as invalid.")
    source.device = "brainflow-unicorn"
    return columns.raw(source.sfreq or 250.0)
