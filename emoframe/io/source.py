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
from emoframe.io.faults import Fault, Finding
from emoframe.io.markers import mark_boundaries
from emoframe.io.options import Options
from emoframe.io.sheet import Sheet
from emoframe.io.timing import Timeline


@dataclass
class Source:
    """What each format's reader gets.

    Attributes
    ----------
    path : Path
    options : Options
        What the user gave.
    headset : str, optional
        The name of the device that the user named.
    usual_sfreq : float, optional
        The rate of the device that the user named.
    ch_names : sequence of str
        The channels that the user, or the device, named.
    device : str, optional
        The device, if the format tells.
    placed_markers : bool
        Whether the reader placed the markers anew, so that those which MNE omitted are not lost.
    scales : set of float
        The volts in each unit in which the reader took EEG.
    losses : list of Finding
        What is missing or was left out. These are warned of, and reported with results.
    remarks : list of Finding
        What else ``emoframe inspect`` should say.
    """

    path: Path
    options: Options = field(default_factory=Options)
    headset: str | None = None
    usual_sfreq: float | None = None
    ch_names: Sequence[str] = ()
    device: str | None = None
    placed_markers: bool = False
    scales: set[float] = field(default_factory=set)
    losses: list[Finding] = field(default_factory=list)
    remarks: list[Finding] = field(default_factory=list)

    @property
    def sfreq(self) -> float | None:
        """The rate that the user gave, in Hz."""
        return self.options.sfreq

    @property
    def volts(self) -> float | None:
        """The volts in the unit that the user gave."""
        return self.options.volts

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

    def lose(self, fault: Fault, clause: str) -> None:
        """Report something that is missing or left out, in words that follow the file's name."""
        self.losses.append(Finding(fault, clause))

    def remark(self, fault: Fault, sentence: str | None = None) -> None:
        """Report anything else."""
        self.remarks.append(Finding(fault, sentence or fault.value))

    def cut_short(self, evidence: str) -> EmoframeError:
        """Make the error for a truncated file."""
        return EmoframeError(f"{self.path} is cut short (truncated): {evidence}.")

    def unstated_volts(self, data: np.ndarray) -> float:
        """Choose a unit for EEG, ``(n_channels, n_times)``, whose file should have stated one."""
        volts = self.volts
        if volts is None:
            steps = np.abs(np.diff(data[:, :10_000]))
            steps = steps[steps > 0]
            volts = 1.0 if len(steps) and np.median(steps) < 1e-3 else 1e-6
            self.remark(
                Fault.NO_UNIT,
                f"The file states no unit, so it was read as {'' if volts == 1 else 'micro'}volts. "
                "If that is wrong, give `unit`.",
            )
        self.scales.add(volts)
        return volts

    def assemble(self, data: np.ndarray, info: mne.Info, timeline: Timeline) -> mne.io.BaseRaw:
        """Make a Raw of ``(n_channels, n_samples)`` in volts, with its gaps as NaN or breaks."""
        raw = mne.io.RawArray(timeline.fill(data), info, verbose="error")
        if len(timeline.breaks):
            times = timeline.positions[timeline.breaks] / info["sfreq"]
            mark_boundaries(raw, times)
            self.lose(
                Fault.BREAKS,
                f"{len(times)} long gap(s) or clock reset(s), the first at {times[0]:g} s, became "
                "breaks; later times count recorded seconds only",
            )
        return raw


def sibling(path: Path, suffix: str) -> Path | None:
    """Find the file that has the same name and another extension, in either case."""
    names = (path.with_suffix(ending) for ending in (suffix, suffix.upper()))
    return next((name for name in names if name.is_file() and name != path), None)
