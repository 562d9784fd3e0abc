"""BrainFlow's files: no header, and the columns that its package describes for each board."""

from __future__ import annotations

import sys
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import mne

from emoframe.errors import EmoframeError, listed, require_extra
from emoframe.io.channels import is_standard, standard_name
from emoframe.io.faults import Fault
from emoframe.io.formats.columns import Columns, numbered
from emoframe.io.source import Source
from emoframe.io.tables import as_number
from emoframe.io.timing import RATE_TOLERANCE, as_times, measured_rate

PREFIX = "brainflow-"


class Board(NamedTuple):
    """A board's rate, its electrodes if they are standard ones, and the places of its columns."""

    sfreq: float
    names: tuple[str, ...]
    width: int
    eeg: tuple[int, ...]
    counter: int
    clock: int
    marker: int


@cache
def boards() -> dict[str, Board]:
    """Ask BrainFlow for the boards that record EEG, by their names as devices."""
    from brainflow import BoardIds, BoardShim, board_shim

    if sys.version_info < (3, 12):
        # There BrainFlow finds its library only through pkg_resources, which setuptools dropped.
        board_shim.files = lambda module: files("brainflow")
    found = {}
    for board in BoardIds:
        described = {} if board == BoardIds.NO_BOARD else BoardShim.get_board_descr(board)
        if described.get("eeg_channels"):
            names = tuple(map(standard_name, described.get("eeg_names", "").split(",")))
            name = board.name.replace("_BOARD", "").replace("_", "-").lower()
            found[PREFIX + name] = Board(
                float(described["sampling_rate"]),
                names if all(map(is_standard, names)) else (),
                described["num_rows"],
                tuple(described["eeg_channels"]),
                described["package_num_channel"],
                described["timestamp_channel"],
                described["marker_channel"],
            )
    return found


def recognises(source: Source) -> bool:
    """Look for a Unix time in the last two columns, unless the user has named every column."""
    cells = [cell for cell in source.sheet.first if cell]
    if source.sheet.header or len(cells) < 4 or len(source.ch_names) >= len(cells):
        return False
    timed = any(1e9 < (as_number(cell) or 0) < 1e10 for cell in cells[-2:])
    return timed or (source.headset or "").startswith(PREFIX)


def read(source: Source) -> mne.io.BaseRaw:
    """Read microvolts, as the user's board has them, or the only one that fits the file."""
    require_extra("brainflow", f"Reading {source.path}, which looks like a file of BrainFlow's,")
    name = _board(source)
    board = boards()[name]
    source.device = name
    names = source.ch_names if len(source.ch_names) == len(board.eeg) else board.names
    if names is board.names and names:
        source.remark(Fault.USUAL_NAMES)
    channels = dict(zip(board.eeg, names, strict=True)) if names else numbered(board.eeg)
    columns = Columns(
        source, channels, clock=[board.clock], counter=[board.counter], markers=[board.marker]
    )
    return columns.raw(columns.rate_among([board.sfreq]))


def _board(source: Source) -> str:
    width = max(i for i, cell in enumerate(source.sheet.first) if cell) + 1
    if (name := source.headset or "") in boards():
        if boards()[name].width != width:
            raise EmoframeError(
                f"{source.path} has {width} columns, but BrainFlow writes {boards()[name].width} "
                f"for {name}. If another version or program wrote it, name them in `columns`."
            )
        return name
    fitting = {name: board for name, board in boards().items() if board.width == width}
    clocks = sorted({board.clock for board in fitting.values()})
    table = source.sheet.read(clocks) if clocks else {}
    rates = {i: measured_rate(as_times(table[i])) or 0 for i in clocks if table[i].median() > 1e9}
    fitting = {
        name: board
        for name, board in fitting.items()
        if abs(rates.get(board.clock, 0) / board.sfreq - 1) < RATE_TOLERANCE
    } or fitting
    if len(set(fitting.values())) == 1 and next(iter(fitting.values())).clock in rates:
        return min(fitting, key=len)
    raise EmoframeError(
        f"{source.path} has no header. If BrainFlow wrote it, give its board as `device`"
        f"{f' ({listed(fitting)})' if fitting else ''}. Otherwise name its {width} columns in "
        "`columns`."
    )
