"""The CSV files of Neurosity's Notion and Crown, which have no header."""

from __future__ import annotations

import mne

from emoframe.io.formats.columns import Columns, numbered
from emoframe.io.source import Source
from emoframe.io.tables import as_number

_WIDTH = 11


def recognises(source: Source) -> bool:
    """Look for a counter, eight channels with decimals, a marker, and a time in milliseconds."""
    cells = source.sheet.first
    if source.sheet.header or len(cells) < _WIDTH or any(cells[_WIDTH:]):
        return False
    counter, *signal, _, time = (as_number(cell) or 0.0 for cell in cells[:_WIDTH])
    framed = counter in range(1000) and 1e12 < time < 1e13
    return framed and any(value % 1 for value in signal) and len(source.ch_names) < _WIDTH


def read(source: Source) -> mne.io.BaseRaw:
    """Read microvolts. The models place their electrodes differently, so these are numbered."""
    columns = Columns(source, numbered(range(1, 9)), clock=[10], counter=[0], markers=[9])
    # The models' rates are too near for the timestamps' tolerance, but not for their mean.
    measured = 1000 * (columns.rate() or 0.25)
    rates = sorted((250.0, 256.0), key=lambda rate: abs(rate - measured))
    return columns.raw(columns.rate_among(rates))
