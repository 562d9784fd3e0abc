"""What the text formats share: from a sheet's columns to a Raw."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence

import mne
import numpy as np
import pandas as pd

from emoframe.errors import EmoframeError, listed
from emoframe.io.channels import standard_name
from emoframe.io.faults import Fault
from emoframe.io.markers import add_markers, runs
from emoframe.io.source import Source
from emoframe.io.tables import as_number
from emoframe.io.timing import (
    RATE_TOLERANCE,
    Timeline,
    as_times,
    contradicting_rate,
    lost_by_clock,
    lost_by_counter,
    measured_rate,
)
from emoframe.io.triggers import holds_codes, prefixes


class Columns:
    """Read a sheet's columns, by position, for what they mean.

    Parameters
    ----------
    source : Source
    channels : mapping of int to str
        The signal's columns, and their names.
    clock, counter : sequence of int
        The timestamps and the sample counter; the first of each counts.
    markers : sequence of int
        Columns in which an event is any value but zero.
    labels : sequence of int
        Columns in which each run of one value, zero too, is an event of that length.
    ends : sequence of int
        Columns that are negative where a marker closes an interval; it is named ``<value>/end``.
    extra : sequence of int
        Further columns for ``table``.
    mixed : bool
        Whether rows without signal belong to other streams, and are no missing samples.

    Attributes
    ----------
    rows, table : DataFrame
        All rows, and those of samples.
    markers : list of (int, Series)
        Each column of markers or labels, and its cells. A reader may change them.
    times : ndarray
        Their timestamps; NaN if there are none.
    """

    def __init__(
        self,
        source: Source,
        channels: Mapping[int, str],
        *,
        clock: Sequence[int] = (),
        counter: Sequence[int] = (),
        markers: Sequence[int] = (),
        labels: Sequence[int] = (),
        ends: Sequence[int] = (),
        extra: Sequence[int] = (),
        mixed: bool = False,
    ) -> None:
        if not channels:
            raise EmoframeError(f"{source.path} holds no EEG channel.")
        names = Counter(channels.values())
        if twice := [name for name, count in names.items() if count > 1]:
            raise EmoframeError(f"{source.path}: two columns are named {twice[0]!r}.")
        self._source, self._channels, self._counter = source, channels, counter[:1]
        self._markers, self._labels, self._ends = markers, labels, ends
        self.rows = source.sheet.read(
            list(channels),
            texts=[*markers, *labels],
            others=[*clock[:1], *counter[:1], *ends, *extra],
            ragged=mixed,
        )
        self.markers = [(column, self.rows[column]) for column in (*markers, *labels)]
        if row := source.sheet.cut_row:
            source.lose(
                Fault.CUT_SHORT, f"it is cut short (truncated); its incomplete row {row} is skipped"
            )
        elif source.sheet.ends_abruptly():
            source.lose(
                Fault.CUT_SHORT, "it seems to be cut short (truncated) inside its very last cell"
            )
        self._is_sample = self._find_samples(mixed, timed=bool(clock or counter))
        self.table = self.rows if self._is_sample.all() else self.rows[self._is_sample]
        if self.table.empty:
            raise EmoframeError(f"{source.path} holds no sample of EEG.")
        self.times = as_times(self.table[clock[0]]) if clock else np.full(len(self.table), np.nan)

    def _find_samples(self, mixed: bool, timed: bool) -> np.ndarray:
        table = self.rows
        if not table[next(iter(self._channels))].hasnans:
            return np.ones(len(table), bool)
        filled = table.notna().any(axis=1).to_numpy()
        if mixed:
            sampled = table[[*self._channels, *self._counter]].notna().any(axis=1).to_numpy()
            if self._counter:
                return sampled
            return sampled | (filled & table[list(self._markers)].isna().all(axis=1).to_numpy())
        if timed or filled.all():
            return filled
        # With no clock to ask, a lone empty row is a spreadsheet's and a run of them is a dropout.
        keep = filled.copy()
        for start, length in zip(*runs((~filled).astype(int)), strict=True):
            bare = self._source.sheet.is_bare(table.index[start])
            if bare and length == 1 and start + 1 < len(table):
                self._source.remark(
                    Fault.EMPTY_ROWS, f"The empty row {table.index[start]} was passed over."
                )
            elif not bare or start + length < len(table):
                keep[start : start + length] = True
        return keep

    def rate_among(self, rates: Sequence[float]) -> float:
        """Return the user's rate, or the one of a headset's that the timestamps point to."""
        if self._source.sfreq is not None:
            return self.checked(self._source.sfreq)
        found = contradicting_rate(self.times, rates[0])
        if found is None:
            return rates[0]
        nearest = min(rates, key=lambda rate: abs(found / rate - 1))
        if abs(found / nearest - 1) > RATE_TOLERANCE:
            raise EmoframeError(
                f"{self._source.path}: its timestamps give about {found:.4g} Hz, but the headset "
                f"records at {listed(f'{rate:g}' for rate in rates)} Hz. If the file was "
                "resampled, give `sfreq`."
            )
        return nearest

    def checked(self, sfreq: float) -> float:
        """Return a rate that the file does not state, unless its timestamps contradict it."""
        if found := contradicting_rate(self.times, sfreq):
            raise EmoframeError(
                f"{self._source.path}: its timestamps give about {found:.4g} Hz, not {sfreq:g} Hz. "
                "Correct `sfreq`, or remove the time column if that is what is wrong."
            )
        return sfreq

    def rate(self) -> float | None:
        """Return the rows per unit of the timestamps, if they tell."""
        return measured_rate(self.times)

    def expect(self, n_samples: int) -> None:
        """Report a file that has fewer samples than it says."""
        if len(self.table) < n_samples:
            self._source.lose(
                Fault.CUT_SHORT,
                f"it is cut short (truncated) or was cropped: it has {len(self.table)} of the "
                f"{n_samples} samples that its header states",
            )

    def raw(
        self, sfreq: float, volts: float | np.ndarray = 1e-6, lost: np.ndarray | None = None
    ) -> mne.io.BaseRaw:
        """Make the Raw, with its gaps and markers.

        ``volts`` is the unit, or each channel's. ``lost`` is how many samples are missing before
        each row, if the reader knows better than the clock.
        """
        lost = self._lost_by_clock(sfreq) if lost is None else lost
        for column in self._counter:
            lost = lost_by_counter(as_times(self.table[column]), lost)
        timeline = Timeline(lost, sfreq)
        self._source.scales.update(np.ravel(volts).tolist())
        data = np.empty((len(self._channels), len(self.table)))
        for row, column, unit in zip(
            data, self._channels, np.broadcast_to(volts, len(data)), strict=True
        ):
            np.multiply(self.table[column].to_numpy(), unit, out=row)
        info = mne.create_info(list(self._channels.values()), sfreq, "eeg")
        raw = self._source.assemble(data, info, timeline)
        events = [
            (self._name(column), self._events(column, cells, timeline))
            for column, cells in self.markers
        ]
        lines: dict[str, set[str]] = {}
        for line, (_, _, names) in events:
            lines.setdefault(line, set()).update(names)
        prefix = prefixes(lines)
        for line, (first, lengths, names) in events:
            add_markers(raw, first / sfreq, lengths / sfreq, [prefix[line] + n for n in names])
        return raw

    def _lost_by_clock(self, sfreq: float) -> np.ndarray:
        if found := contradicting_rate(self.times, sfreq):
            clause = f"it states {sfreq:g} Hz; its timestamps give {found:.4g} Hz"
            self._source.lose(Fault.OTHER_RATE, clause)
            return np.zeros(len(self.table))
        return lost_by_clock(self.times, sfreq)

    def _name(self, column: int) -> str:
        header = self._source.sheet.header
        name = header[column] if column < len(header) else "column"
        return name if header.count(name) == 1 else f"{name}{column + 1}"

    def _events(
        self, column: int, texts: pd.Series, timeline: Timeline
    ) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """Return the first sample, the length and the name of each event in a column."""
        cells = texts.astype("category").cat
        names = [*(marker_name(str(value)) for value in cells.categories), ""]  # NaN's code is -1.
        unused = {""} if column in self._labels else {"", "0", "nan", "NaN"}
        known = {name: code for code, name in enumerate(dict.fromkeys(["", *names]))}
        codes = np.array([0 if name in unused else known[name] for name in names], np.int32)
        codes = codes[cells.codes.to_numpy()]
        if column not in self._labels:
            numbers = np.array([as_number(name) or 0 for name in known])
            if not holds_codes(self._source, self._name(column), numbers[codes]):
                codes[:] = 0
        rows = np.flatnonzero(self._is_sample)
        starts, lengths = runs(codes[rows])
        first, last = timeline.positions[starts], timeline.positions[starts + lengths - 1]
        # An event in a row without signal belongs to the next sample.
        alone = np.flatnonzero(~self._is_sample & (codes != 0))
        following = timeline.positions[np.searchsorted(rows, alone).clip(max=len(rows) - 1)]
        held = np.append(np.where(lengths > 1, last + 1 - first, 0), np.zeros(len(alone)))
        spelt = list(known)
        at = np.append(rows[starts], alone)
        found = np.array([spelt[code] for code in codes[at]], object)
        for end in self._ends:
            found[as_times(self.rows[end].iloc[at]) < 0] += "/end"
        return np.append(first, following), held, found.tolist()


def marker_name(text: str) -> str:
    """Spell ``2.0``, ``2,0`` and muse-lsl's ``[2]`` as ``2``; other text is kept."""
    text = unicodedata.normalize("NFC", text.strip())
    number = as_number(text.strip("[]"))
    return text if number is None else f"{number + 0:.15g}"


def stated(pattern: str, text: str) -> float | None:
    """Return the number that follows a pattern in a file's preamble."""
    found = re.search(rf"{pattern}\s*(\d+(?:\.\d+)?)", text, re.IGNORECASE | re.MULTILINE)
    return float(found[1]) if found else None


def numbered(columns: Sequence[int]) -> dict[int, str]:
    """Name channels that the file does not."""
    return {column: f"EEG{number}" for number, column in enumerate(columns, start=1)}


def named(source: Source, columns: Sequence[int], prefix: str = "") -> dict[int, str]:
    """Name channels after their columns' headers, less a prefix."""
    return {i: standard_name(source.sheet.header[i][len(prefix) :]) for i in columns}
