"""What looks wrong with a recording's signal."""

from __future__ import annotations

from collections.abc import Iterator

import mne
import numpy as np

from emoframe.errors import listed
from emoframe.io.channels import eeg_names, is_standard
from emoframe.io.faults import Fault, Finding
from emoframe.io.markers import bad_spans, boundaries, runs

PLAUSIBLE_UV = (0.1, 500.0)
"""The range of a channel's typical standard deviation within a second, in microvolts."""
_CLIPPED = 0.001


def signal_faults(raw: mne.io.BaseRaw) -> list[Finding]:
    """Look for flat, clipped and implausible channels, and for gaps."""
    signals, missing = _finite(raw)
    return [*_channel_faults(signals, raw.info["sfreq"]), *_gaps(raw, missing)]


def typical_microvolts(raw: mne.io.BaseRaw) -> float:
    """Return the median over the EEG channels of their spread within a second."""
    rows = [row for row in _finite(raw)[0].values() if len(row)]
    return float(np.median([_level(row, _second(raw.info["sfreq"])) for row in rows] or [0]))


def _finite(raw: mne.io.BaseRaw) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return each channel's finite samples, in volts, and where a channel with any lacks one."""
    names = eeg_names(raw)
    signals, missing = {}, np.zeros(raw.n_times, bool)
    for name, row in zip(names, raw.get_data(names), strict=True):
        finite = np.isfinite(row)
        signals[name] = row if finite.all() else row[finite]
        if 0 < len(signals[name]) < len(row):
            missing |= ~finite
    return signals, missing


def _second(sfreq: float) -> int:
    return max(round(sfreq), 2)


def _channel_faults(signals: dict[str, np.ndarray], sfreq: float) -> Iterator[Finding]:
    second = _second(sfreq)
    levels = {name: _level(row, second) for name, row in signals.items() if len(row)}
    if empty := [name for name in signals if name not in levels]:
        yield Finding(Fault.EMPTY, f"Channels that hold only NaN: {listed(empty)}.")
    typical = np.median(list(levels.values()) or [0])
    flat = [name for name, level in levels.items() if level <= 1e-4 * typical or level == 0]
    if flat:
        yield Finding(Fault.FLAT, f"Flat channels: {listed(flat)}.")
    live = {name: signals[name] for name in levels if name not in flat}
    # EDF's writers pad the last records.
    tail = min((_padding(row, second) for row in live.values()), default=0)
    if tail >= second:
        yield Finding(Fault.PADDED, f"The last {tail / sfreq:.3g} s hold no signal on any channel.")
        live = {name: row[:-tail] for name, row in live.items()}
    held = {name: _stuck(row, second) for name, row in live.items()}
    if shown := [f"{name} ({count / sfreq:.3g} s)" for name, count in held.items() if count]:
        text = f"Channels that are flat for a second or more at a time: {listed(shown)}."
        yield Finding(Fault.STUCK, text)
    shares = {name: _clipped(row) for name, row in live.items()}
    if shown := [f"{name} ({share:.1%})" for name, share in shares.items() if share]:
        text = f"Clipped channels, with the share of samples at their limit: {listed(shown)}."
        yield Finding(Fault.CLIPPED, text)
    yield from _implausible({name: levels[name] for name in live})
    if not any(map(is_standard, signals)):
        text = "No channel has a standard name, so none has a position. `ch_names` can name them."
        yield Finding(Fault.NO_NAMES, text)


def _implausible(levels: dict[str, float]) -> Iterator[Finding]:
    low, high = PLAUSIBLE_UV
    odd = {name: level for name, level in levels.items() if not low <= level <= high}
    if not odd:
        return
    typical = np.median(list(odd.values()))
    if len(odd) <= len(levels) / 2:
        fault, cause = Fault.IMPLAUSIBLE, "Is the contact poor?"
    elif typical < low:
        fault, cause = Fault.TOO_SMALL, "Is the unit right? Volts read as microvolts are too small."
    elif typical > 1e6 * low:
        fault, cause = Fault.TOO_LARGE, "Is the unit right? Microvolts as volts are too large."
    else:
        fault, cause = Fault.IMPLAUSIBLE, "Is the unit right? Is the contact poor?"
    shown = listed(f"{name} ({level:.3g})" for name, level in odd.items())
    yield Finding(fault, f"Implausible amplitudes for EEG, in microvolts: {shown}. {cause}")


def _level(row: np.ndarray, second: int) -> float:
    """Return the median spread within a second in microvolts, which drift does not raise."""
    length = min(second, len(row))
    seconds = row[: len(row) // length * length].reshape(-1, length)
    seconds = seconds[:: len(seconds) // 64 + 1]
    return 1e6 * float(np.median((seconds - seconds[:, :1]).std(axis=1)))


def _padding(row: np.ndarray, second: int) -> int:
    """Count the samples at the end that lie in runs of one value."""
    for end in row[-4 * second :], row:  # The last seconds nearly always tell.
        changes = np.flatnonzero(end[1:] != end[:-1]) + 1
        moving = changes[1:][np.diff(changes) < max(second / 20, 3)]
        if len(moving):
            return len(end) - int(moving[-1])
    return 0


def _stuck(row: np.ndarray, second: int) -> int:
    """Count the samples that lie in runs of one value for a second or more."""
    # Such a run holds at least four of these samples, which are far fewer to search.
    sparse = row[:: max(second // 4, 1)]
    if second >= 4 and not np.any((sparse[2:] == sparse[1:-1]) & (sparse[2:] == sparse[:-2])):
        return 0
    lengths = runs((row[1:] == row[:-1]).view(np.int8))[1] + 1
    return int(lengths[lengths >= second].sum())


def _clipped(row: np.ndarray) -> float:
    """Return the share of samples at the extremes, if it is large and the signal rests there."""
    at_limit = (row == row.min()).view(np.int8) - (row == row.max())
    if np.count_nonzero(at_limit) < max(3, _CLIPPED * len(row)):
        return 0.0
    lengths = runs(at_limit)[1]
    return float(lengths.sum() / len(row)) if lengths.max() >= 3 or len(lengths) > 20 else 0.0


def _gaps(raw: mne.io.BaseRaw, missing: np.ndarray) -> Iterator[Finding]:
    sfreq = raw.info["sfreq"]
    starts, lengths = runs(missing.view(np.int8))
    if len(starts):
        yield Finding(
            Fault.GAPS,
            f"{len(starts)} gap(s) of missing samples (NaN), {lengths.sum() / sfreq:.3g} s in all, "
            f"the first at {starts[0] / sfreq:g} s.",
        )
    breaks = boundaries(raw)
    is_epochs = any("tmin" in extras for extras in raw.annotations.extras)
    if not is_epochs and len(breaks := np.unique(breaks[breaks > 0])):
        text = f"{len(breaks)} break(s) in the signal, the first at {breaks[0]:g} s."
        yield Finding(Fault.BREAKS, text)
    if len(spans := bad_spans(raw)):
        text = f"{len(spans)} stretch(es) marked bad, {np.ptp(spans, axis=1).sum():.3g} s in all."
        yield Finding(Fault.BAD_STRETCHES, text)
    if bad := raw.info["bads"]:
        yield Finding(Fault.BAD_CHANNELS, f"Marked bad in the file: {listed(bad)}.")
