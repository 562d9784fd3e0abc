"""Find channels that are flat or noisy, and estimate bad ones from their neighbours."""

from collections.abc import Sequence
from itertools import compress
from typing import Literal

import mne
import numpy as np

from emoframe.errors import EmoframeError, listed
from emoframe.io import channel_positions
from emoframe.signal.filters import Butterworth

Bads = Literal["interpolate", "drop", "keep"]

# A channel's standard deviation in an epoch, as a multiple of the median channel's.
_FLAT, _NOISY = 0.02, 5.0
# The share of a recording's epochs in which it has to be so. Blinks and movement are not faults.
_OFTEN_FLAT, _OFTEN_NOISY = 0.02, 0.5
# Drift and mains hum, which any analysis filters out, do not make a channel bad.
_BAND = (1.0, 40.0)
_FEWEST_GOOD = 3
_AROUND_THE_HEAD = ("Fpz", "Oz", "T7", "T8", "Cz", "F3", "F4", "P3", "P4")
_OFF_CENTRE = 0.03  # metres


def is_flat(spreads: np.ndarray) -> np.ndarray:
    """Tell which of ``(n_epochs, n_channels)`` standard deviations are those of a flat channel."""
    usual = np.median(spreads, axis=1, keepdims=True)
    return spreads < np.maximum(_FLAT * usual, 1e-6 * np.median(spreads.max(axis=1)) + 1e-9)


def faults(spreads: np.ndarray, ch_names: Sequence[str]) -> dict[str, str]:
    """Describe each bad channel, from ``(n_epochs, n_channels)`` of standard deviations."""
    flat = is_flat(spreads)
    # Flat channels must not make the others look noisy.
    usual = np.ma.median(np.ma.masked_array(spreads, flat), axis=1).filled(np.inf)
    ratios = spreads / usual[:, np.newaxis]
    found = {}
    for name, dead, ratio in zip(ch_names, flat.mean(axis=0), ratios.T, strict=True):
        if dead >= _OFTEN_FLAT:
            found[name] = "is flat" + ("" if dead == 1 else f" for {dead:.0%} of epochs")
        elif np.mean(ratio > _NOISY) >= _OFTEN_NOISY:
            found[name] = f"has {np.median(ratio):.0f} times the usual amplitude"
    return found


def bad_channels(raw: mne.io.BaseRaw, ch_names: Sequence[str], *, find: bool) -> list[str]:
    """List which of ``ch_names`` are marked bad or, with ``find``, are flat, noisy or empty."""
    bad = set(raw.info["bads"])
    if find and (rest := [name for name in ch_names if name not in bad]):
        data = raw.get_data([raw.ch_names.index(name) for name in rest]) * 1e6
        if len(spreads := _spreads(data, raw.info["sfreq"])):
            bad.update(faults(spreads, rest))
    return [name for name in ch_names if name in bad]


def _spreads(data: np.ndarray, sfreq: float) -> np.ndarray:
    """Return each channel's standard deviation in each second; 0 where samples are missing."""
    n_times = max(round(sfreq), 2)
    n_seconds = data.shape[1] // n_times
    if not n_seconds:
        return np.empty((0, len(data)))
    band = Butterworth(sfreq=sfreq, fmin=_BAND[0], fmax=_BAND[1] if sfreq > 2 * _BAND[1] else None)
    spreads = np.zeros((n_seconds, len(data)))
    for index, channel in enumerate(data):
        # Each second is filtered alone, so that neither a gap nor a jump reaches the others.
        seconds = channel[: n_seconds * n_times].reshape(n_seconds, 1, n_times)
        if (whole := np.isfinite(seconds).all(axis=(1, 2))).any():
            centred = seconds[whole] - seconds[whole, :, :1]
            spreads[whole, index] = band.transform(centred).std(axis=(1, 2))
    # A dropout of the whole headset is no channel's fault.
    return spreads[spreads.any(axis=1)]


def positions_in(raw: mne.io.BaseRaw, ch_names: Sequence[str]) -> np.ndarray:
    """Place electrodes as :func:`standard_positions` does, unless the file places more of them."""
    standard = standard_positions(ch_names)
    own = np.array([raw.info["chs"][raw.ch_names.index(name)]["loc"][:3] for name in ch_names])
    placed = np.isfinite(own).all(axis=1) & own.any(axis=1)
    if placed.sum() <= np.isfinite(standard[:, 0]).sum():
        return standard
    return np.where(placed[:, np.newaxis], own - _centre(own[placed]), np.nan)


def standard_positions(ch_names: Sequence[str]) -> np.ndarray:
    """Return ``(n_channels, 3)`` from the centre of the head, in metres; NaN where unknown."""
    positions, head = channel_positions(ch_names), _centre(channel_positions(_AROUND_THE_HEAD))
    # As MNE does, take the sphere through these electrodes. That of a patch or a ring is no head.
    own = _centre(positions[np.isfinite(positions[:, 0])])
    return positions - (own if np.linalg.norm(own - head) < _OFF_CENTRE else head)


def _centre(points: np.ndarray) -> np.ndarray:
    """Return the centre of the sphere that fits best."""
    terms = np.column_stack([2 * points, np.ones(len(points))])
    return np.linalg.lstsq(terms, np.sum(points**2, axis=1))[0][:3]


class Interpolation:
    """Replaces bad channels by MNE's spherical splines through the good ones.

    It raises if a bad channel has no position, or too few good ones have.

    Parameters
    ----------
    ch_names, bad : sequence of str
    positions : ndarray, shape (n_channels, 3)
        From the centre of the head; NaN where unknown.
    """

    def __init__(self, ch_names: Sequence[str], bad: Sequence[str], positions: np.ndarray) -> None:
        is_bad, placed = np.isin(ch_names, bad), np.isfinite(positions).all(axis=1)
        self._bad, self._good = np.flatnonzero(is_bad), np.flatnonzero(placed & ~is_bad)
        if unplaced := list(compress(ch_names, is_bad & ~placed)):
            raise EmoframeError(f"no position is known for {listed(unplaced)}")
        if len(self._good) < max(_FEWEST_GOOD, len(ch_names) / 2):
            raise EmoframeError(
                f"that needs at least {_FEWEST_GOOD} good channels with known positions, and at "
                "least half of those in use"
            )
        rows = [*self._good, *self._bad]
        names = [str(row) for row in rows]
        # Interpolating an impulse on each good channel gives the weights.
        impulses = np.eye(len(rows), len(self._good))
        places = dict(zip(names, positions[rows], strict=True))
        raw = mne.io.RawArray(impulses, mne.create_info(names, 1.0, "eeg"), verbose="error")
        montage = mne.channels.make_dig_montage(places, coord_frame="head")
        raw.set_montage(montage, verbose="error")
        raw.info["bads"] = names[len(self._good) :]
        raw.interpolate_bads(origin=(0.0, 0.0, 0.0), verbose="error")
        self._weights = raw.get_data()[len(self._good) :]

    def __call__(self, data: np.ndarray) -> None:
        """Repair ``(n_channels, n_times)`` in place. Any further rows are left alone."""
        data[self._bad] = self._weights @ data[self._good]
