"""The OpenBCI GUI's text files."""

from __future__ import annotations

import mne

from emoframe.errors import EmoframeError
from emoframe.io.formats.columns import Columns, numbered, stated
from emoframe.io.source import Source
from emoframe.io.tables import as_number


def recognises(source: Source) -> bool:
    """Look for the first comment line."""
    return "%openbci raw" in source.sheet.preamble.lower()


def read(source: Source) -> mne.io.BaseRaw:
    """Read microvolts. The file does not name its electrodes, so they are numbered."""
    sheet = source.sheet
    sfreq = stated(r"Sample Rate\s*=", sheet.preamble) or source.sfreq or source.usual_sfreq
    if sfreq is None:
        raise EmoframeError(f"{source.path} has no line `%Sample Rate`. Give `sfreq`.")
    eeg = sorted(sheet.find(r"E[XE]G Channel \d+"), key=lambda i: int(sheet.header[i].split()[-1]))
    if eeg:
        clock, counter = sheet.find("Timestamp"), sheet.find("Sample Index")
    else:
        # Older versions have no header, and the oldest no count: a Ganglion, a Daisy or a Cyton.
        by_board = 4 if sfreq == 200 else 16 if sheet.width > 16 else 8
        count = int(stated(r"Number of channels\s*=", sheet.preamble) or by_board)
        eeg, counter = list(range(1, count + 1)), [0]
        after = list(enumerate(sheet.first))[count + 1 :]
        clock = [i for i, cell in reversed(after) if ":" in cell or (as_number(cell) or 0) > 1e9]
    if len(eeg) == 8:
        source.device = "openbci-cyton"
    markers = sheet.find("Marker( Channel)?")
    return Columns(source, numbered(eeg), clock=clock, counter=counter, markers=markers).raw(sfreq)
