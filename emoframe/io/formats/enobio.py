"""Neuroelectrics' ``.easy`` files, and the ``.info`` file beside each."""

from __future__ import annotations

import re

import mne

from emoframe.errors import EmoframeError
from emoframe.io.channels import volts_in
from emoframe.io.faults import Fault
from emoframe.io.formats.columns import Columns, numbered, stated
from emoframe.io.source import Source, sibling
from emoframe.io.text import read_text


def recognises(source: Source) -> bool:
    """Look for rows of whole numbers that end in a time in milliseconds, with no header."""
    cells = [cell for cell in source.sheet.first if cell]
    if source.sheet.header or len(cells) < 3:
        return False
    whole = all(re.fullmatch(r"-?\d+", cell) for cell in cells)
    named = source.path.suffix.lower() == ".easy" or sibling(source.path, ".info") is not None
    return named or (whole and len(cells[-1]) == 13 and len(cells) >= 10 and not source.volts)


def read(source: Source) -> mne.io.BaseRaw:
    """Read nanovolts; then come the accelerometer, if it was on, the marker and the time."""
    width = max(i for i, cell in enumerate(source.sheet.first) if cell) + 1
    file = sibling(source.path, ".info")
    info = read_text(file) if file else ""
    names = re.findall(r"^\s*Channel \d+:[ \t]*(\S.*?)\s*$", info, re.MULTILINE)
    by_width = max((count for count in (8, 20, 32) if count <= width - 2), default=width - 2)
    count = len(names) or int(stated("Number of EEG channels:", info) or by_width)
    if not 0 <= width - 2 - count <= 4:
        raise EmoframeError(
            f"{source.path} has {width} columns, which does not fit {count} channels. "
            "Is the .info file beside it its own?"
        )
    if not names and not source.ch_names:
        source.lose(Fault.NO_NAMES, "no .info file names its electrodes, so they are numbered")
    if count == 8:
        source.device = "enobio-8"
    channels = dict(enumerate(names)) or numbered(range(count))
    columns = Columns(source, channels, clock=[width - 1], markers=[width - 2])
    columns.expect(int(stated("Number of records of EEG:", info) or 0))
    unit = re.search(r"^EEG units:\s*(\S+)", info, re.MULTILINE)
    sfreq = stated("^EEG sampling rate:", info) or columns.rate_among((500.0,))
    return columns.raw(sfreq, (volts_in(unit[1]) if unit else None) or 1e-9)
