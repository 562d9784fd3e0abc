"""The signal files of OpenViBE's CSV writer."""

from __future__ import annotations

import mne
import numpy as np

from emoframe.errors import EmoframeError
from emoframe.io.formats.columns import Columns, named, stated
from emoframe.io.source import Source
from emoframe.io.timing import as_times

_CLOCK = r"Time:\s*[\d.]+\s*Hz"
_OLD_RATE = "Sampling Rate"
_OTHERS = rf"{_CLOCK}|Time \(s\)|Epoch|Event (Id|Date|Duration)|{_OLD_RATE}|"


def recognises(source: Source) -> bool:
    """Look for the rate in the first column's name or, as before version 2, in the last column."""
    find = source.sheet.find
    return bool(find(_CLOCK) or (find(r"Time \(s\)") and find(_OLD_RATE)))


def read(source: Source) -> mne.io.BaseRaw:
    """Read every other column as a channel. The file states no unit."""
    find = source.sheet.find
    others, epoch, rate = find(_OTHERS), find("Epoch"), find(_OLD_RATE)
    clock = find(_CLOCK) or find(r"Time \(s\)")
    # A column of text was added by hand.
    texts = [
        i for i, cell in enumerate(source.sheet.first) if cell.isalpha() and cell.lower() != "nan"
    ]
    channels = named(
        source, [i for i in range(len(source.sheet.header)) if i not in others + texts]
    )
    events = find("Event Id")
    columns = Columns(source, channels, clock=clock, markers=events, extra=epoch + rate, mixed=True)
    sfreq = stated("Time:", source.sheet.header[clock[0]]) or as_times(columns.table[rate[0]])[0]
    lost = _breaks(source, columns, epoch[0], sfreq) if epoch else None
    for column in events:
        # Stimulations that fall on one sample share its cell.
        parts = columns.rows[column].dropna().astype(str).str.split(":", expand=True)
        columns.markers = [(column, parts[part].reindex(columns.rows.index)) for part in parts]
    start = columns.table[list(channels)].head(10_000).to_numpy().T
    return columns.raw(sfreq, source.unstated_volts(start), lost)


def _breaks(source: Source, columns: Columns, epoch: int, sfreq: float) -> np.ndarray:
    """Put a break before each epoch that does not go on where the last one ended."""
    begins = np.diff(as_times(columns.table[epoch]), prepend=np.nan) > 0
    jumps = np.where(begins, np.diff(columns.times, prepend=np.nan) - 1 / sfreq, 0)
    # A spreadsheet may have rounded the times to hundredths.
    slack = max(0.011, 1 / sfreq)
    if (jumps < -slack).any():
        raise EmoframeError(
            f"{source.path} holds epochs that overlap, so samples repeat. Connect the CSV writer "
            "to the signal before it is cut into epochs."
        )
    return np.where(jumps > slack, np.inf, 0)
