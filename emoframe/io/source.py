"""A file while it is being read: what the user said about it, and what the reader found."""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

from emoframe.errors import EmoframeError
from emoframe.io.markers import mark_boundaries
from emoframe.io.sheet import Sheet
from emoframe.io.timing import Timeline


@dataclass
class Source:
    """What each format's reader gets.

    Attributes
    ----------
    path : Path
    sfreq : float, optional
        The rate that the user gave, in Hz.
    usual_sfreq : float, optional
        The rate of the device that the user named.
    volts : float, optional
        The volts in the unit that the user gave.
    ch_names : sequence of str
        The channels that the user, or the device, named.
    device : str, optional
        The device, if the format tells.
    placed_markers : bool
        Whether the reader placed the markers anew, so that those which MNE omitted are not lost.
    losses : list of str
        What is missing or was left out. These are warned of, and reported with results.
    remarks : list of str
        What else ``emoframe inspect`` should say.
    """

    path: Path
    sfreq: float | None = None
    usual_sfreq: float | None = None
    volts: float | None = None
    ch_names: Sequence[str] = ()
    device: str | None = None
    placed_markers: bool = False
    losses: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @cached_property
    def head(self) -> bytes:
        """The first bytes; empty for a folder."""
        if self.path.is_dir():
            return b""
        with self.path.open("rb") as file:
            return file.read(4096)

    @cached_property
    def size(self) -> int:
        """The length in bytes."""
        return self.path.stat().st_size

    @cached_property
    def sheet(self) -> Sheet:
        """The file as delimited text."""
        return Sheet(self.path)

    @contextmanager
    def named(self, suffix: str) -> Iterator[Path]:
        """Give the file, or a passing copy, under the extension that MNE's reader insists on."""
        if self.path.name.endswith(suffix):
            yield self.path
            return
        with TemporaryDirectory() as folder:
            yield Path(shutil.copyfile(self.path, Path(folder, f"recording{suffix}")))

    def cut_short(self, evidence: str) -> EmoframeError:
        """Make the error for a truncated file."""
        return EmoframeError(f"{self.path} is cut short (truncated): {evidence}.")

    def unstated_volts(self, data: np.ndarray) -> float:
        """Choose a unit for EEG, ``(n_channels, n_times)``, whose file should have stated one."""
        if self.volts is not None:
            return self.volts
        in_volts = 0 < np.nanmedian(np.abs(np.diff(data[:, :10_000]))) < 1e-3
        self.remarks.append(
            f"The file states no unit, so it was read as {'volts' if in_volts else 'microvolts'}. "
            "If that is wrong, give `unit`."
        )
        return 1.0 if in_volts else 1e-6

    def assemble(self, data: np.ndarray, info: mne.Info, timeline: Timeline) -> mne.io.BaseRaw:
        """Make a Raw of ``(n_channels, n_samples)`` in volts, with its gaps as NaN or breaks."""
        raw = mne.io.RawArray(timeline.fill(data), info, verbose="error")
        if len(timeline.breaks):
            times = timeline.positions[timeline.breaks] / info["sfreq"]
            mark_boundaries(raw, times)
            self.losses.append(
                f"{len(times)} long gap(s) or clock reset(s), the first at {times[0]:g} s, became "
                "breaks; later times count recorded seconds only"
            )
        return raw


def sibling(path: Path, suffix: str) -> Path | None:
    """Find the file that has the same name and another extension, in either case."""
    names = (path.with_suffix(ending) for ending in (suffix, suffix.upper()))
    return next((name for name in names if name.is_file() and name != path), None)
